"""Another seed draws the topics' borders elsewhere. This adds the spread between fits to one fit's errors."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.likeness import RECURS
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.regression import Words
from tpf_fast.stats.significance import RATE, Estimates, adjusted

_UNRELATED = 0.3  # the likeness of topics that have only their language in common


def each_fit(fits: OtherFits, own: Words) -> Iterator[Words]:
    """Only one is in memory at a time."""
    for stored in fits.shares:
        yield own._replace(of_rows=partial(_words, np.asarray(stored), own.lengths))


def _words(shares: Array, lengths: Array, rows: Array) -> Array:
    return np.asarray(shares[rows] * lengths[rows, None].astype(np.float64))


def widened(estimate: Array, variance: Array, freedom: Array, others: Array, likeness: Array) -> tuple[Array, Array]:
    """Add the variance between the fits, as Rubin's rules do. Return the sum, and Satterthwaite's freedom.

    `others` [runs, ..., K, n] are the refits' estimates. One whose topic falls short of recurring counts as lying at
    least that much of the way to zero.
    """
    doubt, runs = np.clip((RECURS - likeness) / (RECURS - _UNRELATED), 0, 1), len(others)
    least = doubt.reshape(runs, *[1] * (estimate.ndim - 2), -1, 1) * estimate
    others = np.where(np.abs(others - estimate) < np.abs(least), estimate - least, others)
    spread = (1 + 1 / (runs + 1)) * np.var([estimate, *others], axis=0, ddof=1)
    part = spread / np.maximum(variance + spread, 1e-300)
    return variance + spread, 1 / ((1 - part) ** 2 / freedom + part**2 / runs)


def pooled(own: Estimates, found: list[Estimates], likeness: Array) -> tuple[Estimates, Array]:
    """Return our estimates [K, n] with wider errors, and the share of the refits in which each holds."""
    others, q = np.array([x.estimate for x in found]), np.array([adjusted(x.p().T).T for x in found])
    holds = (q <= RATE) & (others * own.estimate > 0) & (likeness > RECURS)[..., None]
    variance, freedom = widened(own.estimate, own.se**2, own.freedom, others, likeness)
    return Estimates(own.estimate, np.sqrt(variance), freedom), holds.mean(axis=0)

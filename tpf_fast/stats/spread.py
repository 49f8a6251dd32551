"""Another seed draws the topics' borders elsewhere. This adds the spread between fits to one fit's errors."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.likeness import RECURS
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.regression import Words
from tpf_fast.stats.significance import RATE, Estimates, adjusted

_NEARLY_ALL, _TOO_WIDE = 0.9, 1.5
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


class Across(NamedTuple):
    """A test of each estimate's sign, [K, n]. The estimate's size in the refits does not matter."""

    p: Array
    q: Array
    own_q: Array  # in our fit alone
    holds: Array | None  # the share of the refits in which the topic recurs and passes


def across(own: Estimates, found: list[Estimates], likeness: Array | None) -> Across:
    """Our fit and nearly all refits must pass with the same sign, and the topic must recur in more than half."""
    p = np.array([x.p() for x in (own, *found)])
    q = adjusted(p.swapaxes(1, 2)).swapaxes(1, 2)
    if likeness is None:
        return Across(p[0], q[0], q[0], None)
    agrees, recurs = np.array([x.estimate for x in found]) * own.estimate > 0, (likeness > RECURS)[..., None]
    theirs = np.where(agrees, np.nan_to_num([p[1:], q[1:]], nan=1), 1)
    reached = np.quantile(theirs, _NEARLY_ALL, axis=1, method="inverted_cdf")
    reached = np.where(recurs.mean(axis=0) > 0.5, reached, 1)
    holds = np.mean((theirs[1] <= RATE) & recurs, axis=0)
    return Across(np.maximum(p[0], reached[0]), np.maximum(q[0], reached[1]), q[0], holds)


def pooled(own: Estimates, found: list[Estimates], likeness: Array) -> Estimates:
    """Return our estimates [K, n] with errors that include the spread."""
    variance, freedom = widened(own.estimate, own.se**2, own.freedom, np.array([x.estimate for x in found]), likeness)
    return Estimates(own.estimate, np.sqrt(variance), freedom)


def want_of_refits(own: Array, pooled: Array, runs: int) -> list[str]:
    """Say if bands are wide only because so few refits measure the spread. Both arrays are degrees of freedom."""
    ratio = scipy.special.stdtrit(pooled, 0.975) / scipy.special.stdtrit(own, 0.975)
    if not (wide := np.count_nonzero(ratio > _TOO_WIDE)):
        return []
    return [
        f"For want of refits, {wide:,} of {np.isfinite(ratio).sum():,} bands are up to {np.nanmax(ratio):.1f} times as "
        f"wide as they need be: {runs} refits say little of the spread. Four would do."
    ]

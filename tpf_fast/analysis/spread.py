"""Another seed draws the topics' borders elsewhere. This adds the spread between fits to one fit's errors."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.analysis.regression import Linear, Words
from tpf_fast.analysis.significance import RATE, Estimates, adjusted
from tpf_fast.analysis.themes import RECURS
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable

_UNRELATED = 0.5  # a likeness at which the match says nothing of the topic


def widened(variance: Array, freedom: Array, gaps: Array) -> tuple[Array, Array]:
    """Add the mean square of the refits' `gaps` [runs, ...] from the estimate. The freedom is Satterthwaite's."""
    spread = np.mean(gaps**2, axis=0) * _WEIGHT
    part = spread / np.maximum(variance + spread, 1e-300)
    return variance + spread, 1 / ((1 - part) ** 2 / freedom + part**2 / len(gaps))


_WEIGHT = 1.0


@portable
class OtherFits(NamedTuple):
    words: list[Any]  # for each refit, the documents' words [D, K] in the matches of our topics; perhaps on disk
    likeness: Array  # [runs, K]

    def each(self, own: Words) -> Iterator[Words]:
        """Only one is in memory at a time."""
        for stored in self.words:
            yield own._replace(of_rows=np.asarray(stored).__getitem__)

    def gaps(self, own: Array, others: Array) -> Array:
        """Measure how far `others` [runs, ..., K, n] lie from our estimates.

        A match that falls short of recurring is at least that much of the way to finding nothing.
        """
        doubt = np.clip((RECURS - self.likeness) / (RECURS - _UNRELATED), 0, 1)
        return np.asarray(
            np.fmax(np.abs(others - own), doubt.reshape(len(doubt), *[1] * (own.ndim - 2), -1, 1) * np.abs(own))
        )

    def pooled(
        self, own: Estimates, linear: Linear, words: Words, cluster: Array, contrasts: Array
    ) -> tuple[Estimates, Array]:
        """Return our estimates [K, n] with wider errors, and the share of the refits in which each holds."""
        found = [linear.on(other, cluster).estimates(contrasts) for other in self.each(words)]
        others, q = np.array([x.estimate for x in found]), np.array([adjusted(x.p().T).T for x in found])
        holds = (q <= RATE) & (others * own.estimate > 0) & (self.likeness > RECURS)[..., None]
        variance, freedom = widened(own.se**2, own.freedom, self.gaps(own.estimate, others))
        return Estimates(own.estimate, np.sqrt(variance), freedom), holds.mean(axis=0)

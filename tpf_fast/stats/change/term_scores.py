"""A score test of whether a term's share of a topic goes with time or a group. Whole clusters are independent."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import note_progress
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.drift import OWN_SHARE
from tpf_fast.stats.change.tally import tally
from tpf_fast.stats.change.undated import Weights

FEWEST_USES = 5
_LEAKED = 0.12  # the part of a term's uses in a topic that, as one standard error, may belong to other topics


class Scores(NamedTuple):
    """Documents lie in cells, and each cell has a value x for each topic, whose mean over the topic's words is 0."""

    cell: Array  # [D], in the shards' order; -1 leaves a document out
    x: Array  # [cells, K]
    words: Array  # [cells, K]
    uses: Array  # [V, K]
    score: Array  # [V, K]: the sum of the uses times x
    centre: Array  # [K]: what was taken from each topic's values to centre them


class TermTrends:
    """It takes the periods one by one."""

    def __init__(self, V: int, K: int, T: int) -> None:
        self._uses, self._timed, self._words = np.zeros((V, K)), np.zeros((V, K)), np.zeros((T, K))

    def add(self, t: int, uses: Array) -> None:
        self._uses += uses
        self._timed += np.float64(t) * uses
        self._words[t] = uses.sum(axis=0, dtype=np.float64)

    def scores(self, period: Array) -> Scores:
        periods = np.arange(len(self._words))[:, None]
        centre = np.sum(periods * self._words, axis=0) / np.maximum(self._words.sum(axis=0), 1e-300)
        return Scores(period, periods - centre, self._words, self._uses, self._timed - centre * self._uses, centre)


class TermTests(NamedTuple):
    z: Array  # float32 [K, V]; NaN where not tested
    leak: Array  # [V, K]: the square of what other topics' words may add to a score


def term_tests(
    scores: Scores, shards: Shards, weights: Weights, parts: list[Array], signs: list[int], pool: ThreadPool
) -> TermTests:
    """Pass over the clusters. Each document's weights give way to its words by topic.

    `parts` and `signs` are those of a `Clustering`, in the shards' order.

    The largest of three variances counts. The clusters' own is too small for a few uses where x is near 0, so there is
    also that of a term whose residuals are alike in all cells. The third does not shrink as a corpus grows: some of a
    term's uses belong to other topics.
    """
    uses, total = scores.uses, np.maximum(scores.words.sum(axis=0), 1e-300)
    variance, crossed = np.zeros((2, *uses.shape))
    for number, (cluster, sign) in enumerate(zip(parts, signs, strict=True), len(parts) + 1):
        note_progress(f"pass {number} of {2 * len(parts)}")
        trim_heap(8 * int(shards.indptr[-1]))
        leanings = scores.centre if cluster is parts[-1] else None
        sums = tally(shards, weights, cluster, scores.cell, scores.x, uses / total, leanings, pool)
        alike = sums.residuals * np.sum(scores.words * scores.x**2, axis=0) / total
        variance = np.maximum(variance, np.maximum(sums.scores, alike))
        crossed += sign * sums.scores
    leak = _leak(uses, scores.centre, sums.leaning_uses)
    variance = np.maximum(np.maximum(variance, crossed), leak)
    enough = uses >= np.maximum(FEWEST_USES, OWN_SHARE * uses.sum(axis=1, keepdims=True))
    error = np.sqrt(np.where(enough & (variance > 1e-6), variance, np.nan))
    return TermTests((scores.score / error).T.astype(np.float32), leak)


def _leak(uses: Array, centre: Array, uses_by_era: Array) -> Array:
    """[V, K]: the square of what other topics' uses, which lie at those topics' `centre`, add to a score.

    They show in the mean centre of the documents that use the term, as clearly as a topic's documents show its own.
    """
    total = np.maximum(uses.sum(axis=0), 1e-300)
    era, offset = uses_by_era.sum(axis=0) / total, centre - np.average(centre, weights=total)
    clarity = np.sum(total * offset * era) / max(np.sum(total * offset**2), 1e-300)
    apart = np.sum(total * (centre - centre[:, None]) ** 2, axis=1) / np.maximum(total.sum() - total, 1)
    return np.asarray(np.minimum((_LEAKED * uses) ** 2 * apart, ((uses_by_era - era * uses) / max(clarity, 0.01)) ** 2))

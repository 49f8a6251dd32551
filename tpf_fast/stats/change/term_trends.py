"""A score test of each term's trend within each topic, which takes whole clusters as independent."""

from itertools import pairwise

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import SHARD_WORK, Shards
from tpf_fast.runtime.disk import spans
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.drift import OWN_SHARE, Period
from tpf_fast.stats.change.undated import Weights
from tpf_fast.stats.term_uses import CLOSES_CLUSTER, CLOSES_PIECE, Open, Tally, tally_clusters

FEWEST_USES = 5
_LEAKED = 0.12  # the part of a term's uses in a topic that, as one standard error, may belong to other topics


class TermTrends:
    """It takes the periods one by one, and then passes over the clusters."""

    def __init__(self, V: int, K: int, T: int) -> None:
        self._uses, self._timed, self._words = np.zeros((V, K)), np.zeros((V, K)), np.zeros((T, K))

    def add(self, period: Period) -> None:
        self._uses += period.uses
        self._timed += np.float64(period.number) * period.uses
        self._words[period.number] = period.uses.sum(axis=0, dtype=np.float64)

    def z(self, shards: Shards, weights: Weights, parts: list[Array], signs: list[int], pool: ThreadPool) -> Array:
        """[K, V]; NaN where not tested. Each document's weights give way to its words by topic.

        `parts` and `signs` are those of a `Clustering`, in the shards' order.

        The largest of three variances counts. The clusters' own is too small for a few uses in the middle periods, so
        there is also that of a term whose residuals are alike at all times. The third does not shrink as a corpus
        grows: some of a term's uses belong to other topics.
        """
        total, periods = np.maximum(self._words.sum(axis=0), 1e-300), np.arange(len(self._words))[:, None]
        centre = np.sum(periods * self._words, axis=0) / total
        time, share = periods - centre, self._uses / total
        variance, crossed = np.zeros((2, *share.shape))
        for cluster, sign in zip(parts, signs, strict=True):
            tally = _tally(shards, weights, cluster, centre, share, pool, is_last=cluster is parts[-1])
            own = tally.scores + share**2 * tally.totals[1]
            alike = (tally.residuals + share**2 * tally.totals[0]) * np.sum(self._words * time**2, axis=0) / total
            variance = np.maximum(variance, np.maximum(own, alike))
            crossed += sign * own
        variance = np.maximum(np.maximum(variance, crossed), _leak(self._uses, centre, tally.uses_by_era))
        enough = self._uses >= np.maximum(FEWEST_USES, OWN_SHARE * self._uses.sum(axis=1, keepdims=True))
        error = np.sqrt(np.where(enough & (variance > 1e-6), variance, np.nan))
        return np.asarray((self._timed - centre * self._uses) / error).T


def _leak(uses: Array, centre: Array, uses_by_era: Array) -> Array:
    """[V, K]: the square of what other topics' uses, which lie at those topics' mean times `centre`, add to a score.

    They show in the mean time of the documents that use the term, as clearly as a topic's documents show its own.
    """
    total = np.maximum(uses.sum(axis=0), 1e-300)
    era, offset = uses_by_era.sum(axis=0) / total, centre - np.average(centre, weights=total)
    clarity = np.sum(total * offset * era) / max(np.sum(total * offset**2), 1e-300)
    apart = np.sum(total * (centre - centre[:, None]) ** 2, axis=1) / np.maximum(total.sum() - total, 1)
    return np.asarray(np.minimum((_LEAKED * uses) ** 2 * apart, ((uses_by_era - era * uses) / max(clarity, 0.01)) ** 2))


def _by_cluster(shards: Shards, cluster: Array) -> tuple[Array, Array, list[list[slice]]]:
    """The documents' order, what ends with each, and tasks: whole clusters, in bounded runs of documents."""
    order = np.argsort(cluster, kind="stable").astype(shards.order.dtype)
    ends, turns = (np.append(np.diff(values[order]) != 0, True) for values in (cluster, shards.period))
    work, starts = np.append(0, np.cumsum(np.diff(shards.indptr)[order] + 1)), np.append(0, np.flatnonzero(ends) + 1)
    cuts = starts[np.searchsorted(starts, [*(rows.start for rows in spans(work, SHARD_WORK)), len(order)])]
    tasks = [
        [slice(first + x.start, first + x.stop) for x in spans(work[first : last + 1] - work[first], SHARD_WORK // 4)]
        for first, last in pairwise(np.unique(cuts).tolist())
    ]
    return order, np.where(ends, CLOSES_CLUSTER, CLOSES_PIECE * turns).astype(np.int8), tasks


def _tally(
    shards: Shards, weights: Weights, cluster: Array, centre: Array, share: Array, pool: ThreadPool, is_last: bool
) -> Tally:
    """`centre` [K] is each topic's mean time."""
    (order, closes, tasks), time = _by_cluster(shards, cluster), np.arange(shards.periods)[:, None] - centre
    trim_heap(8 * int(shards.indptr[-1]))

    def task(runs: list[slice]) -> Tally:
        held, tally = Open.zeros(*share.shape), Tally.zeros(*share.shape)
        for run in runs:
            left = weights.documents[rows := order[run]]
            era = np.einsum("dk,k->d", left, weights.sizes * centre) / np.einsum("dk,k->d", left, weights.sizes)
            documents = *shards.gather(rows), shards.period[rows].astype(np.int32), closes[run], era, left
            tally_clusters(*documents, weights.terms, time, share, held, tally, words := np.zeros(left.shape))
            if is_last:
                weights.documents[rows] = words
        return tally

    total = Tally.zeros(*share.shape)
    for start in range(0, len(tasks), pool.threads):  # so that no finished tally waits in memory
        for tally in pool.map(task, tasks[start : start + pool.threads]):
            for sums, own in zip(total, tally, strict=True):
                sums += own
    return total

"""How one group words a topic, compared with another."""

from functools import lru_cache
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.groups import groups_of, two_groups
from tpf_fast.corpus.names import Names
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.settings import LOG_FLOOR
from tpf_fast.engine.shards import Shard
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import BlockUses, in_lanes
from tpf_fast.stats.change.undated import relative

_PRIOR_VARIANCE = 2.5  # that of ten uses, split evenly
_LEAST_OVERLAP = 0.2


def topic_counts(posterior: Posterior, counts: Counts, k: int, side: Array) -> Array:
    """Topic k's expected counts [T, 2, V] in the documents whose `side` is 0 or 1."""
    (_, V, K, T), shards = posterior.shape, posterior.shards(counts)

    @lru_cache(2)
    def terms(t: int) -> Array:
        return in_lanes(relative(posterior.terms.log_beta(t)))

    def task(shard: Shard) -> Array:
        rows, found = shards.order[shard.rows], BlockUses(2, V, K)
        if (side[rows] >= 0).any():
            weights = np.maximum(posterior.documents.geometric_mean(rows), 1e-300)
            weights = np.maximum(weights / weights.max(axis=1, keepdims=True), np.exp(LOG_FLOOR))
            found.add(shards.read(shard), side[rows], weights, terms(shard.period), ThreadPool(1))
        return found.of_pairs(np.arange(2), np.arange(V), np.array(k))

    totals = np.zeros((T, 2, V))
    with posterior.pool(for_documents=True) as pool:
        for shard, found in zip(shards, pool.map(task, shards), strict=True):
            totals[shard.period] += found
    return totals


def _information(counts: Array) -> Array:
    sizes = counts.sum(axis=2)
    return np.asarray(sizes.prod(axis=1) / np.maximum(sizes.sum(axis=1), 1e-300))


def preferred_columns(counts: Array, n: int) -> Array:
    """By the Mantel-Haenszel score: a term's excess on side 0, summed over the periods, in standard errors.

    Comparing within periods keeps out the terms of an era in which one side spoke more.
    """
    if _information(counts).sum() < _LEAST_OVERLAP * _information(pooled := counts.sum(axis=0, keepdims=True))[0]:
        tell("The two groups seldom use this topic in the same periods, so their terms also reflect their times.")
        counts = pooled
    both, sizes = counts.sum(axis=1), counts.sum(axis=2)
    share = (sizes[:, 0] / np.maximum(sizes.sum(axis=1), 1e-300))[:, None]
    excess, variance = np.sum(counts[:, 0] - share * both, axis=0), np.sum(share * (1 - share) * both, axis=0)
    score = excess / np.sqrt(variance + _PRIOR_VARIANCE)
    best = np.argsort(-score, kind="stable")[:n]
    return best[score[best] > 0]


def sides_of(names: Names, groups: Any, pair: tuple[Any, Any], t: int | None) -> Array:
    """Mark the documents [D] of the two groups with 0 and 1, within period t if that is given. The others get -1."""
    codes, labels, _ = groups_of(names, groups)
    side = np.full(len(codes), -1)
    for own, group in enumerate(two_groups(labels, *pair)):
        rows = (codes == group) & (t is None or names.period == t)
        if not rows.any():
            period = names.period_labels[t]
            raise ValueError(f"the group {pair[own]!r} has no documents in {period}; choose another period")
        side[rows] = own
    return side

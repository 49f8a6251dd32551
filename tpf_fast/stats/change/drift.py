"""How far each topic's terms move from one period to the next, with the noise of sampling taken out.

The clusters are divided into blocks. The squared distance between two periods' shares of the terms is a sum of three
scalar products, and each is estimated from pairs of different blocks alone, whose noise is independent. So it may be
negative. Leaving out a block at a time, the jackknife, gives its error, and takes out the bias that is left when a few
blocks have most of a topic's words.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.undated import Weights
from tpf_fast.stats.crossing import Variance, widest
from tpf_fast.stats.overview import THIN_WORDS
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.significance import Estimates
from tpf_fast.stats.term_uses import add_by_group, weighted_products

BLOCKS = 20
STEP_TERMS = 20  # that are kept of those that came at a step, and of those that went
OWN_SHARE = 0.1  # of a term's uses, below which other topics' changes leak into a topic's
_RARE = 0.001  # added to a term's share in its chi-square weight, so that rare terms do not drown the rest
_TIMES_USUAL, _ERRORS_PAST_USUAL, _ERRORS_PAST_ZERO = 2, 2, 3.5


def jackknife_blocks(cluster: Array) -> Array:
    """A block for each document, given in the order of time. A period's clusters are spread evenly."""
    _, first, own = np.unique(cluster, return_index=True, return_inverse=True)
    return np.asarray((np.argsort(np.argsort(first)) % BLOCKS)[own], np.int8)


class Period(NamedTuple):
    number: int
    blocks: Array  # those that have words
    by_block: Array  # the uses, [BLOCKS, V, K]
    uses: Array  # [V, K]
    words: Array  # [BLOCKS, K]


def periods_of(shards: Shards, weights: Weights, block: Array, pool: ThreadPool) -> Iterator[Period]:
    """Those that have words. Each stays valid until the next but one."""
    tables = [(table, set[int]()) for table in np.zeros((2, BLOCKS, *weights.terms.shape), np.float32)]
    filled = (shard for shard in shards if shards.indptr[shard.rows.stop] > shards.indptr[shard.rows.start])
    for t, own in groupby(filled, lambda shard: shard.period):
        tables.reverse()
        (table, used), uses = tables[0], np.zeros_like(weights.terms)
        while used:  # a period of few clusters touches few blocks
            table[used.pop()] = 0
        for shard in own:
            group, documents = block[shard.rows], weights.documents[shard.rows]
            used.update(add_by_group(shards.read(shard), group, documents, weights.terms, table, pool))
        words = np.zeros((BLOCKS, uses.shape[1]))
        for b in sorted(used):
            words[b] = np.einsum("vk->k", table[b], dtype=np.float64)
            uses += table[b]
        yield Period(t, np.flatnonzero(words.sum(axis=1)), table, uses, words)


def _across_blocks(own: Array, forth: Array, back: Array) -> Array:
    """[1 + BLOCKS, K]: the sum over pairs of different blocks, of all and then without each block."""
    whole = np.sum(forth - own, axis=0)
    return np.vstack([whole, whole - (forth + back - 2 * own)])


def _product(weight: Array, x: Period, y: Period, pool: ThreadPool) -> Array:
    """Of two periods' shares of the terms, as in `_across_blocks`. NaN where one block has nearly all the words."""
    sums = np.zeros((BLOCKS, 3, weight.shape[1]))
    blocks = np.union1d(x.blocks, y.blocks).tolist()
    pool.run(lambda b: weighted_products(weight, x.by_block[b], y.by_block[b], x.uses, y.uses, sums[b]), blocks)
    all_x, all_y = x.words.sum(axis=0), y.words.sum(axis=0)
    pairs = _across_blocks(x.words * y.words, x.words * all_y, y.words * all_x)
    return np.asarray(_across_blocks(*sums.swapaxes(0, 1)) / np.where(pairs > 1e-3 * all_x * all_y, pairs, np.nan))


def _step_terms(weight: Array, before: Period, after: Period) -> Array:
    """[K, 2, STEP_TERMS]: the columns that came and went, by what two errors leave of their part; -1 pads."""
    (V, K), both = weight.shape, before.uses + after.uses
    totals = [np.maximum(x.words.sum(axis=0), 1e-30) for x in (before, after)]
    change = (after.uses / totals[1] - before.uses / totals[0]) * (both >= OWN_SHARE * both.sum(axis=1, keepdims=True))
    most, k = min(8 * STEP_TERMS, V), np.arange(K)
    v = np.argpartition(-weight * change**2, most - 1, axis=0)[:most]
    blocks = np.union1d(before.blocks, after.blocks)
    one, two = (
        (x.by_block[blocks[:, None, None], v, k] - x.uses[v, k] / n * x.words[blocks, None]) / n
        for x, n in zip((before, after), totals, strict=True)
    )
    variance = np.maximum(np.sum((two - one) ** 2, axis=0), both[v, k] / (totals[0] * totals[1]))
    parts = np.sqrt(weight[v, k]) * (np.multiply.outer([1, -1], change[v, k]) - 2 * np.sqrt(variance))
    best, columns = np.argsort(-parts, axis=1)[:, :STEP_TERMS], np.full((2, STEP_TERMS, K), -1)
    columns[:, :most] = np.where(np.take_along_axis(parts, best, 1) > 0, v[best, k], -1)
    return columns.transpose(2, 0, 1)


class Drift:
    """Of each topic's step into each period after the first, [K, T - 1]. It takes the periods one by one."""

    steps: Estimates
    terms: Array  # [K, T - 1, 2, STEP_TERMS]
    solid: Array  # whether the topic has enough words on both sides

    def __init__(self, beta: Array, used: Array) -> None:
        """`beta` [V, K] is pooled, and `used` [T] marks the periods that have words."""
        shape, self._weight = (beta.shape[1], len(used) - 1), (1 / (beta / beta.sum(axis=0) + _RARE)).astype(np.float32)
        self.steps, self.solid = Estimates(*np.full((3, *shape), np.nan)), np.zeros(shape, bool)
        self.terms = np.full((*shape, 2, STEP_TERMS), -1, np.int32)
        self._bridges = 2 * np.count_nonzero(used[1:] & used[:-1]) < np.count_nonzero(used) - 1  # as between elections
        self._last: tuple[Period, Array] | None = None

    def add(self, after: Period, pool: ThreadPool) -> None:
        last, self._last = self._last, (after, square := _product(self._weight, after, after, pool))
        if last is None or not (self._bridges or last[0].number == after.number - 1):
            return
        before, t = last[0], after.number - 1
        distance = square + last[1] - 2 * _product(self._weight, before, after, pool)
        self.steps.estimate[:, t], self.terms[:, t] = distance[0], _step_terms(self._weight, before, after)
        self.solid[:, t] = np.minimum(before.words.sum(axis=0), after.words.sum(axis=0)) >= THIN_WORDS
        if min(len(before.blocks), len(after.blocks)) >= FEWEST_CLUSTERS:
            others = distance[1 + np.union1d(before.blocks, after.blocks)]
            freedom, bias = len(others) - 1, np.nan_to_num(others.mean(axis=0) - distance[0])
            self.steps.estimate[:, t] -= freedom * bias * self.solid[:, t]  # with fewer words it adds more noise
            self.steps.se[:, t], self.steps.freedom[:, t] = np.sqrt(freedom * others.var(axis=0)), freedom

    def release(self) -> None:
        """Let go of the last period's tables."""
        self._last = None


def crossed_steps(parts: list[Estimates], signs: list[int], ways: int, is_default: bool) -> Estimates:
    """What documents share in one way inflates the distance under another. The signs take each such part out once."""
    variance = widest([Variance(part.se**2, part.freedom) for part in parts], signs, ways, is_default)
    estimate = sum(sign * part.estimate for sign, part in zip(signs, parts, strict=True))
    is_known = np.isfinite(sum(part.se for part in parts))
    return Estimates(np.where(is_known, estimate, parts[0].estimate), np.sqrt(variance.value), variance.freedom)


def change_points(steps: Estimates, solid: Array) -> Array:
    """The steps that are surely more than none, and surely more than twice the median of the topic's others."""
    (estimate, se, _), found = steps, np.zeros(solid.shape, bool)
    for k, t in np.argwhere(solid & (estimate > _ERRORS_PAST_ZERO * se)):
        others = np.delete(np.where(solid[k], estimate[k], np.nan), t)
        if np.count_nonzero(known := np.isfinite(others)) >= 2:
            found[k, t] = estimate[k, t] - _ERRORS_PAST_USUAL * se[k, t] > _TIMES_USUAL * np.median(others[known])
    return found

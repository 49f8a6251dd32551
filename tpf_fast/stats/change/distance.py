"""How far apart two sets of documents word each topic, with the noise of sampling taken out.

The clusters are divided into blocks. The squared distance between the two sets' shares of the terms is a sum of three
scalar products, and each is estimated from pairs of different blocks alone, whose noise is independent. So it may be
negative. Leaving out a block at a time, the jackknife, gives its error, and takes out the bias that is left when a few
blocks have most of a topic's words.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import first_places
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import BlockUses, in_lanes
from tpf_fast.stats.change.undated import Weights
from tpf_fast.stats.crossing import Variance, widest
from tpf_fast.stats.overview import THIN_WORDS
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.significance import Estimates

BLOCKS = 20
_RARE = 0.001  # added to a term's share in its chi-square weight, so that rare terms do not drown the rest


def jackknife_blocks(cluster: Array) -> Array:
    """Return a block for each document, given in the order of time. A period's clusters are spread evenly."""
    return np.asarray((np.argsort(np.argsort(first_places(cluster))) % BLOCKS)[cluster], np.int8)


def periods_of(shards: Shards, weights: Weights, block: Array, pool: ThreadPool) -> Iterator[tuple[int, BlockUses]]:
    """Yield those that have words. Each stays valid until the next but one."""
    tables = [BlockUses(BLOCKS, shards.terms, len(weights.sizes)) for _ in range(2)]
    filled = (shard for shard in shards if shards.indptr[shard.rows.stop] > shards.indptr[shard.rows.start])
    for t, own in groupby(filled, lambda shard: shard.period):
        tables.reverse()
        tables[0].clear()
        for shard in own:
            tables[0].add(shards.read(shard), block[shard.rows], weights.documents[shard.rows], weights.terms, pool)
        tables[0].finish()
        yield t, tables[0]


def _across_blocks(own: Array, forth: Array, back: Array) -> Array:
    """Sum over the pairs of different blocks, [1 + BLOCKS, K]: of all, and then without each block."""
    whole = np.sum(forth - own, axis=0)
    return np.vstack([whole, whole - (forth + back - 2 * own)])


class Metric:
    """The distance is chi-square's, about the topics' pooled terms."""

    def __init__(self, beta: Array) -> None:
        self._weight = in_lanes(1 / (beta / beta.sum(axis=0) + _RARE))
        self.weight = self._weight[:, : beta.shape[1]]

    def product(self, x: BlockUses, y: BlockUses, pool: ThreadPool) -> Array:
        """Multiply two sets' uses of the terms, their words, and their totals, as in `_across_blocks`.

        The result is [3, 1 + BLOCKS, K], and is linear in either set.
        """
        own, forth = x.products(self._weight, y, pool)
        back = forth if x is y else y.products(self._weight, x, pool)[1]
        all_x, all_y = x.words.sum(axis=0), y.words.sum(axis=0)
        pairs = _across_blocks(x.words * y.words, x.words * all_y, y.words * all_x)
        return np.array(np.broadcast_arrays(_across_blocks(own, forth, back), pairs, all_x * all_y))


def distances(xx: Array, xy: Array, yy: Array) -> Array:
    """Turn three products into the distance [1 + BLOCKS, K]. It is NaN where one block has nearly all the words."""
    one, mixed, two = (uses / np.where(pairs > 1e-3 * whole, pairs, np.nan) for uses, pairs, whole in (xx, xy, yy))
    return np.asarray(one + two - 2 * mixed)


def is_solid(words: Array) -> Array:
    """Tell from both sides' words [2, BLOCKS, K] which topics have enough."""
    return np.asarray(words.sum(axis=1).min(axis=0) >= THIN_WORDS)


def jackknifed(values: Array, words: Array) -> Estimates:
    """Estimate [K] from `distances`, or from a weighted sum of several. With too few clusters there is no error."""
    has_words, unknown = words.sum(axis=2) > 0.5, np.full(values.shape[1], np.nan)
    if has_words.sum(axis=1).min() < FEWEST_CLUSTERS:
        return Estimates(values[0], unknown, unknown)
    others = values[1:][has_words.any(axis=0)]
    freedom, bias = len(others) - 1, np.nan_to_num(others.mean(axis=0) - values[0])
    estimate = values[0] - freedom * bias * is_solid(words)  # with fewer words it adds more noise
    return Estimates(estimate, np.sqrt(freedom * others.var(axis=0)), np.full(len(estimate), float(freedom)))


def crossed(parts: list[Estimates], signs: list[int], ways: int, is_default: bool) -> Estimates:
    """What documents share in one way inflates the distance under another. The signs take each such part out once."""
    variance = widest([Variance(part.se**2, part.freedom) for part in parts], signs, ways, is_default)
    estimate = sum(sign * part.estimate for sign, part in zip(signs, parts, strict=True))
    is_known = np.isfinite(sum(part.se for part in parts))
    return Estimates(np.where(is_known, estimate, parts[0].estimate), np.sqrt(variance.value), variance.freedom)

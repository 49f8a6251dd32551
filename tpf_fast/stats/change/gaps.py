"""How far apart two sides word each topic, and which terms carry that. It takes two passes for each way to cluster."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import note_progress
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.engine.counts import Counts, whole
from tpf_fast.engine.shards import Shard, Shards
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import BlockUses
from tpf_fast.stats.change.distance import BLOCKS, Metric, crossed, distances, jackknife_blocks, jackknifed
from tpf_fast.stats.change.sides import Dated, Sides
from tpf_fast.stats.change.term_scores import Scores, term_tests
from tpf_fast.stats.change.undated import Weights
from tpf_fast.stats.clusters import Clustering
from tpf_fast.stats.overview import Overview
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.significance import Estimates

_LEAST_SHOWN = 0.25

Note = Callable[[int, BlockUses, BlockUses], None]  # takes a stratum's number, and its two sides


class Gaps(NamedTuple):
    gap: Estimates  # [K], like the next two
    slope: Estimates
    p: Array
    series: Estimates  # [K, S]: by period, or at each date
    z: Array  # [K, V]
    uses: Array  # [2, K, V]

    def swapped(self) -> "Gaps":
        return self._replace(z=-self.z, uses=self.uses[::-1])


class _Cells:
    """Sum the uses of the documents of any cell. `cell` and `block` are in the shards' order."""

    def __init__(self, shards: Shards, weights: Weights, cell: Array, block: Array, pool: ThreadPool) -> None:
        self._shards, self._weights, self._cell, self._block, self.pool = shards, weights, cell, block, pool
        self.shards_of = defaultdict[int, list[Shard]](list)
        for shard in shards:
            for own in np.flatnonzero(np.bincount(cell[shard.rows] + 1)[1:]).tolist():
                self.shards_of[own].append(shard)

    def table(self) -> BlockUses:
        return BlockUses(BLOCKS, self._shards.terms, len(self._weights.sizes))

    def add(self, table: BlockUses, *cells: int) -> BlockUses:
        for cell in cells:
            for shard in self.shards_of.get(cell, ()):
                block = np.where(self._cell[shard.rows] == cell, self._block[shard.rows], -1)
                weights = self._weights.documents[shard.rows], self._weights.terms
                table.add(self._shards.read(shard), block, *weights, self.pool)
        table.finish()
        return table

    def only(self, table: BlockUses, cell: int) -> BlockUses:
        table.clear()
        return self.add(table, cell)


class _Compared(NamedTuple):
    place: int  # in the series
    values: Array  # as `distances` gives them
    words: Array  # [2, BLOCKS, K]


def _by_period(cells: _Cells, metric: Metric, note: Note) -> Iterator[_Compared]:
    a, b = cells.table(), cells.table()
    for t in sorted({cell // 2 for cell in cells.shards_of}):
        note(t, cells.only(a, 2 * t), cells.only(b, 2 * t + 1))
        products = (metric.product(x, y, cells.pool) for x, y in ((a, a), (a, b), (b, b)))
        yield _Compared(t, distances(*products), np.array([a.words, b.words]))


def _by_window(cells: _Cells, metric: Metric, note: Note, dated: Dated) -> Iterator[_Compared]:
    """The window after one date is that before the next."""
    after, before = cells.only(cells.table(), 0), cells.table()
    square = metric.product(after, after, cells.pool)
    for place in range(len(dated.dates)):
        after, before = cells.only(before, place + 1), after
        square, earlier = metric.product(after, after, cells.pool), square
        if place == dated.event:
            note(0, after, before)
        values = distances(square, metric.product(after, before, cells.pool), earlier)
        yield _Compared(place, values, np.array([after.words, before.words]))


def _by_cut(cells: _Cells, metric: Metric, note: Note, dated: Dated) -> Iterator[_Compared]:
    """At another date, the slices between it and the event change sides. Products are linear, so one pass does."""
    later, earlier = range(dated.event + 1, len(dated.dates) + 1), range(dated.event, -1, -1)
    a, b, moved = cells.add(cells.table(), *later), cells.add(cells.table(), *earlier), cells.table()
    note(0, a, b)
    aa, ab, bb = (metric.product(x, y, cells.pool) for x, y in ((a, a), (a, b), (b, b)))
    yield _Compared(dated.event, distances(aa, ab, bb), np.array([a.words, b.words]))
    for sign, slices in ((1, earlier), (-1, later)):  # that of their words in a
        moved.clear()
        for own in slices[:-1]:
            cells.add(moved, own)
            mm, ma, mb = (metric.product(moved, x, cells.pool) for x in (moved, a, b))
            values = distances(aa + 2 * sign * ma + mm, ab + sign * (mb - ma) - mm, bb - 2 * sign * mb + mm)
            words = np.array([a.words + sign * moved.words, b.words - sign * moved.words])
            yield _Compared(own - (sign > 0), values, words)


def _information(words: Array) -> Array:
    """Weigh a comparison as Mantel and Haenszel do, from both sides' words [..., 2, K]."""
    return np.asarray(words.prod(axis=-2) / np.maximum(words.sum(axis=-2), 1e-300))


def _estimated(values: Array, words: Array) -> Estimates:
    """The side with fewer blocks sets the degrees of freedom."""
    found = jackknifed(values, words)
    return found._replace(freedom=np.minimum(found.freedom, np.sum(words.sum(axis=2) > 0.5, axis=1).min() - 1))


def _over_periods(compared: list[_Compared], K: int) -> tuple[Estimates, Estimates]:
    """Return the weighted mean and slope, over the periods that have a distance without any one block."""
    values = np.reshape([x.values for x in compared], (-1, 1 + BLOCKS, K))
    counts = np.asarray(np.isfinite(values).all(axis=1))
    words = np.reshape([x.words for x in compared], (-1, 2, BLOCKS, K)) * counts[:, None, None]
    weight, time = _information(words.sum(axis=2)), np.array([x.place for x in compared])[:, None]
    weight /= np.where(counts.any(axis=0), weight.sum(axis=0), np.nan)
    time = time - np.sum(weight * time, axis=0)
    tilt = weight * time / np.where(counts.sum(axis=0) > 1, np.sum(weight * time**2, axis=0), np.nan)
    mean, slope = (np.einsum("tk,trk->rk", x, np.nan_to_num(values)) for x in (weight, tilt))
    return _estimated(mean, words.sum(axis=0)), _estimated(slope, words.sum(axis=0))


def _summed_up(compared: list[_Compared], dated: Dated | None, K: int, S: int) -> list[Estimates]:
    """Return the gap, its slope and the series."""
    series = np.full((3, K, S), np.nan)
    for place, values, words in compared:
        series[..., place] = _estimated(values, words)
    if dated is None and compared:
        return [*_over_periods(compared, K), Estimates(*series)]
    none = Estimates(*np.full((3, K), np.nan))
    return [Estimates(*series[..., dated.event]) if dated else none, none, Estimates(*series)]


class _Strata:
    """Add up a's excess of each term within strata, which are the periods, or one for a date."""

    def __init__(self, V: int, K: int, strata: int) -> None:
        self.uses, self._score, self.words = np.zeros((2, V, K)), np.zeros((V, K)), np.zeros((strata, 2, K))

    def add(self, stratum: int, a: BlockUses, b: BlockUses) -> None:
        self.words[stratum] = words = a.words.sum(axis=0), b.words.sum(axis=0)
        part = (words[0] / np.maximum(words[0] + words[1], 1e-300)).astype(np.float32)
        self._score += (1 - part) * a.uses - part * b.uses
        self.uses[0] += a.uses
        self.uses[1] += b.uses

    def scores(self, cell: Array) -> Scores:
        both = np.maximum(self.words.sum(axis=1), 1e-300)
        part, usual = self.words[:, 0] / both, self.words[:, 0].sum(axis=1) / both.sum(axis=1)
        centre = np.sum(both * (part - usual[:, None]), axis=0) / both.sum(axis=0)
        x, words = (own.reshape(-1, len(centre)) for own in (np.stack([1 - part, -part], 1), self.words))
        return Scores(cell, x, words, self.uses.sum(axis=0), self._score, centre)


def _blocks(cluster: Array, side: Array, cell: Array) -> Array:
    """Spread each side's clusters evenly, and then those that only the other dates have."""
    rows, block = np.flatnonzero(cell >= 0), np.full(len(cell), -1, np.int8)
    if len(rows := rows[np.argsort(side[rows] % 3, kind="stable")]):
        block[rows] = jackknife_blocks(cluster[rows])
    return block


def _shared(sides: Sides, shards: Shards) -> tuple[Array, Array]:
    """Return each document's side and its cell among the strata. A period that lacks a side says nothing."""
    side = np.where(np.diff(shards.indptr) > 0, sides.side[shards.order], -1)
    if sides.dated:
        return side, side
    has = np.zeros((shards.periods, 3), bool)  # the last is for neither
    has[shards.period, side] = True
    side = np.where((has[:, 0] & has[:, 1])[shards.period], side, -1)
    return side, np.where(side < 0, -1, 2 * shards.period.astype(np.int64) + side)


def _p(gap: Estimates, allowance: Array) -> Array:
    """Test whether a gap exceeds what leaks. Where there is none, the jackknife counts each pair of blocks twice."""
    se = np.maximum(gap.se, 1e-300) / np.sqrt(2)
    return np.asarray(scipy.special.stdtr(gap.freedom, (allowance - gap.estimate) / se))


def _dilution(metric: Metric, uses: Array, clarity: Array) -> Array:
    """Return the part [K] of a gap that shows. One side's further uses of a term go partly to other topics."""
    weight = metric.weight * uses**2 + 1e-300
    return np.asarray(np.maximum(np.average(clarity**2, axis=0, weights=weight), _LEAST_SHOWN))


def _unfit_dates(dated: Dated, births: Array, counted_from: Array) -> Array:
    """Mark the windows [K, S] that precede a topic, or within which a term began to be counted."""
    rows, S = np.flatnonzero(dated.slices >= 0), len(dated.dates)
    firsts, lasts = np.full(S + 1, len(dated.slices)), np.full(S + 1, -1)
    np.minimum.at(firsts, dated.slices[rows], rows)
    np.maximum.at(lasts, dated.slices[rows], rows)
    first, last = np.minimum(firsts[:-1], firsts[1:]), np.maximum(lasts[:-1], lasts[1:])
    joins = np.unique(counted_from)[:, None]
    return np.asarray((births[:, None] > first) | ((first < joins) & (joins <= last)).any(axis=0))


def find_gaps(overview: Overview, counts: Counts, counted_from: Array, sides: Sides, clustering: Clustering) -> Gaps:
    """A topic or a term that an update added after the first of these documents is not tested."""
    posterior, beta, dated = overview.posterior, overview.pooled_beta, sides.dated
    _, V, K, T = posterior.shape
    first = int(np.argmax(sides.side >= 0))
    if (counted_from > first).any():
        counts = as_counts(whole(counts) * (counted_from <= first))
    shards, metric = posterior.shards(counts), Metric(beta)
    (side, cell), (parts, signs) = _shared(sides, shards), clustering.of_rows(shards.order).parts()
    sets, strata, found = dated.slices[shards.order] if dated else cell, _Strata(V, K, 1 if dated else T), []
    z, leak = np.full((K, V), np.nan, np.float32), np.zeros((V, K))
    with posterior.pool(for_documents=True) as pool:
        weights = Weights.of(shards, beta, posterior.setting.priors, pool)
        shown = _dilution(metric, *weights.clarity(shards))
        for number, cluster in enumerate(parts):
            note_progress(f"pass {number + 1} of {2 * len(parts)}")
            trim_heap(8 * int(shards.indptr[-1]))
            cells = _Cells(shards, weights, sets, _blocks(cluster, side, sets), pool)
            note: Note = (lambda *_: None) if number else strata.add
            if dated:
                compared = (_by_window if dated.window else _by_cut)(cells, metric, note, dated)
            else:
                compared = _by_period(cells, metric, note)
            found.append(_summed_up(list(compared), dated, K, len(dated.dates) if dated else T))
        needed = parts[: clustering.needed]
        if min(np.count_nonzero(np.bincount(x[side == own])) for x in needed for own in (0, 1)) >= FEWEST_CLUSTERS:
            z, leak = term_tests(strata.scores(cell), shards, weights, parts, signs, pool)
    ways = len(clustering.ways), clustering.is_default
    gap, slope, series = (Estimates(*np.array(crossed(list(own), signs, *ways))) for own in zip(*found, strict=True))
    for values in (*gap, *slope, *series, z):
        values[posterior.births > first] = np.nan
    if dated and dated.window:
        is_unfit = _unfit_dates(dated, posterior.births, counted_from[counted_from <= first])
        for values in series:
            values[is_unfit] = np.nan
    information = np.maximum(_information(strata.words).sum(axis=0), 1e-100)
    p = _p(gap, np.sum(metric.weight * leak, axis=0) / information**2)
    for sizes in (*gap[:2], *slope[:2], *series[:2]):
        np.divide(sizes.T, shown, out=sizes.T)
    return Gaps(gap, slope, p, series, z, strata.uses.transpose(0, 2, 1).astype(np.float32))

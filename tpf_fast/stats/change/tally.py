"""What the clusters add to the variance of each term's score within each topic.

Documents lie in cells, such as periods, and each cell has a value x for each topic. A piece is a cluster's documents of
one cell. With U the uses of a term, n the topic's words and p the term's share of all these, a piece has the residual
U - p n, and a cluster the score sum x (U - p n). This module sums the squares of both.

Most terms are absent from a small piece, and their squares are p**2 n**2. So the kernel visits only the others, and
sums the n**2 apart. A large piece visits all terms, as that subtraction would cost it its digits.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.sample import drain
from tpf_fast.engine.shards import SHARD_WORK, Shards
from tpf_fast.runtime.disk import spans, taken
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import load_row, padded, row_width, splat_row, store, unsigned
from tpf_fast.runtime.simd.widths import Vector, Width, aligned_zeros
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import fetch_row, in_lanes, shared, with_tail
from tpf_fast.stats.change.undated import Weights

_CLOSES_PIECE, _CLOSES_CLUSTER = 1, 2
_PIECE, _CLUSTER = 0, 1  # index what is kept of either
_TASKS, _TASK_WORK = 16, (SHARD_WORK // 2, 4 * SHARD_WORK)
_AHEAD = 8


class Open(NamedTuple):
    """The cluster and the piece that are under way. Their terms get the first rows, which stay in the cache."""

    row: Array  # [V]: of each term that the cluster has used, from 1, and negative until the piece uses it too
    terms: Array  # [2, V]: those of the piece, and of the cluster
    sizes: Array  # [2, 2]: the numbers of their terms, and of their words
    uses: Array  # [2, V + 1, padded K]: U of the piece, and sum x U of the cluster; row 0 has n and sum x n

    @classmethod
    def zeros(cls, V: int, K: int) -> "Open":
        numbers = np.zeros(V, np.int32), np.zeros((2, V), np.int32), np.zeros((2, 2), np.int64)
        return cls(*numbers, aligned_zeros((2, V + 1, padded(K))))


@inline
def _row_of(v: int, held: Open) -> int:
    if held.row[v] == 0:
        held.terms[_CLUSTER, held.sizes[_CLUSTER, 0]] = v
        held.sizes[_CLUSTER, 0] += 1
        held.row[v] = -held.sizes[_CLUSTER, 0]
    if held.row[v] < 0:
        held.terms[_PIECE, held.sizes[_PIECE, 0]] = v
        held.sizes[_PIECE, 0] += 1
        held.row[v] = -held.row[v]
    return int(held.row[v])


@inline
def _add(table: Array, index: tuple[int, ...], x: Vector, width: Width) -> None:
    store(table, index, load_row(table, index, width) + x)


@inline
def _close(kind: int, x: Vector, share: Array, held: Open, sums: Array, width: Width) -> None:
    """Add the squares of the piece or the cluster to its `sums`, and empty it. A piece goes to its cluster, times x."""
    V, n, size = len(share), load_row(held.uses, (kind, 0, 0), width), held.sizes[kind, 0]
    is_large = held.sizes[kind, 1] > V
    if is_large:
        for v in range(V):
            is_absent = held.row[v] <= 0 if kind == _PIECE else held.row[v] == 0
            if is_absent:
                expected = load_row(share, (v, 0), width) * n
                _add(sums, (v, 0), expected * expected, width)
    else:
        _add(sums, (V, 0), n * n, width)
    for i in range(size):
        v, coming = held.terms[kind, i], held.terms[kind, min(i + _AHEAD, size - 1)]
        fetch_row(share, coming, width)
        fetch_row(sums, coming, width)
        row = abs(held.row[v])
        uses, expected = load_row(held.uses, (kind, row, 0), width), load_row(share, (v, 0), width) * n
        residual = uses - expected
        _add(sums, (v, 0), residual * residual if is_large else uses * (residual - expected), width)
        store(held.uses, (kind, row, 0), splat_row(0.0, width))
        if kind == _PIECE:
            _add(held.uses, (_CLUSTER, row, 0), x * uses, width)
        held.row[v] = -row if kind == _PIECE else 0
    store(held.uses, (kind, 0, 0), splat_row(0.0, width))
    if kind == _PIECE:
        _add(held.uses, (_CLUSTER, 0, 0), x * n, width)
        held.sizes[_CLUSTER, 1] += held.sizes[_PIECE, 1]
    held.sizes[kind, 0] = held.sizes[kind, 1] = 0


@kernel
def tally_clusters(
    indptr: Array,
    indices: Array,
    data: Array,
    cell: Array,
    closes: Array,
    left: Array,
    K: int,
    right: Array,
    x: Array,
    share: Array,
    held: Open,
    sums: Array,
    leaning: Array,
    words: Array,
    width: Width,
) -> None:
    """Go on through documents that are sorted by cluster and cell. `closes` says what ends with each.

    `sums` [3, V + 1, padded K] are those of the pieces and of the clusters, whose last rows have the n**2. Unless
    `leaning` [documents] is empty, the third gets the uses times that, and `words`, which is like `left`, their sums.
    """
    last = len(indices) - 1
    for d in range(len(cell)):
        weights, own = load_row(left, d * K, width), splat_row(0.0, width)
        for j in range(np.intp(indptr[d]), np.intp(indptr[d + 1])):
            v, coming = indices[unsigned(j)], indices[unsigned(min(j + _AHEAD, last))]
            fetch_row(right, coming, width)
            part = shared(data[unsigned(j)], weights, load_row(right, (v, 0), width))
            _add(held.uses, (_PIECE, _row_of(v, held), 0), part, width)
            if len(leaning):
                fetch_row(sums[2], coming, width)
                _add(sums, (2, v, 0), leaning[d] * part, width)
            own += part
            held.sizes[_PIECE, 1] += data[unsigned(j)]
        _add(held.uses, (_PIECE, 0, 0), own, width)
        if len(leaning):
            store(words, d * K, own)
        for kind in range(closes[d]):
            _close(kind, load_row(x, (cell[d], 0), width), share, held, sums[kind], width)


class Tally(NamedTuple):
    """Each is [V, K]."""

    residuals: Array  # the sums of the pieces' squares
    scores: Array  # and of the clusters'
    leaning_uses: Array  # each times the mean, over its document's words, of the topics' leanings


def _by_cluster(shards: Shards, cluster: Array, cell: Array) -> tuple[Array, Array, list[list[slice]]]:
    """Return the documents' order, what ends with each, and tasks: whole clusters, in bounded runs of documents."""
    rows = np.flatnonzero(cell >= 0)
    order = rows[np.argsort(cluster[rows] * (int(cell.max()) + 1) + cell[rows], kind="stable")]
    ends, turns = (np.append(np.diff(values[order]) != 0, True) for values in (cluster, cell))
    work, starts = np.append(0, np.cumsum(np.diff(shards.indptr)[order] + 1)), np.append(0, np.flatnonzero(ends) + 1)
    size = int(np.clip(work[-1] // _TASKS, *_TASK_WORK))
    cuts = starts[np.searchsorted(starts, [*(run.start for run in spans(work, size)), len(order)])]
    tasks = [
        [slice(first + x.start, first + x.stop) for x in spans(work[first : last + 1] - work[first], SHARD_WORK // 8)]
        for first, last in pairwise(np.unique(cuts).tolist())
    ]
    return order, np.where(ends, _CLOSES_CLUSTER, _CLOSES_PIECE * turns).astype(np.int8), tasks


def tally(
    shards: Shards,
    weights: Weights,
    cluster: Array,
    cell: Array,
    x: Array,
    share: Array,
    leanings: Array | None,
    pool: ThreadPool,
) -> Tally:
    """Documents whose `cell` is -1 are left out. x: [cells, K]; share: p, [V, K].

    With the topics' `leanings` [K], this is the last use of the weights: each document's give way to its words.
    """
    V, K = share.shape
    order, closes, tasks = _by_cluster(shards, cluster.astype(np.int64, copy=False), cell)
    tables = weights.terms, in_lanes(x), in_lanes(share)
    sizes = np.c_[weights.sizes * (0 if leanings is None else leanings), weights.sizes].astype(np.float32)

    def task(runs: list[slice]) -> Array:
        held, sums = Open.zeros(V, K), aligned_zeros((3, V + 1, padded(K)))
        for run in runs:
            rows = order[run]
            left = taken(weights.documents, rows)
            flat = with_tail(left)
            leaning, words = (
                (flat[:0], flat) if leanings is None else (np.divide(*(left @ sizes).T), np.empty_like(flat))
            )
            documents = *shards.gather(rows), cell[rows].astype(np.int32), closes[run]
            tally_clusters(*documents, flat, K, *tables, held, sums, leaning, words, row_width(K))
            if leanings is not None:
                weights.documents[rows] = words[: left.size].reshape(left.shape)
        return sums

    total = np.zeros((3, V + 1, padded(K)))
    for start in range(0, len(tasks), 2 * pool.threads):  # so that few finished sums wait in memory
        for sums in pool.map(task, tasks[start : start + 2 * pool.threads]):
            drain(sums.reshape(-1), total.reshape(-1))
    residuals, scores = total[:2, :V, :K] + share**2 * total[:2, V:, :K]
    return Tally(residuals, scores, total[2, :V, :K])

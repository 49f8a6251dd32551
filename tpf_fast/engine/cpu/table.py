"""A pass over a shard works in one table of the terms, which is filled from the paths and emptied into their counts.

`table` [V, 2, padded K] keeps B[v] = exp(E h) beside a running sum, so that a count touches one place. Only the rows of
the shard's own terms are filled, and so a period costs what its words and its paths do.
"""

import threading
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import PeriodTables
from tpf_fast.engine.cpu.used_paths import CpuLevels
from tpf_fast.engine.settings import LOG_FLOOR
from tpf_fast.engine.shards import Block, Shard, Shards, mark_terms
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import (
    lane_numbers,
    largest,
    load_row,
    maximum,
    splat_row,
    store,
    total,
    unsigned,
    where_less,
)
from tpf_fast.runtime.simd.widths import Vector, Width, aligned_zeros, padded, row_width
from tpf_fast.runtime.special import exp
from tpf_fast.runtime.threads import ThreadPool

_BLOCK = 64  # terms whose rows stay in the first-level cache
_COMMON = 16  # with so many counts a term, it is quicker to fill all rows than to find those in use


@inline
def topics_only(row: Vector, K: int, otherwise: float) -> Vector:
    """A loaded row runs on into the next one; this replaces the lanes past K."""
    return where_less(lane_numbers(row), K, row, otherwise)


@inline
def below_peak(logs: Vector, K: int) -> tuple[Vector, float]:
    """logs - peak, held above LOG_FLOOR, and the peak."""
    logs = topics_only(logs, K, -1e30)
    peak = largest(logs)
    return maximum(logs - peak, LOG_FLOOR), peak


@inline
def relative_exp(logs: Vector, K: int) -> Vector:
    """exp(logs - peak), with zeros past K."""
    return topics_only(exp(below_peak(logs, K)[0]), K, 0.0)


@kernel
def write_paths(loc: Array, term: Array, topic: Array, K: int, logs: Array) -> None:
    """Write one period's paths over the levels in `logs` [V * K]. The next period's replace the same entries."""
    for n in range(len(term)):
        logs[unsigned(term[n] * K + topic[n])] = loc[n]


@kernel
def open_table(terms: Array, logs: Array, K: int, table: Array, peaks: Array, width: Width) -> None:
    """Fill these terms' rows from one period's E h, [V * K]. `peaks` gets what was taken out of each log B."""
    for start in range(0, len(terms), _BLOCK):
        block = range(start, min(start + _BLOCK, len(terms)))
        for i in block:  # in two loops, as the processor overlaps short turns better
            row, peaks[unsigned(i)] = below_peak(load_row(logs, terms[i] * K, width), K)
            store(table, (terms[i], 0, 0), row)
            store(table, (terms[i], 1, 0), splat_row(0.0, width))
        for i in block:
            store(table, (terms[i], 0, 0), topics_only(exp(load_row(table, (terms[i], 0, 0), width)), K, 0.0))


@kernel
def close_table(terms: Array, table: Array, peaks: Array, K: int, rows: Array, width: Width) -> float:
    """Write these terms' expected counts to `rows` [terms, padded K], and return what the peaks add to the ELBO."""
    bound = 0.0
    for i in range(len(terms)):
        c = load_row(table, (terms[i], 0, 0), width) * load_row(table, (terms[i], 1, 0), width)
        store(rows, (i, 0), c)
        bound += float(total(c)) * peaks[i]
    return bound


@kernel
def add_rows(terms: Array, rows: Array, K: int, words: Array, width: Width) -> None:
    """Add `rows`, which are 0 past K, to these terms' `words` [V * K]."""
    for i in range(len(terms)):
        store(words, terms[i] * K, load_row(words, terms[i] * K, width) + load_row(rows, (i, 0), width))


@kernel
def add_to_paths(row_of: Array, rows: Array, term: Array, topic: Array, keeps: bool, counts: Array) -> None:
    """Give each path its count in `rows`, on top of what it has if it `keeps` that."""
    for n in range(len(term)):
        counts[n] = rows[unsigned(row_of[unsigned(term[n])]), unsigned(topic[n])] + (counts[n] if keeps else 0)


def over_shards(
    pool: ThreadPool, shards: Shards, tables: PeriodTables, update: bool, work: Callable[[Shard, Block, Array], float]
) -> Iterator[float]:
    """Yield each shard's `work(shard, counts, table)` with the peaks' part of the ELBO. `update` fills the counts."""
    V, K = shards.terms, tables.totals.shape[1]
    levels = cast(CpuLevels | None, tables.levels)
    width, spare, own = row_width(K), SimpleQueue[Array](), threading.local()

    def logs_of(t: int) -> Array:
        if not levels:
            return np.asarray(tables.loc[t])
        if not hasattr(own, "logs"):
            own.logs = np.positive(levels.padded_loc, out=pool.scratch("logs", len(levels.padded_loc)))
        write_paths(tables.loc[t], levels.pairs.term, levels.pairs.topic, K, own.logs)
        return np.asarray(own.logs)

    def add_counts(shard: Shard, terms: Array, rows: Array) -> None:
        counts = tables.counts[shard.period]
        if levels:
            (row_of := np.full(V, len(terms), np.int32))[terms], rows[len(terms)] = np.arange(len(terms)), 0
            add_to_paths(row_of, rows, levels.pairs.term, levels.pairs.topic, not shard.opens_period, counts)
            return
        if shard.opens_period:
            counts[:] = 0
        add_rows(terms, rows, K, counts, width)

    def task(shard: Shard) -> tuple[float, Array, Array]:
        block, is_used = shards.read(shard), np.zeros(V, bool)
        if len(block.indices) < _COMMON * V:
            mark_terms(block.indices, is_used)
        terms = np.flatnonzero(is_used) if is_used.any() else np.arange(V)
        table, peaks = pool.scratch("table", V, 2, padded(K)), pool.scratch("peaks", V)
        open_table(terms, logs_of(shard.period), K, table, peaks, width)
        bound = work(shard, block, table)
        try:
            rows = spare.get_nowait()  # fresh pages cost as much as filling them
        except Empty:
            rows = aligned_zeros((V + 1, padded(K)))
        bound += close_table(terms, table, peaks, K, rows, width)
        if update and shard.opens_period:
            add_counts(shard, terms, rows)
        return bound, terms, rows

    if update and levels:
        levels.words[:] = 0
    for shard, (bound, terms, rows) in zip(shards, pool.map(task, shards), strict=True):
        if update and not shard.opens_period:  # in order, so that the sums do not depend on the threads
            add_counts(shard, terms, rows)
        if update and levels:
            add_rows(terms, rows, K, levels.padded_words, width)
        spare.put(rows)
        yield bound

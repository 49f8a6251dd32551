"""From a stream of numbers to frequencies and counts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.stream import BREAK, Stream
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import lowest_bit
from tpf_fast.runtime.threads import ThreadPool

REPEATED = 3  # uses in one document, for a term to be that one's own


@kernel
def tally(
    numbers: Array, bounds: Array, column: Array, seen: Array, bits: Array, data: Array, indices: Array, indptr: Array
) -> None:
    """Fill a canonical CSR matrix, leaving out the column -1.

    `seen` [V + 1] and `bits` hold zeros. The columns of a document come out in order from two levels of bits: one for
    each column, and behind those one for each 64 columns.
    """
    size, indptr[0], upper = 0, 0, len(seen) // 64 + 1
    for d in range(len(bounds) - 1):
        for n in numbers[bounds[d] : bounds[d + 1]]:
            v = np.int64(column[n]) + 1
            seen[np.uint64(v)] += 1
            bits[np.uint64(v >> 6)] |= 1 << (v & 63)
            bits[np.uint64(upper + (v >> 12))] |= 1 << (v >> 6 & 63)
        for block in range(upper, len(bits)):
            while bits[block]:
                word = 64 * (block - upper) + lowest_bit(bits[block])
                v = 64 * word + lowest_bit(bits[word])
                bits[word] &= bits[word] - 1
                bits[block] &= bits[block] - (bits[word] == 0)
                data[size], indices[size], seen[v] = seen[v], v - 1, 0
                size += v > 0
        indptr[d + 1] = size


@kernel
def add_frequencies(numbers: Array, bounds: Array, same_as: Array, first: int, weights: Array, totals: Array) -> None:
    """Add to each term's row of `totals`, whose last two columns are its last document from 1 on and its uses there."""
    for d in range(len(bounds) - 1):
        weight, own = weights[first + d], first + d + 1
        for n in numbers[bounds[d] : bounds[d + 1] if weight else 0]:
            if n == BREAK:
                continue
            v = np.uint64(same_as[np.uint64(n)])
            is_new = totals[v, 3] != own
            uses = 1 + totals[v, 4] * (1 - is_new)
            totals[v, 0] += is_new
            totals[v, 1] += 1
            totals[v, 3], totals[v, 4] = own, uses
            if uses >= REPEATED:
                totals[v, 2] = max(totals[v, 2], np.int64(uses * weight))


class Totals(NamedTuple):
    """Of each term."""

    documents: Array
    uses: Array
    peaks: Array  # its most uses in one document, times that document's weight


def _tallied(cells: Array, shape: tuple[int, int]) -> sp.csr_array:
    """Count pairs of a row and a column. A dense table is quicker, where it is small."""
    if shape[0] * shape[1] > 2**21:
        return sp.csr_array((np.ones(cells.shape[1], np.int32), tuple(cells)), shape)
    counts = np.bincount(cells[0] * shape[1] + cells[1], minlength=shape[0] * shape[1])
    return sp.csr_array(counts.astype(np.int32).reshape(shape))


@dataclass
class Terms:
    """Words, or n-grams: their stream, the term that each number counts as, and the names of terms."""

    stream: Stream
    same_as: Array  # int32, with a last entry for BREAK
    names: Callable[[Array], list[str]]

    def counts(self, chunk: int, column: Array, V: int) -> tuple[slice, sp.csr_array]:
        """With the number n in `column[n]`."""
        rows, numbers, bounds = self.stream.read(chunk)
        (data, indices), indptr = np.empty((2, len(numbers)), np.int32), np.empty(len(bounds), np.int32)
        seen, bits = np.zeros(V + 1, np.int32), np.zeros((V + 1) // 64 + (V + 1) // 4096 + 2, np.int64)
        tally(numbers, bounds, column, seen, bits, data, indices, indptr)
        return rows, sp.csr_array((data[: indptr[-1]], indices[: indptr[-1]], indptr), (len(bounds) - 1, V))

    def totals(self, weights: Array | None = None) -> Totals:
        """Documents with a weight of zero do not count."""
        totals = np.zeros((len(self.same_as), 5), np.int64)
        weights = np.ones(self.stream.documents) if weights is None else weights
        for rows, numbers, bounds in map(self.stream.read, range(len(self.stream.chunks))):
            add_frequencies(numbers, bounds, self.same_as, rows.start, weights, totals)
        return Totals(*totals.T[:3].copy())

    def by_period(self, period: Array, pool: ThreadPool, documents: Array, fewest: Array) -> sp.coo_array:
        """Numbers of documents [T, terms], in the cells where the term's `documents` reach the period's `fewest`.

        Documents of the period -1 do not count.
        """
        terms = np.flatnonzero(documents >= fewest.min())
        (column := np.full(len(documents), -1, np.int32))[terms] = np.arange(len(terms))
        column, documents, shape = column[self.same_as], documents[terms], (len(fewest), len(terms))

        def cells_of(chunk: int) -> Array:
            rows, block = self.counts(chunk, column, len(terms))
            t = np.repeat(period[rows], np.diff(block.indptr))
            kept = (documents[block.indices] >= fewest[t]) & (t >= 0)
            return np.array([t[kept], block.indices[kept]], np.int32)

        total, waiting, chunks = sp.csr_array(shape, dtype=np.int32), [], len(self.stream.chunks)
        for done, cells in enumerate(pool.map(cells_of, range(chunks)), 1):
            waiting.append(cells)
            if done == chunks or sum(cells.shape[1] for cells in waiting) > max(total.nnz, 2**20):
                cells, waiting = np.concatenate(waiting, axis=1), []
                total += _tallied(cells, shape)
        return sp.csr_array((total.data, terms[total.indices], total.indptr), (shape[0], len(column))).tocoo()


def gather(kinds: list[Terms], columns: list[Array], V: int, entries: int, pool: ThreadPool) -> sp.csr_array:
    """The canonical counts, with each kind's terms in its `columns`, which are -1 for the others."""
    stream, by_number = kinds[0].stream, [own[kind.same_as] for kind, own in zip(kinds, columns, strict=True)]
    trim_heap(8 * entries)
    index = np.int32 if max(entries, stream.documents) < 2**31 else np.int64
    data, indices, indptr = np.empty(entries, np.int32), np.empty(entries, index), np.zeros(stream.documents + 1, index)

    def block_of(chunk: int) -> tuple[slice, sp.csr_array]:
        (rows, block), *others = (kind.counts(chunk, own, V) for kind, own in zip(kinds, by_number, strict=True))
        for _, other in others:
            block = block + other
        return rows, block

    for rows, block in pool.map(block_of, range(len(stream.chunks))):
        done = int(indptr[rows.start])
        data[done : done + block.nnz], indices[done : done + block.nnz] = block.data, block.indices
        indptr[rows.start + 1 : rows.stop + 1] = done + block.indptr[1:].astype(index)
    trim_heap(8 * entries)
    return sp.csr_array((data[: indptr[-1]], indices[: indptr[-1]], indptr), (stream.documents, V))

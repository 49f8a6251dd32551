"""The start's sample of documents on the CPU, and its co-occurrence products."""

from collections.abc import Iterator
from queue import Empty, SimpleQueue

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Topics
from tpf_fast.engine.cpu.short_fits import short_fit
from tpf_fast.engine.shards import Block, Shards
from tpf_fast.engine.short_fits import ShortFits
from tpf_fast.runtime.disk import spans
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import load_row, padded, prefetch, row_width, splat_row, store, unsigned
from tpf_fast.runtime.simd.widths import Width, aligned_zeros
from tpf_fast.runtime.threads import ThreadPool

_AHEAD = 12
_TASK_ENTRIES = 2**17


@kernel
def cooccurrence(indptr: Array, indices: Array, data: Array, vectors: Array, product: Array, width: Width) -> None:
    """Add (X' W X without its diagonal) `vectors` to `product`; both are [V, padded columns].

    With W, each document counts in proportion to its length, rather than to its number of word pairs.
    """
    last = len(indices) - 1
    for d in range(len(indptr) - 1):
        document, words, first, stop = splat_row(0.0, width), 0, np.intp(indptr[d]), np.intp(indptr[d + 1])
        for j in range(first, stop):
            coming = indices[unsigned(min(j + _AHEAD, last))]
            for line in range((len(width) + 1) // 2):
                prefetch(vectors, (coming, 16 * line))
                prefetch(product, (coming, 16 * line))
            document += np.float32(data[unsigned(j)]) * load_row(vectors, (indices[unsigned(j)], 0), width)
            words += data[unsigned(j)]
        weight = np.float32(1.0 / (words - 1) if words > 1 else 0.0)
        for j in range(first, stop):
            v, y = indices[unsigned(j)], np.float32(data[unsigned(j)])
            others = document - y * load_row(vectors, (v, 0), width)
            store(product, (v, 0), load_row(product, (v, 0), width) + weight * y * others)


@kernel
def drain(part: Array, total: Array) -> None:
    """Add flat `part` to `total`, and leave zeros in it."""
    for i in range(len(part)):
        total[i] += part[i]
        part[i] = 0


class CpuSample:
    def __init__(self, pool: ThreadPool, shards: Shards, rows: Array, terms: Array) -> None:
        counts = shards.gather(rows).matrix(shards.terms)
        counts = counts[:, terms] if len(terms) < shards.terms else counts
        self._pool = pool
        self._counts = Block(*(x.astype(np.int32, copy=False) for x in (counts.indptr, counts.indices, counts.data)))

    def cooccurrence(self, vectors: Array) -> Array:
        (V, columns), (indptr, indices, data) = vectors.shape, self._counts
        table = aligned_zeros((V, padded(columns)))
        table[:, :columns] = vectors
        result, spare = np.zeros(table.shape), SimpleQueue[Array]()  # fresh pages cost as much as a task's sums

        def task(rows: slice) -> Array:
            try:
                product = spare.get_nowait()
            except Empty:
                product = aligned_zeros(table.shape)
            cooccurrence(indptr[rows.start : rows.stop + 1], indices, data, table, product, row_width(columns))
            return product

        for product in self._pool.map(task, spans(indptr, _TASK_ENTRIES)):
            drain(product.reshape(-1), result.reshape(-1))
            spare.put(product)
        return result[:, :columns].astype(np.float32)

    def short_fits(self, points: Array, fits: ShortFits) -> Iterator[Topics]:
        return self._pool.map(lambda run: short_fit(self._counts, points, fits, run), range(len(fits.onto)))

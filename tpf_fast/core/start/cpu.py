"""The start's products of tall matrices run on our threads, in blocks of a fixed size.

BLAS runs on one thread within a fit, so its rounding does not depend on how many there are.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import load_row, prefetch, splat_row, store, unsigned
from tpf_fast.runtime.simd.widths import Width
from tpf_fast.runtime.threads import ThreadPool

_ROWS, _WIDE_ROWS = 1024, 256  # in one task
_AHEAD = 12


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


def _blocks(tall: Array, size: int = _ROWS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, len(tall), size)]


@dataclass(frozen=True)
class Threaded:
    """This is the CPU's side of `backends.protocol.Products`."""

    pool: ThreadPool

    def times(self, tall: Array, small: Array, scale: Array | None = None) -> Array:
        """The sums are taken in the type of `small`, and kept in that of `tall`."""
        out = np.empty((len(tall), small.shape[1]), tall.dtype)

        def task(rows: slice) -> None:
            product = tall[rows].astype(small.dtype, copy=False) @ small
            out[rows] = product if scale is None else product * scale[rows, None]

        self.pool.run(task, _blocks(tall))
        return out

    def inner(self, left: Array, right: Array, weights: Array | None = None) -> Array:
        def task(rows: slice) -> Array:
            first = left[rows].astype(np.float64)
            if weights is not None:
                first *= weights[rows, None]
            return np.asarray(first.T @ right[rows].astype(np.float64))

        return sum(self.pool.map(task, _blocks(left)), np.zeros((left.shape[1], right.shape[1])))

    def overlaps(self, rows: Array) -> Array:
        out = np.empty((len(rows), len(rows)), rows.dtype)

        def task(pair: tuple[slice, slice]) -> None:
            out[pair] = rows[pair[0]] @ rows[pair[1]].T
            out[pair[::-1]] = out[pair].T

        self.pool.run(task, list(combinations_with_replacement(_blocks(rows, _WIDE_ROWS), 2)))
        return out

"""Products of tall matrices, on threads. BLAS has threads of its own, on which its rounding can depend."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array, aligned_zeros
from tpf_fast.runtime.jit import kernel, summing_kernel
from tpf_fast.runtime.simd import load_row, prefetch, splat_row, store, unsigned
from tpf_fast.runtime.simd.widths import Width
from tpf_fast.runtime.threads import ThreadPool

_ROWS, _WIDE_ROWS = 1024, 32  # in one task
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


@summing_kernel
def dot_rows(left: Array, right: Array, out: Array) -> None:
    """out = left @ right.T, in tiles of four rows by two."""
    for i in range(0, len(left), 4):
        a, b, c, d = left[i], left[i + 1], left[i + 2], left[i + 3]
        for j in range(0, len(right), 2):
            x, y = right[j], right[j + 1]
            ax = bx = cx = dx = ay = by = cy = dy = out.dtype.type(0)
            for k in range(len(x)):
                ax, bx, cx, dx = ax + a[k] * x[k], bx + b[k] * x[k], cx + c[k] * x[k], dx + d[k] * x[k]
                ay, by, cy, dy = ay + a[k] * y[k], by + b[k] * y[k], cy + c[k] * y[k], dy + d[k] * y[k]
            out[i, j], out[i + 1, j], out[i + 2, j], out[i + 3, j] = ax, bx, cx, dx
            out[i, j + 1], out[i + 1, j + 1], out[i + 2, j + 1], out[i + 3, j + 1] = ay, by, cy, dy


def _tiled(matrix: Array, dtype: DTypeLike) -> Array:
    """With zeros up to whole tiles of rows, and whole vectors of columns."""
    rows, columns = matrix.shape
    tiled = aligned_zeros((rows + -rows % 4, columns + -columns % 16), dtype)
    tiled[:rows, :columns] = matrix
    return tiled


def _dots(left: Array, right: Array) -> Array:
    dot_rows(left, right, out := np.empty((len(left), len(right)), left.dtype))
    return out


def _blocks(tall: Array) -> list[slice]:
    return [slice(start, start + _ROWS) for start in range(0, len(tall), _ROWS)]


@dataclass(frozen=True)
class Threaded:
    """The CPU's side of `backends.protocol.Products`."""

    pool: ThreadPool

    def times(self, tall: Array, small: Array, scale: Array | None = None) -> Array:
        """Summed in the type of `small`, and kept in that of `tall`."""
        right, out = _tiled(small.T, small.dtype), np.empty((len(tall), small.shape[1]), tall.dtype)

        def task(rows: slice) -> None:
            product = _dots(_tiled(tall[rows], small.dtype), right)[: len(out[rows]), : out.shape[1]]
            out[rows] = product if scale is None else product * scale[rows, None]

        self.pool.run(task, _blocks(tall))
        return out

    def inner(self, left: Array, right: Array, weights: Array | None = None) -> Array:
        def task(rows: slice) -> Array:
            first = _tiled(left[rows].T, np.float64)
            second = first if right is left else _tiled(right[rows].T, np.float64)
            if weights is not None:
                first = first * _tiled(weights[None, rows], np.float64)[0]
            return _dots(first, second)[: left.shape[1], : right.shape[1]]

        return sum(self.pool.map(task, _blocks(left)), np.zeros((left.shape[1], right.shape[1])))

    def overlaps(self, rows: Array) -> Array:
        """In the type of `rows`."""
        tiled = _tiled(rows, rows.dtype)
        out = np.empty((len(tiled), len(tiled)), rows.dtype)
        blocks = [slice(start, start + _WIDE_ROWS) for start in range(0, len(tiled), _WIDE_ROWS)]

        def task(pair: tuple[slice, slice]) -> None:
            out[pair] = _dots(tiled[pair[0]], tiled[pair[1]])
            out[pair[::-1]] = out[pair].T

        self.pool.run(task, list(combinations_with_replacement(blocks, 2)))
        return out[: len(rows), : len(rows)]

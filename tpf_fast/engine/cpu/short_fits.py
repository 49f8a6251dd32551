"""One short fit of the start, on one thread. `engine/short_fits.py` has the equations.

`table` [V, 2, padded K] keeps W[v] beside the running sum of r e, as in the document pass.
"""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Topics
from tpf_fast.engine.settings import LEAST_WEIGHT
from tpf_fast.engine.shards import Block
from tpf_fast.engine.short_fits import A_THETA, EVEN, RATE, SPARE_USES, SWEEPS, ShortFits
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import load_row, padded, prefetch, row_width, splat_row, store, total, unsigned
from tpf_fast.runtime.simd.widths import Vector, Width, aligned_zeros


@inline
def sparse_weight(c: Vector) -> Vector:
    return c * c / (c + 0.5)


@kernel
def short_pass(
    indptr: Array, indices: Array, data: Array, first: int, size: int, inverses: Array, table: Array, width: Width
) -> None:
    """Share out the counts of so many documents. `inverses` [padded K] are 1 / the topics' words, and 0 past K."""
    even, last = load_row(inverses, 0, width), len(indices) - 1
    for i in range(first, first + size):
        d = i % (len(indptr) - 1)
        start, stop, e = np.intp(indptr[d]), np.intp(indptr[d + 1]), even
        for _ in range(SWEEPS - 1):
            weighted = splat_row(0.0, width)
            for j in range(start, stop):
                row = load_row(table, (indices[unsigned(j)], 0, 0), width)
                weighted += np.float32(data[unsigned(j)]) / total(e * row) * row
            e = sparse_weight(e * weighted + A_THETA) * even
        for j in range(start, stop):
            coming = indices[unsigned(min(j + stop - start, last))]
            for line in range(len(width)):
                prefetch(table, (coming, 0, 16 * line))
            v = indices[unsigned(j)]
            r = np.float32(data[unsigned(j)]) / total(e * load_row(table, (v, 0, 0), width))
            store(table, (v, 1, 0), load_row(table, (v, 1, 0), width) + r * e)


@kernel
def short_step(table: Array, scale: float, words: Array, width: Width) -> None:
    """Move W towards the sums, and zero those. `words` [padded K] gets each topic's."""
    in_all = splat_row(0.0, width)
    for v in range(len(table)):
        kept = 1 - RATE + RATE * scale * load_row(table, (v, 1, 0), width)
        row = kept * load_row(table, (v, 0, 0), width) + RATE * SPARE_USES
        store(table, (v, 0, 0), row)
        store(table, (v, 1, 0), splat_row(0.0, width))
        in_all += row
    store(words, 0, in_all)


def short_fit(counts: Block, points: Array, fits: ShortFits, run: int) -> Topics:
    guess = np.maximum(points @ fits.onto[run], np.float32(LEAST_WEIGHT))
    V, K = guess.shape
    each = fits.uses / np.float32(1 + EVEN)
    guess *= (each / np.einsum("vk->v", guess))[:, None]
    guess += (each * np.float32(EVEN / K) + np.float32(SPARE_USES))[:, None]
    table = aligned_zeros((V, 2, padded(K)))
    table[:, 0, :K] = guess
    words, inverses = np.zeros((2, padded(K)), np.float32)
    words[:K] = np.einsum("vk->k", guess)
    for first in fits.firsts[run].tolist():
        inverses[:K] = 1 / words[:K]
        short_pass(*counts, first, fits.size, inverses, table, row_width(K))
        short_step(table, fits.scale, words, row_width(K))
    roots = np.divide(table[:, 0, :K], words[:K], out=guess)
    return Topics(words[:K].astype(np.float64), np.sqrt(roots, out=roots).T)

"""The product of the word co-occurrence matrix with a few vectors, without forming the matrix."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import Width, load_row, prefetch, splat_row, store, unsigned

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

"""The product of the word co-occurrence matrix with a few vectors, without forming the matrix."""

import numpy as np

from tpf_fast.arrays import Array
from tpf_fast.backends.cpu.jit import kernel
from tpf_fast.backends.cpu.simd import Width, load_row, splat_row, store


@kernel
def pair_weights(indptr: Array, data: Array, weights: Array) -> None:
    """W[d]: each document counts in proportion to its length, rather than to its number of word pairs."""
    for d in range(len(weights)):
        words = 0
        for j in range(indptr[d], indptr[d + 1]):
            words += data[j]
        weights[d] = 1.0 / (words - 1) if words > 1 else 0.0


@kernel
def cooccurrence(
    indptr: Array, indices: Array, data: Array, weights: Array, vectors: Array, product: Array, width: Width
) -> None:
    """Add (X' W X without its diagonal) `vectors` to `product`; both are [V, padded columns]."""
    for d in range(len(weights)):
        document = splat_row(0.0, width)
        for j in range(indptr[d], indptr[d + 1]):
            document += np.float32(data[j]) * load_row(vectors, (indices[j], 0), width)
        for j in range(indptr[d], indptr[d + 1]):
            v, y = indices[j], np.float32(data[j])
            others = document - y * load_row(vectors, (v, 0), width)
            store(product, (v, 0), load_row(product, (v, 0), width) + weights[d] * y * others)

"""Criteria and held-out scores need these sums over the counts, in float64."""

import math
from collections.abc import Callable

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import prefetch

_AHEAD = 8
_PER_LINE = 8  # float64 values in a cache line


@inline
def _dot(x: Array, y: Array) -> float:
    """In four sums, which do not wait for each other."""
    a = b = c = d = 0.0
    for i in range(len(x) // 4):
        k = 4 * i
        a, b, c, d = a + x[k] * y[k], b + x[k + 1] * y[k + 1], c + x[k + 2] * y[k + 2], d + x[k + 3] * y[k + 3]
    for k in range(len(x) // 4 * 4, len(x)):
        a += x[k] * y[k]
    return (a + b) + (c + d)


@kernel
def log_rates(indptr: Array, indices: Array, data: Array, left: Array, right: Array) -> float:
    """The sum of y[d,v] log(left[d] . right[v]); left: [documents, K]; right: [V, K]."""
    result, last = 0.0, len(indices) - 1
    for d in range(len(left)):
        for j in range(indptr[d], indptr[d + 1]):
            for k in range(0, right.shape[1], _PER_LINE):
                prefetch(right, (indices[min(j + _AHEAD, last)], k))
            result += data[j] * math.log(max(_dot(left[d], right[indices[j]]), 1e-300))
    return result


@kernel
def paired_log_rates(
    indptr: Array, indices: Array, data: Array, left: Array, right: Array, other_left: Array, other_right: Array
) -> tuple[float, float]:
    """`log_rates` of two pairs of factors in one pass. The two `right` are often one array, which is then read once."""
    first, second, last = 0.0, 0.0, len(indices) - 1
    for d in range(len(left)):
        for j in range(indptr[d], indptr[d + 1]):
            for k in range(0, right.shape[1], _PER_LINE):
                prefetch(right, (indices[min(j + _AHEAD, last)], k))
            first += data[j] * math.log(max(_dot(left[d], right[indices[j]]), 1e-300))
            second += data[j] * math.log(max(_dot(other_left[d], other_right[indices[j]]), 1e-300))
    return first, second


def completion_perplexity(heldout: Shards, theta: Callable[[Array], Array], beta: Callable[[int], Array]) -> float:
    """Under p(v | d) proportional to the sum over k of theta(rows)[d,k] beta(t_d)[v,k]."""
    log_probability, words = 0.0, 0
    for shard in heldout:
        block, terms = heldout.read(shard), np.ascontiguousarray(beta(shard.period))
        intensities = theta(heldout.order[shard.rows])
        shares = intensities / np.einsum("dk,k->d", intensities, terms.sum(axis=0))[:, None]
        log_probability += log_rates(*block, shares, terms)
        words += int(block.data.sum(dtype=np.int64))
    return math.exp(-log_probability / words)

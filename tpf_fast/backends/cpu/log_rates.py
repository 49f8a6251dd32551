"""The float64 sum over counts that criteria and held-out scores need."""

import math

from tpf_fast.arrays import Array
from tpf_fast.backends.cpu.jit import kernel


@kernel
def log_rates(indptr: Array, indices: Array, data: Array, left: Array, right: Array) -> float:
    """The sum of y[d,v] log(left[d] . right[v]); left: [documents, K]; right: [V, K]."""
    result = 0.0
    for d in range(len(left)):
        for j in range(indptr[d], indptr[d + 1]):
            document, term = left[d], right[indices[j]]
            rate = 0.0
            for k in range(len(term)):
                rate += document[k] * term[k]
            result += data[j] * math.log(max(rate, 1e-300))
    return result

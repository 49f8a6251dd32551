"""Sums by group."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array


def sum_rows(index: Array, size: int, values: Array) -> Array:
    """[size, columns]: the rows of `values`, added up in their order by `index`."""
    n = len(index)
    return np.asarray(csr_array((np.ones(n), index, np.arange(n + 1)), (n, size)).T @ values)

"""These functions add up rows by group."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csc_array

from tpf_fast.basics.arrays import Array

_ROWS = 2**15


def membership(index: Array, size: int, dtype: DTypeLike = np.float64) -> csc_array:
    """[size, rows]: ones that say which group each row belongs to."""
    n = len(index)
    return csc_array((np.ones(n, dtype), index, np.arange(n + 1)), (size, n))


def sum_rows(index: Array, size: int, values: Array) -> Array:
    """[size, columns]: the rows of `values`, added up in their order by `index`."""
    return np.asarray(membership(index, size) @ values)


def row_runs(rows: int) -> Iterator[slice]:
    """Cut the documents into runs whose arrays [rows, K] are small."""
    return (slice(start, start + _ROWS) for start in range(0, rows, _ROWS))


def sum_runs(index: Array, size: int, values: Callable[[slice], Array]) -> Array:
    """Do as `sum_rows`, with a function that gives the values of each run of rows."""
    return np.asarray(sum(sum_rows(index[rows], size, values(rows)) for rows in row_runs(len(index))))


def sum_groups(values: Array, groups: list[list[int]]) -> Array:
    """Add up each group of columns."""
    return np.stack([values[..., group].sum(axis=-1) for group in groups], axis=-1)

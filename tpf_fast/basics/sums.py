"""These functions add up rows by group."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csc_array

from tpf_fast.basics.arrays import Array

_ROWS = 2**15
_SPARSEST = 8  # codes up to so many times their number are counted, which is quicker than sorting them


def membership(index: Array, size: int, dtype: DTypeLike = np.float64) -> csc_array:
    """[size, rows]: ones that say which group each row belongs to."""
    n = len(index)
    return csc_array((np.ones(n, dtype), index, np.arange(n + 1)), (size, n))


def sum_rows(index: Array, size: int, values: Array) -> Array:
    """[size, columns]: the rows of `values`, added up in their order by `index`."""
    return np.asarray(membership(index, size) @ values)


def renumbered(codes: Array) -> tuple[Array, Array]:
    """Return the distinct ones of these codes, which count from 0, and each code's place among them."""
    if len(codes) == 0 or codes.max() > _SPARSEST * len(codes):
        return np.unique(codes, return_inverse=True)
    is_used = np.zeros(codes.max() + 1, bool)
    is_used[codes] = True
    distinct, place = np.flatnonzero(is_used), np.empty(len(is_used), np.intp)
    place[distinct] = np.arange(len(distinct))
    return distinct, place[codes]


def first_places(codes: Array) -> Array:
    """Return where each code first occurs. One that never does gets the number of places."""
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def row_runs(rows: int) -> Iterator[slice]:
    """Cut the documents into runs whose arrays [rows, K] are small."""
    return (slice(start, start + _ROWS) for start in range(0, rows, _ROWS))


def sum_runs(index: Array, size: int, values: Callable[[slice], Array], mapping: Callable[..., Any] = map) -> Array:
    """Do as `sum_rows`, with a function that gives the values of each run of rows. `mapping` may be a pool's."""

    def summed(rows: slice) -> tuple[Array, Array]:
        groups, own = renumbered(index[rows])
        return groups, sum_rows(own, len(groups), values(rows))

    total = None
    for groups, part in mapping(summed, row_runs(len(index))):
        total = np.zeros((size, *part.shape[1:])) if total is None else total
        total[groups] += part
    return np.asarray(0.0 if total is None else total)


def sum_groups(values: Array, groups: list[list[int]]) -> Array:
    """Add up each group of columns."""
    return np.stack([values[..., group].sum(axis=-1) for group in groups], axis=-1)

"""Products of tall matrices, on threads. BLAS is quicker, but its rounding can depend on its number of threads."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.compiled.jit import kernel
from tpf_fast.compiled.pool import Pool

_ROWS = 1024  # in one task
_CACHED = 64  # rows of `right` that stay in the first-level cache


@kernel
def add_product(left: Array, right: Array, out: Array) -> None:
    """out += left @ right, four rows of `right` at a time."""
    for first in range(0, len(right), _CACHED):
        stop = min(first + _CACHED, len(right))
        for row in range(len(left)):
            x, sums = left[row], out[row]
            for i in range(first, stop - 3, 4):
                a, b, c, d = right[i], right[i + 1], right[i + 2], right[i + 3]
                xa, xb, xc, xd = x[i], x[i + 1], x[i + 2], x[i + 3]
                for j in range(len(sums)):
                    sums[j] += (xa * a[j] + xb * b[j]) + (xc * c[j] + xd * d[j])
            for i in range(stop - (stop - first) % 4, stop):
                for j in range(len(sums)):
                    sums[j] += x[i] * right[i, j]


def _blocks(tall: Array) -> list[slice]:
    return [slice(start, start + _ROWS) for start in range(0, len(tall), _ROWS)]


def times(tall: Array, small: Array, pool: Pool) -> Array:
    """tall @ small, in the type of `tall`."""
    right = np.zeros((len(small), -(-small.shape[1] // 32) * 32), tall.dtype)  # whole turns of the vectorised loop
    right[:, : small.shape[1]] = small
    out = np.empty((len(tall), small.shape[1]), tall.dtype)

    def task(rows: slice) -> None:
        add_product(
            left := np.ascontiguousarray(tall[rows]), right, sums := np.zeros((len(left), right.shape[1]), tall.dtype)
        )
        out[rows] = sums[:, : out.shape[1]]

    pool.run(task, _blocks(tall))
    return out


def inner(left: Array, right: Array, pool: Pool) -> Array:
    """left.T @ right."""

    def task(rows: slice) -> Array:
        sums = np.zeros((left.shape[1], right.shape[1]))
        add_product(np.ascontiguousarray(left[rows].T, np.float64), np.ascontiguousarray(right[rows], np.float64), sums)
        return sums

    return sum(pool.map(task, _blocks(left)), np.zeros((left.shape[1], right.shape[1])))

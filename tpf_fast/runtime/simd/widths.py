"""These functions say how wide the vectors are that hold a row of topics, and align their arrays."""

import math
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array

Vector: TypeAlias = Any
Width: TypeAlias = tuple[int, ...]

LANES = 16
GROUP = 8
_CACHE_LINE = 64
WINDOW = 16  # the bytes in a wide load


def _has_wide_registers() -> bool:
    with suppress(ImportError, OSError, RuntimeError):  # without LLVM, or where it cannot tell
        from llvmlite.binding import get_host_cpu_features

        return bool(get_host_cpu_features().get("avx512f"))
    return False


_IN_HALVES = GROUP if _has_wide_registers() else 64  # there, a register would straddle two lines


def row_width(columns: int) -> Width:
    """Return the token for vectors of at least `columns` lanes: whole cache lines, or for short rows halves."""
    return (0,) * (-(-columns // GROUP) if columns <= _IN_HALVES else -(-columns // LANES) * (LANES // GROUP))


def padded(columns: int) -> int:
    """Count the lanes in a vector of `row_width(columns)`."""
    return len(row_width(columns)) * GROUP


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Return zeros that start on a cache line."""
    size = math.prod(map(int, shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)

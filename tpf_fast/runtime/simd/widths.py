"""These functions say how wide the vectors are that hold a row of topics."""

from contextlib import suppress
from typing import Any, TypeAlias

Vector: TypeAlias = Any
Width: TypeAlias = tuple[int, ...]

LANES = 16
GROUP = 8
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

"""Kernels import the operations of `vectors` and `wide_loads` from here, so that they can be defined without Numba."""

from typing import Any

from tpf_fast.runtime.jit import NUMBA_FAILURE, needs_numba
from tpf_fast.runtime.simd.widths import LANES, WINDOW, Vector, Width, padded, row_width

__all__ = ["LANES", "WINDOW", "Vector", "Width", "padded", "row_width"]

if not NUMBA_FAILURE:
    import tpf_fast.runtime.simd.vectors as _vectors
    import tpf_fast.runtime.simd.wide_loads as _wide_loads


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return needs_numba if NUMBA_FAILURE else getattr(_vectors, name, None) or getattr(_wide_loads, name)

"""Kernels import the operations of `vectors` and `wide_loads` from here, so that they can be defined without Numba."""

from typing import Any

from tpf_fast.runtime.jit import NUMBA_FAILURE, needs_numba
from tpf_fast.runtime.simd.widths import *  # noqa: F403

if not NUMBA_FAILURE:
    from tpf_fast.runtime.simd.vectors import *  # noqa: F403
    from tpf_fast.runtime.simd.wide_loads import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return needs_numba

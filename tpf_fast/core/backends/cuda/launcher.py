"""The one way to start a kernel.

CuPy's RawKernel checks nothing: a Python float travels as a double, strides are ignored, and a host
array of size one goes by value. So every argument is checked here against the kernel's own source.
"""

import numbers
from functools import cache, lru_cache
from typing import Any

import numpy as np

from tpf_fast.core.backends.cuda.source import OPTIONS, THREADS, Parameter, signature, source


@cache
def raw_kernel(cupy: Any, name: str, slots: int) -> Any:
    return cupy.RawKernel(source(name, slots), name, options=OPTIONS)


@lru_cache(256, typed=True)
def _record(dtype: np.dtype, *members: Any) -> Any:
    return np.array([tuple(_scalar(member, dtype[i]) for i, member in enumerate(members))], dtype)


def _scalar(value: Any, dtype: np.dtype) -> Any:
    if dtype.names:
        if getattr(value, "_fields", None) != dtype.names:
            raise TypeError(f"needs a record of {dtype.names}, not {value!r}")
        return _record(dtype, *value)
    if isinstance(value, int | numbers.Integral):
        return dtype.type(int(value))  # a Python int that is too large raises
    if dtype.kind == "i" or not isinstance(value, numbers.Real):
        raise TypeError(f"needs one {dtype}, not {value!r}")
    return dtype.type(value)


def _argument(cupy: Any, device: int, parameter: Parameter, value: Any) -> Any:
    if not parameter.pointer:
        return _scalar(value, parameter.dtype)
    if value is None and parameter.optional:
        return np.uint64(0)
    if not isinstance(value, cupy.ndarray) or value.device.id != device:
        raise TypeError(f"needs an array on GPU {device}, not this {type(value).__name__}")
    if value.dtype != parameter.dtype or not value.flags.c_contiguous:
        raise TypeError(f"needs contiguous {parameter.dtype}, not {value.dtype} with strides {value.strides}")
    return value


def launch(cupy: Any, name: str, slots: int, blocks: int, arguments: dict[str, Any], shared_bytes: int = 0) -> None:
    """Start `blocks` blocks of THREADS threads on the current device and stream. Arguments go by name."""
    parameters, device = signature(name), cupy.cuda.runtime.getDevice()
    if odd := set(arguments) ^ {parameter.name for parameter in parameters}:
        raise TypeError(f"the arguments of the kernel {name} differ from its signature in {sorted(odd)}")
    values = []
    for parameter in parameters:
        try:
            values.append(_argument(cupy, device, parameter, arguments[parameter.name]))
        except (TypeError, OverflowError) as error:
            raise TypeError(f"the argument {parameter.name} of the kernel {name}: {error}") from None
    raw_kernel(cupy, name, slots)((blocks,), (THREADS,), tuple(values), shared_mem=shared_bytes)

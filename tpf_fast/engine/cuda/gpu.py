"""This module finds a GPU through CuPy, manages its memory, and starts its kernels.

CuPy's RawKernel checks nothing: a Python float travels as a double, strides are ignored, and a host
array of size one goes by value. So `launch` checks every argument against the kernel's own source.

Everything runs in order on the current stream; only `counts.Streamed` uses a second one.
"""

import importlib
import numbers
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import install_hint
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.bus import Bus
from tpf_fast.engine.cuda.source import OPTIONS, THREADS, WARP, Parameter, signature, source, specialisation
from tpf_fast.runtime.threads import ThreadPool

_BLOCKS_A_PROCESSOR = 16  # as many as one can hold
_NO_DEVICE = 100  # cudaErrorNoDevice
_OLD_DRIVER = 35  # cudaErrorInsufficientDriver, which also stands for none at all
_OLDEST = 70  # compute capability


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


class NoGpu(Exception):
    """Names the cause and the fix. `present` tells a GPU that is out of reach from a machine without one."""

    def __init__(self, message: str, present: bool = False) -> None:
        super().__init__(message)
        self.present = present


class Gpu:
    """Use it inside `with gpu.device`."""

    def __init__(self, cupy: Any, ordinal: int, pool: ThreadPool) -> None:
        self.cupy, self.ordinal, self.device = cupy, ordinal, cupy.cuda.Device(ordinal)
        self.blocks: int = _BLOCKS_A_PROCESSOR * self.device.attributes["MultiProcessorCount"]
        self.is_tight = False  # a fit needs most of the free memory
        self._pool = pool

    @cached_property
    def _bus(self) -> Bus:
        return Bus(self.cupy, self._pool)

    def close(self) -> None:
        """Wait for the device, and give back all that no array holds."""
        try:
            self.device.synchronize()  # a copy from a pinned buffer may still be under way
        finally:
            vars(self).pop("_bus", None)
            self.release()

    def release(self) -> None:
        """Give the driver what CuPy's pools hold unused. A small array in a large idle block would pin all of it."""
        self.cupy.get_default_memory_pool().free_all_blocks()
        self.cupy.get_default_pinned_memory_pool().free_all_blocks()

    def make_room(self) -> None:
        """Call this before an allocation that lasts. Releasing waits for the device, so it is done only in need."""
        if self.is_tight:
            self.release()

    def free_bytes(self) -> int:
        """Within any limit that was set on CuPy's pool."""
        self.release()
        pool, free = self.cupy.get_default_memory_pool(), int(self.cupy.cuda.runtime.memGetInfo()[0])
        return min(free, int(pool.get_limit() - pool.total_bytes())) if pool.get_limit() else free

    def zeros(self, *shape: int, dtype: DTypeLike = np.float32) -> DeviceArray:
        return self.cupy.zeros(shape, dtype)

    def upload(self, values: Array, dtype: DTypeLike = np.float32) -> DeviceArray:
        array = self.zeros(*values.shape, dtype=dtype)
        self.write(array, values)
        return array

    def write(self, target: DeviceArray, values: Array) -> None:
        """This does not wait for the device, and the caller may change `values` at once."""
        self._bus.write(target, values)

    def read(self, source: DeviceArray, out: Array | None = None) -> Array:
        return self._bus.read(source, out)

    def run(self, kernel: str, K: int, blocks: int, arguments: dict[str, Any], shared_bytes: int = 0) -> None:
        launch(self.cupy, *specialisation(kernel, K), blocks, arguments, shared_bytes)

    def run_warps(self, kernel: str, K: int, items: int, arguments: dict[str, Any]) -> None:
        """Run a kernel whose warps loop over `items` rows."""
        self.run(kernel, K, min(-(-items * WARP // THREADS), self.blocks), arguments)


def clear(*arrays: DeviceArray) -> None:
    for array in arrays:
        array.data.memset_async(0, array.nbytes)


def copy(source: DeviceArray, target: DeviceArray) -> None:
    target.data.copy_from_device_async(source.data, source.nbytes)


def _fix_for(gpu: Gpu) -> str:
    """For a GPU that cannot load a kernel."""
    extras = f"{install_hint('cuda')}, or with a driver for CUDA 13 the extra cuda13"
    try:
        own, known = int(gpu.device.compute_capability), gpu.cupy.cuda.nvrtc.getSupportedArchs()
    except Exception:
        return f"it needs NVRTC: {extras}"
    if own > max(known):
        return (
            f"its compute capability, {own / 10}, is too new for the installed NVRTC; uninstall CuPy, "
            f"and {install_hint('cuda13')}"
        )
    if own < max(min(known), _OLDEST):
        return f"its compute capability is {own / 10}; the extra cuda needs 7.0, and cuda13 needs 7.5"
    return f"check with nvidia-smi that it is free, or reinstall NVRTC: {extras}"


def open_gpu(ordinal: int, pool: ThreadPool | None = None) -> Gpu:
    """Raises NoGpu if there is none that we can use, and ValueError if there are some, but not this one."""
    try:
        cupy = importlib.import_module("cupy")
    except OSError as error:  # it makes a folder for its kernels in the home folder
        raise NoGpu(f"CuPy cannot be imported ({error}); set CUPY_CACHE_DIR to a writable folder", True) from None
    except Exception as error:  # none of our code runs here; a CuPy built for another NumPy raises several kinds
        is_absent = isinstance(error, ImportError) and error.name == "cupy"
        cause = " ".join(str(error).split())[:300]
        raise NoGpu(f"CuPy cannot be imported ({cause}); {install_hint('cuda')}", not is_absent) from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            driver, fix = cupy.cuda.runtime.driverGetVersion(), "check nvidia-smi, and install one for CUDA 12 or later"
            is_broken = error.status != _OLD_DRIVER or driver > 0
            if error.status == _OLD_DRIVER and driver // 1000 == 12:
                fix = (
                    f"it is for CUDA 12.{driver % 1000 // 10}, and this CuPy for CUDA 13: update the driver, or "
                    f"uninstall CuPy and {install_hint('cuda')}"
                )
            raise NoGpu(f"there is no working NVIDIA driver ({error}); {fix}", is_broken) from None
        count = 0
    if count == 0:
        raise NoGpu("the NVIDIA driver finds no device; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if ordinal >= count:
        raise ValueError(f"device={ordinal} is past the GPUs present; choose from 0 to {count - 1}, or 'cpu'")
    gpu = None
    try:
        with (gpu := Gpu(cupy, ordinal, pool or ThreadPool(1))).device:
            raw_kernel(cupy, "gather_rows", 1).compile()
    except Exception as error:  # a missing NVRTC, a missing header and a busy device each raise their own kind
        cause, fix = " ".join(str(error).split())[:300], _fix_for(gpu) if gpu else "check nvidia-smi"
        raise NoGpu(f"GPU {ordinal} cannot load a kernel ({cause}); {fix}", present=True) from None
    return gpu

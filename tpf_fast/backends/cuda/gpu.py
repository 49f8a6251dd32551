"""One GPU, through CuPy: finding it, its memory, and the size of its grids.

Everything runs in order on the current stream; only `counts.Streamed` uses a second one.
"""

import importlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.backends.cuda.launcher import launch, raw_kernel
from tpf_fast.backends.cuda.source import THREADS, WARP, slots_for
from tpf_fast.backends.protocol import DeviceArray
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import install_hint

_BLOCKS_A_PROCESSOR = 16  # as many as one can hold
_NO_DEVICE = 100  # cudaErrorNoDevice


class NoGpu(Exception):
    """Names the cause and the fix. `present` tells a GPU that is out of reach from a machine without one."""

    def __init__(self, message: str, present: bool = False) -> None:
        super().__init__(message)
        self.present = present


class Gpu:
    """Use it inside `with gpu.device`."""

    def __init__(self, cupy: Any, ordinal: int) -> None:
        self.cupy, self.ordinal, self.device = cupy, ordinal, cupy.cuda.Device(ordinal)
        self.blocks: int = _BLOCKS_A_PROCESSOR * self.device.attributes["MultiProcessorCount"]

    def free_bytes(self) -> int:
        return int(self.cupy.cuda.runtime.memGetInfo()[0] + self.cupy.get_default_memory_pool().free_bytes())

    def zeros(self, *shape: int, dtype: DTypeLike = np.float32) -> DeviceArray:
        return self.cupy.zeros(shape, dtype)

    def upload(self, values: Array, dtype: DTypeLike = np.float32) -> DeviceArray:
        return self.cupy.asarray(np.ascontiguousarray(values, dtype))

    def pinned(self, size: int, dtype: DTypeLike) -> Array:
        return np.frombuffer(self.cupy.cuda.alloc_pinned_memory(size * np.dtype(dtype).itemsize), dtype, size)

    def run(self, kernel: str, K: int, blocks: int, arguments: dict[str, Any], shared_bytes: int = 0) -> None:
        launch(self.cupy, kernel, slots_for(K), blocks, arguments, shared_bytes)

    def run_warps(self, kernel: str, K: int, items: int, arguments: dict[str, Any]) -> None:
        """Run a kernel whose warps loop over `items` rows."""
        self.run(kernel, K, min(-(-items * WARP // THREADS), self.blocks), arguments)


def clear(*arrays: DeviceArray) -> None:
    for array in arrays:
        array.data.memset_async(0, array.nbytes)


def write(target: DeviceArray, values: Array) -> None:
    if target.size:
        target.set(np.ascontiguousarray(values, target.dtype))


def open_gpu(ordinal: int) -> Gpu:
    """Raises NoGpu if there is none that we can use, and ValueError if there are some, but not this one."""
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        raise NoGpu(f"CuPy cannot be imported ({error}); {install_hint('cuda')}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise NoGpu(f"there is no working NVIDIA driver ({error}); install one for CUDA 12 or later") from None
        count = 0
    if count == 0:
        raise NoGpu("the NVIDIA driver finds no device; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if ordinal >= count:
        raise ValueError(f"device={ordinal} is past the GPUs present; choose from 0 to {count - 1}, or 'cpu'")
    try:
        gpu = Gpu(cupy, ordinal)
        with gpu.device:
            raw_kernel(cupy, "gamma_sums", 1).compile()
    except Exception as error:  # a missing NVRTC, a missing header and a busy device each raise their own kind
        cause = " ".join(str(error).split())[:300]
        fix = f"it needs compute capability 7.0, and NVRTC: {install_hint('cuda')}"
        raise NoGpu(f"GPU {ordinal} cannot load a kernel ({cause}); {fix}", present=True) from None
    return gpu

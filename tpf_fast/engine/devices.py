"""Open a device's back end, and tell its failures from ours."""

import sys
from collections.abc import Callable, Iterable

from tpf_fast.engine.backend import Backend
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cuda.backend import CudaBackend, GpuTooSmall
from tpf_fast.engine.cuda.first_use import check_once
from tpf_fast.engine.cuda.gpu import open_gpu
from tpf_fast.engine.problem import say_nothing
from tpf_fast.engine.self_check import Check, WrongNumbers
from tpf_fast.runtime.threads import ThreadPool


def open_backend(
    device: str | int, pool: ThreadPool, checks: Iterable[Check] = (), tell: Callable[[str], None] = say_nothing
) -> Backend:
    """Return a back end for a `with` block. A GPU has passed the `checks`; without one, this raises NoGpu."""
    if device == "cpu":
        return CpuBackend(pool)
    gpu = open_gpu(0 if device == "auto" else int(device), pool)
    check_once(gpu, pool, checks, tell)
    return CudaBackend(gpu, pool)


def is_of_the_gpu(error: Exception) -> bool:
    """Tell a failure of the card, its driver or its compiler from a fault in our code or in the input."""
    if isinstance(error, GpuTooSmall | WrongNumbers):
        return True
    if (cupy := sys.modules.get("cupy")) is None:
        return False
    cuda = cupy.cuda
    running = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    compiling = cuda.compiler.CompileException, cuda.nvrtc.NVRTCError
    return isinstance(error, running + compiling)

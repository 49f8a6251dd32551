"""These functions choose the back end for a `device` argument, and leave a GPU that fails for the CPU."""

import sys
from collections.abc import Callable, Iterable

from tpf_fast.basics.notices import warn_user
from tpf_fast.engine.backend import Backend, Result
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cuda.backend import CudaBackend, GpuTooSmall
from tpf_fast.engine.cuda.first_use import check_once
from tpf_fast.engine.cuda.gpu import NoGpu, open_gpu
from tpf_fast.engine.self_check import Check, WrongNumbers
from tpf_fast.runtime.threads import ThreadPool


def _warn_of_cpu(cause: object) -> None:
    warn_user(f"running on the CPU, because {cause}", RuntimeWarning)


def backend_for(
    device: str | int, pool: ThreadPool, checks: Iterable[Check] = (), tell: Callable[[str], None] = lambda _: None
) -> Backend:
    """Return a back end for a `with` block. A GPU has passed the `checks`."""
    if device == "cpu":
        return CpuBackend(pool)
    try:
        gpu = open_gpu(0 if device == "auto" else int(device))
    except NoGpu as cause:
        if device != "auto" or cause.present:
            _warn_of_cpu(cause)
        return CpuBackend(pool)
    check_once(gpu, pool, checks, tell)
    return CudaBackend(gpu, pool)


def _is_of_the_gpu(error: Exception) -> bool:
    """Tell a failure of the card, its driver or its compiler from a fault in our code or in the input."""
    if isinstance(error, GpuTooSmall | WrongNumbers):
        return True
    if (cupy := sys.modules.get("cupy")) is None:
        return False
    cuda = cupy.cuda
    running = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    compiling = cuda.compiler.CompileException, cuda.nvrtc.NVRTCError
    return isinstance(error, running + compiling)


def with_cpu_fallback(device: str | int, work: Callable[[str | int], Result]) -> Result:
    """Call `work(device)`. Under "auto", if the GPU has no room or fails, warn and call `work("cpu")`."""
    try:
        return work(device)
    except Exception as error:
        if device != "auto" or not _is_of_the_gpu(error):
            raise
        # CuPy's OutOfMemoryError is a MemoryError. The runtime and the driver have statuses for a full or a taken GPU.
        lacks_room = isinstance(error, MemoryError) or getattr(error, "status", None) in (2, 46)
        said = " ".join(str(error).split())
        cause = f"is busy or too small: {said.partition(';')[0]}" if lacks_room else f"failed: {said[:300]}"
        _warn_of_cpu(f"GPU 0 {cause}; `tpf-fast check` tests it")
    return work("cpu")

"""Where a GPU is missing or fails, the CPU takes over and the user is told."""

from collections.abc import Callable, Iterable

from tpf_fast.basics.notices import warn_user
from tpf_fast.engine.backend import Backend, Result
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cuda.gpu import NoGpu
from tpf_fast.engine.devices import is_of_the_gpu, open_backend
from tpf_fast.engine.problem import say_nothing
from tpf_fast.engine.self_check import Check
from tpf_fast.runtime.threads import ThreadPool, available_cores, only_threads

GPU_SECONDS = 1.5  # are allowed for importing CuPy, opening a GPU and fitting on it
_SCALING = 0.7  # so many threads are this power of their number quicker than one


def quicker(device: str | int, cpu_seconds: float, threads: int | None) -> str | int:
    """Turn "auto" into "cpu" for work that the CPU ends before a GPU would. `cpu_seconds` are those of one core."""
    is_short = cpu_seconds / (threads or available_cores()) ** _SCALING < GPU_SECONDS
    return "cpu" if device == "auto" and is_short else device


def _warn_of_cpu(cause: object) -> None:
    warn_user(f"running on the CPU, because {cause}", RuntimeWarning)


def backend_for(
    device: str | int, pool: ThreadPool, checks: Iterable[Check] = (), tell: Callable[[str], None] = say_nothing
) -> Backend:
    """Return a back end for a `with` block. A GPU has passed the `checks`."""
    try:
        return open_backend(device, pool, checks, tell)
    except NoGpu as cause:
        if device != "auto" or cause.present:
            _warn_of_cpu(cause)
        return CpuBackend(pool)


def with_cpu_fallback(device: str | int, work: Callable[[str | int], Result]) -> Result:
    """Call `work(device)`. Under "auto", if the GPU has no room or fails, warn and call `work("cpu")`."""
    try:
        return work(device)
    except Exception as error:
        if device != "auto" or not is_of_the_gpu(error):
            raise
        # CuPy's OutOfMemoryError is a MemoryError. The runtime and the driver have statuses for a full or a taken GPU.
        lacks_room = isinstance(error, MemoryError) or getattr(error, "status", None) in (2, 46)
        said = " ".join(str(error).split())
        cause = f"is busy or too small: {said.partition(';')[0]}" if lacks_room else f"failed: {said[:300]}"
        _warn_of_cpu(f"GPU 0 {cause}; `tpf-fast check` tests it")
    return work("cpu")


def on_device(
    device: str | int,
    threads: int | None,
    cpu_seconds: float,
    checks: Iterable[Check],
    work: Callable[[Backend], Result],
) -> Result:
    """Give `work` an open back end, and under "auto" the CPU's if the GPU fails."""

    def attempt(chosen: str | int) -> Result:
        with only_threads(threads) as pool, backend_for(chosen, pool, checks) as backend:
            return work(backend)

    return with_cpu_fallback(quicker(device, cpu_seconds, threads), attempt)

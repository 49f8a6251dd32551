"""Choose the back end for a `device` argument."""

import numbers
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from tpf_fast.basics.notices import warn_user
from tpf_fast.core.backends.cpu import CpuBackend
from tpf_fast.core.backends.cuda.backend import CudaBackend
from tpf_fast.core.backends.cuda.gpu import Gpu, NoGpu, open_gpu
from tpf_fast.core.backends.cuda.passes import has_passed, remember_pass
from tpf_fast.core.backends.cuda.source import slots_for
from tpf_fast.core.backends.footprint import Footprint
from tpf_fast.core.backends.protocol import Backend
from tpf_fast.core.backends.self_check import check_against
from tpf_fast.data.counts.shards import Shards
from tpf_fast.runtime.threads import ThreadPool

_checked: set[tuple[Any, int, int]] = set()  # CuPy, ordinal and specialisation


def check_device(device: object) -> None:
    is_ordinal = isinstance(device, numbers.Integral) and not isinstance(device, bool) and int(device) >= 0
    if not (is_ordinal or device in ("auto", "cpu")):
        raise ValueError(f"device must be 'auto', 'cpu' or a CUDA ordinal such as 0, not {device!r}")


def is_of_the_gpu(error: Exception) -> bool:
    """Whether it arose in our code for GPUs, or in what that calls."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return not isinstance(error, TimeoutError) and any(x.startswith("tpf_fast.core.backends.cuda") for x in modules)


def _warn_of_cpu(cause: object) -> None:
    warn_user(f"running on the CPU, because {cause}", RuntimeWarning)


def warn_of_failure(error: Exception) -> None:
    said = " ".join(str(error).split())
    cause = f"is busy or too small: {said.partition(';')[0]}" if _is_lack_of_room(error) else f"failed: {said[:300]}"
    _warn_of_cpu(f"GPU 0 {cause}; `tpf-fast check` tests it")


def _check(gpu: Gpu, pool: ThreadPool, K: int, tell: Callable[[str], None]) -> None:
    if (key := (gpu.cupy, gpu.ordinal, slots_for(K))) not in _checked and not has_passed(gpu, slots_for(K)):
        with CudaBackend(gpu, pool) as trial:
            check_against(trial, K, lambda kernel: tell(f"compiling and checking {kernel} on GPU {gpu.ordinal}, once"))
        remember_pass(gpu, slots_for(K))
    _checked.add(key)


def backend_for(
    device: str | int, pool: ThreadPool, *topics: int, tell: Callable[[str], None] = lambda _: None
) -> Backend:
    """A back end to use in a `with` block. A GPU's kernels for each K in `topics` have passed their check."""
    if device == "cpu":
        return CpuBackend(pool)
    try:
        gpu = open_gpu(0 if device == "auto" else int(device))
    except NoGpu as cause:
        if device != "auto" or cause.present:
            _warn_of_cpu(cause)
        return CpuBackend(pool)
    for K in topics:
        _check(gpu, pool, K, tell)
    return CudaBackend(gpu, pool)


def _is_lack_of_room(error: Exception) -> bool:
    """CuPy's OutOfMemoryError is a MemoryError. The runtime and the driver have statuses for a full or a taken GPU."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) in (2, 46)


@contextmanager
def reserved_backend(
    device: str | int,
    pool: ThreadPool,
    topics: tuple[int, ...],
    shards: Shards | None,
    footprint: Footprint,
    tell: Callable[[str], None] = lambda _: None,
) -> Iterator[Backend]:
    """With room for the fit. Under "auto", a GPU that has none, or fails in any way, gives way to the CPU."""
    with ExitStack() as stack:
        try:
            backend = stack.enter_context(backend_for(device, pool, *topics, tell=tell))
            backend.reserve(shards, footprint)
        except Exception as error:
            if device != "auto" or isinstance(error, TimeoutError):  # the caller's alarm
                raise
            with suppress(Exception):
                stack.close()
            warn_of_failure(error)
            backend = CpuBackend(pool)
        del shards  # they go before the block ends
        yield backend

"""A GPU is checked before its first fit. A pass holds for that device, driver, compiler and source."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tpf_fast.basics.file_names import cache_folder
from tpf_fast.core.backends.cuda.backend import CudaBackend
from tpf_fast.core.backends.cuda.gpu import Gpu
from tpf_fast.core.backends.cuda.source import OPTIONS, slots_for, source, specialisations
from tpf_fast.core.backends.self_check import check_against
from tpf_fast.runtime.threads import ThreadPool

_checked: set[tuple[Any, int, int]] = set()  # CuPy, ordinal and specialisation


def _mark(gpu: Gpu, slots: int) -> Path:
    cuda = gpu.cupy.cuda
    versions = gpu.cupy.__version__, cuda.runtime.driverGetVersion(), cuda.nvrtc.getVersion(), OPTIONS
    sources = [source(kernel, own) for kernel, own in specialisations() if own in (1, slots)]
    digest = hashlib.sha256(repr((sorted(gpu.device.attributes.items()), versions, sources)).encode()).hexdigest()
    return cache_folder() / f"gpu-passed-{digest[:32]}"


def check_once(gpu: Gpu, pool: ThreadPool, K: int, tell: Callable[[str], None]) -> None:
    """Raise RuntimeError unless the kernels for K topics agree with NumPy on this GPU."""
    if (key := (gpu.cupy, gpu.ordinal, slots_for(K))) in _checked:
        return
    if not os.path.isfile(mark := _mark(gpu, slots_for(K))):  # noqa: PTH113  # Path's raises in a forbidden folder
        with CudaBackend(gpu, pool) as trial:
            check_against(trial, K, lambda kernel: tell(f"compiling and checking {kernel} on GPU {gpu.ordinal}, once"))
        with suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
    _checked.add(key)

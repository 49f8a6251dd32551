"""Passes of the self-check, remembered for the device, the driver, the compiler and the kernels' source."""

import hashlib
from contextlib import suppress
from pathlib import Path

from tpf_fast.basics.file_names import cache_folder
from tpf_fast.core.backends.cuda.gpu import Gpu
from tpf_fast.core.backends.cuda.source import OPTIONS, source, specialisations


def _mark(gpu: Gpu, slots: int) -> Path:
    cuda = gpu.cupy.cuda
    versions = gpu.cupy.__version__, cuda.runtime.driverGetVersion(), cuda.nvrtc.getVersion(), OPTIONS
    sources = [source(kernel, own) for kernel, own in specialisations() if own in (1, slots)]
    digest = hashlib.sha256(repr((sorted(gpu.device.attributes.items()), versions, sources)).encode()).hexdigest()
    return cache_folder() / f"gpu-passed-{digest[:32]}"


def has_passed(gpu: Gpu, slots: int) -> bool:
    with suppress(OSError):
        return _mark(gpu, slots).is_file()
    return False


def remember_pass(gpu: Gpu, slots: int) -> None:
    with suppress(OSError):
        (mark := _mark(gpu, slots)).parent.mkdir(parents=True, exist_ok=True)
        mark.touch()

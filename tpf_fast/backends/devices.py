"""Choose the back end for a `device` argument."""

import numbers
import warnings
from typing import Any

from tpf_fast.backends.cpu.backend import CpuBackend
from tpf_fast.backends.cuda.backend import CudaBackend
from tpf_fast.backends.cuda.gpu import NoGpu, open_gpu
from tpf_fast.backends.cuda.source import slots_for
from tpf_fast.backends.protocol import Backend
from tpf_fast.backends.self_check import check_against
from tpf_fast.compiled.pool import Pool

_checked: set[tuple[Any, int, int]] = set()  # CuPy, ordinal and specialisation


def check_device(device: object) -> None:
    is_ordinal = isinstance(device, numbers.Integral) and not isinstance(device, bool) and int(device) >= 0
    if not (is_ordinal or device in ("auto", "cpu")):
        raise ValueError(f"device must be 'auto', 'cpu' or a CUDA ordinal such as 0, not {device!r}")


def backend_for(device: str | int, pool: Pool, *topics: int) -> Backend:
    """A back end to use in a `with` block. A GPU's kernels for each K in `topics` are checked, once a process."""
    cpu = CpuBackend(pool)
    if device == "cpu":
        return cpu
    try:
        gpu = open_gpu(0 if device == "auto" else int(device))
    except NoGpu as cause:
        if device != "auto" or cause.present:
            warnings.warn(f"running on the CPU, because {cause}", RuntimeWarning, stacklevel=6)
        return cpu
    for K in topics:
        if (key := (gpu.cupy, gpu.ordinal, slots_for(K))) not in _checked:
            with CudaBackend(gpu) as trial:
                check_against(cpu, trial, K)
            _checked.add(key)
    return CudaBackend(gpu)

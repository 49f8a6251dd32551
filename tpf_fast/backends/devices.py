"""Choose the back end for a `device` argument."""

import numbers
import warnings

from tpf_fast.backends.cpu.backend import CpuBackend
from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.protocol import Backend


def check_device(device: object) -> None:
    is_ordinal = isinstance(device, numbers.Integral) and not isinstance(device, bool) and int(device) >= 0
    if not (is_ordinal or device in ("auto", "cpu")):
        raise ValueError(f"device must be 'auto', 'cpu' or a CUDA ordinal such as 0, not {device!r}")


def backend_for(device: str | int, pool: Pool) -> Backend:
    if not isinstance(device, str):
        warnings.warn("this version has no CUDA back end; running on the CPU", RuntimeWarning, stacklevel=4)
    return CpuBackend(pool)

"""Before a GPU first uses a kernel, the kernel is compiled and checked.

A pass holds for that device, driver, compiler and source.
"""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from tpf_fast.engine.cuda.backend import CudaBackend
from tpf_fast.engine.cuda.gpu import Gpu, raw_kernel
from tpf_fast.engine.cuda.source import OPTIONS, Specialisation, source, specialisation
from tpf_fast.engine.self_check import Check, run_check
from tpf_fast.runtime.folders import cache_folder
from tpf_fast.runtime.threads import ThreadPool

_SWEEP = "open_table document_tails document_pass close_table finish_sums"
_PATHS = "path_sums finish_sums"
_LAUNCHED_BY = {
    "cooccurrence": "gather_counts cooccurrence narrow",
    "times": "times",
    "dot_pairs": "dot_pairs",
    "guess_terms": "guess_terms gamma_sums finish_sums",
    "short_pass": "gather_counts short_guess short_pass short_step short_roots finish_sums",
    "mix_rows": "mix_rows",
    "even_documents": "even_documents gather_rows",
    "path_sums": _PATHS,
    "document_pass": _SWEEP,
    "newton_paths": f"newton_paths {_PATHS}",
    "open_table": f"{_SWEEP} path_sums",
    "step_levels": f"step_levels number_pairs grow_paths newton_paths {_PATHS}",
    "batch_pass": f"batch_pass batch_counts {_PATHS}",
    "adam_paths": f"adam_paths {_PATHS}",
    "gamma_sums": "gamma_sums finish_sums",
    "author_batch": f"author_batch batch_counts {_PATHS}",
    "author_pass": f"author_pass open_table close_table {_PATHS}",
}

_checked: set[tuple[ModuleType, int, str, tuple[Specialisation, ...]]] = set()  # CuPy, ordinal, check and kernels


def kernels_of(check: Check) -> tuple[Specialisation, ...]:
    return tuple(specialisation(kernel, check.K) for kernel in _LAUNCHED_BY[check.name].split())


def _mark(gpu: Gpu, check: Check) -> Path:
    cuda = gpu.cupy.cuda
    versions = gpu.cupy.__version__, cuda.runtime.driverGetVersion(), cuda.nvrtc.getVersion(), OPTIONS
    sources = [source(*kernel) for kernel in kernels_of(check)]
    digest = hashlib.sha256(repr((sorted(gpu.device.attributes.items()), versions, sources)).encode()).hexdigest()
    return cache_folder() / "gpu-passed" / f"{check.name}-{digest[:32]}"


def _compile(gpu: Gpu, pool: ThreadPool, kernels: set[Specialisation]) -> None:
    """NVRTC releases the GIL. The longest sources go first, so that the threads end together."""

    def task(kernel: Specialisation) -> None:
        with gpu.device:
            raw_kernel(gpu.cupy, *kernel).compile()

    pool.run(task, sorted(kernels, key=lambda kernel: -len(source(*kernel))))


def check_once(gpu: Gpu, pool: ThreadPool, checks: Iterable[Check], tell: Callable[[str], None]) -> None:
    """Raise WrongNumbers unless these checks pass on this GPU, or have passed before."""
    by_key = {(gpu.cupy, gpu.ordinal, check.name, kernels_of(check)): check for check in checks}
    marks = {check: _mark(gpu, check) for key, check in by_key.items() if key not in _checked}
    # Path.is_file raises in a forbidden folder.
    due = [check for check, mark in marks.items() if not os.path.isfile(mark)]  # noqa: PTH113
    if due:
        kernels = {kernel for check in due for kernel in kernels_of(check)}
        tell(f"compiling {len(kernels)} kernels for GPU {gpu.ordinal}, once")
        _compile(gpu, pool, kernels)
        with CudaBackend(gpu, pool) as backend:
            for check in due:
                tell(f"checking {check.name} on GPU {gpu.ordinal}, once")
                run_check(backend, check)
    with suppress(OSError):
        for check in due:
            marks[check].parent.mkdir(parents=True, exist_ok=True)
            marks[check].touch()
    _checked.update(by_key)

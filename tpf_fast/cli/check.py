"""tpf-fast check: whether this installation gives right numbers on each of its devices."""

import platform
import time
import warnings
from importlib import metadata
from typing import Any

import numpy as np

import tpf_fast
from tpf_fast.api.planted import RECOVERED, Planted, match_topics, planted_corpus
from tpf_fast.engine.cuda.gpu import NoGpu, open_gpu
from tpf_fast.engine.self_check import check_all, every_check
from tpf_fast.fitted.fallback import backend_for
from tpf_fast.runtime.jit import NUMBA_FAILURE, needs_numba
from tpf_fast.runtime.threads import ThreadPool, available_cores

K = 8
SIZE: dict[str, Any] = {"D": 12_000, "V": 800, "T": 4, "mean_length": 30}
_SOLVERS = {"newton": 12, "adam": 4}  # epochs
_ELBO, _SHARES = 1e-4, 1e-3  # how far a GPU may be from the CPU: relatively, and in any topic's share of a period


def _versions() -> str:
    if NUMBA_FAILURE:
        needs_numba()
    import llvmlite.binding

    found = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba", "llvmlite", "h5py")]
    processor = f"{llvmlite.binding.get_host_cpu_name()}, {available_cores()} cores"
    return (
        f"tpf_fast {tpf_fast.__version__}, Python {platform.python_version()}, {', '.join(found)}\n"
        f"{platform.platform()}, {processor}"
    )


def _gpus() -> tuple[list[int], bool]:
    """Those that can be used, and whether one is there that cannot."""
    found, ordinal, count, is_broken = [], 0, 1, False
    while ordinal < count:
        try:
            cuda = (gpu := open_gpu(ordinal)).cupy.cuda
        except NoGpu as cause:
            print(f"GPU {ordinal} FAILED: {cause}" if cause.present else f"No GPU: {cause}")
            is_broken |= cause.present
        else:
            count, name = cuda.runtime.getDeviceCount(), cuda.runtime.getDeviceProperties(ordinal)["name"].decode()
            print(
                f"GPU {ordinal}: {name}, compute capability {gpu.device.compute_capability}; "
                f"CuPy {gpu.cupy.__version__}, driver {cuda.runtime.driverGetVersion()}, "
                f"NVRTC {cuda.nvrtc.getVersion()}"
            )
            found.append(ordinal)
        ordinal += 1
    return found, is_broken


def _fit(planted: Planted, device: str | int, **options: Any) -> tuple[tpf_fast.Model, str]:
    """The second of two runs, as the first may compile."""
    seconds = []
    for _ in range(2):
        started = time.perf_counter()
        model = tpf_fast.fit(planted.corpus, K, device=device, tol=0, progress=False, **options)
        seconds.append(time.perf_counter() - started)
    return model, f"{seconds[1]:.2f} s ({seconds[0]:.2f} s at first)"


def _on(device: str | int, planted: Planted, references: dict[str, tpf_fast.Model]) -> bool:
    """Each kernel against NumPy; then each solver against the planted topics, and against the CPU from one start."""
    name, passed = "CPU" if device == "cpu" else f"GPU {device}", True
    with ThreadPool() as pool, backend_for(device, pool, every_check(K)) as backend:
        check_all(backend, K)
    print(f"{name}, kernels against NumPy: ok", flush=True)
    for solver, epochs in _SOLVERS.items():
        model, seconds = _fit(planted, device, solver=solver, epochs=epochs)
        found = int((match_topics(planted.topics, model.beta)[1] > RECOVERED).sum())
        line, is_right = f"{name}, {solver}: {seconds}; {found} of {K} planted topics", found == K
        start = references.setdefault("start", model)
        further = tpf_fast.fit(planted.corpus, K, init=start, solver=solver, epochs=2, device=device, progress=False)
        if (cpu := references.setdefault(solver, further)) is not further:
            elbo = abs(further.history["elbo"][-1] / cpu.history["elbo"][-1] - 1)
            shares = np.abs(further.prevalence() - cpu.prevalence()).max()
            line += f"; off the CPU by {elbo:.0e} in the ELBO and {shares:.0e} in shares"
            is_right &= bool(elbo < _ELBO and shares < _SHARES and model.device == further.device == device)
        print(f"{line}: {'ok' if is_right else 'FAILED'}", flush=True)
        passed &= is_right
    return passed


def check_devices() -> None:
    print(_versions())
    (gpus, is_broken), planted, references = _gpus(), planted_corpus(K=K, **SIZE), dict[str, tpf_fast.Model]()
    print("The first run compiles the kernels, which can take a minute.", flush=True)
    passed = not is_broken
    for device in list[str | int](["cpu", *gpus]):
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):  # such as a fall back to the CPU
                passed &= _on(device, planted, references)
        except Exception as error:
            print(f"Device {device} FAILED: {type(error).__name__}: {error}")
            passed = False
    if not passed:
        raise RuntimeError("the check failed; please put all of this output in a bug report")
    print("All passed.")

"""The real CuPy and NVRTC, and whether the emulator's checks can fail."""

import inspect
import os
import re
import subprocess
import sys

import pytest

from tests.emulator import compiler
from tests.emulator import cupy as stand_in
from tests.support import HERE, slow
from tpf_fast.engine.cuda.source import specialisations
from tpf_fast.engine.self_check import check_all
from tpf_fast.fitted.fallback import backend_for
from tpf_fast.runtime.threads import ThreadPool


def real_parameters(function, name):
    """Cython leaves some signatures only in the first line of a docstring."""
    documented = re.match(rf"\s*[\w.]*{name}\((.*)\)", function.__doc__ or "")
    if documented:
        parts = filter(None, re.sub(r"\(.*?\)", "", documented[1]).split(","))
        names = [re.split("[:=]", part)[0].split()[-1] for part in parts]
    else:
        names = list(inspect.signature(function).parameters)
    return [parameter for parameter in names if parameter not in ("self", "*")]


def pairs(ours, theirs):
    for name, item in vars(ours).items():
        if not name.startswith("_") or name == "__call__":
            if callable(item):
                yield name, item, getattr(theirs, name)
            if inspect.isclass(item) or name in ("compiler", "driver", "memory", "nvrtc", "runtime"):
                yield from pairs(item, getattr(theirs, name))


def test_whatever_the_stand_in_accepts_cupy_accepts():
    cupy = pytest.importorskip("cupy")
    top = ("RawKernel", "get_default_memory_pool", "get_default_pinned_memory_pool", "ndarray", "zeros")
    found = [*pairs(stand_in.cuda, cupy.cuda), *pairs(type("top", (), {n: getattr(stand_in, n) for n in top}), cupy)]
    assert len(found) > 25
    for name, ours, theirs in found:
        if name in ("ndarray", "MemoryPointer") or name.endswith(("Error", "Exception")):  # we never construct these
            continue
        real = real_parameters(theirs, name)
        if "**kwargs" in real:
            real += re.findall(r"(\w+) \(\w+\):", theirs.__doc__)
        accepted = [p for p in inspect.signature(ours).parameters.values() if p.name != "self"]
        for position, parameter in enumerate(accepted):
            assert parameter.name in (real if parameter.kind == parameter.KEYWORD_ONLY else real[position:][:1]), name
    assert all(
        hasattr(cupy.ndarray, name) for name in ("data", "device", "dtype", "flags", "nbytes", "size", "strides")
    )
    assert all(
        hasattr(cupy.cuda.Device, name) for name in ("attributes", "compute_capability", "id", "__enter__", "__exit__")
    )
    assert cupy.cuda.runtime.CUDARuntimeError(100).status == 100
    assert "cudaErrorNoDevice" in str(cupy.cuda.runtime.CUDARuntimeError(100))


@pytest.mark.parametrize("kernel", sorted({kernel for kernel, _ in specialisations()}))
@slow
def test_nvrtc_compiles_without_spills(kernel):
    """CI covers the other architectures and widths with bench.cuda_resources."""
    pytest.importorskip("cupy")
    from bench.cuda_resources import resources

    used = resources(kernel, 1, "70")
    assert 0 < used.registers <= 128
    assert used.spilled == 0
    assert 100 < used.instructions < 10_000


def under(checks, *command):
    environment = os.environ | (compiler.sanitiser_environment() if checks == "memory" else {})
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, *command], cwd=HERE.parent, env=environment, **streams)


@slow
def test_the_behavioural_suite_under_sanitisers_and_in_other_orders(machine):
    suite = "-m", "pytest", "-qxs", "-p", "no:cacheprovider", "tests/engine/behaviour", "-m", "emulated"
    modes = ("memory", "reversed"), ("races", "shuffled")
    for run in [under(checks, *suite, f"--checks={checks}", f"--order={order}") for checks, order in modes]:
        said = run.communicate()[0]
        assert run.returncode == 0, said[-5000:]


@pytest.mark.parametrize(
    ("checks", "right", "wrong", "message"),
    [
        ("none", "K, x);\n    __syncthreads();", "K, x);", "disagree.*batch_pass"),
        ("none", "if (words <= 1) break;", "if (words <= lane()) break;", "never reach"),
        ("races", "model) const {\n        __syncthreads();", "model) const {", "race in shared"),
        (
            "races",
            "atomicAdd(reinterpret_cast<unsigned long long*>(sum), (unsigned long long)units);",
            "*sum += units;",
            "race in global",
        ),
    ],
)
@slow
def test_a_missing_barrier_or_atomic_is_caught(checks, right, wrong, message, machine):
    machine.checks, machine.edit = checks, lambda code: code.replace(right, wrong)
    with pytest.raises(RuntimeError, match=message), backend_for(0, ThreadPool(1)) as backend:
        check_all(backend, 3)


@slow
def test_a_missing_bound_check_is_caught(machine):
    script = """
import sys, tpf_fast
from tests.emulator import cupy
sys.modules["cupy"], cupy.machine.checks = cupy, "memory"
cupy.machine.edit = lambda code: code.replace("entry < size ? indices[first + entry] : 0", "indices[first + entry]")
tpf_fast.fit([[1, 2]], 1, period=[0], device=0)
"""
    assert "heap-buffer-overflow" in under("memory", "-c", script).communicate()[0]


@slow
def test_the_gpus_tests_are_all_collected_without_the_optional_packages():
    optional = "babel bm25s chardet dask distributed formulaic matplotlib pandas pyarrow pyreadstat sklearn statsmodels"

    def collected(marks, missing):
        script = f"import sys, pytest; sys.modules.update(dict.fromkeys({missing})); sys.exit(pytest.main())"
        run = under("none", "-c", script, "--collect-only", "-q", "-p", "no:cacheprovider", "-m", marks)
        said = run.communicate()[0]
        assert run.returncode == 0, said[-3000:]
        return [line for line in said.splitlines() if "::" in line]

    found = collected("gpu", optional.split())
    assert len(found) > 150
    assert found == collected("gpu and gpu", [])  # which imports every file

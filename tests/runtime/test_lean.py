"""The lean compiler gives what Numba's own gives, and gives way to it. Without Numba, a saved model still opens."""

import gc
import os
import subprocess
import sys
import types

import numba
import numpy as np
import pytest
from numba.core import compiler

import tpf_fast
from tests.support import HERE, slow
from tpf_fast.engine.cpu import gamma_sums as module
from tpf_fast.runtime import lean


def moments(kernel, helper):
    """Compile a real kernel and its own helpers afresh. Return its bits, and the kinds of library that it went into."""
    scope = dict(vars(module))
    for name in (names := ("_first", "_load_tail", "_moments", "gamma_sums")):
        function = types.FunctionType(scope[name].py_func.__code__, scope)
        scope[name] = (kernel if name == "gamma_sums" else helper)(function, error_model="numpy")
    shp, rte = np.geomspace(1e-6, 1e6, 2002, dtype=np.float32).reshape(2, -1)
    bound = scope["gamma_sums"](shp, rte, 0.3, *(out := np.zeros((2, 1100), np.float32)))
    assert np.isfinite(bound)
    assert np.allclose(out[1, :1001], shp / rte)
    return (bound, out.tobytes()), {type(x.library) for name in names for x in scope[name].overloads.values()}


def test_a_real_kernel_has_the_same_bits_under_both_compilers():
    (ours, libraries), (numbas, _) = moments(lean.kernel, lean.helper), moments(numba.njit, numba.njit)
    assert libraries == {lean._Helper, lean._Kernel}
    assert ours == numbas
    assert gc.isenabled()


def test_numbas_own_compiler_takes_over_a_function_that_fails(monkeypatch):
    monkeypatch.setattr(lean.LeanCompiler, "define_pipelines", lambda self: 1 / 0)
    assert not {lean._Helper, lean._Kernel} & moments(lean.kernel, lean.helper)[1]


def test_a_mistake_in_a_kernel_is_reported():
    with pytest.raises(numba.TypingError):
        lean.kernel(lambda x: x.nothing)(1)
    assert gc.isenabled()


def test_the_skipped_passes_exist():
    state = compiler.StateDict(flags=compiler.Flags(), func_ir=None)
    passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state).passes
    assert {step.name() for step, _ in passes} >= lean.UNUSED_PASSES


def run(code, folder):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    command = [sys.executable, "-W", "error", "-c", code]
    ended = subprocess.run(command, cwd=HERE.parent, env=variables, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.mark.parametrize(
    "name",
    [
        "codegen.JITCodeLibrary",
        pytest.param("compiler_machinery.PassManager", marks=slow),
        pytest.param("cpu.CPUTargetOptions", marks=slow),
        pytest.param("cpu.CPUTargetOptions.__mro__[1]._nrt", marks=slow),
    ],
)
def test_kernels_run_when_a_private_name_is_gone(name, tmp_path):
    code = f"""
import numba, numpy as np
del numba.core.{name}
from tpf_fast.engine.cpu.gamma_sums import gamma_sums
from tpf_fast.runtime.jit import IS_LEAN
logs, means = np.zeros((2, 32), np.float32)
gamma_sums(np.full(3, 1, np.float32), np.full(3, 2, np.float32), 0.3, logs, means)
print(IS_LEAN, f"{{logs[0]:.4f}}", means[0])"""
    assert run(code, tmp_path).split() == ["False", f"{-np.euler_gamma - np.log(2):.4f}", "0.5"]


@slow
def test_a_whole_fit_has_the_same_bits_under_both_compilers(tmp_path):
    fit = """
import hashlib, tpf_fast
model = tpf_fast.fit(tpf_fast.demo_corpus(), 5, epochs=3, device="cpu", threads=2, progress=False)
print(hashlib.sha256(b"".join(x.tobytes() for x in model.phi.values())).hexdigest())"""
    assert run(fit, tmp_path) == run(f"import numba; del numba.core.codegen.JITCodeLibrary{fit}", tmp_path)


def test_without_numba_a_model_opens_and_a_fit_names_the_cause(tmp_path):
    code = f"""
import sys
sys.modules["numba"] = sys.modules["llvmlite"] = None
import tpf_fast
model = tpf_fast.load("tests/files/model_v4.h5")
print(model.top_terms(0), model.frex().sum(), model.prevalence().sum(), model.dtc_over_time().sum())
model.report({str(tmp_path / "report.html")!r})
model.save({str(tmp_path / "model.h5")!r})
try:
    tpf_fast.fit("tests/files/corpus_v4.h5", 2, progress=False)
except ImportError as error:
    print(error)"""
    summaries, error = run(code, tmp_path).splitlines()
    model = tpf_fast.load(tmp_path / "model.h5")
    assert (
        summaries
        == f"{model.top_terms(0)} {model.frex().sum()} {model.prevalence().sum()} {model.dtc_over_time().sum()}"
    )
    assert "needs Numba, which cannot be imported" in error

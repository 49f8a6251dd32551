"""The lean compiler gives what Numba's own gives, and gives way to it."""

import gc

import numba
import numpy as np
import pytest
from numba.core import compiler

from tpf_fast.runtime import lean
from tpf_fast.runtime.jit import inline


def doubling():
    @inline
    def twice(x):
        return 2 * x

    @numba.njit(pipeline_class=lean.LeanCompiler)
    def total(values):
        result = 0
        for x in values:
            result += twice(x)
        return result

    assert total(np.arange(4)) == 12
    return [type(result.library) for function in (twice, total) for result in function.overloads.values()]


def test_it_is_in_use():
    assert doubling() == [lean._Helper, lean._Kernel]
    assert gc.isenabled()


def test_numbas_own_compiler_takes_over(monkeypatch):
    monkeypatch.setattr(lean.LeanCompiler, "define_pipelines", lambda self: 1 / 0)
    assert not {lean._Helper, lean._Kernel} & set(doubling())


def test_a_mistake_in_a_kernel_is_reported():
    with pytest.raises(numba.TypingError):
        numba.njit(pipeline_class=lean.LeanCompiler)(lambda x: x.nothing)(1)
    assert gc.isenabled()


def test_the_skipped_passes_exist():
    state = compiler.StateDict(flags=compiler.Flags(), func_ir=None)
    passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state).passes
    assert {step.name() for step, _ in passes} >= lean.UNUSED_PASSES

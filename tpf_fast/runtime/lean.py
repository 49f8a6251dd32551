"""This is Numba's compiler without the steps that our kernels do not need. docs/benchmarks.md has what it saves.

Numba optimises a helper and turns it into machine code, and does so again inside each caller. Here only the finished
kernel is optimised, once. All of this rests on Numba's private names, so its usual compiler takes over if this
module cannot be imported, and for any function that fails to compile here.
"""

import gc
from functools import cache
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUTargetOptions

# Without Numba's runtime a kernel cannot allocate, and passing an array costs no atomic reference count.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
if not all(hasattr(CPUTargetOptions, name) for name in (*_OPTIONS, "no_cpython_wrapper")):
    raise ImportError("this version of Numba has other options")

# For `with`, closures, exceptions, literals and whole-array expressions, of which kernels have none.
UNUSED_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
}


@cache
def _can_mark() -> bool:
    """Older versions of llvmlite put a function's attribute on its result."""
    module = llvm.parse_assembly("define i8 @f() { ret i8 0 }")
    module.get_function("f").add_function_attribute("noinline")
    return "noinline i8" not in str(module)


class _Kernel(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN7cpython") and _can_mark():  # it only unpacks the arguments
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        if hasattr(self._codegen, "_pass_builder"):  # without a first round that serves reference counts
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)
        else:
            super()._optimize_final_module()


class _Helper(_Kernel):
    """It stays LLVM's intermediate code, for its callers to take in."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        """Each caller does."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class LeanCompiler(compiler.CompilerBase):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def define_pipelines(self) -> list[Any]:
        state, passes = self.state, PassManager("lean")
        library = _Helper if state.flags.no_cpython_wrapper else _Kernel
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        for step, description in compiler.DefaultPassBuilder.define_nopython_pipeline(state).passes:
            if step.name() not in UNUSED_PASSES:
                passes.add_pass(step, description)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        """Without the garbage collector, which would go over the growing code again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        except Exception:
            return compiler.Compiler(*self._arguments).compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def kernel(function: Any, **options: Any) -> Any:
    return numba.njit(function, pipeline_class=LeanCompiler, **_OPTIONS, **options)


def helper(function: Any, **options: Any) -> Any:
    return kernel(function, no_cpython_wrapper=True, **options)

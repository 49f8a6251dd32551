"""How kernels are compiled and cached."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tpf_fast.runtime.cache import keep_on_disk
from tpf_fast.runtime.lean import LeanCompiler

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and passing an array costs no atomic reference count.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False, "pipeline_class": LeanCompiler}


def inline(function: F) -> F:
    """Compile a helper that kernels call. Left alone, Numba would do so again for each constant that it is given."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, compiled)


def kernel(function: F, **options: Any) -> F:
    """Compile a serial kernel that releases the GIL, cached on disk where a folder is writable."""
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    keep_on_disk(compiled, is_lean=True)
    return cast(F, compiled)


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be split over a vector's lanes. Their order is fixed when it is compiled."""
    return kernel(function, fastmath={"reassoc", "contract"})


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._once = threading.Lock()

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("tpf_fast.")
        if ours and self._once.acquire(blocking=False):
            self._notify()

    def on_end(self, ended: event.Event) -> None:
        """Numba requires this method; only the start matters here."""


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel inside the block is compiled rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(notify)):
        yield

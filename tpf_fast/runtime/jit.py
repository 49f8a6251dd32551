"""The decorators that turn functions into kernels. No other module outside `runtime` imports Numba.

Where Numba cannot be imported the package still loads, and only calling a kernel is an error.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

NUMBA_FAILURE: Exception | None = None
try:
    import numba
    from numba.core import event

    from tpf_fast.runtime.cache import keep_on_disk
except (ImportError, OSError) as error:  # the second is llvmlite's, for a library that does not load
    NUMBA_FAILURE = error

try:
    from tpf_fast.runtime import lean

    IS_LEAN = True
except Exception:  # a private name of Numba's has gone, so its usual compiler does the work
    IS_LEAN = False


def needs_numba(*_: Any, **__: Any) -> NoReturn:
    """Stand in for a kernel where Numba is missing."""
    raise ImportError(
        f"this step needs Numba, which cannot be imported ({NUMBA_FAILURE}); "
        "install tpf_fast again, so that pip picks versions of Numba and NumPy that go together"
    ) from NUMBA_FAILURE


def inline(function: F) -> F:
    """Compile a helper that only kernels call."""
    if NUMBA_FAILURE:
        return cast(F, needs_numba)
    decorator = lean.helper if IS_LEAN else numba.njit
    return cast(F, decorator(function, error_model="numpy", forceinline=True))


def kernel(function: F) -> F:
    """Compile a serial kernel that releases the GIL, and keep it on disk."""
    if NUMBA_FAILURE:
        return cast(F, needs_numba)
    compiled = (lean.kernel if IS_LEAN else numba.njit)(function, error_model="numpy", nogil=True)
    keep_on_disk(compiled, IS_LEAN)
    return cast(F, compiled)


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel inside the block is compiled rather than loaded from the cache."""
    if NUMBA_FAILURE:
        needs_numba()
    once = threading.Lock()

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("tpf_fast.") and once.acquire(blocking=False):
                notify()

        def on_end(self, ended: Any) -> None:
            """Numba requires this method; only the start matters here."""

    with event.install_listener("numba:compile", Listener()):
        yield

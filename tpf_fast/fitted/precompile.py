"""In a machine's first fit, another process compiles the later steps' kernels while this one does the early ones."""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
import psutil

from tpf_fast.fitted.options import Options
from tpf_fast.runtime.helpers import Helper, can_start_helpers
from tpf_fast.runtime.jit import on_first_compilation
from tpf_fast.runtime.threads import available_cores

_IS_ARRANGED = ContextVar("is_arranged", default=False)
_D, _V, _T = 30, 20, 3


def compile_later_kernels(K: int, options: dict[str, Any]) -> None:
    """Leave the kernels of an epoch and of the tests in the cache.

    The start's are not among them: the fit is at those by the time that this process is up, so both would compile them.
    """
    public, rng = importlib.import_module("tpf_fast"), np.random.default_rng(0)
    corpus = public.Corpus(rng.poisson(3, (_D, _V)), np.arange(_D) % _T)
    running = {"epochs": 1, "device": "cpu", "threads": 1, "progress": False}
    shapes = {"theta_shp theta_rte": (_D, K), "xi_shp xi_rte": (_D,), "h_loc h_var": (K, _V, _T)}
    shapes["mu_loc mu_var delta_loc delta_var tau_shp tau_rte"] = K, _V
    phi = {name: np.ones(shape) for names, shape in shapes.items() for name in names.split()}
    start = public.Model.from_phi(phi, corpus, dynamics="ar")
    public.fit(corpus, K, init=start, **running, **options).changes(corpus)


def _idle_cores() -> float:
    """Watch the machine for a moment, in which this thread sleeps."""
    return sum(1 - busy / 100 for busy in psutil.cpu_percent(0.05, percpu=True))


@contextmanager
def precompiling(options: Options) -> Iterator[None]:
    """Start the helper when a kernel is missing and a core is idle, unless threads or memory are bounded."""
    is_spare = options.threads is None and options.max_memory is None and available_cores() > 1
    is_covered = options.model == "TPF" and options.device in ("auto", "cpu")
    if _IS_ARRANGED.get() or not (is_spare and is_covered):
        yield
        return
    alike = {name: getattr(options, name) for name in ("dynamics", "covariance", "solver")}

    def start() -> None:
        if not (can_start_helpers() and _idle_cores() > 1.5):
            return
        with suppress(OSError):  # the fit then compiles for itself
            stack.callback((helper := Helper(yields=True)).close)
            helper.begin(compile_later_kernels, options.K, alike | {"share_prior": options.share_prior and "period"})

    with ExitStack() as stack, on_first_compilation(start):
        stack.callback(_IS_ARRANGED.reset, _IS_ARRANGED.set(True))
        yield

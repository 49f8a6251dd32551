"""Whole fits, with their seconds by stage."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np

import tpf_fast
from bench.gpu.cases import Case
from tpf_fast.api import fitting
from tpf_fast.engine import devices
from tpf_fast.engine.cuda.backend import CudaBackend
from tpf_fast.engine.cuda.gpu import open_gpu
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted import fitting as fit
from tpf_fast.fitted import job

# The functions whose time belongs to each stage.
_STAGES: dict[str, list[tuple[Any, str]]] = {
    "reading": [(fitting, "as_corpus"), (job, "Shards")],
    "opening the GPU": [(devices, "open_gpu")],
    "compiling and checking": [(devices, "check_once")],
    "upload": [(CudaBackend, "_counts")],  # with the start's samples
    "start": [(fit, "_start_or_resume")],
    "epochs": [(fit, "train")],
    "download": [(fit, "_posterior"), (Theta, "settle")],
}


class _Clock:
    """Charges every moment to the innermost stage under way. Between stages it waits for the device."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = dict.fromkeys([*_STAGES, "other"], 0.0)
        self._open, self._since = ["other"], time.perf_counter()
        self._wait: Callable[[], None] = lambda: None

    def charge(self) -> None:
        self._wait()
        now = time.perf_counter()
        self.seconds[self._open[-1]] += now - self._since
        self._since = now

    def timed(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            if self._open[-1] == "compiling and checking":
                return function(*arguments, **options)
            self.charge()
            self._open.append(stage)
            result = function(*arguments, **options)
            if function is open_gpu:
                self._wait = result.device.synchronize
            self.charge()
            self._open.pop()
            return result

        return call


def by_stage(case: Case, device: str | int, threads: int | None = None) -> dict[str, object]:
    with ExitStack() as stack:
        clock = _Clock()
        for stage, functions in _STAGES.items():
            for owner, name in functions:
                stack.enter_context(mock.patch.object(owner, name, clock.timed(stage, getattr(owner, name))))
        model = case.fit(device, threads=threads)
        clock.charge()
    seconds = {f"{stage}, s": value for stage, value in clock.seconds.items() if value}
    whole = {"device": model.device, "whole, s": sum(seconds.values()), "epochs": len(model.history["elbo"])}
    return {**whole, **seconds, **case.quality(model)}


def load_cpu_kernels(case: Case) -> None:
    """By a small fit with as many topics, so that no compiling is timed."""
    corpus = tpf_fast.Corpus(np.random.default_rng(0).poisson(0.3, (600, 400)), np.arange(600) * 7 % 3)
    for paths in ("all", "used"):
        tpf_fast.fit(corpus, case.K, paths=paths, epochs=2, device="cpu", progress=False)


def adam_epoch(case: Case, kind: str, device: int) -> dict[str, object]:
    """The median of the epochs after the first, each with its ELBO."""
    history = case.fit(device, kind, epochs=4, tol=0).history
    return {"device": device, "epoch, s": float(np.median(history["seconds"][1:])), "ELBO": float(history["elbo"][-1])}

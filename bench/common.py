"""Timing, memory and test data for the benchmarks."""

import json
import multiprocessing
import re
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from scipy.sparse import csr_array

import tpf_fast
from tpf_fast.api.planted import planted_corpus
from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.devices import backend_for
from tpf_fast.core.options import Options, Problem
from tpf_fast.core.settings import Setting
from tpf_fast.data.counts.shards import Shards
from tpf_fast.runtime.threads import ThreadPool

RESULTS = Path(__file__).parent / "results"
SENATE_DOCUMENTS, SENATE_TERMS = 732_110, 12_791
Result = TypeVar("Result")


def output(name: str) -> Path:
    RESULTS.mkdir(exist_ok=True)
    return RESULTS / name


def planted_file(documents: int = SENATE_DOCUMENTS) -> Path:
    """A planted corpus with the Senate's V, K and T, written once. Its true topics lie beside it as .npy."""
    path = output(f"planted_{documents}.h5")
    if not path.exists():
        corpus, topics = planted_corpus(documents)
        np.save(path.with_suffix(".npy"), topics)
        corpus.save(path)
    return path


def read_split(train: Path, heldout: Path) -> tuple[tpf_fast.Corpus, csr_array]:
    """Two .npz files of CSR arrays; the first also has `period` and `vocabulary`."""
    files = [np.load(path) for path in (train, heldout)]
    counts = [csr_array((file["data"], file["indices"], file["indptr"]), tuple(file["shape"])) for file in files]
    return tpf_fast.Corpus(counts[0], files[0]["period"], vocabulary=files[0]["vocabulary"]), counts[1]


def problem(
    corpus: tpf_fast.Corpus,
    start: tpf_fast.Model,
    setting: Setting,
    threads: int,
    adam: tpf_fast.Adam | None = None,
    device: str | int = "cpu",
) -> Problem:
    """What `fit` would hand to a solver, so that single epochs and steps can be timed."""
    pool, shards = ThreadPool(threads), Shards(corpus.counts, corpus.period, len(corpus.period_labels))
    K = start._posterior.shape[2]
    options = Options(K=K, solver=adam or "newton", **vars(setting))
    return Problem(options, backend_for(device, pool), shards, corpus._names(), start._posterior)


def stopwatch(task: Callable[[], object]) -> float:
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def side_by_side(
    tasks: Mapping[str, Callable[[], object]], rounds: int, timer: Callable[[Callable[[], object]], float] = stopwatch
) -> dict[str, float]:
    """Median seconds, after a round to warm up. Tasks take turns, so that a slow spell of the machine hits them all."""
    seconds = [[timer(task) for task in tasks.values()] for _ in range(rounds + 1)]
    return dict(zip(tasks, np.median(seconds[1:], axis=0).tolist(), strict=True))


@numba.njit(nogil=True)
def _negate(values: Array) -> None:
    for i in range(len(values)):
        values[i] = -values[i]


def streamer(size: int, threads: int) -> Callable[[], None]:
    """A task that reads `size` bytes and writes them back in place, which is the cheapest way in and out."""
    pool, parts = ThreadPool(threads), np.array_split(np.ones(size // 4, np.float32), 4 * threads)
    return lambda: pool.run(_negate, parts)


def _measured(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float, float]:
    started = time.perf_counter()
    result = function(*arguments)
    seconds = time.perf_counter() - started
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return result, seconds, int(peak) * 1024 / 1e6


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float, float]:
    """The result, the call's seconds, and the whole process's peak RSS in MB (Linux only)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measured, function, *arguments).result()


def means_over(runs: Iterable[Mapping[str, float]]) -> str:
    """Of each figure."""
    listed = list(runs)
    return ", ".join(f"{name} {np.mean([run[name] for run in listed]):,.3f}".removesuffix(".000") for name in listed[0])


def report(name: str, figures: Mapping[str, Any]) -> None:
    """Print the figures, and keep them as JSON."""
    for label, value in figures.items():
        print(f"{label:<64}{f'{value:,.3f}' if isinstance(value, float) else value}")
    output(f"{name}.json").write_text(json.dumps(figures, indent=1))

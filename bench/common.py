"""Timing, memory and test data for the benchmarks."""

import json
import multiprocessing
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numba
import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

import tpf_fast
from tpf_fast.api.planted import planted_corpus
from tpf_fast.basics.arrays import Array
from tpf_fast.engine.problem import Problem
from tpf_fast.engine.settings import Recipe, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.fitted.earlier_model import own_documents
from tpf_fast.fitted.fallback import backend_for
from tpf_fast.runtime.threads import ThreadPool

RESULTS = Path(os.environ.get("BENCH_RESULTS") or Path(__file__).parent / "results")
SENATE_DOCUMENTS, SENATE_TERMS = 732_110, 12_791
Result = TypeVar("Result")


def output(name: str) -> Path:
    RESULTS.mkdir(parents=True, exist_ok=True)
    return RESULTS / name


def save_for_any_release(corpus: tpf_fast.Corpus, path: Path) -> None:
    """Plain counts and periods are laid out as in the first format. So marked, an earlier commit reads them too."""
    corpus.save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 1


def planted_file(documents: int = SENATE_DOCUMENTS) -> Path:
    """A planted corpus with the Senate's V, K and T, written once. Its true topics lie beside it as .npy."""
    path = output(f"planted_{documents}.h5")
    if not path.exists():
        corpus, topics = planted_corpus(documents)
        np.save(path.with_suffix(".npy"), topics)
        save_for_any_release(corpus, path)
    return path


def unequal_file(name: str, D: int, V: int, K: int, T: int, length: int, step: float) -> Path:
    """Write a corpus of unequal topics, a period at a time. Their mean over time lies beside it as .npy."""
    if (path := output(f"{name}.h5")).exists():
        return path
    rng, blocks, mean = np.random.default_rng(0), [], np.zeros((K, V))
    logs, owned = -0.7 * np.log(np.arange(V) + 20.0) + rng.normal(size=(K, V)), np.flatnonzero(rng.random(V) < 0.8)
    logs[rng.integers(K, size=len(owned)), owned] += 5.4
    sizes, period = rng.lognormal(0, 0.5, K), np.arange(D) * T // D
    for documents in np.bincount(period):
        topics = np.exp(logs := logs + rng.normal(0, step, (K, V)))
        mean += (topics := topics / topics.sum(axis=1, keepdims=True)) / T
        lengths = np.ceil(rng.lognormal(np.log(length) - 0.32, 0.8, documents)).astype(int)
        words = rng.multinomial(lengths, rng.dirichlet(2 * sizes / sizes.sum(), documents))
        rows = np.repeat(np.tile(np.arange(documents), K), words.T.reshape(-1))
        columns = np.concatenate(
            [rng.choice(V, n, p=topic) for n, topic in zip(words.sum(axis=0), topics, strict=True)]
        )
        blocks.append(coo_array((np.ones(len(rows), np.int32), (rows, columns)), (documents, V)).tocsr())
    np.save(path.with_suffix(".npy"), mean)
    save_for_any_release(tpf_fast.Corpus(vstack(blocks, "csr"), period), path)
    return path


def newspaper_file(documents: int = 764_000) -> Path:
    """A planted newspaper: 180 topics over 402 months."""
    return unequal_file(f"newspaper_{documents}", documents, 18_000, 180, 402, 150, 0.05)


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
    recipe = Recipe(K, setting=setting, adam=adam, start=None)
    documents = own_documents(start._posterior, corpus._names(), recipe)
    return Problem(recipe, backend_for(device, pool), shards, start._posterior.terms, documents)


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

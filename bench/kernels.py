"""Each CPU kernel alone: its time, the bytes that it must move, and that rate as a share of the memory's bandwidth."""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bench.common import SENATE_TERMS, output, side_by_side, streamer
from tpf_fast.api.planted import planted_corpus
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.paths.layout import HYPER_ROWS
from tpf_fast.engine.paths.store import level_paths
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.threads import ThreadPool

Task = Callable[[], object]


def tasks(backend: Backend, shards: Shards, K: int) -> Iterator[tuple[str, Task, int]]:
    """Name, call and bytes, counting each array once for reading and once for writing."""
    D, V, T, setting = shards.documents, shards.terms, shards.periods, Setting()
    paths = level_paths(np.random.default_rng(0).normal(-np.log(V), 1, (V, K)), T, setting)
    documents = backend.documents(
        shards, backend.even_documents(shards, np.ones((T, K)), setting.priors), setting.priors
    )
    counts, theta, plane, hyper = 8 * int(shards.indptr[-1]), 4 * D * (2 * K + 1), 4 * T * V * K, 4 * HYPER_ROWS * V * K
    newton = backend.newton_paths(paths, setting)

    def elbo() -> None:
        newton.summarise()
        documents.sweep(newton, update=False)

    yield "document pass", partial(documents.sweep, newton, update=True), counts + 2 * theta + 2 * plane
    yield "Newton paths", partial(newton.update, documents.totals), 5 * plane + 2 * hyper
    yield "ELBO", elbo, counts + theta + 3 * plane + hyper
    adam = backend.adam_paths(paths, setting)
    yield "Adam step", partial(adam.step, documents.totals, 0.1, 0.01), 14 * plane + 2 * hyper


def measure(shards: Shards, K: int, threads: int, size: int, rounds: int) -> Iterator[dict[str, Any]]:
    """Each kernel takes turns with a stream of `size` bytes in and out."""
    with ThreadPool(threads) as pool:
        stream = streamer(size, threads)
        for name, task, moved in tasks(CpuBackend(pool), shards, K):
            seconds = side_by_side({"kernel": task, "stream": stream}, rounds)
            bandwidth = 2 * size / seconds["stream"]
            case = {"kernel": name, "K": K, "T": shards.periods, "threads": threads}
            share = moved / seconds["kernel"] / bandwidth
            yield case | {"seconds": seconds["kernel"], "bytes": moved, "bandwidth": bandwidth, "share": share}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to show that it runs")
    arguments = parser.parse_args(argv)
    D, V, size, rounds = (100, 30, 2**16, 1) if arguments.quick else (200_000, SENATE_TERMS, 2**29, 7)
    counts, rows = planted_corpus(D, V).corpus.counts, []
    print("kernel            K   T threads        ms        MB  bandwidth, GB/s  share")
    for K, T, threads in product([10] if arguments.quick else [10, 25, 50, 100], (18, 79), [1, 2]):
        for row in measure(Shards(counts, np.arange(D) % T, T), K, threads, size, rounds):
            figures = f"{1e3 * row['seconds']:9.2f} {row['bytes'] / 1e6:9.1f} {row['bandwidth'] / 1e9:16.1f}"
            print(f"{row['kernel']:<15} {K:3} {T:3} {threads:7} {figures} {row['share']:6.0%}", flush=True)
            rows.append(row)
    output("kernels_quick.json" if arguments.quick else "kernels.json").write_text(json.dumps(rows, indent=1))


if __name__ == "__main__":
    main()

"""The document pass on one thread, beside its limit: the two parts that no pass can do without, each alone.

One reads a term's row and adds to the term's sums for every non-zero, with nothing to wait for in between. The other
takes the digamma function and a logarithm of every entry of theta.
"""

from functools import partial
from typing import Any

import numba
import numpy as np

import tpf_fast
from bench.common import planted_file, report, side_by_side
from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cpu.document_pass import BLOCK
from tpf_fast.engine.cpu.gamma_sums import gamma_sums
from tpf_fast.engine.paths.store import level_paths
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.simd import LANES, Width, load_row, padded, prefetch, row_width, store, unsigned
from tpf_fast.runtime.simd.widths import aligned_zeros
from tpf_fast.runtime.threads import ThreadPool

_AHEAD = 12


@numba.njit
def _rows(indices: Array, table: Array, width: Width) -> None:
    for j in range(len(indices) - _AHEAD):
        v, coming = indices[unsigned(j)], indices[unsigned(j + _AHEAD)]
        for line in range(len(width)):
            prefetch(table, (coming, 0, 16 * line))
        store(table, (v, 1, 0), load_row(table, (v, 1, 0), width) + load_row(table, (v, 0, 0), width))


@numba.njit
def _digammas(shp: Array, rte: Array, size: int, out: Array) -> float:
    total = 0.0
    for start in range(0, len(shp), size):
        total += gamma_sums(shp[start : start + size], rte[start : start + size], 0.3, out[0], out[1])
    return total


def measure(shards: Shards, K: int) -> str:
    backend, setting, V, T = CpuBackend(ThreadPool(1)), Setting(), shards.terms, shards.periods
    levels = np.random.default_rng(0).normal(-np.log(V), 1, (V, K))
    terms = backend.newton_paths(level_paths(levels, T, setting), setting)
    theta = backend.even_documents(shards, np.ones((T, K)), setting.priors)
    flat, out = (theta.shp.reshape(-1), np.asarray(theta.rte).reshape(-1)), aligned_zeros((2, BLOCK * K + LANES))
    tasks: dict[str, Any] = {
        "pass": partial(backend.documents(shards, theta, setting.priors).sweep, terms, update=True),
        "rows": partial(_rows, shards.indices, aligned_zeros((V, 2, padded(K))), row_width(K)),
        "digammas": partial(_digammas, *flat, BLOCK * K, out),
    }
    seconds = side_by_side(tasks, rounds=7)
    times = ", ".join(f"{name} {1e3 * value:.0f} ms" for name, value in seconds.items())
    return f"{times}: {seconds['pass'] / (seconds['rows'] + seconds['digammas']):.2f} times the limit"


def main() -> None:
    corpus = tpf_fast.read_corpus(planted_file())
    shards = Shards(corpus.counts, corpus.period, len(corpus.period_labels))
    report("document_pass", {f"K = {K}": measure(shards, K) for K in (10, 25, 50, 100)})


if __name__ == "__main__":
    main()

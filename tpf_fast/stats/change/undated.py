"""Weights that share each use of a term out among the topics without regard to its date.

The fit's own will not do: a period's terms were fitted to those very uses, so its noise would pass for change.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_rows
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cpu.gamma_sums import gamma_sums
from tpf_fast.engine.cpu.table import relative_exp
from tpf_fast.engine.fold_in import fold_in
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.settings import LOG_FLOOR, Priors
from tpf_fast.engine.shards import Shard, Shards
from tpf_fast.runtime.disk import taken
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import LANES, Width, load_row, padded, row_width, store
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.stats.change.block_uses import in_lanes

_SWEEPS = 4
_SAMPLE = 2**23  # non-zeros times topics


def relative(logs: Array) -> Array:
    """Return exp(logs) over each row's largest, held above a floor."""
    logs = logs - logs.max(axis=1, keepdims=True)
    return np.ascontiguousarray(np.exp(np.maximum(logs, LOG_FLOOR, out=logs), out=logs), np.float32)


@kernel
def relative_rows(logs: Array, K: int, rows: int, out: Array, width: Width) -> None:
    """Do as `relative`, from flat [rows * K] to the same. Both have room for a vector at the last row."""
    for d in range(rows):
        store(out, d * K, relative_exp(load_row(logs, d * K, width), K))


def _weights(theta: Gammas) -> Array:
    """Return `relative` of E log theta."""
    rows, K = theta.shape
    logs, out = np.zeros((2, rows * K + padded(K) + LANES), np.float32)
    gamma_sums(theta.shp.reshape(-1), theta.rte.reshape(-1), 0.0, logs, out)
    relative_rows(logs, K, rows, out, row_width(K))
    return np.asarray(out[: rows * K].reshape(rows, K))


class Weights(NamedTuple):
    documents: Any  # [D, K], in the shards' order and kept where they are
    terms: Array  # [V, padded K]
    sizes: Array  # [K]: a document's weights times these are in proportion to its words

    @classmethod
    def of(cls, shards: Shards, beta: Array, priors: Priors, pool: ThreadPool) -> Self:
        """`beta` [V, K] is pooled over the periods. The documents start afresh, under the paper's prior."""
        logs = np.log(np.maximum(beta, 1e-300))
        tables = Tables.of(logs, beta)
        documents = shards.allocate((shards.documents, beta.shape[1]), np.float32)

        def task(shard: Shard) -> None:
            counts = shards.read(shard).matrix(shards.terms)
            theta = fold_in(CpuBackend(ThreadPool(1)), counts, tables, priors, _SWEEPS)
            documents[shard.rows] = _weights(theta)

        pool.run(task, list(shards))
        return cls(documents, in_lanes(relative(logs)), beta.sum(axis=0))

    def clarity(self, shards: Shards) -> tuple[Array, Array]:
        """Return a sample's uses [V, K], and the part of a topic's own uses of each term that it is given."""
        K = len(self.sizes)
        rows = np.arange(0, shards.documents, -(-int(shards.indptr[-1]) * K // _SAMPLE))
        counts = shards.gather(rows).matrix(shards.terms).tocoo()
        parts = taken(self.documents, rows)[counts.row] * self.terms[counts.col, :K]
        parts /= np.maximum(parts.sum(axis=1, keepdims=True), np.finfo(np.float32).tiny)
        uses, kept = (sum_rows(counts.col, shards.terms, counts.data[:, None] * x) for x in (parts, parts * parts))
        return uses, kept / np.maximum(uses, 1e-300)

"""The documents' side of a fit on the CPU: hands shards to the document pass."""

import numpy as np

from tpf_fast.arrays import Array
from tpf_fast.backends.cpu.document_pass import BLOCK, close_table, document_pass, open_table
from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.cpu.simd import LANES, padded, row_width
from tpf_fast.backends.layout import GammaModel, gamma_constant
from tpf_fast.backends.protocol import Factor
from tpf_fast.data.shards import Shard, Shards
from tpf_fast.settings import Priors
from tpf_fast.state import Gammas


class CpuDocuments:
    def __init__(self, pool: Pool, shards: Shards, theta: Gammas, priors: Priors) -> None:
        D, K = theta.shp.shape
        self._pool, self._shards, self._theta = pool, shards, theta
        self._model = GammaModel.of(K, priors)
        self._constant = D * gamma_constant(K, priors) - shards.log_factorials
        self._bound = np.nan
        self.totals = np.zeros((shards.periods, K))

    def sweep(self, terms: Factor, *, update: bool) -> None:
        self.totals = np.zeros_like(self.totals)
        self._bound = self._constant
        results = self._pool.map(lambda shard: self._sweep_shard(shard, terms, update), self._shards)
        for shard, (bound, totals, counts) in zip(self._shards, results, strict=True):
            self._bound += bound
            self.totals[shard.period] += totals
            if update and not shard.opens_period:
                terms.counts[shard.period] += counts

    def _sweep_shard(self, shard: Shard, terms: Factor, update: bool) -> tuple[float, Array, Array]:
        K, V, scratch = self._model.topics, self._shards.terms, self._pool.scratch
        width, lanes = row_width(K), padded(K)
        indptr, indices, data = self._shards.read(shard)
        theta = self._theta[shard.rows]
        table, peaks = scratch("table", V, 2, lanes), scratch("peaks", V)
        term_totals, totals = np.zeros(lanes, np.float32), np.zeros(K)
        term_totals[:K] = terms.totals[shard.period]

        open_table(terms.loc[shard.period], K, table, peaks, width)
        bound = document_pass(
            indptr,
            indices,
            data,
            theta.shp.reshape(-1),
            theta.rte.reshape(-1),
            theta.rate_rte,
            term_totals,
            self._model,
            update,
            table,
            totals,
            scratch("mean_log", BLOCK * K + lanes + LANES),
            scratch("mean", BLOCK * K + lanes + LANES),
            scratch("rows", BLOCK + 1, lanes),
            scratch("rates", min(len(data), BLOCK * V) + BLOCK + LANES),
            width,
        )
        row = terms.counts[shard.period]
        counts = row if update and shard.opens_period else np.zeros_like(row)
        return bound + close_table(table, peaks, K, counts, width), totals, counts

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        return self._theta

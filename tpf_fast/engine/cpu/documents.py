"""The documents' side of a fit on the CPU: hands shards and batches to the document kernels."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import PathFactor, PeriodTables
from tpf_fast.engine.cpu.batch_pass import author_batch, batch_pass
from tpf_fast.engine.cpu.document_pass import BLOCK, author_pass, document_pass, spread_words
from tpf_fast.engine.cpu.table import over_shards
from tpf_fast.engine.gammas import GammaModel, Gammas, cell_count, first_rates, gamma_constant
from tpf_fast.engine.rates import Rates
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Block, Shard, Shards
from tpf_fast.runtime.disk import copy_rows
from tpf_fast.runtime.simd import LANES, padded, row_width
from tpf_fast.runtime.simd.widths import aligned_zeros
from tpf_fast.runtime.threads import ThreadPool

_NO_RATES = np.zeros(0, np.float32)


class _CpuCounts:
    """How shards and batches are shared among threads, whatever the documents' factor is."""

    def __init__(self, pool: ThreadPool, shards: Shards, K: int) -> None:
        self._pool, self._shards, self._K, self._width = pool, shards, K, row_width(K)
        self._rows = np.zeros(0, np.int64)
        self._bound = np.nan

    def _block_scratch(self, name: str) -> Array:
        return self._pool.scratch(name, BLOCK * self._K + padded(self._K) + LANES)

    def _allocation_scratch(self, block: Block) -> tuple[Array, Array, Array]:
        counts = min(len(block.data), BLOCK * self._shards.terms)
        rows = self._pool.scratch("rows", BLOCK, padded(self._K) + LANES)
        return self._block_scratch("mean_log"), rows, self._pool.scratch("rates", BLOCK + counts + LANES)

    def _over_shards(self, terms: PeriodTables, update: bool, work: Callable[[Shard, Block, Array], float]) -> float:
        return sum(over_shards(self._pool, self._shards, terms, update, work), -self._shards.log_factorials)

    def shuffle(self, rows: Array) -> None:
        self._rows = rows

    def _over_batch(self, batch: slice, work: Callable[[Array, float, Array, Array], None]) -> None:
        """Call `work(rows, scale, gathered, spare)` on parts of a batch that share no period, so no output."""
        rows, lanes = self._rows[batch], padded(self._K)
        period = self._shards.period[rows]
        cuts = np.searchsorted(period, period[:: -(-len(rows) // self._pool.threads)]).tolist()
        scale = self._shards.documents / len(rows)

        def task(part: tuple[int, int]) -> None:
            gathered = self._pool.scratch("table", self._shards.terms + 1, lanes)
            work(rows[part[0] : part[1]], scale, gathered, gathered[-1])

        self._pool.run(task, list(pairwise([*cuts, len(rows)])))


class CpuDocuments(_CpuCounts):
    def __init__(self, pool: ThreadPool, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None) -> None:
        D, K = theta.shape
        super().__init__(pool, shards, K)
        self._theta, self._constant = theta, D * gamma_constant(K, priors)
        self._cell, self._model = cell, GammaModel.of(K, priors, cell is not None)
        self.totals, self.words = np.zeros((shards.periods, K)), np.zeros((cell_count(cell), K))
        self._shapes = aligned_zeros((len(self.words), 2, padded(K)))

    def set_shapes(self, held: Array, wanted: Array) -> None:
        self._shapes[:, 0, : self._K], self._shapes[:, 1, : self._K] = held, wanted

    def _cells_of(self, shard: Shard) -> tuple[Array | None, slice]:
        """Counted from the start of the run of cells that they lie in, which is short if cells follow periods."""
        if self._cell is None:
            return None, slice(0)
        cell = self._cell[shard.rows]
        return cell - (first := cell.min()), slice(first, cell.max() + 1)

    def _padded(self, totals: Array) -> Array:
        return np.pad(totals.astype(np.float32), ((0, 0), (0, padded(self._K) - self._K)))

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        self._pass(terms, update, counts=update)

    def settle(self, terms: PeriodTables, sweeps: int) -> None:
        if sweeps:
            self._pass(terms, update=True, counts=False, sweeps=sweeps)

    def _pass(self, terms: PeriodTables, update: bool, counts: bool, sweeps: int = 1) -> None:
        """A shard has all its sweeps at once, while its table is open."""
        shards, theta = self._shards, self._theta
        term_totals = self._padded(terms.totals)
        if theta.has_whole_rates:
            held_totals, held_xi = term_totals, self._spare_xi()
        else:
            held_totals, held_xi = self._padded(theta.rte.by_period(shards)), theta.rte.xi
        by_shard = np.zeros((len(shards), self._K))
        words: dict[int, tuple[slice, Array]] = {}

        def work(shard: Shard, block: Block, table: Array) -> float:
            rows, t = shard.rows, shard.period
            shp, xi, xi_rte = theta.shp[rows], held_xi[rows], theta.rate_rte[rows]
            rte = theta.rte[rows].reshape(-1) if theta.has_whole_rates else _NO_RATES
            rates = rte, held_totals[t]
            cell, span = self._cells_of(shard)
            cell_words = np.zeros_like(self._shapes[span, 0])
            words[shard.number] = span, cell_words
            prior = cell, self._shapes[span], cell_words
            outputs = table, by_shard[shard.number]
            scratch = self._block_scratch("rte"), self._block_scratch("mean"), *self._allocation_scratch(block)
            for _ in range(sweeps):
                state = shp.reshape(-1), *rates, xi, xi_rte, term_totals[t]
                bound = document_pass(*block, *state, self._model, update, *prior, *outputs, *scratch, self._width)
                rates = _NO_RATES, term_totals[t]
            if update and shards.on_disk:
                theta.shp[rows], held_xi[rows], theta.rate_rte[rows] = shp, xi, xi_rte
            return bound

        self._bound = self._constant + self._over_shards(terms, counts, work)
        if update:
            theta.rte = Rates.over(shards, terms.totals, held_xi)
        self.totals[:] = 0
        np.add.at(self.totals, [shard.period for shard in shards], by_shard)
        for _, (span, own) in sorted(words.items()):
            self.words[span] += own[:, : self._K]

    def _spare_xi(self) -> Any:
        xi = self._shards.allocate((self._shards.documents,), np.float32)
        xi[:] = np.float32(0)
        return xi

    def shuffle(self, rows: Array) -> None:
        """Each batch meets other totals, so from now on every rate is kept."""
        super().shuffle(rows)
        if not self._theta.has_whole_rates:
            whole_rates = self._shards.allocate(self._theta.shape, np.float32)
            copy_rows(self._theta.rte, whole_rates)
            self._theta.rte = whole_rates

    def batch(self, batch: slice, terms: PeriodTables) -> None:
        shards = self._shards
        self.totals[:] = 0

        def work(rows: Array, scale: float, gathered: Array, spare: Array) -> None:
            theta, cell = self._theta, self._cell
            csr = rows, shards.period, shards.indptr, shards.indices, shards.data
            if shards.on_disk:
                theta, cell = theta[rows], None if cell is None else cell[rows]
                csr = np.arange(len(rows)), shards.period[rows], *shards.gather(rows)
            state, prior = (theta.shp, theta.rte, theta.rate_rte, terms.loc, terms.totals), (cell, self._shapes)
            batch_pass(
                *csr, *state, self._model, *prior, scale, terms.counts, self.totals, gathered, spare, self._width
            )
            if shards.on_disk:
                self._theta[rows] = theta

        self._over_batch(batch, work)
        if self._cell is not None:  # threads may share a cell, so its words are added here
            cell = self._cell[rows := self._rows[batch]]
            np.add.at(self.words, cell, self._theta.shp[rows] - self._shapes[cell, 1, : self._K].astype(np.float64))

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        return self._theta


class CpuAuthorCounts(_CpuCounts):
    def __init__(self, pool: ThreadPool, shards: Shards, author: Array, K: int) -> None:
        super().__init__(pool, shards, K)
        self._author = author

    def sweep(self, authors: PathFactor, terms: PeriodTables, *, update: bool) -> None:
        def work(shard: Shard, block: Block, table: Array) -> float:
            t = shard.period
            inputs = *block, self._author[shard.rows], authors.loc[t], self._K, update
            outputs = authors.counts[t], authors.weight[t], table
            return author_pass(*inputs, *outputs, *self._allocation_scratch(block), self._width)

        self._bound = self._over_shards(terms, update, work)

    def bound(self, authors: PeriodTables, terms: PeriodTables) -> float:
        return self._bound - float(np.sum(authors.totals * terms.totals))

    def batch(self, batch: slice, authors: PathFactor, terms: PeriodTables) -> None:
        shards = self._shards
        inputs = shards.period, shards.indptr, shards.indices, shards.data, self._author, authors.loc, terms.loc
        outputs = authors.counts, authors.weight, terms.counts
        authors.weight[:] = 0

        def work(rows: Array, scale: float, gathered: Array, spare: Array) -> None:
            author_batch(rows, *inputs, self._K, scale, *outputs, gathered, spare, self._width)

        self._over_batch(batch, work)


def even_documents(pool: ThreadPool, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
    K = term_totals.shape[1]
    model = GammaModel.of(K, priors)
    theta = Gammas.for_shards(shards, K, whole_rates=False)
    theta.rte.totals[:] = first_rates(term_totals, priors)

    def task(shard: Shard) -> None:
        indptr, _, data = shards.read(shard)
        rows, size = shard.rows, len(indptr) - 1
        shp = np.empty((size, K), np.float32) if shards.on_disk else theta.shp[rows]
        xi_rte = np.empty(size, np.float32)
        spread_words(indptr, data, theta.rte.totals[shard.period], model, shp, xi_rte)
        theta.rate_shp[rows] = np.float32(model.xi_shp)
        theta.rate_rte[rows] = xi_rte
        theta.rte.xi[rows] = np.float32(0)  # the totals include it
        if shards.on_disk:
            theta.shp[rows] = shp

    pool.run(task, list(shards))
    return theta

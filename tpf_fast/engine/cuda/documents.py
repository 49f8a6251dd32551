"""The documents' side of a fit on a GPU: hands chunks and batches to the document kernels."""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray, PathFactor, PeriodTables
from tpf_fast.engine.cuda.counts import Chunk, Resident, Streamed, Tails
from tpf_fast.engine.cuda.gpu import Gpu, clear
from tpf_fast.engine.cuda.source import WARP, slots_for
from tpf_fast.engine.cuda.sums import Sums, word_unit
from tpf_fast.engine.cuda.theta import DeviceTheta, periods_of
from tpf_fast.engine.cuda.used_paths import CudaLevels
from tpf_fast.engine.gammas import GammaModel, Gammas, cell_count, gamma_constant
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards

TABLE_BYTES = 2**28


class TableShape(NamedTuple):
    terms: int
    topics: int
    pitch: int
    width: int
    unit: float
    first: int = 0

    @classmethod
    def of(cls, V: int, K: int, words: float = 0) -> "TableShape":
        """A row of sums starts on a sector, and a row of B is whole loads of a group."""
        load = WARP * min(slots_for(K), 4)
        return cls(V, K, -(-K // 4) * 4, -(-K // load) * load, word_unit(words))

    @property
    def period_bytes(self) -> int:
        return 4 * self.terms * (2 * self.pitch + self.width + 1)

    @property
    def most_periods(self) -> int:
        """This bounds the table, which has every pair of topic and term in each period of a chunk."""
        return max(TABLE_BYTES // self.period_bytes, 1)


class _CudaCounts:
    """How chunks and batches are launched, whatever the documents' factor is."""

    def __init__(self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, K: int) -> None:
        self._gpu, self._shards, self._counts, self._K = gpu, shards, counts, K
        self._shape = TableShape.of(shards.terms, K, shards.uses.sum())
        self._chunks = Chunk.all_of(shards, self._shape.most_periods)
        self._period = periods_of(gpu, shards)
        self._used = gpu.upload(shards.used_terms(), np.uint8) if shards.periods > 1 else None
        rows = max(len(chunk.periods) for chunk in self._chunks) * shards.terms
        self._table, self._peaks = gpu.zeros(rows, self._shape.width), gpu.zeros(rows)
        self._table_sums = gpu.zeros(rows, self._shape.pitch, dtype=np.int64)
        self._batch_sums: DeviceArray = None
        self._sums = Sums(gpu, shards.periods, K)

    def _over_chunks(self, terms: PeriodTables, counts: bool, launch: Callable[[Chunk, dict[str, Any]], None]) -> None:
        """`launch(chunk, arguments)` gets the arguments that all such kernels have. `counts` fills the terms'."""
        gpu, K, V = self._gpu, self._K, self._shards.terms
        levels = cast(CudaLevels | None, terms.levels)
        if counts:
            clear(terms.counts, *([levels.words] if levels else []))
        for periods, chunks in groupby(self._chunks, lambda chunk: chunk.periods):
            shape = self._shape._replace(first=periods.start)
            table = {"shape": shape, "table": self._table, "peaks": self._peaks}
            span = {"periods": len(periods), "used": self._used, "stride": terms.loc.shape[1]}
            span["slots"] = levels and levels.slots
            inputs = {"loc": terms.loc, "levels": levels and levels.loc}
            gpu.run_warps("open_table", K, len(periods) * V, table | span | inputs)
            shared = table | {"sums": self._table_sums if counts else None, "bins": self._sums.bins}
            for chunk in chunks:
                with self._counts.chunk(chunk) as csr:
                    launch(chunk, shared | csr | {"period": self._period[chunk.rows]})
            if counts:
                outputs = {"sums": self._table_sums, "counts": terms.counts, "words": levels and levels.words}
                gpu.run_warps("close_table", K, V, span | outputs | {"shape": shape})

    def _swept(self) -> float:
        return self._sums.bound() - self._shards.log_factorials

    def shuffle(self, rows: Array) -> None:
        self._host_rows, self._rows = rows, self._gpu.upload(rows, np.int64)

    def _over_batch(self, kernel: str, batch: slice, terms: PeriodTables, own: dict[str, Any]) -> None:
        rows = self._host_rows[batch]
        if self._batch_sums is None:
            self._batch_sums = self._gpu.zeros(*terms.counts.shape, dtype=np.int64)
        shared = {"rows": self._rows[batch], "gathered": self._counts.is_streamed, "period": self._period}
        shared |= {"stride": terms.loc.shape[1], "sums": self._batch_sums, "unit": self._shape.unit}
        shared["scale"] = self._shards.documents / len(rows)
        with self._counts.batch(rows) as csr:
            self._gpu.run(kernel, self._K, len(rows), shared | csr | own | {"loc": terms.loc})
            places = {"indptr": csr["indptr"], "indices": csr["indices"], "K": self._K}
            self._gpu.run("batch_counts", self._K, len(rows), shared | places | {"counts": terms.counts})


class CudaDocuments(_CudaCounts):
    def __init__(
        self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, theta: Gammas, priors: Priors, cell: Array | None
    ) -> None:
        D, K = theta.shape
        super().__init__(gpu, shards, counts, K)
        self._model, self._constant = GammaModel.of(K, priors, cell is not None), D * gamma_constant(K, priors)
        self._theta, self._tails = DeviceTheta(gpu, shards, theta), Tails(gpu, shards, self._chunks, K)
        self.totals = self._sums.totals
        self._cell = self._shapes = self.words = None
        if cell is not None:
            self._cell, self._shapes = gpu.upload(cell, np.int32), gpu.zeros(cells := cell_count(cell), 2, K)
            self.words = gpu.zeros(cells, K, dtype=np.float64)

    def set_shapes(self, held: Array, wanted: Array) -> None:
        self._gpu.write(self._shapes, np.stack([held, wanted], axis=1))

    def _arguments(self, terms: PeriodTables, rows: slice) -> dict[str, Any]:
        prior = {"cell": None if self._cell is None else self._cell[rows], "shapes": self._shapes, "words": self.words}
        own = {"term_totals": terms.totals, "model": self._model}
        return self._theta.arguments(rows) | prior | own

    def _pass(self, terms: PeriodTables, update: bool, counts: bool) -> None:
        def launch(chunk: Chunk, shared: dict[str, Any]) -> None:
            shared |= self._tails.arguments(chunk.rows)
            if pieces := self._tails.pieces(chunk.rows):
                own = pieces | self._theta.arguments(chunk.rows) | {"model": self._model}
                self._gpu.run_warps("document_tails", self._K, pieces["pieces"], shared | own)
            own = self._arguments(terms, chunk.rows) | {"documents": chunk.size, "update": update}
            self._gpu.run_warps("document_pass", self._K, chunk.size, shared | own)

        self._over_chunks(terms, counts, launch)
        if update:
            self._theta.hold(terms.totals)

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        self._pass(terms, update, counts=update)
        self._sums.finish()

    def settle(self, terms: PeriodTables, sweeps: int) -> None:
        for _ in range(sweeps):
            self._pass(terms, update=True, counts=False)
        self._sums.discard()

    def shuffle(self, rows: Array) -> None:
        """Each batch meets other totals, so from now on every rate is kept."""
        super().shuffle(rows)
        self._theta.spell_out_rates()

    def batch(self, batch: slice, terms: PeriodTables) -> None:
        arguments = self._arguments(terms, slice(None))
        del arguments["held_totals"], arguments["held_xi"]
        self._over_batch("batch_pass", batch, terms, arguments | {"bins": self._sums.bins})
        self._sums.finish()

    def bound(self) -> float:
        return self._constant + self._swept()

    def download(self) -> Gammas:
        return self._theta.gammas()


class CudaAuthorCounts(_CudaCounts):
    def __init__(self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, author: Array, K: int) -> None:
        super().__init__(gpu, shards, counts, K)
        self._author = gpu.upload(author, np.int32)

    def sweep(self, authors: PathFactor, terms: PeriodTables, *, update: bool) -> None:
        own = {"stride": authors.loc.shape[1], "loc": authors.loc, "counts": authors.counts, "weight": authors.weight}

        def launch(chunk: Chunk, shared: dict[str, Any]) -> None:
            rows = {"documents": chunk.size, "author": self._author[chunk.rows]}
            self._gpu.run_warps("author_pass", self._K, chunk.size, shared | own | rows)

        self._over_chunks(terms, update, launch)
        self._sums.finish()

    def bound(self, authors: PeriodTables, terms: PeriodTables) -> float:
        return self._swept() - float(np.sum(self._gpu.read(authors.totals) * self._gpu.read(terms.totals)))

    def batch(self, batch: slice, authors: PathFactor, terms: PeriodTables) -> None:
        clear(authors.weight)
        own = {f"author_{name}": getattr(authors, name) for name in ("loc", "counts", "weight")}
        own |= {"K": self._K, "author": self._author, "author_stride": authors.loc.shape[1]}
        self._over_batch("author_batch", batch, terms, own)

"""The documents' side of a fit on a GPU: hands chunks and batches to the document kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.backends.cuda.counts import Chunk, Resident, Streamed
from tpf_fast.backends.cuda.gpu import Gpu, clear, write
from tpf_fast.backends.layout import GammaModel, gamma_constant
from tpf_fast.backends.protocol import ChainFactor, Terms
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import Priors
from tpf_fast.parameters.state import Gammas

_THETA = {"shp": "shp", "rte": "rte", "xi_rte": "rate_rte"}  # the kernels' names for the fields of Gammas


class TableShape(NamedTuple):
    terms: int
    topics: int
    pitch: int

    @classmethod
    def of(cls, V: int, K: int) -> "TableShape":
        return cls(V, K, -(-K // 8) * 8)


class _CudaCounts:
    """How chunks and batches are launched, whatever the documents' factor is."""

    def __init__(self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, K: int) -> None:
        self._gpu, self._shards, self._counts, self._K = gpu, shards, counts, K
        self._chunks, self._shape = Chunk.all_of(shards), TableShape.of(shards.terms, K)
        sizes = [shard.rows.stop - shard.rows.start for shard in shards]
        self._period = gpu.upload(np.repeat(np.array([shard.period for shard in shards], np.int32), sizes), np.int32)
        self._table, self._sums = (gpu.zeros(shards.periods * shards.terms, self._shape.pitch) for _ in range(2))
        self._peaks = gpu.zeros(shards.periods * shards.terms)
        self._bound = gpu.zeros(1, dtype=np.float64)

    def _over_chunks(self, kernel: str, terms: Terms, update: bool, own: Callable[[slice], dict[str, Any]]) -> None:
        """`own(rows)` gives the arguments that only this kernel has."""
        gpu, K, V, T = self._gpu, self._K, self._shards.terms, self._shards.periods
        table, stride = {"shape": self._shape, "table": self._table}, {"stride": terms.loc.shape[1]}
        gpu.run_warps("open_table", K, T * V, table | stride | {"periods": T, "loc": terms.loc, "peaks": self._peaks})
        clear(self._bound, *([terms.counts] if update else []))
        shared = table | {"update": update, "peaks": self._peaks, "sums": self._sums, "bound": self._bound}
        for chunk in self._chunks:
            with self._counts.chunk(chunk) as csr:
                rows = {"documents": chunk.size, "period": self._period[chunk.rows]}
                gpu.run_warps(kernel, K, chunk.size, shared | csr | rows | own(chunk.rows))
            if update:
                first, last = chunk.shards[0].period, chunk.shards[-1].period
                outputs = {"first": first, "last": last, "sums": self._sums, "counts": terms.counts}
                gpu.run_warps("close_table", K, (last - first + 1) * V, table | stride | outputs)

    def _swept(self) -> float:
        return float(self._bound.get()[0]) - self._shards.log_factorials

    def shuffle(self, rows: Array) -> None:
        self._host_rows, self._rows = rows, self._gpu.upload(rows, np.int64)

    def _over_batch(self, kernel: str, batch: slice, terms: Terms, own: dict[str, Any]) -> None:
        rows = self._host_rows[batch]
        arguments = {"rows": self._rows[batch], "gathered": self._counts.gathers, "period": self._period}
        arguments |= {"stride": terms.loc.shape[1], "loc": terms.loc, "counts": terms.counts}
        with self._counts.batch(rows) as csr:
            scale = {"scale": self._shards.documents / len(rows)}
            self._gpu.run(kernel, self._K, len(rows), arguments | csr | scale | own)


class CudaDocuments(_CudaCounts):
    def __init__(self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, theta: Gammas, priors: Priors) -> None:
        D, K = theta.shape
        super().__init__(gpu, shards, counts, K)
        self._host, self._model, self._constant = theta, GammaModel.of(K, priors), D * gamma_constant(K, priors)
        self._theta = {"shp": gpu.zeros(D, K), "rte": gpu.zeros(D, K), "xi_rte": gpu.zeros(D)}
        for shard in shards:
            part = theta[shard.rows]
            for name, field in _THETA.items():
                write(self._theta[name][shard.rows], getattr(part, field))
        self.totals = gpu.zeros(shards.periods, K, dtype=np.float64)

    def _arguments(self, terms: Terms, rows: slice) -> dict[str, Any]:
        theta = {name: values[rows] for name, values in self._theta.items()}
        return theta | {"term_totals": terms.totals, "model": self._model, "totals": self.totals}

    def sweep(self, terms: Terms, *, update: bool) -> None:
        clear(self.totals)
        self._over_chunks("document_pass", terms, update, lambda rows: self._arguments(terms, rows))

    def batch(self, batch: slice, terms: Terms, rho: float, rate: float) -> None:
        clear(self.totals)
        self._over_batch("batch_pass", batch, terms, self._arguments(terms, slice(None)))

    def bound(self) -> float:
        return self._constant + self._swept()

    def download(self) -> Gammas:
        for shard in self._shards:
            part = self._host[shard.rows]
            for name, field in _THETA.items():
                setattr(part, field, self._theta[name][shard.rows].get())
            self._host[shard.rows] = part
        return self._host


class CudaCells(_CudaCounts):
    def __init__(self, gpu: Gpu, shards: Shards, counts: Resident | Streamed, author: Array, K: int) -> None:
        super().__init__(gpu, shards, counts, K)
        self._author = gpu.upload(author, np.int32)

    def sweep(self, authors: ChainFactor, terms: Terms, *, update: bool) -> None:
        own = {"stride": authors.loc.shape[1], "loc": authors.loc, "counts": authors.counts, "weight": authors.weight}
        self._over_chunks("cell_pass", terms, update, lambda rows: own | {"author": self._author[rows]})

    def bound(self, authors: Terms, terms: Terms) -> float:
        return self._swept() - float(np.sum(authors.totals.get() * terms.totals.get()))

    def batch(self, batch: slice, authors: ChainFactor, terms: Terms) -> None:
        clear(authors.weight)
        own = {f"author_{name}": getattr(authors, name) for name in ("loc", "counts", "weight")}
        own |= {"K": self._K, "author": self._author, "author_stride": authors.loc.shape[1]}
        self._over_batch("cell_batch", batch, terms, own)

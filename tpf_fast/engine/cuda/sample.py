"""The start's sample on a GPU. It is drawn there from the resident counts, and all its short fits share one grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray, Topics
from tpf_fast.engine.cuda.counts import Resident
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.cuda.source import TERMS_A_WARP
from tpf_fast.engine.cuda.sums import Sums, word_unit
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.short_fits import ShortFits

_BYTES_A_PAIR = 16  # of a run: W, its sums and its roots


class Runs(NamedTuple):
    terms: int
    runs: int
    topics: int


class CudaSample:
    def __init__(
        self, gpu: Gpu, shards: Shards, resident: Resident | None, rows: Array, terms: Array, spare_bytes: int
    ) -> None:
        """Without `resident` counts, the host gathers the rows. The runs may take `spare_bytes` beyond the first's."""
        self._gpu, self._spare_bytes, self._documents = gpu, spare_bytes, len(rows)
        self._unit = word_unit(shards.uses.sum())
        indptr = np.append(0, np.cumsum(shards.indptr[rows + 1] - shards.indptr[rows]))
        column = np.full(shards.terms, -1)
        column[terms] = np.arange(len(terms))
        self._csr = {name: gpu.zeros(max(int(indptr[-1]), 1), dtype=np.int32) for name in ("indices", "data")}
        self._csr["indptr"] = gpu.upload(indptr, np.int64)
        if resident:
            source = resident.csr | {"rows": gpu.upload(rows, np.int64)}
        else:
            block = shards.gather(rows)
            source = {"rows": None, "indptr": self._csr["indptr"]}
            source |= {"indices": gpu.upload(block.indices, np.int32), "data": gpu.upload(block.data, np.int32)}
        target = {f"new_{name}": array for name, array in self._csr.items()}
        choice = {"size": len(rows), "column": gpu.upload(column, np.int32)}
        gpu.run_warps("gather_counts", 1, len(rows), source | choice | target)

    def cooccurrence(self, vectors: DeviceArray) -> DeviceArray:
        gpu, (V, columns) = self._gpu, vectors.shape
        sums, product = gpu.zeros(V, columns, dtype=np.int64), gpu.zeros(V, columns)
        inputs = {"documents": self._documents, "columns": columns, "vectors": vectors}
        gpu.run_warps("cooccurrence", 1, self._documents, self._csr | inputs | {"product": sums, "unit": self._unit})
        gpu.run_warps("narrow", 1, V, {"size": sums.size, "source": sums, "unit": self._unit, "target": product})
        return product

    def short_fits(self, points: DeviceArray, fits: ShortFits) -> Iterator[Topics]:
        """Only a lack of memory parts the runs, and that changes no bit."""
        together = 1 + self._spare_bytes // (2 * _BYTES_A_PAIR * len(fits.uses) * fits.onto.shape[2])
        for first in range(0, len(fits.onto), together):
            own = slice(first, first + together)
            words, roots = self._run(points, fits._replace(onto=fits.onto[own], firsts=fits.firsts[own]))
            yield from (Topics(words[run], roots[run]) for run in range(len(words)))

    def _run(self, points: DeviceArray, fits: ShortFits) -> tuple[Array, DeviceArray]:
        gpu, V, (runs, vectors, K) = self._gpu, len(fits.uses), fits.onto.shape
        words, pieces = Sums(gpu, runs, K), runs * -(-V // TERMS_A_WARP)
        table = {"shape": Runs(V, runs, K), "table": gpu.zeros(runs, V, K)}
        sums = {"sums": gpu.zeros(runs, V, K, dtype=np.int64), "unit": self._unit}
        guess = {"vectors": vectors, "points": points, "onto": gpu.upload(fits.onto), "uses": gpu.upload(fits.uses)}
        gpu.run_warps("short_guess", K, pieces, table | guess | {"bins": words.bins})
        words.finish()
        documents = self._csr | {"documents": self._documents, "size": fits.size, "words": words.totals}
        firsts = gpu.upload(fits.firsts.T, np.int64)
        for step in range(firsts.shape[0]):
            gpu.run_warps("short_pass", K, runs * fits.size, table | sums | documents | {"firsts": firsts[step]})
            gpu.run_warps("short_step", K, pieces, table | sums | {"scale": fits.scale, "bins": words.bins})
            words.finish()
        roots = gpu.zeros(runs, K, V)
        gpu.run_warps("short_roots", K, runs * K, table | {"words": words.totals, "roots": roots})
        return gpu.read(words.totals), roots

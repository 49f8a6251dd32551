"""theta on a GPU. It is made there, stays there from the start to the last epoch, and is reordered there."""

import math
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.counts import Chunk, Resident, Streamed
from tpf_fast.engine.cuda.gpu import Gpu, copy
from tpf_fast.engine.gammas import GammaModel, Gammas, first_rates
from tpf_fast.engine.rates import Rates
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.disk import Rows

STAGING_BYTES = 2**23  # for rows that are on their way to the host


class DeviceRows(Rows):
    """float32. Only the rows that are asked for cross the bus."""

    def __init__(self, gpu: Gpu, shape: tuple[int, ...], spills: bool) -> None:
        self._gpu, self.array, self.spills = gpu, gpu.zeros(*shape), spills
        self.shape, self.dtype = shape, np.dtype(np.float32)

    def __getitem__(self, rows: slice | Array) -> Array:
        if (size := len(range(len(self))[rows] if isinstance(rows, slice) else rows)) == 0:
            return np.empty((0, *self.shape[1:]), self.dtype)
        with self._gpu.device:
            if isinstance(rows, slice):
                return self._gpu.read(self.array[rows])
            values, columns = np.empty((size, *self.shape[1:]), self.dtype), math.prod(self.shape[1:])
            staged = self._gpu.zeros(step := min(size, STAGING_BYTES // (4 * columns + 8)), *self.shape[1:])
            for start in range(0, size, step):
                part = rows[start : start + step]
                arguments = {"size": len(part), "rows": self._gpu.upload(part, np.int64), "columns": columns}
                self._gpu.run_warps("gather_rows", 1, len(part), arguments | {"source": self.array, "target": staged})
                self._gpu.read(staged[: len(part)], values[start : start + step])
            return values

    def __setitem__(self, rows: slice, values: Array) -> None:
        with self._gpu.device:
            self._gpu.write(self.array[rows], values)


class DeviceTheta:
    """xi's shape is constant, and stays on the host."""

    def __init__(self, gpu: Gpu, shards: Shards, theta: Gammas) -> None:
        """Arrays that are on the device already are taken over."""
        self._gpu, self._shards, self._rate_shp = gpu, shards, theta.rate_shp
        self._shp = self._sent(theta.shp)
        self._xi_rte = self._sent(theta.rate_rte)
        self._rte: DeviceRows | None = None
        if theta.has_whole_rates:
            self._rte = self._sent(theta.rte)
            self._held_xi = DeviceRows(gpu, (shards.documents,), shards.on_disk)
            self._held_totals = gpu.zeros(shards.periods, theta.shape[1], dtype=np.float64)
        else:
            self._held_xi = self._sent(theta.rte.xi)
            self._held_totals = gpu.upload(theta.rte.by_period(shards), np.float64)

    def _sent(self, values: Array | Rows) -> DeviceRows:
        if isinstance(values, DeviceRows):
            return values
        sent = DeviceRows(self._gpu, values.shape, self._shards.on_disk)
        for shard in self._shards:
            sent[shard.rows] = values[shard.rows]
        return sent

    def arguments(self, rows: slice) -> dict[str, DeviceArray]:
        """Return the arrays under the kernels' names."""
        return {
            "shp": self._shp.array[rows],
            "rte": None if self._rte is None else self._rte.array[rows],
            "held_totals": self._held_totals,
            "held_xi": self._held_xi.array[rows],
            "xi_rte": self._xi_rte.array[rows],
        }

    def hold(self, term_totals: DeviceArray) -> None:
        """Note that a sweep has updated every document under these totals."""
        copy(term_totals, self._held_totals)
        self._rte = None

    def spell_out_rates(self) -> None:
        self._rte = self._rte or self._sent(self.gammas().rte)

    def gammas(self) -> Gammas:
        arrays: list[Any] = [self._shp, self._rte, self._rate_shp, self._xi_rte]
        if self._rte is None:
            arrays[1] = Rates.over(self._shards, self._gpu.read(self._held_totals), self._held_xi)
        return Gammas(*arrays)


def periods_of(gpu: Gpu, shards: Shards) -> DeviceArray:
    if shards.periods == 1:
        return gpu.zeros(shards.documents, dtype=np.int32)
    sizes = [shard.rows.stop - shard.rows.start for shard in shards]
    return gpu.upload(np.repeat(np.array([shard.period for shard in shards], np.int32), sizes), np.int32)


def even_documents(gpu: Gpu, shards: Shards, counts: Resident | Streamed, term_totals: Array, priors: Priors) -> Gammas:
    D, K = shards.documents, term_totals.shape[1]
    model = GammaModel.of(K, priors)
    period = periods_of(gpu, shards)
    rates = first_rates(term_totals, priors)
    arrays: dict[str, Any] = {
        name: DeviceRows(gpu, shape, shards.on_disk)
        for name, shape in (("shp", (D, K)), ("held_xi", (D,)), ("xi_rte", (D,)))
    }
    shared = {"rates": gpu.upload(rates), "model": model}
    for chunk in Chunk.all_of(shards):
        with counts.chunk(chunk) as csr:
            inputs = {
                "documents": chunk.size,
                "indptr": csr["indptr"],
                "data": csr["data"],
                "period": period[chunk.rows],
            }
            outputs = {name: values.array[chunk.rows] for name, values in arrays.items()}
            gpu.run_warps("even_documents", K, chunk.size, shared | inputs | outputs)
    xi_shp = np.full(D, model.xi_shp, np.float32)
    return Gammas(arrays["shp"], Rates.over(shards, rates, arrays["held_xi"]), xi_shp, arrays["xi_rte"])

"""theta on a GPU. It is made there, stays there from the start to the last epoch, and is reordered there."""

import math
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.counts import Chunk, Resident, Streamed
from tpf_fast.engine.cuda.gpu import Gpu, write
from tpf_fast.engine.gammas import GammaModel, Gammas, first_rates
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
                return np.asarray(self.array[rows].get())
            values, columns = np.empty((size, *self.shape[1:]), self.dtype), math.prod(self.shape[1:])
            staged = self._gpu.zeros(step := min(size, STAGING_BYTES // (4 * columns + 8)), *self.shape[1:])
            for start in range(0, size, step):
                part = rows[start : start + step]
                arguments = {"size": len(part), "rows": self._gpu.upload(part, np.int64), "columns": columns}
                self._gpu.run_warps("gather_rows", 1, len(part), arguments | {"source": self.array, "target": staged})
                staged[: len(part)].get(out=values[start : start + step])
            return values

    def __setitem__(self, rows: slice, values: Array) -> None:
        with self._gpu.device:
            write(self.array[rows], values)


def _unset(gpu: Gpu, shards: Shards, K: int, rate_shp: Any) -> Gammas:
    """xi's shape is constant, and stays on the host."""
    D = shards.documents
    shp, rte, rate_rte = list[Any](DeviceRows(gpu, shape, shards.on_disk) for shape in ((D, K), (D, K), (D,)))
    return Gammas(shp, rte, rate_shp, rate_rte)


def arrays_of(theta: Any, rows: slice) -> dict[str, DeviceArray]:
    """Under the kernels' names."""
    return {"shp": theta.shp.array[rows], "rte": theta.rte.array[rows], "xi_rte": theta.rate_rte.array[rows]}


def on_device(gpu: Gpu, shards: Shards, theta: Gammas) -> Gammas:
    if isinstance(theta.shp, DeviceRows):
        return theta
    sent = _unset(gpu, shards, theta.shape[1], theta.rate_shp)
    for shard in shards:
        sent[shard.rows] = theta[shard.rows]
    return sent


def periods_of(gpu: Gpu, shards: Shards) -> DeviceArray:
    sizes = [shard.rows.stop - shard.rows.start for shard in shards]
    return gpu.upload(np.repeat(np.array([shard.period for shard in shards], np.int32), sizes), np.int32)


def even_documents(gpu: Gpu, shards: Shards, counts: Resident | Streamed, term_totals: Array, priors: Priors) -> Gammas:
    model, period = GammaModel.of(K := term_totals.shape[1], priors), periods_of(gpu, shards)
    theta = _unset(gpu, shards, K, np.full(shards.documents, model.xi_shp, np.float32))
    shared = {"rates": gpu.upload(first_rates(term_totals, priors)), "model": model}
    for chunk in Chunk.all_of(shards, counts.is_streamed):
        with counts.chunk(chunk) as csr:
            own = {"documents": chunk.size, "indptr": csr["indptr"], "data": csr["data"], "period": period[chunk.rows]}
            gpu.run_warps("even_documents", K, chunk.size, shared | own | arrays_of(theta, chunk.rows))
    return theta

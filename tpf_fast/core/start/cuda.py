"""Products of tall matrices on a GPU."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.cuda.gpu import Gpu
from tpf_fast.core.backends.cuda.source import TILE
from tpf_fast.core.backends.protocol import DeviceArray


class CudaProducts:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu

    def times(self, tall: DeviceArray, small: Array, scale: DeviceArray = None) -> DeviceArray:
        (rows, depth), columns = tall.shape, small.shape[1]
        arrays = {"tall": tall, "small": self._gpu.upload(small, np.float64), "scale": scale}
        shape, out = {"rows": rows, "depth": depth, "columns": columns}, self._gpu.zeros(rows, columns)
        self._gpu.run_warps("times", 1, rows, shape | arrays | {"out": out})
        return out

    def _pairs(self, size: int, **arguments: DeviceArray) -> Array:
        out = self._gpu.zeros(size, size, dtype=np.float64)
        self._gpu.run_warps("dot_pairs", 1, (-(-size // TILE)) ** 2, arguments | {"size": size, "out": out})
        return np.asarray(out.get())

    def inner(self, left: DeviceArray, right: DeviceArray, weights: DeviceArray = None) -> Array:
        length, size = left.shape
        return self._pairs(size, length=length, apart=1, step=size, left=left, right=right, weights=weights)

    def overlaps(self, rows: DeviceArray) -> Array:
        size, length = rows.shape
        return self._pairs(size, length=length, apart=length, step=1, left=rows, right=rows, weights=None)

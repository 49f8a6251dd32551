"""What many warps add up. kernels/exact.cuh says why the order of the additions changes no bit."""

import math

import numpy as np

from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.gpu import Gpu, clear
from tpf_fast.engine.cuda.source import BINS, WARP

_MOST_BITS = 44  # after the point, which is more than a count in float32 can show


def word_unit(words: float) -> float:
    """Return the finest unit in which so many words fit into 64 bits, with room for rounding."""
    return 2.0 ** min(61 - int(words).bit_length(), _MOST_BITS)


def sums_bytes(rows: int, K: int) -> int:
    return 8 * (BINS + 1) * (rows * K + WARP)


class Sums:
    """Kernels add a share of the ELBO, and totals [rows, K], to the `bins`."""

    def __init__(self, gpu: Gpu, rows: int, K: int) -> None:
        self._gpu = gpu
        self.bins = gpu.zeros(rows * K // WARP + 1, BINS, WARP, dtype=np.int64)
        self.totals = gpu.zeros(rows, K, dtype=np.float64)
        self._bound = gpu.zeros(1, dtype=np.float64)

    def finish(self, base: DeviceArray = None) -> None:
        """Set the totals and the bound, and empty the bins. `base` [K] is added to every row."""
        size = math.prod(self.totals.shape)
        outputs = {"bound": self._bound, "totals": self.totals}
        inputs = {"size": size, "bins": self.bins, "K": self.totals.shape[1], "base": base}
        self._gpu.run_warps("finish_sums", 1, size // WARP + 1, inputs | outputs)

    def discard(self) -> None:
        clear(self.bins)

    def bound(self) -> float:
        """This waits for the device."""
        return float(self._gpu.read(self._bound)[0])

"""Paths on a GPU: their arrays, and the grids and scratch of the path kernels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.gpu import Gpu, clear, write
from tpf_fast.engine.cuda.source import THREADS, WARP
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.settings import Setting

_PLANES = {"path_sums": 1, "adam_paths": 3, "newton_paths": 3}
_SHARED_BYTES = 47 * 1024  # a block may have 48 KiB without opting in, and its static arrays count too
_OVERFLOW_BYTES = 2**28


class PathGrid(NamedTuple):
    stride: int
    span: int
    periods: int
    planes: int


def _block_bytes(planes: int, T: int) -> int:
    return 4 * planes * T * THREADS


def _span(gpu: Gpu, rows: int, K: int, T: int) -> int:
    """How many threads share the paths: a multiple of K and, if possible, of a warp."""
    most = min(gpu.blocks, _OVERFLOW_BYTES // _block_bytes(max(_PLANES.values()), T)) * THREADS
    unit = math.lcm(K, WARP) if math.lcm(K, WARP) <= most else K
    return min(rows * K, max(most // unit, 1) * unit)


def overflow_bytes(gpu: Gpu, rows: int, K: int, T: int) -> int:
    """The scratch that has to lie in global memory."""
    size = _block_bytes(max(_PLANES.values()), T)
    return size * -(-_span(gpu, rows, K, T) // THREADS) if size > _SHARED_BYTES else 0


class _CudaPaths:
    """The arrays and sums that both solvers' paths need."""

    levels = None
    _factor: DeviceArray = None

    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None) -> None:
        T, rows, K = paths.loc.shape
        self._gpu, self._model = gpu, layout.PathModel.of(paths.loc.shape, setting)
        self._constant = layout.path_constant(paths.loc.shape, setting, keywords)
        self._stride, self._span = layout.path_stride(rows, K), _span(gpu, rows, K, T)
        self._overflow = gpu.zeros(size // 4) if (size := overflow_bytes(gpu, rows, K, T)) else None

        self.loc, self.counts, self._var = (gpu.zeros(T, self._stride) for _ in range(3))
        self._lag = gpu.zeros(T, self._stride) if setting.full else None
        self.weight = gpu.zeros(T, self._stride) if weighted else None
        self._topics = paths.pairs and gpu.upload(paths.pairs.topic, np.int32)
        self.totals, self._bound = gpu.zeros(T, paths.shape[1], dtype=np.float64), gpu.zeros(1, dtype=np.float64)
        hyper = np.zeros((layout.HYPER_ROWS, self._stride), np.float32)
        layout.pack_hyper(paths, self._model, setting.priors, keywords, hyper)
        self.hyper = gpu.upload(hyper)
        self._fill(self.loc, paths.loc)

    def _fill(self, target: DeviceArray, tables: Iterable[Array]) -> None:
        for row, values in enumerate(tables):
            write(target[row][: values.size], values.reshape(-1))

    def _run(self, kernel: str, **own: Any) -> None:
        grid = PathGrid(self._stride, self._span, self.loc.shape[0], _PLANES[kernel])
        size = _block_bytes(grid.planes, grid.periods)
        shared = size <= _SHARED_BYTES
        model = self._model._replace(topics=self.totals.shape[1])
        arguments = {"model": model, "grid": grid, "loc": self.loc, "hyper": self.hyper, "weight": self.weight}
        arguments |= {"overflow": None if shared else self._overflow, "totals": self.totals}
        clear(self.totals, self._bound)
        self._gpu.run(kernel, 1, -(-self._span // THREADS), arguments | own, size if shared else 0)

    def summarise(self) -> None:
        self._run(
            "path_sums", var=self._var, lag=self._lag, factor=self._factor, bound=self._bound, topics=self._topics
        )

    def bound(self) -> float:
        return self._constant + float(self._bound.get()[0])

    def download(self) -> Paths:
        lag = None if self._lag is None else self._lag.get()
        return layout.unpack_paths(self.loc.get(), self._var.get(), lag, self.hyper.get(), self._model)


class CudaNewtonPaths(_CudaPaths):
    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None) -> None:
        super().__init__(gpu, paths, setting, weighted, keywords)
        self._fill(self._var, paths.var)
        if setting.full and paths.lag is not None:
            self._fill(self._lag, paths.lag)
        self.summarise()

    def update(self, exposure: DeviceArray) -> None:
        arrays = {"var": self._var, "lag": self._lag, "counts": self.counts, "exposure": exposure}
        self._run("newton_paths", bound=self._bound, topics=self._topics, **arrays)


class CudaAdamPaths(_CudaPaths):
    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None) -> None:
        super().__init__(gpu, paths, setting, weighted, keywords)
        T = len(paths.loc)
        entries = layout.factor_size(T, setting.full)
        self._factor, self._moments = gpu.zeros(entries, self._stride), gpu.zeros(T + entries, 2, self._stride)
        self._fill(self._factor, paths.factor_entries(setting.full))
        self.summarise()

    def step(self, exposure: DeviceArray, rho: float, rate: float) -> None:
        arrays = {"factor": self._factor, "moments": self._moments, "counts": self.counts, "exposure": exposure}
        self._run("adam_paths", rho=rho, rate=rate, **arrays)

    def moments(self) -> Iterator[Array]:
        return (self._moments[entry].get()[:, : self._model.paths] for entry in range(self._moments.shape[0]))

    def restore(self, moments: Iterable[Array]) -> None:
        for entry, averages in enumerate(moments):
            self._fill(self._moments[entry], averages)

    def download(self) -> Paths:
        paths = super().download()
        if not self._model.full:
            return paths
        return replace(paths, chol=layout.unpack(self._factor.get(), *paths.mu_loc.shape))

"""Paths on a GPU: their arrays, and the grids and scratch of the path kernels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray, Levels
from tpf_fast.engine.cuda.gpu import Gpu, copy
from tpf_fast.engine.cuda.source import THREADS, WARP
from tpf_fast.engine.cuda.sums import Sums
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

    levels: Levels | None = None
    _factor: DeviceArray = None
    _base: DeviceArray = None  # is added to every period's totals

    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None) -> None:
        self._gpu, self._setting, self._keywords = gpu, setting, keywords
        self._set_shape(*paths.loc.shape)
        T = len(paths.loc)
        self.loc, self.counts, self._var = (gpu.zeros(T, self._stride) for _ in range(3))
        self._lag = gpu.zeros(T, self._stride) if setting.full else None
        self.weight = gpu.zeros(T, self._stride) if weighted else None
        self._topics = paths.pairs and gpu.upload(paths.pairs.topic, np.int32)
        self._sums = Sums(gpu, T, paths.shape[1])
        self.totals = self._sums.totals
        hyper = np.zeros((layout.HYPER_ROWS, self._stride), np.float32)
        layout.pack_hyper(paths, self._model, setting.priors, keywords, hyper)
        self.hyper = gpu.upload(hyper)
        self._fill(self.loc, paths.loc)

    def _set_shape(self, T: int, rows: int, K: int) -> None:
        gpu = self._gpu
        self._model = layout.PathModel.of((T, rows, K), self._setting)
        self._constant = layout.path_constant((T, rows, K), self._setting, self._keywords)
        self._stride, self._span = layout.path_stride(rows, K), _span(gpu, rows, K, T)
        self._overflow = gpu.zeros(size // 4) if (size := overflow_bytes(gpu, rows, K, T)) else None

    def _fill(self, target: DeviceArray, tables: Iterable[Array]) -> None:
        """New paths are the same in every period. Only the first crosses the bus, and the device doubles it."""
        is_level = isinstance(tables, np.ndarray) and tables.strides[0] == 0
        for row, values in enumerate(islice(tables, 1 if is_level else None)):
            self._gpu.write(target[row][: values.size], values.reshape(-1))
        filled, T = 1, target.shape[0]
        while is_level and filled < T:
            copy(target[: min(filled, T - filled)], target[filled:])
            filled *= 2

    def _run(self, kernel: str, **own: Any) -> None:
        grid = PathGrid(self._stride, self._span, self.loc.shape[0], _PLANES[kernel])
        size = _block_bytes(grid.planes, grid.periods)
        shared = size <= _SHARED_BYTES
        model = self._model._replace(topics=self.totals.shape[1])
        arguments = {"model": model, "grid": grid, "loc": self.loc, "hyper": self.hyper, "weight": self.weight}
        arguments |= {"overflow": None if shared else self._overflow, "bins": self._sums.bins}
        self._gpu.run(kernel, 1, -(-self._span // THREADS), arguments | own, size if shared else 0)
        self._sums.finish(self._base)

    def summarise(self) -> None:
        self._run("path_sums", var=self._var, lag=self._lag, factor=self._factor, topics=self._topics)

    def bound(self) -> float:
        return self._constant + self._sums.bound()

    def download(self) -> Paths:
        read = self._gpu.read
        lag = None if self._lag is None else read(self._lag)
        return layout.unpack_paths(read(self.loc), read(self._var), lag, read(self.hyper), self._model)


class CudaNewtonPaths(_CudaPaths):
    def __init__(self, gpu: Gpu, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None) -> None:
        super().__init__(gpu, paths, setting, weighted, keywords)
        self._fill(self._var, paths.var)
        if setting.full and paths.lag is not None:
            self._fill(self._lag, paths.lag)
        self.summarise()

    def update(self, exposure: DeviceArray) -> None:
        arrays = {"var": self._var, "lag": self._lag, "counts": self.counts, "exposure": exposure}
        self._run("newton_paths", topics=self._topics, **arrays)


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
        return (self._gpu.read(self._moments[entry])[:, : self._model.paths] for entry in range(self._moments.shape[0]))

    def restore(self, moments: Iterable[Array]) -> None:
        for entry, averages in enumerate(moments):
            self._fill(self._moments[entry], averages)

    def download(self) -> Paths:
        paths = super().download()
        if not self._model.full:
            return paths
        return replace(paths, chol=layout.unpack(self._gpu.read(self._factor), *paths.mu_loc.shape))

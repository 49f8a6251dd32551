"""Paths on the CPU: hands runs of them to the path kernels."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array, aligned_zeros
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.paths import layout
from tpf_fast.core.paths.cpu import adam as adam_paths
from tpf_fast.core.paths.cpu import newton as newton_paths
from tpf_fast.core.paths.cpu.sums import fold_totals, path_sums
from tpf_fast.core.paths.store import Paths
from tpf_fast.core.settings import Setting
from tpf_fast.runtime.simd import LANES
from tpf_fast.runtime.threads import ThreadPool

_RUN = 2**18  # values in one task, which the cache still holds when their sums are taken
_NONE = np.zeros((0, 0), np.float32)


class _CpuPaths:
    """The arrays and sums that both solvers' paths need."""

    def __init__(
        self,
        pool: ThreadPool,
        paths: Paths,
        setting: Setting,
        weighted: bool,
        keywords: Keywords | None,
        values_a_path: int,
    ) -> None:
        T, rows, K = paths.loc.shape
        stride = layout.path_stride(rows, K)
        self._pool, self._model = pool, layout.PathModel.of(paths.loc.shape, setting)
        self._constant = layout.path_constant(paths.loc.shape, setting, keywords)
        run = max(_RUN // values_a_path // LANES, K // 4, 1) * LANES
        self._runs = [(start, min(start + run, rows * K)) for start in range(0, rows * K, run)]
        self._run_totals = np.zeros((len(self._runs), T, K + LANES), np.float32)
        self._run_bounds = np.zeros(len(self._runs))
        self._topic_of_column = np.arange(K + LANES) % K
        self._exposure = np.zeros((T, K + LANES), np.float32)

        self.loc, self.counts, self._var = (aligned_zeros((T, stride)) for _ in range(3))
        self._lag = aligned_zeros((T, stride)) if setting.full else _NONE
        self.weight = aligned_zeros((T, stride)) if weighted else _NONE
        self._hyper = aligned_zeros((layout.HYPER_ROWS, stride))
        self.totals = np.zeros((T, K))
        self._pack(paths.loc, self.loc, 0)
        layout.pack_hyper(paths, self._model, setting.priors, keywords, self._hyper)

    def _pack(self, values: Array, out: Array, fill: float) -> None:
        self._pool.run(lambda t: layout.pack(values[t], out[t], fill), range(len(out)))

    def _set_exposure(self, exposure: Array) -> None:
        self._exposure[:] = exposure[:, self._topic_of_column]

    def _over_runs(self, work: Callable[[int, int, Array], float]) -> None:
        """Call `work(start, stop, totals)` for every run; it returns the run's share of the bound."""

        def task(run: int) -> None:
            self._run_bounds[run] = work(*self._runs[run], self._run_totals[run])

        self._pool.run(task, range(len(self._runs)))
        fold_totals(self._run_totals, self.totals)

    def _sums(self, start: int, stop: int, totals: Array, markov: bool = True) -> float:
        arrays = self.loc, self._var, self._lag, self._hyper, self.weight
        return path_sums(start, stop, *arrays, self._model, markov, totals)

    def bound(self) -> float:
        return self._constant + float(self._run_bounds.sum())

    def download(self) -> Paths:
        lag = self._lag if self._model.full else None
        return layout.unpack_paths(self.loc, self._var, lag, self._hyper, self._model)


class CpuNewtonPaths(_CpuPaths):
    def __init__(
        self, pool: ThreadPool, paths: Paths, setting: Setting, weighted: bool, keywords: Keywords | None
    ) -> None:
        super().__init__(pool, paths, setting, weighted, keywords, len(paths.loc))
        self._pack(paths.var, self._var, 1)
        if setting.full and paths.lag is not None:
            self._pack(paths.lag, self._lag, 0)
        self.summarise()

    def summarise(self) -> None:
        self._over_runs(self._sums)

    def update(self, exposure: Array) -> None:
        self._set_exposure(exposure)
        arrays = self.loc, self._var, self._lag, self._hyper, self.counts, self._exposure, self.weight

        def work(start: int, stop: int, totals: Array) -> float:
            scratch = self._pool.scratch("newton", newton_paths.WORK_PLANES, len(self.loc), LANES)
            newton_paths.newton_paths(start, stop, *arrays, self._model, scratch)
            return self._sums(start, stop, totals)

        self._over_runs(work)


class CpuAdamPaths(_CpuPaths):
    def __init__(
        self, pool: ThreadPool, paths: Paths, setting: Setting, weighted: bool, keywords: Keywords | None
    ) -> None:
        T = len(paths.loc)
        entries = layout.factor_size(T, setting.full)
        super().__init__(pool, paths, setting, weighted, keywords, entries)
        tiles = self.loc.shape[1] // LANES
        self._factor, self._moments = (
            aligned_zeros((tiles, entries, LANES)),
            aligned_zeros((tiles, T + entries, 2, LANES)),
        )
        row = np.empty(self.loc.shape[1], np.float32)
        for entry, values in enumerate(paths.factor_entries(setting.full)):
            layout.pack(values, row, 0.1)
            self._factor[:, entry] = row.reshape(tiles, LANES)
        self.summarise()

    def summarise(self) -> None:
        def work(start: int, stop: int, totals: Array) -> float:
            entropy = adam_paths.factor_sums(start, stop, self._factor, self._model, self._var, self._lag)
            return entropy + self._sums(start, stop, totals, markov=False)

        self._over_runs(work)

    def step(self, exposure: Array, rho: float, rate: float) -> None:
        self._set_exposure(exposure)
        arrays = self.loc, self._factor, self._moments, self._hyper, self.counts, self._exposure, self.weight

        def work(start: int, stop: int, totals: Array) -> float:
            scratch = self._pool.scratch("adam", adam_paths.WORK_PLANES, len(self.loc), LANES)
            adam_paths.adam_paths(start, stop, *arrays, self._model, rho, rate, totals, scratch)
            return np.nan

        self._over_runs(work)

    def moments(self) -> Iterator[Array]:
        return (entry.reshape(2, -1)[:, : self._model.paths] for entry in self._moments.transpose(1, 2, 0, 3))

    def restore(self, moments: Iterable[Array]) -> None:
        row = np.zeros((2, self.loc.shape[1]), np.float32)
        for entry, averages in zip(self._moments.transpose(1, 2, 0, 3), moments, strict=True):
            row[:, : self._model.paths] = averages
            entry[...] = row.reshape(entry.shape)

    def download(self) -> Paths:
        paths = super().download()
        if not self._model.full:
            return paths
        entries = self._factor.transpose(1, 0, 2).reshape(self._factor.shape[1], -1)
        return replace(paths, chol=layout.unpack(entries, *paths.mu_loc.shape))

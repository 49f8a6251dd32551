"""Chains on the CPU: hands runs of them to the chain kernels."""

from collections.abc import Callable

import numpy as np

from tpf_fast.arrays import Array
from tpf_fast.backends import layout
from tpf_fast.backends.cpu.chain_sums import chain_sums
from tpf_fast.backends.cpu.newton_chains import WORK_PLANES, newton_chains
from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.cpu.simd import LANES, aligned_zeros
from tpf_fast.settings import Setting
from tpf_fast.state import Chains

_RUN = 2**18  # values of h in one task, which the cache still holds when their sums are taken
_NONE = np.zeros((0, 0), np.float32)


class CpuChains:
    """The arrays and sums that both solvers' chains need."""

    def __init__(self, pool: Pool, chains: Chains, setting: Setting) -> None:
        T, rows, K = chains.loc.shape
        stride = layout.chain_stride(rows, K)
        self._pool, self._model = pool, layout.ChainModel.of(chains.loc.shape, setting)
        self._constant = rows * K * layout.chain_constant(T, setting)
        self._topic_of_column = np.arange(K + LANES) % K
        run = max(_RUN // T // LANES, 1) * LANES
        self._runs = [(start, min(start + run, rows * K)) for start in range(0, rows * K, run)]

        self.loc, self.counts, self._var = (aligned_zeros((T, stride)) for _ in range(3))
        self._lag = aligned_zeros((T, stride)) if setting.full else _NONE
        self._hyper = aligned_zeros((layout.HYPER_ROWS, stride))
        self.weight = _NONE
        layout.pack(chains.loc, self.loc, 0)
        layout.pack(chains.var, self._var, 1)
        if setting.full and chains.lag is not None:
            layout.pack(chains.lag, self._lag, 0)
        layout.pack_hyper(chains, self._model, self._hyper)
        self.totals = np.zeros((T, K))

    def _by_column(self, exposure: Array) -> Array:
        return np.ascontiguousarray(exposure[:, self._topic_of_column], np.float32)

    def _over_runs(self, work: Callable[[int, int, Array], float]) -> float:
        """Call `work(start, stop, totals)` for every run; keep the sum of the totals and return that of the results."""

        def task(run: tuple[int, int]) -> tuple[float, Array]:
            totals = np.zeros((len(self.loc), len(self._topic_of_column)), np.float32)
            return work(*run, totals), totals

        bound, by_column = 0.0, np.zeros((len(self.loc), len(self._topic_of_column)))
        for part, totals in self._pool.map(task, self._runs):
            bound += part
            by_column += totals
        self.totals = np.zeros_like(self.totals)
        np.add.at(self.totals.T, self._topic_of_column, by_column.T)
        return bound

    def _sums(self, start: int, stop: int, totals: Array, markov: bool = True) -> float:
        arrays = self.loc, self._var, self._lag, self._hyper, self.weight
        return chain_sums(start, stop, *arrays, self._model, markov, totals)

    def download(self) -> Chains:
        lag = self._lag if self._model.full else None
        return layout.unpack_chains(self.loc, self._var, lag, self._hyper, self._model)


class CpuNewtonChains(CpuChains):
    def __init__(self, pool: Pool, chains: Chains, setting: Setting) -> None:
        super().__init__(pool, chains, setting)
        self._bound = self._over_runs(self._sums)

    def update(self, exposure: Array) -> None:
        arrays = self.loc, self._var, self._lag, self._hyper, self.counts, self._by_column(exposure), self.weight

        def work(start: int, stop: int, totals: Array) -> float:
            scratch = self._pool.scratch("newton", WORK_PLANES, len(self.loc), LANES)
            newton_chains(start, stop, *arrays, self._model, scratch)
            return self._sums(start, stop, totals)

        self._bound = self._over_runs(work)

    def bound(self) -> float:
        return self._constant + self._bound

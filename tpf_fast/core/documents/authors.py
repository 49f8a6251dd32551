"""DPF's documents: cells of counts whose intensities are chains, run by the same kernels as the terms'."""

from typing import Generic, TypeVar

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import AdamChains, Backend, Cells, ChainFactor, DeviceArray, Factor, NewtonChains
from tpf_fast.core.paths.store import Chains

_Chains = TypeVar("_Chains", bound=ChainFactor)


class _Authors(Generic[_Chains]):
    def __init__(self, backend: Backend, cells: Cells, chains: _Chains) -> None:
        self._backend, self._cells, self._chains = backend, cells, chains
        self.totals: DeviceArray = backend.copy(chains.totals)
        self._bound = float("nan")

    def sweep(self, terms: Factor, *, update: bool) -> None:
        self._cells.sweep(self._chains, terms, update=update)
        self._chains.summarise()
        self._bound = self._cells.bound(self._chains, terms) + self._chains.bound()

    def bound(self) -> float:
        return self._bound

    def download(self) -> Chains:
        return self._chains.download()


class NewtonAuthors(_Authors[NewtonChains]):
    def sweep(self, terms: Factor, *, update: bool) -> None:
        super().sweep(terms, update=update)
        if update:
            self._chains.update(terms.totals)
            self._backend.copy(self._chains.totals, self.totals)


class AdamAuthors(_Authors[AdamChains]):
    def shuffle(self, rows: Array) -> None:
        self._cells.shuffle(rows)

    def batch(self, batch: slice, terms: Factor, rho: float, rate: float) -> None:
        # Both factors' gradients are taken at the same point, so the terms get the totals from before the step.
        self._cells.batch(batch, self._chains, terms)
        self._chains.summarise()
        self._backend.copy(self._chains.totals, self.totals)
        self._chains.step(terms.totals, rho, rate)

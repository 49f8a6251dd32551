"""DPF's documents: cells of counts whose intensities are paths, run by the same kernels as the terms'."""

from typing import Generic, TypeVar

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import (
    AdamPaths,
    AuthorCounts,
    Backend,
    DeviceArray,
    Factor,
    NewtonPaths,
    PathFactor,
)
from tpf_fast.core.paths.store import Paths

_Paths = TypeVar("_Paths", bound=PathFactor)


class _Authors(Generic[_Paths]):
    def __init__(self, backend: Backend, cells: AuthorCounts, paths: _Paths) -> None:
        self._backend, self._cells, self._paths = backend, cells, paths
        self.totals: DeviceArray = backend.copy(paths.totals)
        self._bound = float("nan")

    def sweep(self, terms: Factor, *, update: bool) -> None:
        self._cells.sweep(self._paths, terms, update=update)
        self._paths.summarise()
        self._bound = self._cells.bound(self._paths, terms) + self._paths.bound()

    def bound(self) -> float:
        return self._bound

    def download(self) -> Paths:
        return self._paths.download()


class NewtonAuthors(_Authors[NewtonPaths]):
    def sweep(self, terms: Factor, *, update: bool) -> None:
        super().sweep(terms, update=update)
        if update:
            self._paths.update(terms.totals)
            self._backend.copy(self._paths.totals, self.totals)


class AdamAuthors(_Authors[AdamPaths]):
    def shuffle(self, rows: Array) -> None:
        self._cells.shuffle(rows)

    def batch(self, batch: slice, terms: Factor, rho: float, rate: float) -> None:
        # Both factors' gradients are taken at the same point, so the terms get the totals from before the step.
        self._cells.batch(batch, self._paths, terms)
        self._paths.summarise()
        self._backend.copy(self._paths.totals, self.totals)
        self._paths.step(terms.totals, rho, rate)

"""How many bytes a fit's parameters take, on whichever device holds them."""

import math
from dataclasses import dataclass

from tpf_fast.engine.paths.layout import HYPER_ROWS, factor_size, path_stride
from tpf_fast.engine.settings import PAPERS_SIZE

_EPOCHS, _ADAM_EPOCHS, _OTHER_SWEEPS = 15, 30, 4  # in a usual fit
_A_COUNT, _A_DOCUMENT, _NEWTON_VALUE, _ADAM_VALUE = 1e-10, 1e-9, 3e-9, 2e-9  # seconds on a core of a Zen 5


def sweep_seconds(entries: int, documents: int, K: int) -> float:
    """Estimate the time of one pass over the documents, on one core."""
    return (K + 25) * entries * _A_COUNT + K * documents * _A_DOCUMENT


def likely_paths(V: int, K: int, entries: int) -> int:
    """Estimate how many pairs get a path under `paths="used"`. On real text it has been from half of this to all."""
    return min(int(math.sqrt(V * K * entries) / 10) + K, V * K)


@dataclass(frozen=True)
class Footprint:
    """This counts the bytes of a fit's parameters, on whichever device holds them."""

    shape: tuple[int, int, int, int]  # D, V, K and T
    full: bool = False
    batch: int = 0  # Adam's; 0 for the Newton solver
    authors: int = 0  # under DPF
    start: int = 0  # the most bytes that the start's own arrays take
    cells: int = 0  # of a share prior
    whole_rates: bool = False  # theta starts from a model that has all of its rates, as Adam always does
    used: int = 0  # the pairs of topic and term that get a path, unless all do

    @property
    def documents(self) -> int:
        D, _, K, _ = self.shape
        return 4 * D * (K + 4 + (K if self.batch or self.whole_rates else 0))

    @property
    def share_prior(self) -> int:
        """This is each document's cell, and the cells' shapes and words."""
        D, _, K, _ = self.shape
        return 4 * D + 16 * self.cells * K if self.cells else 0

    @property
    def paths(self) -> int:
        """This is h and DPF's g, with their statistics and the solver's state."""
        _, V, K, T = self.shape
        entries = factor_size(T, self.full)
        rows = (3 + self.full) * T + HYPER_ROWS + (2 * T + 3 * entries if self.batch else 0)
        if self.used:  # one more array while they grow, and the tables of all pairs
            return 4 * (rows + T) * path_stride(self.used, 1) + 60 * V * K
        return 4 * (rows * path_stride(V, K) + ((rows + T) * path_stride(self.authors, K) if self.authors else 0))

    def cpu_seconds(self, entries: int, epochs: int | None) -> float:
        """Estimate a fit's time on one core, with so many non-zeros."""
        D, V, K, T = self.shape
        values = (self.used or (V + self.authors) * K) * factor_size(T, self.full and self.batch > 0)
        if self.batch:
            return (epochs or _ADAM_EPOCHS) * (2 * sweep_seconds(entries, D, K) + D / self.batch * values * _ADAM_VALUE)
        return ((epochs or _EPOCHS) + _OTHER_SWEEPS) * (sweep_seconds(entries, D, K) + values * _NEWTON_VALUE)

    @property
    def advice(self) -> str:
        _, V, K, T = self.shape
        cheaper = "use solver='newton', which needs no dense covariances, or " if self.batch and self.full else ""
        if not (self.used or self.batch or self.full or self.authors) and V * K * T > PAPERS_SIZE:
            cheaper = "use paths='used' with a random walk, or "
        return f"{cheaper}reduce the topics ({K:,}), the terms ({V:,}) or the periods ({T:,})"

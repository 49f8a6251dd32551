"""How many bytes a fit's parameters take, on whichever device holds them."""

from dataclasses import dataclass

from tpf_fast.core.paths.layout import HYPER_ROWS, factor_size, path_stride


@dataclass(frozen=True)
class Footprint:
    shape: tuple[int, int, int, int]  # D, V, K and T
    full: bool = False
    batch: int = 0  # Adam's; 0 for the Newton solver
    authors: int = 0  # under DPF
    start: int = 0  # the most bytes that the start's own arrays take
    cells: int = 0  # of a share prior

    @property
    def documents(self) -> int:
        """theta and xi."""
        D, _, K, _ = self.shape
        return 4 * D * (2 * K + 2)

    @property
    def share_prior(self) -> int:
        """Each document's cell, and the cells' shapes and words."""
        D, _, K, _ = self.shape
        return 4 * D + 16 * self.cells * K if self.cells else 0

    @property
    def paths(self) -> int:
        """h and DPF's g, with their statistics and the solver's state."""
        _, V, K, T = self.shape
        entries = factor_size(T, self.full)
        rows = (3 + self.full) * T + HYPER_ROWS + (2 * T + 3 * entries if self.batch else 0)
        return 4 * (rows * path_stride(V, K) + ((rows + T) * path_stride(self.authors, K) if self.authors else 0))

    @property
    def advice(self) -> str:
        _, V, K, T = self.shape
        cheaper = "use solver='newton', which needs no dense covariances, or " if self.batch and self.full else ""
        return f"{cheaper}reduce the topics ({K:,}), the terms ({V:,}) or the periods ({T:,})"

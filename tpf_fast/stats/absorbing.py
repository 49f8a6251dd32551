"""A factor with many levels is absorbed by taking out each level's means. That gives the regression on its dummies."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import membership, renumbered, sum_rows, sum_runs


class Levels:
    """`codes`, `lengths` and `design` have a row for each document of a regression. `words` gives runs of them."""

    def __init__(self, codes: Array, lengths: Array, design: csr_array, words: Callable[[slice], Array]) -> None:
        self._level, self._lengths = renumbered(codes)[1], lengths
        self._totals = np.bincount(self._level, lengths)
        self._design = csr_array(membership(self._level, len(self._totals)) * self.leverage(slice(None))) @ design
        self._shares = sum_runs(self._level, len(self._totals), words) / self._totals[:, None]

    def design(self, own: slice | Array) -> csr_array:
        """Return the part of these documents' rows of the design that their levels account for."""
        return csr_array(self._design[self._level[own]])

    def words(self, own: slice | Array) -> Array:
        return np.asarray(self._shares[self._level[own]] * self._lengths[own, None])

    def leverage(self, own: slice | Array) -> Array:
        return np.asarray(self._lengths[own] / self._totals[self._level[own]])

    def piece_leverage(self, batch: Array, turn: Array) -> Array:
        """Return that of the pieces [clusters, pieces] into which `turn` rotates the documents of a `batch`.

        It is 0 for a level that lies within one cluster.
        """
        cluster, place = np.nonzero(batch >= 0)
        own = batch[cluster, place]
        cells, cell = np.unique(cluster * len(self._totals) + self._level[own], return_inverse=True)
        sums = sum_rows(cell, len(cells), turn[cluster, place] * np.sqrt(self.leverage(own))[:, None])
        return sum_rows(cells // len(self._totals), len(batch), sums**2)

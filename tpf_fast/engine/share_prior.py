"""The prior on theta expects either even shares of the topics, or other shares in each cell of documents.

A cell is a period, say, or a party in a period. Its shares are learned along with the rest of the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeAlias

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import sum_runs

NEIGHBOURS = ("neighbours",)
_SPARE_WORDS = 5  # for each topic in each cell, so that none is ever ruled out
_SPARE_NEARBY = 0.5  # a neighbourhood has few words
_LEAST_SHAPE = 1e-6  # as for a_theta, to keep the float32 kernels in range


@portable
@dataclass(frozen=True)
class SharePrior:
    """theta[d, k] ~ Gamma(shapes[cell[d], k], xi[d]).

    Attributes
    ----------
    by : tuple of str
        The columns whose combinations are the cells.
    cell : ndarray, [D]
    shapes : ndarray, [cells, K]
        Each row sums to K * a_theta, as under the paper's prior.
    centres : ndarray [cells, E] or None
        Of the neighbourhoods, if the cells are such. A document lies in the one with the largest cosine.
    """

    by: tuple[str, ...]
    cell: Array
    shapes: Array
    centres: Array | None = None

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns other than the period."""
        return () if self.by == NEIGHBOURS else tuple(name for name in self.by if name != "period")

    @property
    def spare_words(self) -> float:
        return _SPARE_NEARBY if self.by == NEIGHBOURS else _SPARE_WORDS


@dataclass(frozen=True)
class EvenShares:
    """This is the paper's prior."""

    a_theta: float

    learned: ClassVar[SharePrior | None] = None

    def shapes_of(self, documents: slice | Array) -> Array | float:
        """Return the shapes of theta's prior in a form that broadcasts to [documents, K]."""
        return self.a_theta

    def matching(self, words: Callable[[slice], Array]) -> Self:
        """Return the prior that fits these assigned words of each run of documents."""
        return self


@dataclass(frozen=True)
class CellShares:
    """This has the methods of `EvenShares`."""

    a_theta: float
    learned: SharePrior

    def shapes_of(self, documents: slice | Array) -> Array | float:
        return np.asarray(self.learned.shapes[self.learned.cell[documents]])

    def words_by_cell(self, words: Callable[[slice], Array]) -> Array:
        return sum_runs(self.learned.cell, len(self.learned.shapes), words)

    def matching(self, words: Callable[[slice], Array]) -> Self:
        return self.expecting(self.words_by_cell(words))

    def expecting(self, words: Array) -> Self:
        """Return the prior under which each cell's expected shares are those of its `words` [cells, K]."""
        words = np.maximum(words, 0) + self.learned.spare_words
        spread = words.shape[1] * (self.a_theta - _LEAST_SHAPE)
        shapes = np.asarray(_LEAST_SHAPE + spread * words / words.sum(axis=1, keepdims=True), np.float32)
        return replace(self, learned=replace(self.learned, shapes=shapes))


ThetaPrior: TypeAlias = EvenShares | CellShares


def theta_prior(a_theta: float, learned: SharePrior | None) -> ThetaPrior:
    return CellShares(a_theta, learned) if learned else EvenShares(a_theta)


def of_cells(prior: SharePrior, cell: Array) -> SharePrior:
    """Return the prior of documents in these cells, without the other cells."""
    kept, cell = np.unique(cell, return_inverse=True)
    return SharePrior(prior.by, cell.astype(np.int32), prior.shapes[kept].astype(np.float32))

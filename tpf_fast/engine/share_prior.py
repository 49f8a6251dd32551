"""The prior on theta expects either even shares of the topics, or other shares in each cell of documents.

A cell is a period, say, or a party in a period. Its shares are learned along with the rest of the model.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import sum_runs
from tpf_fast.corpus.groups import groups_of
from tpf_fast.corpus.names import Names

NEIGHBOURS = ("neighbours",)
_SPARE_WORDS = 5  # for each topic in each cell, so that none is ever ruled out
_SPARE_NEARBY = 0.5  # a neighbourhood has few words
_LEAST_SHAPE = 1e-6  # as for a_theta, to keep the float32 kernels in range
MAX_CELL_VALUES = 10**7  # cells times topics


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


@portable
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


@portable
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


def as_columns(share_prior: Any) -> tuple[str, ...] | None:
    if share_prior is None:
        return None
    listed = re.split("[,+*:]", share_prior) if isinstance(share_prior, str) else share_prior
    if not (isinstance(listed, list | tuple) and listed and all(isinstance(x, str) and x.strip() for x in listed)):
        raise ValueError(
            f"share_prior must be None, 'period', 'neighbours', or a list of columns such as ['period', 'party'], "
            f"not {share_prior!r}"
        )
    columns = {name.strip().replace("neighbors", "neighbours") for name in listed}
    if columns > set(NEIGHBOURS):
        raise ValueError("share_prior='neighbours' stands alone: its cells are too small to be cut by other columns")
    return tuple(sorted(columns, key=lambda name: (name != "period", name)))


def even_prior(
    by: tuple[str, ...] | None, names: Names, K: int, a_theta: float, found: tuple[Array, Array] | None
) -> SharePrior | None:
    """Make a cell for each combination that occurs, in the order of the first column. A missing value counts as one."""
    if not by:
        return None
    if by == NEIGHBOURS and found:
        centres, cell = found
        return SharePrior(by, cell, np.full((len(centres), K), a_theta, np.float32), centres)
    cell = np.zeros(len(names.period), np.int64)
    for name in by:
        codes = names.period if name == "period" else groups_of(names, name).codes + 1
        cell = np.unique(cell * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
    if (cells := int(cell.max()) + 1) * K > MAX_CELL_VALUES:
        raise ValueError(
            f"{option('share_prior', list(by))} gives {cells:,} cells, and with {K} topics the limit is "
            f"{MAX_CELL_VALUES // K:,}; name fewer columns, or merge their groups"
        )
    return SharePrior(by, cell.astype(np.int32), np.full((cells, K), a_theta, np.float32))

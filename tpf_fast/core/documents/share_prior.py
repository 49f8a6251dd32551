"""A prior on theta that expects other shares of the topics in each cell of documents, such as a period."""

from dataclasses import dataclass

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable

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


def matching_shapes(words: Array, a_theta: float, spare: float = _SPARE_WORDS) -> Array:
    """The shapes [cells, K] under which a cell's expected shares are those of its assigned `words`."""
    words = np.maximum(words, 0) + spare
    spread = words.shape[1] * (a_theta - _LEAST_SHAPE)
    return np.asarray(_LEAST_SHAPE + spread * words / words.sum(axis=1, keepdims=True), np.float32)

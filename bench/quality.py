"""How good a fit's topics are, whichever tool found them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.likeness import RECURS, matched

TINY = 0.01  # of all words


def recurring(beta: Array, other: Array) -> Array:
    """Mark the topics [K] that are in `other` too."""
    return np.asarray(matched(beta, other)[1] > RECURS)


def tiny_topics(words: Array) -> int:
    """The number of topics with almost none of the `words` [K]."""
    return int(np.sum(words < TINY * words.sum()))


def recurrence(fits: Sequence[Array]) -> float:
    """The share of topics that are in another seed's fit too, over all pairs of pooled intensities [V, K]."""
    return float(np.mean([recurring(first, second) for first, second in combinations(fits, 2)]))

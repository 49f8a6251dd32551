"""Under `paths="used"`, only the pairs of topic and term that hold words get a path. These rules say which, and when.

A level pair waits for a path once it has the least words beyond an even share of its term's, which a faint start gives
to every topic and which most of them lose. No pair loses its path, as the ELBO could fall.
"""

import math
from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.store import Pairs

_LEAST_WORDS = 2.0
SURELY = 4.0  # a pair with so many times the least, on top of that, waits however common its term is
_OF_EVEN_IN_A_GUESS = 0.5
_WAITING = 0.05


def least_words(words: float, pairs: int) -> float:
    """Return how many words a pair must hold for a path: two, or more where the average pair holds more than one."""
    return _LEAST_WORDS * math.sqrt(max(words / pairs, 1))


def enough_words(words: Array, least: float, of_even: float) -> Array:
    """Return for each term [V, 1] the least words, plus a part of an even share of its own `words` [V, K]."""
    even = np.einsum("vk->v", words) / words.shape[1]
    return np.asarray(least + of_even * np.minimum(even, SURELY * least))[:, None]


def wants_path(words: Array, keywords: KeywordPrior | None, is_guess: bool = False) -> Array:
    """Mark the pairs [V, K] that get a path. Keywords always do, as only a path can have a prior of its own."""
    least = least_words(float(words.sum(dtype=np.float64)), words.size)
    wanted = words >= enough_words(words, least, _OF_EVEN_IN_A_GUESS if is_guess else 0)
    wanted[keywords.columns if keywords else []] = True
    wanted.flat[words.argmax()] = True
    return np.asarray(wanted)


def is_time_to_grow(of_paths: float, of_words: float) -> bool:
    """Tell whether the arrays are rebuilt, given the waiting pairs as a share of the paths and of all the words."""
    return bool(of_paths > _WAITING or of_words > _WAITING / 10)


def tidied(pairs: Pairs) -> Pairs:
    """Return a copy in which a pair with a path has no level."""
    return replace(pairs, levels=np.where(pairs.slots < 0, pairs.levels, np.float32(0)))

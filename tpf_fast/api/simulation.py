"""The generator of the paper's simulation study."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer, check_number
from tpf_fast.basics.pickles import portable
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.periods.rules import MAX_PERIODS

_VOWELS = np.array(list("aeiou"))
_CONSONANTS = np.array(list("bcdfghjklmnpqrstvwxyz"))
_MAX_LOG_RATE = 18.0  # counts stay below 2**31


@portable
@dataclass(frozen=True)
class Simulation:
    """A simulated corpus and the parameters behind it.

    Attributes
    ----------
    corpus : Corpus
        One document for each author and period, so that both `fit` and `fit_dpf` take it.
    theta : ndarray, [D, 6]
    h : ndarray, [6, V, T]
    mu : ndarray, [6, V]
    delta, tau : float
    """

    corpus: Corpus
    theta: Array
    h: Array
    mu: Array
    delta: float
    tau: float


def _spell(vowels: Array, paths: Array) -> list[str]:
    """A consonant and a vowel for each period. The 21 consonants cut the paths' range evenly, with n at zero."""
    width = 2 * np.abs(paths).max() / len(_CONSONANTS)
    consonants = _CONSONANTS[np.clip(np.rint(paths / width).astype(int) + 10, 0, 20)]
    seen: Counter[str] = Counter()
    words = []
    for word in map("".join, np.char.add(consonants, _VOWELS[vowels])):
        seen[word] += 1
        words.append(word if seen[word] == 1 else f"{word}{seen[word]}")
    return words


def simulate(
    *, T: int = 10, delta: float = 0.5, A: int = 1000, V: int = 500, tau: float = 10, seed: int = 0
) -> Simulation:
    """Draw a corpus with six topics as in the paper's simulation study.

    Each term is a word of T syllables. Its share of the vowel a, e, i, o or u sets its level in topics
    0 to 4 (topic 5 has none), and its consonants spell its path over time, which all topics share.
    A word that repeats an earlier one gets a number.

    Parameters
    ----------
    T : int
        Periods, labelled from 1.
    delta, tau : float
        The paths' autoregressive coefficient, and the precision of their steps.
    A : int
        Authors, which is the number of documents in each period.
    V : int
        Terms.
    seed : int
    """
    T, A, V = check_integer("T", T, 1, MAX_PERIODS), check_integer("A", A, 1), check_integer("V", V, 1)
    delta, tau = check_number("delta", delta, -1, 1), check_number("tau", tau, 1e-6, 1e12)
    rng = np.random.default_rng(check_integer("seed", seed, 0))
    # A word's own vowel has probability 4/9 + 1/9, and each of the others 1/9.
    vowels = np.where(rng.random((V, T)) < 4 / 9, rng.integers(5, size=(V, 1)), rng.integers(5, size=(V, T)))
    mu = -3 + 4 * np.mean(vowels == np.arange(6)[:, None, None], axis=2)
    paths = rng.normal(0, tau**-0.5, (V, T))
    for t in range(1, T):
        paths[:, t] += delta * paths[:, t - 1]
    h = mu[:, :, None] + paths
    if h.max() > _MAX_LOG_RATE:
        raise ValueError("the paths wander so far that counts would overflow; raise tau, or lower T or delta")
    theta = rng.choice([0.8, 0.9, 1.0, 1.1, 1.2], (T, A, 6))
    counts = vstack([csr_array(rng.poisson(theta[t] @ np.exp(h[:, :, t]))) for t in range(T)], "csr")
    period, author = np.repeat(np.arange(1, T + 1), A), np.tile(np.arange(A), T)
    corpus = Corpus(counts, period, vocabulary=_spell(vowels, paths), author=author)
    return Simulation(corpus, theta.reshape(-1, 6), h, mu, delta, tau)

"""The generator of the paper's simulation study."""

import numpy as np
import pytest

from tests.support import assert_close, assert_same_corpus
from tpf_fast import simulate


def test_words_spell_their_parameters():
    truth = simulate(A=2)
    words = truth.corpus.vocabulary
    shares = np.array([[word[1::2].count(vowel) / 10 for word in words] for vowel in "aeiou"])
    assert_close(truth.mu, np.vstack([-3 + 4 * shares, np.full(500, -3)]), 1e-12)
    paths = (truth.h - truth.mu[:, :, None])[0].ravel()
    consonants = np.array([list(word[::2]) for word in words]).ravel()
    assert consonants[np.argsort(paths)].tolist() == sorted(consonants)
    assert consonants[np.abs(paths).argmin()] == "n"
    assert_close(simulate(A=1, T=400, delta=0).mu.max(axis=0).mean(), -3 + 4 * 5 / 9, 0.01)


@pytest.mark.parametrize("delta", [0, 0.5, 1])
def test_paths_and_counts_follow_the_model(delta):
    truth = simulate(A=50, delta=delta)
    x = truth.h[2] - truth.mu[2, :, None]
    assert_close(np.sum(x[:, 1:] * x[:, :-1]) / np.sum(x[:, :-1] ** 2), delta, 0.03)
    assert_close(1 / np.var(x[:, 1:] - delta * x[:, :-1]), 10, 0.05)
    rates = np.einsum("dk,kvd->dv", truth.theta, np.exp(truth.h)[:, :, truth.corpus.period])
    assert_close(np.mean((truth.corpus.counts.toarray() - rates) ** 2 / rates), 1, 0.01)
    assert len(set(zip(truth.corpus.author, truth.corpus.period, strict=True))) == 500


def test_seeds_and_short_words():
    assert_same_corpus(simulate(A=3, T=1, seed=4).corpus, simulate(A=3, T=1, seed=4).corpus)
    with pytest.raises(ValueError, match="overflow"):
        simulate(A=1, tau=1e-4)

"""A planted corpus that is unlike the model's prior: its topics are unequal, rise and fall, and differ by group."""

from typing import NamedTuple

import numpy as np

import tpf_fast
from tpf_fast.api.planted import draw_corpus, planted_topics
from tpf_fast.basics.arrays import Array


class Trending(NamedTuple):
    corpus: tpf_fast.Corpus  # its metadata has a "group", 0 or 1
    topics: Array  # [K, V, T]
    shares: Array  # [K, T], around which the documents' shares are drawn
    gaps: Array  # [K], group 1's shares less group 0's, over all periods
    jumps: Array  # [K, T - 1], bool


def trending_corpus(
    seed: int,
    words: float = 50,
    shape: tuple[int, int, int, int] = (30_000, 2000, 15, 10),
    *,
    step: float = 0.15,
    trend: float = 0.6,
    jumps: int = 0,
    concentration: float = 2,
) -> Trending:
    """`shape` is D, V, K and T, and `words` a document's mean length.

    Terms walk with steps of sd `step`, and so many topics jump once by sd 0.7. A topic's log share has a level of sd
    0.5, and moves evenly from -s to s, where s has the sd `trend`; with any trend, the first topic is absent from the
    first half of the periods. Group 1 has three times the taste for the last three topics. A document's shares are
    Dirichlet around those of its period and group, with the total `concentration`.
    """
    rng, (D, V, K, T) = np.random.default_rng(seed), shape
    topics, jumped = planted_topics(rng, V, K, T, step), np.zeros((K, T - 1), bool)
    for k in range(1, 1 + jumps):
        jumped[k, t := rng.integers(T - 1)] = True
        topics[k, :, t + 1 :] *= rng.lognormal(0, 0.7, (V, 1))
    topics /= topics.sum(axis=1, keepdims=True)
    tastes = np.exp(rng.normal(0, 0.5, K) + np.linspace(-1, 1, T)[:, None] * rng.normal(0, trend, K))
    tastes[: T // 2, 0] *= trend == 0
    means = np.array([tastes, tastes * np.where(np.arange(K) >= K - 3, 3, 1)])
    means /= means.sum(axis=2, keepdims=True)
    period, group = rng.integers(T, size=D), rng.integers(2, size=D)
    shares = rng.gamma(concentration * means[group, period]) + 1e-300
    corpus = draw_corpus(rng, topics, shares / shares.sum(axis=1, keepdims=True), period, words, 0.6)
    corpus.metadata["group"] = group
    return Trending(corpus, topics, means.mean(axis=0).T, (means[1] - means[0]).mean(axis=0), jumped)

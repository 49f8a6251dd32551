"""A corpus with known topics, for tests and benchmarks. Its defaults have the US Senate corpus's shape."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.periods.rules import Periods

RECOVERED = 0.85  # the Bhattacharyya coefficient above which a topic counts as found


class Planted(NamedTuple):
    corpus: Corpus
    topics: Array  # [K, V, T], each topic's distribution over terms in each period


def planted_topics(rng: np.random.Generator, V: int, K: int, T: int, step: float = 0.25) -> Array:
    """Zipf-like terms, 80% of which belong to one topic each, walking with steps of this sd."""
    logs = -0.7 * np.log(np.arange(V) + 20.0) + rng.normal(size=(K, V))
    owned = np.flatnonzero(rng.random(V) < 0.8)
    logs[rng.integers(K, size=len(owned)), owned] += 4
    weights = np.exp(logs[:, :, None] + np.cumsum(rng.normal(0, step, (K, V, T)), axis=2))
    return weights / weights.sum(axis=1, keepdims=True)


def draw_corpus(
    rng: np.random.Generator, topics: Array, shares: Array, period: Array, mean_length: float, length_sd: float = 1.2
) -> Corpus:
    """Documents of log-normal length with topic `shares` [D, K]."""
    K, V, T = topics.shape
    lengths = np.ceil(rng.lognormal(np.log(mean_length) - length_sd**2 / 2, length_sd, len(period))).astype(int)
    words = rng.multinomial(lengths, shares)
    rows, columns = [], []
    for t in range(T):
        documents = np.flatnonzero(period == t).astype(np.int32)
        for k in range(K):
            rows.append(np.repeat(documents, words[documents, k]))
            columns.append(rng.choice(V, len(rows[-1]), p=topics[k, :, t]).astype(np.int32))
    row, column = np.concatenate(rows), np.concatenate(columns)
    counts = coo_array((np.ones(len(row), np.int32), (row, column)), (len(period), V)).tocsr()
    return Corpus(counts, Periods(period.astype(np.int32), np.arange(T)), vocabulary=[f"w{v}" for v in range(V)])


def planted_corpus(
    D: int = 732_110, V: int = 12_791, K: int = 25, T: int = 18, *, mean_length: float = 16, seed: int = 0
) -> Planted:
    """Documents in no order of time, with Dirichlet(0.08) topic shares."""
    rng = np.random.default_rng(seed)
    topics = planted_topics(rng, V, K, T)
    shares, period = rng.dirichlet(np.full(K, 0.08), D), rng.integers(T, size=D)
    return Planted(draw_corpus(rng, topics, shares, period, mean_length), topics)


def match_topics(truth: Array, beta: Array) -> tuple[Array, Array]:
    """For each true topic, the fitted one and their Bhattacharyya coefficient averaged over periods."""
    fitted = np.broadcast_to(beta / beta.sum(axis=1, keepdims=True), (len(beta), *truth.shape[1:]))
    overlap = np.tensordot(np.sqrt(truth), np.sqrt(fitted), ((1, 2), (1, 2))) / truth.shape[2]
    true, found = linear_sum_assignment(-overlap)
    return found, overlap[true, found]

"""tpf_fast and its peers behind one call. Only the fit is timed: no import, and no conversion of the corpus.

Each peer has the best settings that we know for it; tomotopy's and topica's defaults predict far worse.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import tpf_fast
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require


class Fit(NamedTuple):
    seconds: float
    theta: Array  # [D, K]
    beta: Array  # [K, V, T], or [K, V, 1] from a static model


def _tokens(corpus: tpf_fast.Corpus) -> list[list[str]]:
    """Each document as its words, a word being its column's number."""
    counts, names = corpus.counts, np.array([str(v) for v in range(corpus.counts.shape[1])], object)
    words, ends = names[np.repeat(counts.indices, counts.data)], np.cumsum(counts.sum(axis=1))
    return [document.tolist() for document in np.split(words, ends[:-1])]


def _by_column(beta: Array, words: list[str]) -> Array:
    return beta[:, np.argsort(list(map(int, words)))]


def ours(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int, init: str = "consensus") -> Fit:
    """The start and the loading of the kernels are timed too."""
    started = time.perf_counter()
    model = tpf_fast.fit(corpus, K, init=init, epochs=iterations, seed=seed, device="cpu", progress=False)
    return Fit(time.perf_counter() - started, model.theta, model.beta)


def topica(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int) -> Fit:
    model, documents = require("topica", "bench").DTM(K, alpha=0.1, chain_variance=0.05, seed=1 + seed), _tokens(corpus)
    started = time.perf_counter()
    model.fit(documents, corpus.period.tolist(), iters=iterations, progress=lambda *_: None)
    seconds = time.perf_counter() - started
    beta = np.stack([model.topic_word(t) for t in range(model.num_times)], axis=2)
    return Fit(seconds, np.array(model.doc_topic), _by_column(beta, model.vocabulary))


def tomotopy(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int) -> Fit:
    T = len(corpus.period_labels)
    model = require("tomotopy", "bench").DTModel(k=K, t=T, lr_a=0.7, lr_b=50, eta_var=5, seed=1 + seed)
    for words, t in zip(_tokens(corpus), corpus.period.tolist(), strict=True):
        model.add_doc(words, t)
    started = time.perf_counter()
    model.train(iterations)
    seconds = time.perf_counter() - started
    beta = np.array([[model.get_topic_word_dist(k, t) for t in range(T)] for k in range(K)], float).swapaxes(1, 2)
    theta = np.array([document.get_topic_dist() for document in model.docs], float)
    return Fit(seconds, theta, _by_column(beta, list(model.used_vocabs)))


def lda(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int) -> Fit:
    """Static LDA, by tomotopy with its defaults."""
    model = require("tomotopy", "bench").LDAModel(k=K, seed=1 + seed)
    for words in _tokens(corpus):
        model.add_doc(words)
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # that several threads do not repeat their result
        model.train(iterations)
    seconds = time.perf_counter() - started
    beta = np.array([model.get_topic_word_dist(k) for k in range(K)], float)[:, :, None]
    theta = np.array([document.get_topic_dist() for document in model.docs], float)
    return Fit(seconds, theta, _by_column(beta, list(model.used_vocabs)))


def gensim(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int) -> Fit:
    library, order = require("gensim", "bench"), np.argsort(corpus.period, kind="stable")
    documents = list(library.matutils.Sparse2Corpus(corpus.counts[order], documents_columns=False))
    sizes, names = np.bincount(corpus.period).tolist(), {v: str(v) for v in range(corpus.counts.shape[1])}
    options = {"alphas": 0.1, "chain_variance": 0.05, "passes": 1, "em_min_iter": 1, "em_max_iter": iterations}
    started = time.perf_counter()
    model = library.models.LdaSeqModel(documents, sizes, names, num_topics=K, random_state=1 + seed, **options)
    seconds = time.perf_counter() - started
    beta = np.exp([chain.e_log_prob for chain in model.topic_chains])
    return Fit(seconds, model.gammas[np.argsort(order)], beta / beta.sum(axis=1, keepdims=True))


def hpfrec(corpus: tpf_fast.Corpus, K: int, iterations: int | None, seed: int) -> Fit:
    options = {"check_every": None, "reindex": False, "verbose": False, "random_seed": 1 + seed}
    model, counts = require("hpfrec", "bench").HPF(K, maxiter=iterations, **options), corpus.counts.tocoo()
    started = time.perf_counter()
    model.fit(counts)
    return Fit(time.perf_counter() - started, model.Theta.astype(float), model.Beta.T[:, :, None].astype(float))


class Contender(NamedTuple):
    fit: Callable[[tpf_fast.Corpus, int, int | None, int], Fit]
    iterations: tuple[int | None, ...]  # a fresh fit for each; None is the default stopping rule
    cap: int  # seconds for one fit


CONTENDERS = {
    "tpf_fast": Contender(ours, (8, None), 1800),
    "tpf_fast spectral": Contender(partial(ours, init="spectral"), (6, 7, 8, None), 1800),
    "topica": Contender(topica, (2, 3), 1800),
    "tomotopy LDA": Contender(lda, (1000,), 1800),
    "tomotopy DT": Contender(tomotopy, (600,), 1800),
    "hpfrec": Contender(hpfrec, (100,), 1800),
    "gensim": Contender(gensim, (1, 5), 300),
}

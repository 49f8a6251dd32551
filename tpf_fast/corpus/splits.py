"""Seeded splits of a corpus, for judging a model on words that it has not seen."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer, check_number
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.opening import as_corpus


def halve(counts: csr_array, share: float | Array, rng: np.random.Generator) -> tuple[csr_array, csr_array]:
    """The words that stay and those that go, each going with the probability `share` of its row."""
    chance = np.repeat(np.broadcast_to(share, counts.shape[:1]), np.diff(counts.indptr))
    gone = rng.binomial(counts.data, chance).astype(np.int32)
    kept, hidden = (
        csr_array((data, counts.indices, counts.indptr), counts.shape) for data in (counts.data - gone, gone)
    )
    if not gone.any():
        raise ValueError("no word was held out; use more documents, or hold out a larger share")
    return as_counts(kept), as_counts(hidden)


def _chosen(D: int, share: float, rng: np.random.Generator) -> Array:
    return rng.permutation(D) < max(round(share * D), 1)


def split_words(data: Any, *, documents: float = 0.1, words: float = 0.5, seed: int = 0) -> tuple[Corpus, Corpus]:
    """Hold words out of some documents, for `Model.perplexity`.

    Parameters
    ----------
    data : Corpus or path
    documents : float
        The share of the documents that give up words.
    words : float
        The chance that one of their words is held out.
    seed : int

    Returns
    -------
    train, heldout : Corpus, [D, V]
        Their counts add up to the corpus's.
    """
    corpus, rng = as_corpus(data), np.random.default_rng(check_integer("seed", seed, 0))
    chosen = _chosen(len(corpus.period), check_number("documents", documents, 0, 1), rng)
    parts = halve(corpus.counts, chosen * check_number("words", words, 0, 1), rng)
    train, heldout = (
        Corpus._around(counts, corpus._inputs, period=corpus._periods, **corpus._columns()) for counts in parts
    )
    return train, heldout


def split_documents(data: Any, *, share: float = 0.1, seed: int = 0) -> tuple[Corpus, Corpus]:
    """Hold whole documents out, for `Model.score`.

    Parameters
    ----------
    data : Corpus or path
    share : float
        Of the documents.
    seed : int

    Returns
    -------
    train, heldout : Corpus
        Both keep all the terms and periods, and the order of their rows.
    """
    corpus, rng = as_corpus(data), np.random.default_rng(check_integer("seed", seed, 0))
    chosen = _chosen(len(corpus.period), check_number("share", share, 0, 1), rng)
    return corpus[~chosen], corpus[chosen]


def split_last_period(data: Any) -> tuple[Corpus, Corpus]:
    """Hold the last period out, for `Model.score` of a forecast.

    Parameters
    ----------
    data : Corpus or path

    Returns
    -------
    earlier, last : Corpus
        `earlier` has one period fewer; `last` keeps all the labels.
    """
    corpus = as_corpus(data)
    t = int(corpus.period.max())
    if (last := corpus.period == t).all():
        raise ValueError("all documents lie in one period, so none would be left to fit")
    earlier = corpus[~last]
    earlier._periods = earlier._periods._replace(labels=corpus.period_labels[:t])
    return earlier, corpus[last]

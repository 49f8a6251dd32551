"""Topics that start from keywords, and the prior that holds the keywords in them."""

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.spectral import SAMPLE_ENTRIES
from tpf_fast.engine.static_terms import first_exposure
from tpf_fast.runtime.disk import spans

_ELSEWHERE = 6.0  # how much lower a keyword's log intensity is expected to be in other topics
_SD = 1.0


def keyword_prior(shards: Shards, columns: Array, owns: Array, priors: Priors) -> tuple[Array, Array]:
    """Means and sds of mu [keywords, K]. In its own topics a keyword is expected to have all its uses."""
    level = np.log(shards.uses[columns] / owns.sum(axis=1) / first_exposure(shards, priors))[:, None]
    return np.where(owns, level, level - _ELSEWHERE), np.full(owns.shape, _SD)


def _named_shares(backend: Backend, shards: Shards, keywords: KeywordPrior) -> Array:
    """Each term's shares in the named topics, by how often it stands beside their keywords.

    A keyword counts by the root of its uses, so that one common word does not speak for its whole list.
    """
    owns, uses = keywords.owns[:, : keywords.named], shards.uses[keywords.columns, None]
    marks = np.zeros((shards.terms, owns.shape[1]), np.float32)
    marks[keywords.columns] = owns / np.sqrt(uses)
    sent, terms, beside = backend.to_device(marks), np.arange(shards.terms), np.zeros(marks.shape)
    for rows in spans(shards.indptr, SAMPLE_ENTRIES):  # all documents count, as a keyword may be rare
        beside += backend.to_host(backend.sample(shards, np.arange(rows.start, rows.stop), terms).cooccurrence(sent))
    beside = np.maximum(beside, 0) + 1e-12
    counts = beside / beside.sum(axis=0) * np.maximum((owns * uses).sum(axis=0), 1)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def guided_weights(
    backend: Backend, shards: Shards, keywords: KeywordPrior, free: Array, contrast: float, joins: bool = False
) -> Array:
    """The terms' first weights [V, K]. Of the `free` shares [V, K], the named topics replace those most like them.

    If it `joins` them instead, what embeddings know of a theme is not lost.
    """
    named, uses = _named_shares(backend, shards, keywords), shards.uses + 1e-9
    roots = [np.sqrt(x * uses[:, None] / np.einsum("v,vk->k", uses, x)) for x in (named, free)]
    if joins:  # the cluster that holds the keywords
        marks = keywords.owns[:, : named.shape[1]] * np.sqrt(uses[keywords.columns, None])
        roots = [marks / np.maximum(marks.sum(axis=0), 1e-9), free[keywords.columns]]
    taken = scipy.optimize.linear_sum_assignment(np.einsum("vj,vk->jk", *roots), maximize=True)[1]
    named = named * len(taken) / free.shape[1]
    shares = np.hstack([(named + free[:, taken]) / 2 if joins else named, np.delete(free, taken, axis=1)])
    weights = 1 + contrast * shares / shares.sum(axis=1, keepdims=True)
    weights[keywords.columns] = np.where(keywords.owns, 1, np.exp(-_ELSEWHERE))
    return weights

"""Whether a topic's leading terms occur together, and whether they are its own."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shards
from tpf_fast.stats.term_ranks import top_columns


def _npmi(together: Array, documents: int) -> Array:
    """The mean over pairs, from the numbers of documents [K, n, n] that hold both terms."""
    first, second = np.triu_indices(together.shape[-1], 1)
    alone, both = np.diagonal(together, axis1=1, axis2=2) / documents, together[:, first, second] / documents
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = np.log(both / (alone[:, first] * alone[:, second])) / -np.log(both)
    return np.asarray(np.where(both == 0, -1, np.where(both == 1, 1, scores)).mean(axis=1))


def npmi(shards: Shards, columns: Array) -> Array:
    """Of the terms [K, n] in all documents, [K]; or of the terms [K, T, n] in each period's documents, [K, T]."""
    by_period = columns.ndim == 3
    table = columns if by_period else columns[:, None]
    together, documents = np.zeros((*table.shape, table.shape[-1])), np.zeros(table.shape[1], int)
    for shard in shards:
        t, (indptr, indices, _) = shard.period if by_period else 0, shards.read(shard)
        used, where = np.unique(table[:, t], return_inverse=True)
        present = csr_array((np.ones(len(indices), np.int32), indices, indptr), (len(indptr) - 1, shards.terms))[
            :, used
        ]
        pairs = np.broadcast_arrays(where[:, :, None], where[:, None, :])
        together[:, t] += (present.T @ present)[pairs[0].reshape(-1), pairs[1].reshape(-1)].reshape(pairs[0].shape)
        documents[t] += len(indptr) - 1
    result = np.full(table.shape[:2], np.nan)
    for t in np.flatnonzero(documents).tolist():
        result[:, t] = _npmi(together[:, t], documents[t])
    return result if by_period else result[:, 0]


def exclusivity(beta: Array, n: int) -> Array:
    """[K]: the topic's share of its n most frequent terms' probability under all topics, from `beta` [V, K]."""
    shares = beta / beta.sum(axis=0)
    columns = top_columns(shares, n, "frequency")
    return np.asarray(np.mean(shares[columns, np.arange(len(columns))[:, None]] / shares.sum(axis=1)[columns], axis=1))

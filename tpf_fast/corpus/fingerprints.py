"""A number for each document, by which a model knows it again without keeping its words."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shard, Shards
from tpf_fast.runtime.threads import ThreadPool


def scrambled(numbers: Array) -> Array:
    """SplitMix64's output function, which is part of the file format."""
    bits = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def fingerprints(counts: csr_array, terms: int) -> Array:
    """Sum each row's counts of the first so many terms, each times its scrambled column, modulo 2**64."""
    weights = scrambled(np.arange(counts.shape[1]))
    weights[terms:] = 0
    unsigned = csr_array((counts.data.astype(np.uint64), counts.indices, counts.indptr), counts.shape)
    return np.asarray(unsigned @ weights)


def fingerprints_of_shards(shards: Shards, pool: ThreadPool) -> Array:
    """In the caller's order."""
    found = np.empty(shards.documents, np.uint64)

    def task(shard: Shard) -> None:
        found[shards.order[shard.rows]] = fingerprints(shards.read(shard).matrix(shards.terms), shards.terms)

    pool.run(task, list(shards))
    return found

"""Scores of words that the fit did not see."""

import math
from collections.abc import Callable

import numpy as np

from tpf_fast.analysis.log_rates import log_rates
from tpf_fast.basics.arrays import Array
from tpf_fast.data.counts.shards import Shards


def completion_perplexity(heldout: Shards, theta: Callable[[Array], Array], beta: Callable[[int], Array]) -> float:
    """Under p(v | d) proportional to the sum over k of theta(rows)[d,k] beta(t_d)[v,k]."""
    log_probability, words = 0.0, 0
    for shard in heldout:
        block, terms = heldout.read(shard), np.ascontiguousarray(beta(shard.period))
        intensities = theta(heldout.order[shard.rows])
        shares = intensities / np.einsum("dk,k->d", intensities, terms.sum(axis=0))[:, None]
        log_probability += log_rates(*block, shares, terms)
        words += int(block.data.sum(dtype=np.int64))
    return math.exp(-log_probability / words)

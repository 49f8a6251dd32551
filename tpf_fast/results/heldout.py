"""Scores of words that the fit did not see."""

import math

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.backends.cpu.log_rates import log_rates
from tpf_fast.data.shards import Shards
from tpf_fast.posterior import Posterior


def perplexity(posterior: Posterior, counts: csr_array) -> float:
    """Document completion under p(v | d) proportional to the sum over k of theta[d,k] beta[k,v,t_d]."""
    heldout = Shards(counts, posterior.names.period, posterior.shape[3])
    log_probability, words = 0.0, 0
    for shard in heldout:
        block, beta = heldout.read(shard), np.ascontiguousarray(posterior.beta(shard.period))
        theta = posterior.theta(heldout.order[shard.rows])
        shares = theta / np.einsum("dk,k->d", theta, beta.sum(axis=0))[:, None]
        log_probability += log_rates(*block, shares, beta)
        words += int(block.data.sum(dtype=np.int64))
    return math.exp(-log_probability / words)

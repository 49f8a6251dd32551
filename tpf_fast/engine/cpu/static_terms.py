"""The terms of static Poisson factorisation on the CPU: beta ~ Gamma(a_theta, eta), eta ~ Gamma(a_xi, b_xi)."""

import math
from typing import Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.document_pass import BLOCK
from tpf_fast.engine.cpu.gamma_sums import gamma_sums
from tpf_fast.engine.cpu.table import topics_only
from tpf_fast.engine.gammas import GammaModel, Gammas, first_term_rates, gamma_constant
from tpf_fast.engine.paths.layout import path_stride
from tpf_fast.engine.settings import LEAST_WEIGHT, Priors
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import LANES, Width, load_row, padded, row_width, splat_row, store, total


@kernel
def term_pass(
    shp: Array,
    rte: Array,
    eta_rte: Array,
    counts: Array,
    exposure: Array,
    model: GammaModel,
    loc: Array,
    totals: Array,
    mean: Array,
    width: Width,
) -> float:
    """Take a CAVI step if `exposure` [padded K] is not empty. Write E log beta to `loc`, add E beta to `totals` [K],
    and return the log-prior plus entropy, less its constant. shp, rte, counts, loc: flat [V * K]; `mean` is scratch.
    """
    K, bound = model.topics, 0.0
    for first in range(0, len(eta_rte), BLOCK):
        size = min(BLOCK, len(eta_rte) - first)
        span = slice(first * K, (first + size) * K)
        block_shp, block_rte, block_counts = shp[span], rte[span], counts[span]
        if len(exposure):
            for v in range(size):
                store(mean, v * K, load_row(exposure, 0, width) + model.xi_shp / eta_rte[first + v])
            for i in range(size * K):
                block_shp[i], block_rte[i] = block_counts[i] + np.float32(model.a_theta), mean[i]
        bound += gamma_sums(block_shp, block_rte, model.a_theta, loc[first * K :], mean)
        block_total = splat_row(0.0, width)
        for v in range(size):
            beta = topics_only(load_row(mean, v * K, width), K, 0.0)
            block_total += beta
            rate = model.b_xi + total(beta)
            eta_rte[first + v] = rate if len(exposure) else eta_rte[first + v]
            bound -= model.xi_shp * (math.log(np.float64(eta_rte[first + v])) + rate / eta_rte[first + v])
        store(mean, 0, block_total)
        for k in range(K):
            totals[k] += mean[k]
    return bound


class CpuGammaTerms:
    levels = None

    def __init__(self, beta: Gammas, priors: Priors) -> None:
        V, K = beta.shp.shape
        self._beta, self._model = beta, GammaModel.of(K, priors)
        self._constant = V * gamma_constant(K, priors)
        self.loc, self.counts = np.zeros((2, 1, path_stride(V, K) + 32), np.float32)
        self._pass(np.zeros(0, np.float32))

    @classmethod
    def guessed(cls, weights: Array, uses: Array, exposure: float, priors: Priors) -> Self:
        K, shp = weights.shape[1], np.maximum(weights, LEAST_WEIGHT, dtype=np.float32, order="C")
        shp *= (uses.astype(np.float32) / np.einsum("vk->v", shp))[:, None]
        shp += np.float32(priors.a_theta)
        return cls(Gammas(shp, np.full_like(shp, exposure), *first_term_rates(uses, exposure, K, priors)), priors)

    def update(self, exposure: Array) -> None:
        (row := np.ones(padded(K := self._model.topics), np.float32))[:K] = exposure[0]
        self._pass(row)

    def _pass(self, exposure: Array) -> None:
        beta, K = self._beta, self._model.topics
        self.totals, mean = np.zeros((1, K)), np.zeros(BLOCK * K + padded(K) + LANES, np.float32)
        inputs = beta.shp.reshape(-1), beta.rte.reshape(-1), beta.rate_rte, self.counts[0], exposure, self._model
        self._bound = self._constant + term_pass(*inputs, self.loc[0], self.totals[0], mean, row_width(K))

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        return self._beta

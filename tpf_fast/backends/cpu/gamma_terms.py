"""The terms of static Poisson factorisation on the CPU: beta ~ Gamma(a_theta, eta), eta ~ Gamma(a_xi, b_xi)."""

import numpy as np

from tpf_fast.backends.cpu.gamma_sums import gamma_sums
from tpf_fast.backends.layout import GammaModel, chain_stride, gamma_constant, unpack
from tpf_fast.basics.arrays import Array
from tpf_fast.parameters.settings import Priors
from tpf_fast.parameters.state import Gammas


class CpuGammaTerms:
    def __init__(self, beta: Gammas, priors: Priors) -> None:
        V, K = beta.shp.shape
        self._beta, self._model = beta, GammaModel.of(K, priors)
        self._constant = V * gamma_constant(K, priors)
        self.loc, self.counts, self._mean = np.zeros((3, 1, chain_stride(V, K) + 32), np.float32)
        self._summarise()

    def update(self, exposure: Array) -> None:
        beta, model = self._beta, self._model
        np.add(unpack(self.counts[0], *beta.shp.shape), np.float32(model.a_theta), out=beta.shp)
        np.add((model.xi_shp / beta.rate_rte)[:, None], exposure.astype(np.float32), out=beta.rte)
        beta.rate_rte[:] = model.b_xi + np.einsum("vk->v", beta.shp / beta.rte)
        self._summarise()

    def _summarise(self) -> None:
        beta, model = self._beta, self._model
        bound = gamma_sums(beta.shp.reshape(-1), beta.rte.reshape(-1), model.a_theta, self.loc[0], self._mean[0])
        mean, rate = unpack(self._mean[0], *beta.shp.shape).astype(np.float64), beta.rate_rte.astype(np.float64)
        self.totals = np.einsum("vk->k", mean)[None]
        eta = model.xi_shp * np.sum(np.log(rate) + (model.b_xi + np.einsum("vk->v", mean)) / rate)
        self._bound = self._constant + bound - float(eta)

    def bound(self) -> float:
        return self._bound

    def download(self) -> Gammas:
        return self._beta

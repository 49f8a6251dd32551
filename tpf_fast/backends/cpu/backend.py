"""The CPU's implementation of the back-end protocol."""

import numpy as np

from tpf_fast.arrays import Array
from tpf_fast.backends.cpu.chains import CpuAdamChains, CpuNewtonChains
from tpf_fast.backends.cpu.documents import CpuCells, CpuDocuments
from tpf_fast.backends.cpu.gamma_terms import CpuGammaTerms
from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.protocol import AdamChains, AscendingFactor, Cells, Documents, NewtonChains
from tpf_fast.data.shards import Shards
from tpf_fast.settings import Priors, Setting
from tpf_fast.state import Chains, Gammas


class CpuBackend:
    device: str | int = "cpu"

    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def documents(self, shards: Shards, theta: Gammas, priors: Priors) -> Documents:
        return CpuDocuments(self._pool, shards, theta, priors)

    def gamma_terms(self, beta: Gammas, priors: Priors) -> AscendingFactor:
        return CpuGammaTerms(beta, priors)

    def cells(self, shards: Shards, author: Array, K: int) -> Cells:
        return CpuCells(self._pool, shards, author, K)

    def newton_chains(self, chains: Chains, setting: Setting, weighted: bool = False) -> NewtonChains:
        return CpuNewtonChains(self._pool, chains, setting, weighted)

    def adam_chains(self, chains: Chains, setting: Setting, weighted: bool = False) -> AdamChains:
        return CpuAdamChains(self._pool, chains, setting, weighted)

    def copy(self, source: Array, target: Array | None = None) -> Array:
        return np.positive(source, out=target)

"""The CPU's implementation of the back-end protocol."""

from tpf_fast.backends.cpu.chains import CpuNewtonChains
from tpf_fast.backends.cpu.documents import CpuDocuments
from tpf_fast.backends.cpu.gamma_terms import CpuGammaTerms
from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.protocol import AscendingFactor, Documents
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

    def newton_chains(self, chains: Chains, setting: Setting) -> AscendingFactor:
        return CpuNewtonChains(self._pool, chains, setting)

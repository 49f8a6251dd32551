"""The terms of static Poisson factorisation on a GPU."""

from typing import Self

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.cuda.sums import Sums
from tpf_fast.engine.gammas import GammaModel, Gammas, first_term_rates, gamma_constant
from tpf_fast.engine.paths.layout import path_stride
from tpf_fast.engine.settings import Priors


class CudaGammaTerms:
    levels = None

    def __init__(self, gpu: Gpu, beta: Gammas, priors: Priors) -> None:
        """The shapes and rates of `beta` are on the device, and those of eta on the host."""
        V, K = self._shape = beta.shape
        self._gpu, self._eta_shp, self._model = gpu, beta.rate_shp, GammaModel.of(K, priors)
        self._constant = V * gamma_constant(K, priors)
        self._beta: dict[str, DeviceArray] = {"shp": beta.shp, "rte": beta.rte, "eta_rte": gpu.upload(beta.rate_rte)}
        self.loc, self.counts = (gpu.zeros(1, path_stride(V, K)) for _ in range(2))
        self._sums = Sums(gpu, 1, K)
        self.totals = self._sums.totals
        self.update(None)

    @classmethod
    def guessed(cls, gpu: Gpu, weights: DeviceArray, uses: Array, exposure: float, priors: Priors) -> Self:
        V, K = weights.shape
        inputs = {"terms": V, "K": K, "weights": weights, "uses": gpu.upload(uses), "exposure": exposure}
        shp, rte = gpu.zeros(V, K), gpu.zeros(V, K)
        gpu.run_warps("guess_terms", 1, V, inputs | {"a_theta": priors.a_theta, "shp": shp, "rte": rte})
        return cls(gpu, Gammas(shp, rte, *first_term_rates(uses, exposure, K, priors)), priors)

    def update(self, exposure: DeviceArray) -> None:
        V, K = self._shape
        inputs = {"terms": V, "counts": self.counts, "exposure": exposure, "model": self._model}
        self._gpu.run_warps("gamma_sums", K, V, self._beta | inputs | {"loc": self.loc, "bins": self._sums.bins})
        self._sums.finish()

    def bound(self) -> float:
        return self._constant + self._sums.bound()

    def download(self) -> Gammas:
        shp, rte, rate_rte = map(self._gpu.read, self._beta.values())
        return Gammas(shp, rte, self._eta_shp, rate_rte)

"""The terms of static Poisson factorisation on a GPU."""

from dataclasses import replace

import numpy as np

from tpf_fast.backends.cuda.gpu import Gpu, clear
from tpf_fast.backends.layout import GammaModel, chain_stride, gamma_constant
from tpf_fast.backends.protocol import DeviceArray
from tpf_fast.parameters.settings import Priors
from tpf_fast.parameters.state import Gammas


class CudaGammaTerms:
    def __init__(self, gpu: Gpu, beta: Gammas, priors: Priors) -> None:
        V, K = beta.shape
        self._gpu, self._host, self._model = gpu, beta, GammaModel.of(K, priors)
        self._constant = V * gamma_constant(K, priors)
        self._beta = {"shp": gpu.upload(beta.shp), "rte": gpu.upload(beta.rte), "eta_rte": gpu.upload(beta.rate_rte)}
        self.loc, self.counts = (gpu.zeros(1, chain_stride(V, K)) for _ in range(2))
        self.totals, self._bound = gpu.zeros(1, K, dtype=np.float64), gpu.zeros(1, dtype=np.float64)
        self.update(None)

    def update(self, exposure: DeviceArray) -> None:
        V, K = self._host.shape
        inputs = {"terms": V, "counts": self.counts, "exposure": exposure, "model": self._model}
        outputs = {"loc": self.loc, "totals": self.totals, "bound": self._bound}
        clear(self.totals, self._bound)
        self._gpu.run_warps("gamma_sums", K, V, self._beta | inputs | outputs)

    def bound(self) -> float:
        return self._constant + float(self._bound.get()[0])

    def download(self) -> Gammas:
        shp, rte, rate_rte = (values.get() for values in self._beta.values())
        return replace(self._host, shp=shp, rte=rte, rate_rte=rate_rte)

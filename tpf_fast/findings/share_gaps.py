"""How much more of its words one group gives each topic than another does, in the same periods."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.findings.shares import Shares
from tpf_fast.findings.tested import Tested
from tpf_fast.stats.bands import Band
from tpf_fast.stats.regression import Linear


class ShareGaps(Tested):
    """This is the regression on a's indicator that absorbs the periods. Its arrays are [K, 1]."""

    def __init__(self, shares: Shares, side: Array) -> None:
        self._model, self._fits, self._clustering, self._side = shares._model, shares._fits, shares._clustering, side
        own, found, tests = self._estimated(np.eye(1))
        self.band = Band(*(np.clip(x, -1, 1) for x in found.band(shares.level)))
        self._keep(own, found, tests)
        del self._estimator  # which has a row for each document

    def _regression(self) -> tuple[Linear | None, Array, list[str]]:
        posterior, names = self._model._posterior, ["group"]
        rows, period = np.flatnonzero((self._side >= 0) & (posterior.lengths > 0)), posterior.names.period
        is_a = self._side[rows] == 0
        if len(np.intersect1d(period[rows[is_a]], period[rows[~is_a]])) == 0:
            return None, np.eye(1), names
        return Linear(rows, csr_array(is_a[:, None].astype(np.float64)), names, absorbed=period), np.eye(1), names

    def _ends(self) -> tuple[Array, Array]:
        return self.band.lower, self.band.upper

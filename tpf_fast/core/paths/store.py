"""The variational parameters phi on the host, in the kernels' axis order: period, row, topic.

A rate is a sum over topics of a document factor times a term factor. Each factor is either a table
of `Gammas` or a table of `Paths`:

    ======  =================  ==============
    model   documents          terms
    ======  =================  ==============
    TPF     Gammas (theta)     Paths (h)
    PF      Gammas (theta)     Gammas (beta)
    DPF     Paths (g)         Paths (h)
    ======  =================  ==============
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.paths.truncated_normal import truncated_moments

# Periods without documents can carry variances whose exp() would overflow. Capping the exponent keeps
# sums over the vocabulary inside float32; no period with data comes near it.
MAX_LOG_MEAN = 70.0


@portable
@dataclass
class Gammas:
    """Gamma-distributed intensities, and the gamma-distributed rate that each row shares."""

    shp: Array  # [rows, K]
    rte: Array  # [rows, K]
    rate_shp: Array  # [rows]; xi for documents, eta for terms
    rate_rte: Array  # [rows]

    @property
    def shape(self) -> tuple[int, int]:
        rows, K = self.shp.shape
        return rows, K

    @classmethod
    def allocate(cls, array: Callable[[tuple[int, ...], DTypeLike], Any], rows: int, K: int) -> Self:
        """Unset float32 arrays. If they lie on disk, only indexing by rows works until they are read."""
        return cls(*(array(shape, np.float32) for shape in [(rows, K), (rows, K), (rows,), (rows,)]))

    def __getitem__(self, rows: slice | Array) -> Self:
        return type(self)(self.shp[rows], self.rte[rows], self.rate_shp[rows], self.rate_rte[rows])

    def __setitem__(self, rows: slice | Array, other: Self) -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)

    def copy(self) -> Self:
        """A copy as the kernels take it: float32 and contiguous."""
        return type(self)(*(np.array(values, np.float32, order="C") for values in vars(self).values()))

    def mean(self) -> Array:
        """E x, [rows, K]."""
        return np.divide(self.shp, self.rte, dtype=np.float64)

    def mean_log(self) -> Array:
        """E log x, [rows, K]."""
        return scipy.special.digamma(self.shp, dtype=np.float64) - np.log(self.rte, dtype=np.float64)


@portable
@dataclass
class Paths:
    """Gaussian paths over the periods, one for each row and topic, with their mu, delta and tau.

    The covariance is diagonal if `lag` is None. Otherwise it is `chol` times its transpose or, without
    `chol`, that of the Markov chain with these variances and lag-one covariances.
    """

    loc: Array  # [T, rows, K]
    var: Array  # [T, rows, K]
    mu_loc: Array  # [rows, K], like the five below
    mu_var: Array
    delta_loc: Array
    delta_var: Array
    tau_shp: Array
    tau_rte: Array
    lag: Array | None = None  # [T, rows, K]; Cov(x[t], x[t-1]), and 0 at t = 0
    chol: Array | None = None  # [T (T + 1) / 2, rows, K]; the lower triangle, row by row

    def mean_exp(self, period: int | slice | tuple[Any, ...] = slice(None)) -> Array:
        """E exp(x), [T, rows, K], or [..., K] for one period or for pairs of periods and rows."""
        exponent = np.multiply(self.var[period], 0.5, dtype=np.float64)
        exponent += self.loc[period]
        return np.exp(np.minimum(exponent, MAX_LOG_MEAN, out=exponent), out=exponent)

    def innovations(self, t: int, index: tuple[slice | int, ...] = ()) -> tuple[Array, Array]:
        """The Markov chain's slope of x[t] on x[t-1], and its variance given x[t-1]."""
        var = self.var[t][index].astype(np.float64)
        if self.lag is None or t == 0:
            return np.zeros_like(var), var
        slope = np.divide(self.lag[t][index], self.var[t - 1][index], dtype=np.float64)
        return slope, np.maximum(var - slope * self.lag[t][index], 1e-7 * var)

    def cholesky(self, index: tuple[slice | int, ...]) -> Array:
        """Dense lower Cholesky factors, [..., T, T], of the paths that `index` picks from [rows, K]."""
        T = len(self.loc)
        factor = np.zeros((*self.mu_loc[index].shape, T, T))
        for t in range(T):
            if self.chol is not None:
                row = self.chol[(slice(t * (t + 1) // 2, (t + 1) * (t + 2) // 2), *index)]
                factor[..., t, : t + 1] = np.moveaxis(row, 0, -1)
            else:
                slope, variance = self.innovations(t, index)
                factor[..., t, :t] = slope[..., None] * factor[..., t - 1, :t]
                factor[..., t, t] = np.sqrt(variance)
        return factor

    def factor_entries(self, full: bool) -> Iterator[Array]:
        """The Cholesky factors' entries [rows, K] in packed order or, unless `full`, the standard deviations."""
        if not full:
            yield from map(np.sqrt, self.var)
        elif self.chol is not None:
            yield from self.chol
        else:
            row: list[Array] = []
            for t in range(len(self.loc)):
                slope, variance = self.innovations(t)
                row = [*(slope * entry for entry in row), np.sqrt(variance)]
                yield from row

    def log_determinant(self) -> Array:
        """Of each path's covariance, [rows, K]."""
        result = np.zeros(self.mu_loc.shape)
        for t in range(len(self.loc)):
            if self.chol is None:
                result += np.log(self.innovations(t)[1])
            else:
                result += 2 * np.log(self.chol[t * (t + 3) // 2], dtype=np.float64)
        return result


@portable
@dataclass
class State:
    documents: Gammas | Paths
    terms: Gammas | Paths
    share_prior: SharePrior | None = None  # its `cell` is always in the caller's order


def delta_moments(paths: Paths, dynamics: str, index: tuple[Any, ...] = ()) -> tuple[Array, Array]:
    """E delta and Var delta, of all paths [rows, K] or of those that `index` picks."""
    loc, var = paths.delta_loc[index], paths.delta_var[index]
    if dynamics == "stationary":
        return truncated_moments(loc, var)[:2]
    return loc.astype(np.float64), var.astype(np.float64)


def extrapolate(paths: Paths, dynamics: str, steps: int) -> tuple[Array, Array]:
    """The mean and variance [rows, K] of x, `steps` periods after the last, with delta and tau at their means."""
    delta = delta_moments(paths, dynamics)[0]
    step_variance = np.divide(paths.tau_rte, paths.tau_shp, dtype=np.float64)
    kept, var = np.ones_like(delta), paths.var[-1].astype(np.float64)
    for _ in range(steps):  # an explosive delta is held where exp() of the result is finite
        kept, var = np.clip(kept * delta, -1e6, 1e6), np.minimum(delta**2 * var + step_variance, 1e12)
    loc = kept * paths.loc[-1] + (1 - kept) * paths.mu_loc
    return np.clip(loc, -10 * MAX_LOG_MEAN, MAX_LOG_MEAN), var + (1 - kept) ** 2 * paths.mu_var

"""The paths are stored on the host in the kernels' axis order: period, row, topic."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.core.paths.truncated_normal import truncated_moments
from tpf_fast.core.settings import MAX_LOG_MEAN


@portable
@dataclass
class Paths:
    """Each row and topic has a Gaussian path over the periods, with its mu, delta and tau.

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
        """Return E exp(x), [T, rows, K], or [..., K] for one period or for pairs of periods and rows."""
        exponent = np.multiply(self.var[period], 0.5, dtype=np.float64)
        exponent += self.loc[period]
        return np.exp(np.minimum(exponent, MAX_LOG_MEAN, out=exponent), out=exponent)

    def innovations(self, t: int, index: tuple[slice | int, ...] = ()) -> tuple[Array, Array]:
        """Return the Markov chain's slope of x[t] on x[t-1], and its variance given x[t-1]."""
        var = self.var[t][index].astype(np.float64)
        if self.lag is None or t == 0:
            return np.zeros_like(var), var
        slope = np.divide(self.lag[t][index], self.var[t - 1][index], dtype=np.float64)
        return slope, np.maximum(var - slope * self.lag[t][index], 1e-7 * var)

    def cholesky(self, index: tuple[slice | int, ...]) -> Array:
        """Build the lower Cholesky factors [..., T, T] of the paths that `index` picks from [rows, K]."""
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
        """Yield the Cholesky factors' entries [rows, K] in packed order or, unless `full`, the standard deviations."""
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
        """Return the log-determinant of each path's covariance, [rows, K]."""
        result = np.zeros(self.mu_loc.shape)
        for t in range(len(self.loc)):
            if self.chol is None:
                result += np.log(self.innovations(t)[1])
            else:
                result += 2 * np.log(self.chol[t * (t + 3) // 2], dtype=np.float64)
        return result


def delta_moments(paths: Paths, dynamics: str, index: tuple[Any, ...] = ()) -> tuple[Array, Array]:
    """Return E delta and Var delta, of all paths [rows, K] or of those that `index` picks."""
    loc, var = paths.delta_loc[index], paths.delta_var[index]
    if dynamics == "stationary":
        return truncated_moments(loc, var)[:2]
    return loc.astype(np.float64), var.astype(np.float64)


def extrapolate(paths: Paths, dynamics: str, steps: int) -> tuple[Array, Array]:
    """Return the mean and variance [rows, K] of x, `steps` periods on, with delta and tau at their means."""
    delta = delta_moments(paths, dynamics)[0]
    step_variance = np.divide(paths.tau_rte, paths.tau_shp, dtype=np.float64)
    kept, var = np.ones_like(delta), paths.var[-1].astype(np.float64)
    for _ in range(steps):  # an explosive delta is held where exp() of the result is finite
        kept, var = np.clip(kept * delta, -1e6, 1e6), np.minimum(delta**2 * var + step_variance, 1e12)
    loc = kept * paths.loc[-1] + (1 - kept) * paths.mu_loc
    return np.clip(loc, -10 * MAX_LOG_MEAN, MAX_LOG_MEAN), var + (1 - kept) ** 2 * paths.mu_var

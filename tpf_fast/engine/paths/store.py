"""The paths are stored on the host in the kernels' axis order: period, row, topic."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.paths.truncated_normal import truncated_moments
from tpf_fast.engine.settings import MAX_LOG_MEAN, Setting

# Every path starts with these, and a level pair keeps them.
LEVEL_TAU = 10.0
LEVEL_VAR = 0.05


@dataclass(frozen=True)
class Pairs:
    """These N pairs of topic and term have a path, sorted by topic and then by term. Every other pair stays level."""

    topic: Array  # int32 [N]
    term: Array  # int32 [N]
    levels: Array  # float32 [V, K]: E h of the other pairs

    @classmethod
    def of(cls, has_path: Array, levels: Array) -> Self:
        topic, term = np.divmod(np.flatnonzero(has_path.T).astype(np.int32), len(has_path))
        return cls(topic, term, np.array(levels, np.float32, order="C"))

    @cached_property
    def slots(self) -> Array:
        """This is each pair's place among the paths, [V, K], or -1."""
        slots = np.full(self.levels.shape, -1, np.int32)
        slots[self.term, self.topic] = np.arange(len(self.term), dtype=np.int32)
        return slots

    def __getstate__(self) -> dict[str, Array]:
        return {"topic": self.topic, "term": self.term, "levels": self.levels}


@dataclass
class Paths:
    """Each row and topic has a Gaussian path over the periods, with its mu, delta and tau.

    The covariance is diagonal if `lag` is None. Otherwise it is `chol` times its transpose or, without
    `chol`, that of the Markov chain with these variances and lag-one covariances.

    With `pairs`, the arrays have N rows of one column in place of [rows, K].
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
    pairs: Pairs | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """This is the number of rows and of topics, whichever of their pairs have a path."""
        return (self.pairs.levels if self.pairs else self.mu_loc).shape

    def arrays(self) -> dict[str, Any]:
        return {name: values for name, values in vars(self).items() if name != "pairs" and values is not None}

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


def forecasts(paths: Paths, dynamics: str) -> Iterator[tuple[Array, Array]]:
    """Yield the mean and variance [rows, K] of x in each later period, with delta and tau at their means."""
    delta = delta_moments(paths, dynamics)[0]
    step_variance = np.divide(paths.tau_rte, paths.tau_shp, dtype=np.float64)
    kept, var = np.ones_like(delta), paths.var[-1].astype(np.float64)
    while True:  # an explosive delta is held where exp() of the result is finite
        kept, var = np.clip(kept * delta, -1e6, 1e6), np.minimum(delta**2 * var + step_variance, 1e12)
        loc = kept * paths.loc[-1] + (1 - kept) * paths.mu_loc
        yield np.clip(loc, -10 * MAX_LOG_MEAN, MAX_LOG_MEAN), var + (1 - kept) ** 2 * paths.mu_var


def extrapolate(paths: Paths, dynamics: str, steps: int) -> tuple[Array, Array]:
    """Return the forecast so many periods on."""
    return next(islice(forecasts(paths, dynamics), steps - 1, None))


def first_delta(shape: tuple[int, ...], setting: Setting) -> tuple[Array, Array]:
    walk, priors = setting.dynamics == "random_walk", setting.priors
    loc, var = (1.0, 0.0) if walk else (priors.delta_mean, LEVEL_VAR**2)
    return np.broadcast_to(np.float64(loc), shape), np.broadcast_to(var, shape)


def level_paths(level: Array, T: int, setting: Setting) -> Paths:
    """Make paths that stay at `level` [rows, K] in every period."""
    shape, tau_shp = level.shape, setting.priors.a_tau + T / 2
    delta_loc, delta_var = first_delta(shape, setting)
    return Paths(
        loc=np.broadcast_to(level.astype(np.float32, copy=False), (T, *shape)),
        var=np.broadcast_to(np.float32(LEVEL_VAR), (T, *shape)),
        mu_loc=level,
        mu_var=np.broadcast_to(LEVEL_VAR, shape),
        delta_loc=delta_loc,
        delta_var=delta_var,
        tau_shp=np.broadcast_to(tau_shp, shape),
        tau_rte=np.broadcast_to(tau_shp / LEVEL_TAU, shape),
    )

"""Gamma variables stand for the documents' intensities, and in a static model for the terms'."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.rates import Rates
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.disk import taken

_RATE_ROUNDS = 10


@dataclass
class Gammas:
    """Each row has K gamma-distributed intensities, which share one gamma-distributed rate."""

    shp: Array  # [rows, K]
    rte: Any  # [rows, K]; for documents usually `Rates`
    rate_shp: Array  # [rows]; xi for documents, eta for terms
    rate_rte: Array  # [rows]

    @property
    def shape(self) -> tuple[int, int]:
        rows, K = self.shp.shape
        return rows, K

    @classmethod
    def for_shards(cls, shards: Shards, K: int, whole_rates: bool) -> Self:
        """Make unset arrays for these documents, where their counts are."""
        D = shards.documents
        shp, rate_shp, rate_rte = (shards.allocate(shape, np.float32) for shape in [(D, K), (D,), (D,)])
        if whole_rates:
            return cls(shp, shards.allocate((D, K), np.float32), rate_shp, rate_rte)
        rates = Rates.over(shards, np.ones((shards.periods, K)), shards.allocate((D,), np.float32))
        return cls(shp, rates, rate_shp, rate_rte)

    @classmethod
    def with_shapes(cls, shp: Array, totals: Array, period: Array, priors: Priors) -> Self:
        """Give these shapes the rates that suit them, under the other factor's `totals` [T, K] of their `period`."""
        own_totals = totals[period]
        rate_shp = np.full(len(shp), GammaModel.of(shp.shape[1], priors).xi_shp)
        rate_rte = priors.b_xi + np.sum(shp / own_totals, axis=1)
        for _ in range(_RATE_ROUNDS):
            xi = rate_shp / rate_rte
            rate_rte = priors.b_xi + np.sum(shp / (xi[:, None] + own_totals), axis=1)
        rates = Rates(totals, period, xi.astype(np.float32))
        return cls(shp.astype(np.float32), rates, rate_shp.astype(np.float32), rate_rte.astype(np.float32))

    @property
    def has_whole_rates(self) -> bool:
        return not isinstance(self.rte, Rates)

    def take(self, rows: slice | Array) -> Self:
        """Return float32 copies of some rows. Unlike indexing, this does not spell out `Rates`."""
        rte = self.rte.take(rows) if isinstance(self.rte, Rates) else np.array(self.rte[rows], np.float32)
        shp, rate_shp, rate_rte = (np.array(x[rows], np.float32) for x in (self.shp, self.rate_shp, self.rate_rte))
        return type(self)(shp, rte, rate_shp, rate_rte)

    def __getitem__(self, rows: slice | Array) -> Self:
        return type(self)(taken(self.shp, rows), self.rte[rows], self.rate_shp[rows], self.rate_rte[rows])

    def __setitem__(self, rows: slice | Array, other: Self) -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)

    def copy(self) -> Self:
        """Copy the arrays as the kernels take them: float32 and contiguous."""
        return type(self)(*(np.array(values, np.float32, order="C") for values in vars(self).values()))

    def with_priors(self, priors: Priors) -> Self:
        """Move the shape of the rows' rates to its constant optimum under these priors, keeping their means."""
        rate_shp = np.full_like(self.rate_shp, GammaModel.of(self.shape[1], priors).xi_shp)
        return replace(self, rate_shp=rate_shp, rate_rte=self.rate_rte * (rate_shp / self.rate_shp))

    def mean(self) -> Array:
        """Return E x, [rows, K]."""
        return np.divide(self.shp, self.rte, dtype=np.float64)

    def mean_log(self) -> Array:
        """Return E log x, [rows, K]."""
        return scipy.special.digamma(self.shp, dtype=np.float64) - np.log(self.rte, dtype=np.float64)


class GammaModel(NamedTuple):
    """The kernels for theta and xi, or for beta and eta, take these scalars."""

    topics: int
    a_theta: float
    xi_shp: float
    b_xi: float

    @classmethod
    def of(cls, K: int, priors: Priors, has_table: bool = False) -> "GammaModel":
        """Kernels add a table's shapes to `a_theta`, so with one it is 0."""
        return cls(K, 0.0 if has_table else priors.a_theta, priors.a_xi + K * priors.a_theta, priors.b_xi)


def cell_count(cell: Array | None) -> int:
    return 0 if cell is None else int(cell.max()) + 1


def first_rates(term_totals: Array, priors: Priors) -> Array:
    """Return theta's rates [T, K] while xi is at its prior mean."""
    return np.ascontiguousarray(term_totals + priors.a_xi / priors.b_xi, np.float32)


def first_term_rates(uses: Array, exposure: float, K: int, priors: Priors) -> tuple[Array, Array]:
    """Return the shapes and rates of eta [V], at their CAVI update while all of beta's rates are `exposure`."""
    rte = priors.b_xi + (K * priors.a_theta + uses) / exposure
    return np.full(len(uses), GammaModel.of(K, priors).xi_shp, np.float32), rte.astype(np.float32)


def gamma_constant(K: int, priors: Priors) -> float:
    """Return the part of a row's log-prior plus entropy that the kernels leave out."""
    xi_shp = GammaModel.of(K, priors).xi_shp
    prior = priors.a_xi * math.log(priors.b_xi) - math.lgamma(priors.a_xi) - K * math.lgamma(priors.a_theta)
    return prior + xi_shp + math.lgamma(xi_shp)


def gamma_moments(shp: Array, rte: Array) -> tuple[Array, Array, float]:
    """Return E x, E log x and the summed entropy."""
    shp, rte = shp.astype(np.float64), rte.astype(np.float64)
    psi, log_rte = scipy.special.digamma(shp), np.log(rte)
    return shp / rte, psi - log_rte, float(np.sum((1 - shp) * psi + shp + scipy.special.gammaln(shp) - log_rte))


def gamma_log_prior(mean: Array, mean_log: Array, shape: float, rate: float) -> float:
    return float(np.sum(shape * math.log(rate) - math.lgamma(shape) + (shape - 1) * mean_log - rate * mean))


def gamma_table(gammas: Gammas, priors: Priors, shapes: Array | float | None = None) -> tuple[Array, Array, Array]:
    """Return E x, E log x, and [log-prior, entropy] with the rows' rates. `shapes` [rows, K] replace a_theta."""
    mean, mean_log, entropy = gamma_moments(gammas.shp, gammas.rte)
    rate, log_rate, rate_entropy = gamma_moments(gammas.rate_shp, gammas.rate_rte)
    a = np.asarray(priors.a_theta if shapes is None else shapes, np.float64)
    prior = np.sum(a * log_rate[:, None] - scipy.special.gammaln(a) + (a - 1) * mean_log - rate[:, None] * mean)
    prior += gamma_log_prior(rate, log_rate, priors.a_xi, priors.b_xi)
    return mean, mean_log, np.array([prior, entropy + rate_entropy])


def phi_array(phi: Mapping[str, Any], name: str, shape: tuple[int, ...], positive: bool) -> Array:
    """Return one of a user's or a file's variational parameters, in float32 if it is so and else in float64."""
    if name not in phi:
        raise ValueError(f"phi has no {name!r}; it needs an array of shape {shape} under that name")
    values = np.asarray(phi[name])
    values = values if values.dtype == np.float32 else values.astype(np.float64, copy=False)
    if values.shape != shape:
        raise ValueError(f"phi[{name!r}] has shape {values.shape}, but this corpus needs {shape}")
    if not (np.isfinite(values.max()) and (values.min() > 0 if positive else np.isfinite(values.min()))):
        raise ValueError(f"phi[{name!r}] must be finite{' and positive' if positive else ''}")
    return values

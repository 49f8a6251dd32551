"""The arrays and constants that every back end hands to its kernels."""

import math
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.paths.truncated_normal import truncated_moments
from tpf_fast.engine.settings import DYNAMICS, Priors, Setting

RANDOM_WALK, AR, STATIONARY = map(DYNAMICS.index, ("random_walk", "ar", "stationary"))

# Rows of the per-path table `hyper`. The last four are mu's prior, and delta's moments after any truncation.
MU_LOC, MU_VAR, DELTA_LOC, DELTA_VAR, TAU_RTE, MU_MEAN, MU_PRECISION, DELTA_MEAN, DELTA_VARIANCE = range(9)
HYPER_ROWS = 9

# Far enough above float32's smallest normal number that products of a mean stay normal too.
MIN_LOG_MEAN = -60.0

# A Newton step cannot lower the ELBO while the true curvature along it stays under twice the assumed
# one. For exp() that holds for rises of up to 1.79.
MAX_LOC_RISE = 1.5
MAX_VAR_RISE = 1.0

# Adam, as the paper's authors run it. The factor's diagonal is softplus(x), plus FULL_FLOOR in the full family.
EPSILON = 1e-7
FULL_FLOOR = 1e-5
# No Adam step exceeds 7.3 times its rate. Up to this rate, four terms of softplus's series are exact in float32.
SERIES_RATE = 0.0137


class PathModel(NamedTuple):
    """The scalars of the path kernels."""

    paths: int
    topics: int
    dynamics: int
    full: int
    tau_shp: float
    b_tau: float
    delta_mean: float
    delta_precision: float

    @classmethod
    def of(cls, shape: tuple[int, ...], setting: Setting) -> "PathModel":
        (T, rows, K), priors = shape, setting.priors
        return cls(
            paths=rows * K,
            topics=K,
            dynamics=DYNAMICS.index(setting.dynamics),
            full=int(setting.full),
            tau_shp=priors.a_tau + T / 2,
            b_tau=priors.b_tau,
            delta_mean=priors.delta_mean,
            delta_precision=priors.delta_sd**-2,
        )


def mu_prior(shape: tuple[int, ...], priors: Priors, keywords: KeywordPrior | None) -> tuple[Array, Array]:
    """Return the means and standard deviations of mu, each [rows, K]."""
    if keywords is None:
        return np.broadcast_to(priors.mu_mean, shape), np.broadcast_to(priors.mu_sd, shape)
    mean, sd = np.full(shape, priors.mu_mean), np.full(shape, priors.mu_sd)
    mean[keywords.columns], sd[keywords.columns] = keywords.mu_mean, keywords.mu_sd
    return mean, sd


def paths_mu_prior(paths: Paths, priors: Priors, keywords: KeywordPrior | None) -> tuple[Array, Array]:
    """Return `mu_prior` in the shape of these paths' mu."""
    mean, sd = mu_prior(paths.shape, priors, keywords)
    at = (paths.pairs.term, paths.pairs.topic, None) if paths.pairs else ...
    return mean[at], sd[at]


def path_constant(shape: tuple[int, ...], setting: Setting, keywords: KeywordPrior | None) -> float:
    """The part of the paths' log-prior plus entropy that the kernels leave out."""
    (T, rows, K), priors = shape, setting.priors
    tau_shp = priors.a_tau + T / 2
    tau = math.lgamma(tau_shp) - math.lgamma(priors.a_tau) - T / 2 * math.log(priors.b_tau)
    delta = 0.5 - math.log(priors.delta_sd) if setting.dynamics == "ar" else 0.0
    if setting.dynamics == "stationary":
        delta = -float(truncated_moments(priors.delta_mean, priors.delta_sd**2).log_normaliser)
    narrowed = 0.0 if keywords is None else float(np.log(priors.mu_sd / keywords.mu_sd).sum())
    return rows * K * (T / 2 + tau + 0.5 - math.log(priors.mu_sd) + delta) + narrowed


def path_stride(rows: int, K: int) -> int:
    """The length of a period's run of paths: an odd number of 32-path tiles, with a row to spare.

    The spare row lets a vector load overrun the last one; the odd count spreads periods over cache sets.
    """
    return (-(-(rows * K + K + 16) // 32) | 1) * 32


def factor_size(T: int, full: bool) -> int:
    """How many numbers Adam keeps for a path's covariance."""
    return T * (T + 1) // 2 if full else T


def pack(values: Array, out: Array, fill: float) -> None:
    """Copy [..., rows, K] into [..., stride], with `fill` for the paths that pad it."""
    paths = values.shape[-2] * values.shape[-1]
    unpack(out, *values.shape[-2:])[...] = values
    out[..., paths:] = fill


def packed_table(table: Array, fill: float = 0) -> Array:
    """Return [rows, K] as float32 [stride]."""
    pack(table, out := np.empty(path_stride(*table.shape), np.float32), fill)
    return out


def unpack(flat: Array, rows: int, K: int) -> Array:
    """A view [..., rows, K] of [..., stride]."""
    return flat[..., : rows * K].reshape(*flat.shape[:-1], rows, K)


def pack_hyper(paths: Paths, model: PathModel, priors: Priors, keywords: KeywordPrior | None, out: Array) -> None:
    """Fill the stored rows of `hyper`. The shape of tau moves to its constant optimum; its mean stays."""
    mean, sd = paths_mu_prior(paths, priors, keywords)
    pack(mean, out[MU_MEAN], 0)
    pack(sd**-2, out[MU_PRECISION], 1)
    pack(paths.mu_loc, out[MU_LOC], 0)
    pack(paths.mu_var, out[MU_VAR], 1)
    pack(paths.delta_loc, out[DELTA_LOC], 1)
    pack(paths.delta_var, out[DELTA_VAR], model.dynamics != RANDOM_WALK)
    pack(paths.tau_rte * (np.float32(model.tau_shp) / paths.tau_shp), out[TAU_RTE], 1)


def unpack_paths(loc: Array, var: Array, lag: Array | None, hyper: Array, model: PathModel) -> Paths:
    shape = model.paths // model.topics, model.topics
    table = unpack(hyper, *shape)
    return Paths(
        loc=unpack(loc, *shape),
        var=unpack(var, *shape),
        lag=None if lag is None else unpack(lag, *shape),
        mu_loc=table[MU_LOC],
        mu_var=table[MU_VAR],
        delta_loc=table[DELTA_LOC],
        delta_var=table[DELTA_VAR],
        tau_shp=np.full(shape, model.tau_shp, np.float32),
        tau_rte=table[TAU_RTE],
    )

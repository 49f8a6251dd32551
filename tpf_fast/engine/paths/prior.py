"""The log-priors and entropies of the factors of phi, in float64 with every normalising constant."""

import math
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.gammas import gamma_log_prior, gamma_moments
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.layout import paths_mu_prior
from tpf_fast.engine.paths.store import Paths, delta_moments
from tpf_fast.engine.paths.truncated_normal import truncated_moments
from tpf_fast.engine.settings import Setting

_LOG_2PI = math.log(2 * math.pi)


def _normal_prior(mean: Array, variance: Array, centre: Any, sd: Any, log_normaliser: Any = None) -> float:
    log_normaliser = np.log(sd) + _LOG_2PI / 2 if log_normaliser is None else log_normaliser
    return float(np.sum(-((mean - centre) ** 2 + variance) / (2 * sd**2) - log_normaliser))


def _normal_entropy(variance: Array) -> float:
    return float(np.sum(np.log(variance) + _LOG_2PI + 1) / 2)


def _quadratic_form(paths: Paths, delta: Array, delta_variance: Array) -> Array:
    """E (h - mu)' Delta (h - mu) for each path."""
    mu, mu_var = paths.mu_loc.astype(np.float64), paths.mu_var.astype(np.float64)
    x = paths.loc[0] - mu
    square = x**2 + paths.var[0] + mu_var
    result = square.copy()
    for t in range(1, len(paths.loc)):
        previous, x = x, paths.loc[t] - mu
        cross = x * previous + mu_var + (0 if paths.lag is None else paths.lag[t])
        result += (delta**2 + delta_variance) * square - 2 * delta * cross
        square = x**2 + paths.var[t] + mu_var
        result += square
    return result


def path_table(paths: Paths, setting: Setting, keywords: KeywordPrior | None = None) -> Array:
    """[log-prior, entropy] of paths with their mu, delta and tau."""
    priors, T = setting.priors, len(paths.loc)
    mu, mu_var = paths.mu_loc.astype(np.float64), paths.mu_var.astype(np.float64)
    tau, log_tau, entropy = gamma_moments(paths.tau_shp, paths.tau_rte)
    delta, delta_variance = delta_moments(paths, setting.dynamics)
    prior = np.sum(T * (log_tau - _LOG_2PI) - tau * _quadratic_form(paths, delta, delta_variance)) / 2
    prior += gamma_log_prior(tau, log_tau, priors.a_tau, priors.b_tau)
    prior += _normal_prior(mu, mu_var, *paths_mu_prior(paths, priors, keywords))
    entropy += _normal_entropy(mu_var) + float(np.sum(paths.log_determinant() + T * (_LOG_2PI + 1))) / 2
    if setting.dynamics == "ar":
        prior += _normal_prior(delta, delta_variance, priors.delta_mean, priors.delta_sd)
        entropy += _normal_entropy(delta_variance)
    elif setting.dynamics == "stationary":
        log_normaliser = float(truncated_moments(priors.delta_mean, priors.delta_sd**2).log_normaliser)
        prior += _normal_prior(delta, delta_variance, priors.delta_mean, priors.delta_sd, log_normaliser)
        entropy += float(truncated_moments(paths.delta_loc, paths.delta_var).entropy.sum())
    return np.array([prior, entropy])

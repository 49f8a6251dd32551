"""The ELBO in its parts, VAIC and VBIC, in float64 with every normalising constant."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from tpf_fast.backends.cpu.log_rates import paired_log_rates
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.compiled.pool import Pool
from tpf_fast.counts.shards import Shard, Shards
from tpf_fast.counts.stored import Counts
from tpf_fast.parameters.keywords import Keywords, mu_prior
from tpf_fast.parameters.posterior import Posterior
from tpf_fast.parameters.settings import Priors, Setting
from tpf_fast.parameters.state import Chains, Gammas, delta_moments
from tpf_fast.parameters.truncated_normal import truncated_moments

_LOG_2PI = math.log(2 * math.pi)


@portable
@dataclass(frozen=True)
class Criteria:
    """How well a model fits its corpus.

    Attributes
    ----------
    elbo : float
        The lower bound on the log evidence: `reconstruction` + `log_prior` + `entropy`.
    loglik_at_mean : float
        The Poisson log-likelihood at E theta and exp(E h).
    vaic, vbic : float
        The paper's variational information criteria. Lower is better.
    """

    elbo: float
    reconstruction: float
    log_prior: float
    entropy: float
    loglik_at_mean: float
    vaic: float
    vbic: float


def _gamma(shp: Array, rte: Array) -> tuple[Array, Array, float]:
    """E x, E log x and the summed entropy."""
    shp, rte = shp.astype(np.float64), rte.astype(np.float64)
    psi, log_rte = digamma(shp), np.log(rte)
    return shp / rte, psi - log_rte, float(np.sum((1 - shp) * psi + shp + gammaln(shp) - log_rte))


def _gamma_prior(mean: Array, mean_log: Array, shape: float, rate: float) -> float:
    return float(np.sum(shape * math.log(rate) - math.lgamma(shape) + (shape - 1) * mean_log - rate * mean))


def _gamma_table(gammas: Gammas, priors: Priors) -> tuple[Array, Array, Array]:
    """E x, E log x, and [log-prior, entropy] with the rows' rates included."""
    mean, mean_log, entropy = _gamma(gammas.shp, gammas.rte)
    rate, log_rate, rate_entropy = _gamma(gammas.rate_shp, gammas.rate_rte)
    a, K = priors.a_theta, mean.shape[1]
    prior = np.sum(K * (a * log_rate - math.lgamma(a)) - rate * mean.sum(axis=1)) + (a - 1) * mean_log.sum()
    prior += _gamma_prior(rate, log_rate, priors.a_xi, priors.b_xi)
    return mean, mean_log, np.array([prior, entropy + rate_entropy])


def _normal_prior(mean: Array, variance: Array, centre: Any, sd: Any, log_normaliser: Any = None) -> float:
    log_normaliser = np.log(sd) + _LOG_2PI / 2 if log_normaliser is None else log_normaliser
    return float(np.sum(-((mean - centre) ** 2 + variance) / (2 * sd**2) - log_normaliser))


def _normal_entropy(variance: Array) -> float:
    return float(np.sum(np.log(variance) + _LOG_2PI + 1) / 2)


def _quadratic_form(chains: Chains, delta: Array, delta_variance: Array) -> Array:
    """E (h - mu)' Delta (h - mu) for each chain."""
    mu, mu_var = chains.mu_loc.astype(np.float64), chains.mu_var.astype(np.float64)
    x = chains.loc[0] - mu
    square = x**2 + chains.var[0] + mu_var
    result = square.copy()
    for t in range(1, len(chains.loc)):
        previous, x = x, chains.loc[t] - mu
        cross = x * previous + mu_var + (0 if chains.lag is None else chains.lag[t])
        result += (delta**2 + delta_variance) * square - 2 * delta * cross
        square = x**2 + chains.var[t] + mu_var
        result += square
    return result


def _chain_table(chains: Chains, setting: Setting, keywords: Keywords | None = None) -> Array:
    """[log-prior, entropy] of chains with their mu, delta and tau."""
    priors, T = setting.priors, len(chains.loc)
    mu, mu_var = chains.mu_loc.astype(np.float64), chains.mu_var.astype(np.float64)
    tau, log_tau, entropy = _gamma(chains.tau_shp, chains.tau_rte)
    delta, delta_variance = delta_moments(chains, setting.dynamics)
    prior = np.sum(T * (log_tau - _LOG_2PI) - tau * _quadratic_form(chains, delta, delta_variance)) / 2
    prior += _gamma_prior(tau, log_tau, priors.a_tau, priors.b_tau)
    prior += _normal_prior(mu, mu_var, *mu_prior(mu.shape, priors, keywords))
    entropy += _normal_entropy(mu_var) + float(np.sum(chains.log_determinant() + T * (_LOG_2PI + 1))) / 2
    if setting.dynamics == "ar":
        prior += _normal_prior(delta, delta_variance, priors.delta_mean, priors.delta_sd)
        entropy += _normal_entropy(delta_variance)
    elif setting.dynamics == "stationary":
        log_normaliser = float(truncated_moments(priors.delta_mean, priors.delta_sd**2).log_normaliser)
        prior += _normal_prior(delta, delta_variance, priors.delta_mean, priors.delta_sd, log_normaliser)
        entropy += float(truncated_moments(chains.delta_loc, chains.delta_var).entropy.sum())
    return np.array([prior, entropy])


def _document_tables(posterior: Posterior, rows: Array) -> tuple[Array, Array, Array, Array]:
    """E theta, exp(E log theta), the plug-in value, and [log-prior, entropy] of what only these rows have."""
    documents = posterior.state.documents
    if isinstance(documents, Gammas):
        theta, log_theta, sums = _gamma_table(documents[rows], posterior.setting.priors)
        return theta, np.exp(log_theta), theta, sums
    cells = posterior.names.cells.period[rows], posterior.names.cells.author[rows]
    geometric = np.exp(documents.loc[cells], dtype=np.float64)
    return documents.mean_exp(cells), geometric, geometric, np.zeros(2)


def criteria(posterior: Posterior, counts: Counts) -> Criteria:
    """`counts` must have the model's rows and columns."""
    state, priors, names = posterior.state, posterior.setting.priors, posterior.names
    if posterior.by_author:
        shards = Shards(names.cells.pool(counts), names.cells.period, posterior.shape[3])
    else:
        shards = posterior.shards(counts)

    @lru_cache(2)
    def term_tables(t: int) -> tuple[Array, Array, Array]:
        geometric = np.ascontiguousarray(np.exp(posterior.log_beta(t)))
        beta = np.ascontiguousarray(posterior.beta(t))
        return geometric, beta if posterior.static else geometric, beta.sum(axis=0)

    def task(shard: Shard) -> Array:
        block, (geometric, at_mean, beta_total) = shards.read(shard), term_tables(shard.period)
        theta, weights, theta_at_mean, sums = _document_tables(posterior, shards.order[shard.rows])
        reconstruction, loglik = paired_log_rates(*block, weights, geometric, theta_at_mean, at_mean)
        reconstruction -= theta.sum(axis=0) @ beta_total
        loglik -= theta_at_mean.sum(axis=0) @ at_mean.sum(axis=0)
        return np.array([reconstruction, loglik, *sums])

    with Pool(1 if posterior.on_disk else None) as pool:
        sums = np.sum(list(pool.map(task, shards)), axis=0)
    sums[:2] -= shards.log_factorials
    if isinstance(state.documents, Chains):
        sums[2:] += _chain_table(state.documents, posterior.setting)
    if isinstance(state.terms, Chains):
        sums[2:] += _chain_table(state.terms, posterior.setting, posterior.keywords)
    else:
        sums[2:] += _gamma_table(state.terms, priors)[2]
    reconstruction, loglik, log_prior, entropy = sums.tolist()
    return Criteria(
        elbo=reconstruction + log_prior + entropy,
        reconstruction=reconstruction,
        log_prior=log_prior,
        entropy=entropy,
        loglik_at_mean=loglik,
        vaic=2 * loglik - 4 * reconstruction,
        vbic=-2 * (reconstruction + entropy),
    )

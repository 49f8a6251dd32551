"""Credible bands and forecasts."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_number
from tpf_fast.basics.pickles import portable
from tpf_fast.parameters.posterior import Posterior
from tpf_fast.parameters.state import MAX_LOG_MEAN, Chains, extrapolate
from tpf_fast.results.prevalence import prevalence


@portable
class Band(NamedTuple):
    """An estimate inside its central credible interval; the three arrays have one shape."""

    estimate: Array
    lower: Array
    upper: Array


def _half_width(var: Array, level: float) -> Array:
    return np.asarray(ndtri((1 + check_number("level", level, 0, 0.999999)) / 2) * np.sqrt(var, dtype=np.float64))


def log_normal_band(loc: Array, var: Array, level: float) -> Band:
    half = _half_width(var, level)
    return Band(*(np.exp(np.minimum(loc + side * half, MAX_LOG_MEAN)) for side in (0, -1, 1)))


def term_band(posterior: Posterior, k: int, v: int, variance: Array, level: float, relative: bool) -> Band:
    """`variance` [T] is that of the log intensity.

    Where it is vast, the band ends at what the topic could have if every use of the term were its own.
    """
    chains, exposure, z = posterior.chains, posterior.exposure, _half_width(np.ones(()), level)
    estimate, lower, upper = log_normal_band(chains.loc[:, v, k].astype(np.float64), variance, level)
    uses = np.sum(chains.mean_exp((slice(None), v)) * exposure, axis=1)
    most = np.divide(uses + z * np.sqrt(uses) + z**2, exposure[:, k], out=upper.copy(), where=exposure[:, k] > 0)
    totals = posterior.term_totals[:, k]
    upper = np.maximum(np.minimum(upper, np.minimum(most, totals) if relative else most), estimate)
    return Band(*(values / (totals if relative else 1) for values in (estimate, lower, upper)))


def forecast(posterior: Posterior, steps: int, level: float) -> Band:
    """[K, V, steps]."""
    ahead = (extrapolate(posterior.chains, posterior.setting.dynamics, step) for step in range(1, steps + 1))
    loc, var = (np.array(values).T for values in zip(*ahead, strict=True))
    return log_normal_band(loc, var, level)


def _exposure_variance(posterior: Posterior) -> Array:
    """Of the sum of theta over each period's documents, [T, K]."""
    documents, (K, T) = posterior.state.documents, posterior.shape[2:]
    if isinstance(documents, Chains):
        cells, result = posterior.names.cells, np.zeros((T, K))
        at = cells.period, cells.author
        np.add.at(result, cells.period, documents.mean_exp(at) ** 2 * documents.var[at])
        return result
    return posterior.sum_by_period(lambda rows: (part := documents[rows]).mean() / part.rte)


def prevalence_band(posterior: Posterior, level: float) -> Band:
    """Normal on the logit scale, with the variances of theta and h carried through to first order."""
    terms, shares = posterior.state.terms, prevalence(posterior).T
    relative = _exposure_variance(posterior) / np.maximum(posterior.exposure**2, np.finfo(float).tiny)
    for t, total in enumerate(posterior.term_totals):
        log_variance = terms.var[t] if isinstance(terms, Chains) else 1 / terms.shp
        relative[t] += np.sum((posterior.beta(t) / total) ** 2 * log_variance, axis=0)
    weighted = shares**2 * relative
    others = (weighted.sum(axis=1, keepdims=True) - weighted) / np.maximum(1 - shares, 1e-12) ** 2
    half = _half_width(relative + others, level)
    return Band(shares.T, expit(logit(shares) - half).T, expit(logit(shares) + half).T)

"""Credible bands and forecasts."""

from typing import NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_level
from tpf_fast.basics.pickles import portable
from tpf_fast.engine.settings import MAX_LOG_MEAN
from tpf_fast.fitted.posterior import Posterior


@portable
class Band(NamedTuple):
    """An estimate inside its central interval; the three arrays have one shape."""

    estimate: Array
    lower: Array
    upper: Array


def _half_width(var: Array, level: float) -> Array:
    return np.asarray(scipy.special.ndtri((1 + check_level(level)) / 2) * np.sqrt(var, dtype=np.float64))


def log_normal_band(loc: Array, var: Array, level: float) -> Band:
    half = _half_width(var, level)
    return Band(*(np.exp(np.minimum(loc + side * half, MAX_LOG_MEAN)) for side in (0, -1, 1)))


def term_band(posterior: Posterior, k: int, v: int, variance: Array, level: float, relative: bool) -> Band:
    """`variance` [T] is that of the log intensity.

    Where it is vast, the band ends at what the topic could have if every use of the term were its own.
    """
    paths, exposure, z = posterior.paths, posterior.exposure, _half_width(np.ones(()), level)
    estimate, lower, upper = log_normal_band(paths.of_topic(k, np.array([v])).log_beta[:, 0], variance, level)
    uses = np.sum(paths.of_terms(np.array([v]), np.arange(len(exposure)))[:, 0] * exposure, axis=1)
    most = np.divide(uses + z * np.sqrt(uses) + z**2, exposure[:, k], out=upper.copy(), where=exposure[:, k] > 0)
    totals = posterior.term_totals[:, k]
    upper = np.maximum(np.minimum(upper, np.minimum(most, totals) if relative else most), estimate)
    return Band(*(values / (totals if relative else 1) for values in (estimate, lower, upper)))


def forecast(posterior: Posterior, steps: int, level: float) -> Band:
    """[K, V, steps]."""
    ahead = (posterior.paths.forecast(step) for step in range(1, steps + 1))
    loc, var = (np.array(values).T for values in zip(*ahead, strict=True))
    return log_normal_band(loc, var, level)

"""Attention has ups and downs that last. A coefficient that depends on the date alone must stand out against them.

The residual shares of consecutive times are taken as sampling noise plus a stationary AR(1) process, whose size and
persistence are unknown. Each pair of those on a grid gives the coefficient a variance, and has a weight from the
restricted likelihood. The band is that of the mixture.
"""

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import calendar_bins
from tpf_fast.stats.crossing import Variance

_MOST_TIMES = 300
_LENGTHS = "day", "week", "month", "quarter", "year", "2Y", "5Y", "decade", "10decades"
_SIZES = np.append(0, 2.0 ** np.arange(-6, 15))  # the shocks' variance, over the usual sampling noise of one time
_WITHOUT = 0.25  # the prior chance that there are none
_BISECTIONS = 30


def shock_times(names: Names) -> Array:
    """Put the documents in equal times [D], as short as the dates and the limit allow. Without dates, go by periods."""
    dates = names.times()
    if dates is None or np.isnat(dates.first).any():
        return names.period.astype(np.int64) * _MOST_TIMES // max(len(names.period_labels), _MOST_TIMES)
    days, day = np.unique(dates.first, return_inverse=True)
    times = next(x for x in (calendar_bins(days, length)[0] for length in _LENGTHS) if x.max() < _MOST_TIMES)
    return np.asarray(times[day])


def _grid(
    time: Array, sizes: Array, design: Array, residuals: Array, weights: Array, noise: Array
) -> tuple[Array, Array]:
    """Return the log posterior, and the variance that shocks add, each [grid points, K, n]."""
    roots, apart = np.sqrt(sizes), np.abs(time[:, None] - time)
    free = scipy.linalg.null_space((design * roots[:, None]).T, 1e-9)  # what the design leaves of a series
    step, usual = np.diff(time).min(), np.median(sizes)
    memories = step * 2.0 ** np.arange(-2, np.log2(apart.max() / step))  # the times over which a shock falls to 1 / e
    prior = np.append(_WITHOUT, np.full(len(_SIZES) - 1, (1 - _WITHOUT) / (len(_SIZES) - 1)))
    logs, added = [], []
    for memory in memories:
        correlation = np.exp(-apart / memory)
        values, vectors = np.linalg.eigh(free.T @ (correlation * np.outer(roots, roots) / usual) @ free)
        squares = ((free @ vectors).T @ (residuals * roots[:, None])) ** 2
        spread = 1 + np.outer(_SIZES, np.maximum(values, 0))
        misfit = ((1 / spread) @ squares)[:, :, None] / noise
        logs.append((np.log(prior) - np.log(spread).sum(axis=1) / 2)[:, None, None] - misfit / 2)
        added.append(
            _SIZES[:, None, None]
            * noise
            / usual
            * np.einsum("sn,st,tn->n", weights, correlation, weights, optimize=True)
        )
    return np.concatenate(logs), np.concatenate(added)


def _as_student(chance: Array, variances: Array, freedom: Array) -> Variance:
    """Give the t distribution that has the 95% interval of this mixture, and about its tails."""
    low, high = np.sqrt(variances.min(axis=0)), np.sqrt(variances.max(axis=0))
    quantile = scipy.special.stdtrit(freedom, 0.975)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        tail = np.sum(chance * scipy.special.ndtr(-scipy.special.ndtri(0.975) * middle / np.sqrt(variances)), axis=0)
        low, high = np.where(tail > 0.025, middle, low), np.where(tail > 0.025, high, middle)
    precision = np.sum(chance / variances, axis=0)
    doubt = np.sum(chance * (1 / variances / precision - 1) ** 2, axis=0)  # 2 / freedom, under a t distribution
    sampling = np.sum(chance * variances.min(axis=0) / variances, axis=0)  # the clusters' part in the variance
    mixed = np.maximum(1 / (doubt / 2 + sampling**2 / freedom), 1)
    half = high * (sampling * quantile + (1 - sampling) * scipy.special.ndtri(0.975))
    return Variance((half / scipy.special.stdtrit(mixed, 0.975)) ** 2, mixed)


def with_shocks(
    sampling: Variance, time: Array, sizes: Array, design: Array, residuals: Array, weights: Array
) -> Variance:
    """Widen the variances [K, n] of some coefficients, from S times that have words.

    time : their positions [S]; sizes : their words
    design : their means [S, any] of the columns that depend on the date alone
    residuals : their residual shares [S, K]
    weights : how a shock in each moves each coefficient [S, n]
    """
    if len(time) <= np.linalg.matrix_rank(design, rtol=1e-9):  # nothing is left that could show a shock
        return sampling
    is_known = np.isfinite(sampling.value)
    own, freedom = np.where(is_known, sampling.value, 1), np.where(is_known, sampling.freedom, 1)
    noise = own / np.sum(weights**2 / sizes[:, None], axis=0)  # of one word, if the clusters' variance is all noise
    logs, added = _grid(time, sizes, design, residuals, weights, noise)
    found = _as_student(scipy.special.softmax(logs, axis=0), own + added, freedom)
    return Variance(*(np.where(is_known, values, np.nan) for values in found))

"""The paper's dissimilarity of topical content (DTC): symmetrised KL divergences, summed over the terms."""

from itertools import pairwise

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.paths.store import LEVEL_VAR, Pairs, Paths
from tpf_fast.runtime.threads import ThreadPool

_BLOCK_VALUES = 2**20


def dtc_over_time(paths: Paths) -> Array:
    """[K, T - 1]."""
    T, K, pairs = len(paths.loc), paths.shape[1], paths.pairs
    result = np.empty((K, T - 1))
    for t in range(T - 1):
        (x, y), (var_x, var_y) = (values[t : t + 2].astype(np.float64) for values in (paths.loc, paths.var))
        parts = ((x - y) ** 2 * (var_x + var_y) + (var_x - var_y) ** 2) / (var_x * var_y) / 4
        result[:, t] = np.bincount(pairs.topic, parts[:, 0], K) if pairs else parts.sum(axis=0)  # a level adds nothing
    return result


def _symmetrised(one_way: Array, dimensions: int) -> Array:
    """From the sums of tr(P[i] (Sigma[j] + (m[j] - m[i]) (m[j] - m[i])')), P being a precision."""
    result = np.maximum(one_way + one_way.T - 2 * dimensions, 0) / 4
    np.fill_diagonal(result, 0)
    return np.asarray(result)


def _one_way(precision: Array, pulled: Array, second: Array, mean: Array) -> Array:
    """[K, K] from P, P m, Sigma + m m' and m, each [entries, K]. Expanding the square leaves matrix products."""
    return np.asarray(precision.T @ second - 2 * pulled.T @ mean + np.sum(pulled * mean, axis=0)[:, None])


def _centred(loc: Array) -> Array:
    """Only differences between topics matter, and smaller means cancel less."""
    return np.asarray(loc - loc.mean(axis=-1, keepdims=True, dtype=np.float64))


def dtc_in_period(loc: Array, var: Array) -> Array:
    """Compare the topics, [K, K], given one period's means and variances [V, K]."""
    mean, var = _centred(loc), var.astype(np.float64)
    return _symmetrised(_one_way(1 / var, mean / var, var + mean**2, mean), len(mean))


def _markov_block(paths: Paths, terms: slice) -> Array:
    """A Markov chain's precision is tridiagonal, so variances and lag-one covariances are all that is needed."""
    assert paths.lag is not None
    T, _, K = paths.loc.shape
    mean = _centred(paths.loc[:, terms])
    slope, variance = map(np.array, zip(*(paths.innovations(t, (terms,)) for t in range(T)), strict=True))
    diagonal, off = 1 / variance, -slope[1:] / variance[1:]
    diagonal[:-1] -= off * slope[1:]
    pulled = diagonal * mean
    pulled[1:] += off * mean[:-1]
    pulled[:-1] += off * mean[1:]
    second, lagged = paths.var[:, terms] + mean**2, paths.lag[1:, terms] + mean[1:] * mean[:-1]
    tables = [values.reshape(-1, K) for values in (diagonal, pulled, second, mean, off, lagged)]
    return np.asarray(_one_way(*tables[:4]) + 2 * tables[4].T @ tables[5])


def _dense_block(paths: Paths, terms: slice) -> Array:
    assert paths.chol is not None
    T, _, K = paths.loc.shape
    rows, columns = np.tril_indices(T)
    packed = paths.chol[:, terms].astype(np.float64)
    mean = _centred(paths.loc[:, terms])
    factor, inverse = np.zeros((2, T, *mean.shape))
    factor[rows, columns] = packed
    for t in range(T):  # forward substitution, for all paths at once
        inverse[t, :t] = -np.einsum("svk,suvk->uvk", factor[t, :t], inverse[:t, :t]) / factor[t, t]
        inverse[t, t] = 1 / factor[t, t]
    pulled = np.einsum("stvk,svk->tvk", inverse, np.einsum("stvk,tvk->svk", inverse, mean))
    result = _one_way(np.zeros((1, K)), pulled.reshape(-1, K), np.zeros((1, K)), mean.reshape(-1, K))
    for t in range(T):
        precision = np.einsum("svk,suvk->uvk", inverse[t:, t], inverse[t:, : t + 1])
        second = np.einsum("svk,usvk->uvk", factor[t, : t + 1], factor[: t + 1, : t + 1]) + mean[t] * mean[: t + 1]
        precision[:t] *= 2
        result += np.einsum("uvi,uvj->ij", precision, second, optimize=True)
    return result


def _with_levels(paths: Paths, pairs: Pairs, pool: ThreadPool) -> Array:
    """Sum `_one_way` over the periods. Only two paths of one term have to be multiplied period by period."""
    T, (V, K) = len(paths.loc), paths.shape

    def factors(mean: Array, var: Array) -> Array:
        """Return two sides whose products, summed over the second axis, are the entries of `_one_way`."""
        return np.array([[1 / var, -2 * mean / var, mean**2 / var], [var + mean**2, mean, np.ones_like(mean)]])

    def block(start: int) -> Array:
        slots, levels = pairs.slots[start : start + step], pairs.levels[start : start + step].astype(np.float64)
        has_path = slots >= 0
        own = factors(*(values[:, slots[has_path], 0].astype(np.float64) for values in (paths.loc, paths.var)))
        level = factors(levels, np.full_like(levels, np.float32(LEVEL_VAR))) * ~has_path
        (summed := np.zeros_like(level))[:, :, has_path] = own.sum(axis=2)
        (left, right), (lefts, rights) = level.reshape(2, -1, K), summed.reshape(2, -1, K)
        result, own = (T * left + lefts).T @ right + left.T @ rights, own.reshape(2, 3 * T, -1)
        for row, span in zip(has_path, pairwise([0, *np.cumsum(has_path.sum(axis=1))]), strict=True):
            if len(topics := np.flatnonzero(row)):
                result[topics[:, None], topics] += own[0, :, slice(*span)].T @ own[1, :, slice(*span)]
        return np.asarray(result)

    step = max(_BLOCK_VALUES // (T * K), 1)
    return np.asarray(sum(pool.map(block, range(0, V, step))))


def dtc_across_periods(paths: Paths, pool: ThreadPool) -> Array:
    """[K, K], from the paths' multivariate normal distributions, for each period."""
    T, (V, K) = len(paths.loc), paths.shape
    if paths.pairs:
        return _symmetrised(_with_levels(paths, paths.pairs, pool), T * V) / T
    if paths.lag is None:
        return np.asarray(sum(pool.map(lambda t: dtc_in_period(paths.loc[t], paths.var[t]), range(T)))) / T
    block, values = (_markov_block, T) if paths.chol is None else (_dense_block, 4 * T * T)
    step = max(_BLOCK_VALUES // (values * K), 1)
    one_way = sum(pool.map(lambda start: block(paths, slice(start, start + step)), range(0, V, step)))
    return _symmetrised(np.asarray(one_way), T * V) / T

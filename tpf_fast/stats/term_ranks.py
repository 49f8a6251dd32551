"""Which terms characterise a topic: frequency and FREX."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.fitted.posterior import Posterior

RANKINGS = ("frequency", "frex")
_LEAST_USE = 0.1  # the part of one use of a term that makes it a topic's
_LIKELY_USE = 0.5  # for all periods together, and in a file that does not say which terms were used


def _ecdf(values: Array) -> Array:
    """Along the last axis, the share of values that are at most each one."""
    V = values.shape[-1]
    order = np.argsort(values, axis=-1)
    ranked = np.take_along_axis(values, order, -1)
    ends_a_tie = np.diff(ranked, axis=-1, append=np.inf) > 0
    at_most = np.minimum.accumulate(np.where(ends_a_tie, np.arange(1, V + 1), V)[..., ::-1], axis=-1)[..., ::-1]
    result = np.empty(values.shape)
    np.put_along_axis(result, order, at_most / V, -1)
    return result


def _aspects(beta: Array, topics: slice) -> tuple[Array, Array]:
    """Frequency and exclusivity, [topics, V]."""
    chosen = np.ascontiguousarray(beta[:, topics].T)
    return chosen, chosen / np.maximum(beta.sum(axis=1), np.finfo(float).tiny)


def frex_of(beta: Array, w: float, topics: slice = slice(None)) -> Array:
    """FREX [topics, V] from intensities [V, K]."""
    frequency, exclusivity = _aspects(beta, topics)
    return 1 / ((1 - w) / _ecdf(frequency) + w / _ecdf(exclusivity))


def frex(posterior: Posterior, w: float) -> Array:
    """[K, V, T]."""
    _, V, K, T = posterior.shape
    result = np.empty((T, K, V))
    with posterior.pool() as pool:
        for t, values in enumerate(pool.map(lambda t: frex_of(posterior.beta(t), w), range(T))):
            result[t] = values
    return result.transpose(1, 2, 0)


def _best(scores: Array, n: int) -> Array:
    """The n highest of each row, in order."""
    rows, columns = np.nonzero(scores >= np.partition(scores, -n)[:, -n, None])
    ranked = columns[np.lexsort((-scores[rows, columns], rows))]
    return np.asarray(ranked[np.searchsorted(rows, np.arange(len(scores)))[:, None] + np.arange(n)])


def _best_by_frex(frequency: Array, exclusivity: Array, one: Array, two: Array, allowed: Array, n: int) -> Array:
    """Only the terms that are high in both are ranked, as long as no other term could beat the best of them.

    `one` and `two` are the same values, sorted.
    """
    V = len(frequency)
    for below in (7 * V // 8, V // 2, 0):
        high = np.flatnonzero((frequency >= one[below]) & (exclusivity >= two[below]) & allowed)
        ranks = np.searchsorted(one, frequency[high], "right"), np.searchsorted(two, exclusivity[high], "right")
        scores = 1 / (0.5 / (ranks[0] / V) + 0.5 / (ranks[1] / V))
        if np.count_nonzero(scores > 2 * (below + 0.5) / (V + below + 0.5)) >= n:
            break
    return np.append(high[np.argsort(-scores, kind="stable")[:n]], np.full(max(n - len(high), 0), -1))


def top_columns(beta: Array, n: int, by: str, topics: slice = slice(None), allowed: Array | None = None) -> Array:
    """Find the columns [topics, n] of the best terms under intensities [V, K]; ties go to the earlier column.

    Where fewer are `allowed` [topics, V], -1 pads.
    """
    n = min(n, len(beta))
    allowed = np.broadcast_to(True, beta[:, topics].T.shape) if allowed is None else allowed
    if by == "frex":
        frequency, exclusivity = _aspects(beta, topics)
        rows = zip(frequency, exclusivity, np.sort(frequency), np.sort(exclusivity), allowed, strict=True)
        return np.array([_best_by_frex(*own, n) for own in rows])
    best = _best(np.where(allowed, beta[:, topics].T, -np.arange(1, len(beta) + 1)), n)
    return np.where(np.take_along_axis(allowed, best, 1), best, -1)


def top_used(posterior: Posterior, span: slice, beta: Array, n: int, by: str, topics: slice = slice(None)) -> Array:
    """Do as `top_columns` among the terms that some periods used. Else the 1800s could list "internet".

    A term whose uses went to other topics is not listed.
    """
    fitted, bits = posterior.fitted_exposure[span], posterior.names.used_terms
    exposure = np.where(fitted.any(axis=1, keepdims=True), fitted, posterior.exposure[span]).sum(axis=0)
    if bits is None:
        is_used = np.einsum("vk,k->v", beta, exposure) >= _LIKELY_USE
    else:
        is_used = np.unpackbits(np.bitwise_or.reduce(bits[span]), count=len(beta)) > 0
    is_own = (np.multiply(beta[:, topics].T, exposure[topics, None], order="C") >= _LEAST_USE) & is_used
    return top_columns(beta, n, by, topics, is_own)


def top_overall(posterior: Posterior, beta: Array, n: int, by: str, topics: slice = slice(None)) -> Array:
    """Do as `top_columns` with pooled intensities, among the terms that each topic uses."""
    uses = np.multiply(beta[:, topics].T, posterior.fitted_exposure.sum(axis=0)[topics, None], order="C")
    return top_columns(beta, n, by, topics, uses >= _LIKELY_USE)


def changing_columns(posterior: Posterior, k: int, start: int, end: int, n: int) -> Array:
    """Up to n terms whose share of topic k rises, by their part in the J-divergence between the two periods."""
    before, after = (posterior.paths.beta(t)[:, k] / posterior.term_totals[t, k] for t in (start, end))
    tiny = np.finfo(float).tiny
    scores = (after - before) * np.abs(np.log(after + tiny) - np.log(before + tiny))
    best = np.argsort(-scores, kind="stable")[:n]
    return best[scores[best] > 0]


def frex_paths(posterior: Posterior, k: int, columns: Array) -> Array:
    """[terms, T]."""
    return np.array([frex_of(posterior.beta(t), 0.5, slice(k, k + 1))[0, columns] for t in range(posterior.shape[3])]).T

"""How uncertain a term's log intensity is, with what the variational family leaves out put back.

The family's own variance is too small for two reasons. It counts the uses that a topic is expected to have of a
term as if they had been observed, when it is unknown which topic each use belongs to. And it holds mu, and under a
diagonal covariance the neighbouring periods, fixed. Here the variance comes from the curvature of the log posterior
in the whole path and mu, with the assignment of uses summed out. docs/model.md has the equations.
"""

from functools import cached_property
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import row_runs
from tpf_fast.engine.shards import period_order
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import one_blas_thread

SAMPLED_DOCUMENTS = 64  # documents that stand for a topic's words in a period
_AT_ONCE = 1000  # pairs of a term and a period
_TINY = 1e-150


def path_variance(information: Array, tau: Array, delta: Array, delta_variance: Array, mu_precision: Any) -> Array:
    """[T, paths]: the diagonal of the inverse of P + diag(`information`), plus what an unknown mu adds to it.

    The elimination runs from the last period back, where every term is positive, as in the Newton kernel.
    """
    T = len(information)
    inverse, pull = np.empty_like(information), np.empty_like(information)
    carry, later = np.zeros_like(tau), np.zeros_like(tau)
    for t in range(T - 1, -1, -1):
        inverse[t] = 1 / (tau + information[t] + carry)
        carry = tau * (delta_variance + delta**2 * (information[t] + carry) * inverse[t])
        pull[t] = later = (information[t] + tau * delta * later) * inverse[t]
    variance = inverse.copy()
    for t in range(1, T):
        slope = tau * delta * inverse[t]
        variance[t] += slope**2 * variance[t - 1]
        pull[t] += slope * pull[t - 1]
    follows = 1 - pull  # how far each period moves when mu moves by one
    return np.asarray(variance + follows**2 / (np.maximum(np.sum(information * follows, axis=0), 0) + mu_precision))


class TermUncertainty:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @cached_property
    def _sampled_rows(self) -> Array:
        """Rows [K, T, SAMPLED_DOCUMENTS], at even steps along the running sum of each topic's theta in each period."""
        posterior, (_, _, K, T) = self._posterior, self._posterior.shape
        totals = posterior.sum_by_period(posterior.theta) if posterior.by_author else posterior.exposure
        rows, order = np.zeros((K, T, SAMPLED_DOCUMENTS), np.intp), period_order(posterior.names.period)

        def fill(documents: Array) -> None:
            t, done = posterior.names.period[documents[0]], np.zeros(K)
            marks = np.divide(SAMPLED_DOCUMENTS, totals[t], out=np.zeros(K), where=totals[t] > 0)
            for own in (documents[run] for run in row_runs(len(documents))):
                running = posterior.theta(own)
                running[0] += done
                np.cumsum(running, axis=0, out=running)
                first, stop = np.floor(np.array([done, running[-1]]) * marks + 0.5).astype(np.intp)  # at 0.5, 1.5, ...
                for k in np.flatnonzero(stop > first):
                    passed = np.searchsorted(running[:-1, k], (np.arange(first[k], stop[k]) + 0.5) / marks[k])
                    rows[k, t, first[k] : stop[k]] = own[passed]
                done = running[-1]

        with posterior.pool(for_documents=True) as pool:
            pool.run(fill, np.split(order, np.flatnonzero(np.diff(posterior.names.period[order])) + 1))
        return rows

    def _information(self, k: int, periods: Array, columns: Array) -> Array:
        """Fisher's, about h[k, columns] in these periods, when the other topics' use of each term is unknown too."""
        posterior, exposure = self._posterior, self._posterior.exposure[periods]
        beta = posterior.paths.of_terms(columns, periods)
        theta = posterior.theta(self._sampled_rows[k, periods].reshape(-1)).reshape(len(periods), SAMPLED_DOCUMENTS, -1)
        ours = np.maximum(theta @ beta.swapaxes(1, 2), _TINY)  # [periods, SAMPLED_DOCUMENTS, columns]
        np.clip(np.divide(theta[..., k, None] * beta[:, None, :, k], ours, out=ours), _TINY, 1, out=ours)
        uses, all_uses = exposure[:, k, None] * beta[..., k], np.einsum("tvk,tk->tv", beta, exposure)
        own = uses * ours.mean(axis=1)
        mixed, theirs = uses - own, 1 - ours
        spread = np.einsum("twv,twv->tv", theirs, np.divide(theirs, ours, out=ours)) / SAMPLED_DOCUMENTS
        others = np.maximum(all_uses - uses - mixed, uses * spread)
        return np.asarray(np.maximum(own - mixed**2 / np.maximum(others, _TINY), 0))

    def log_variance(self, k: int, columns: Array) -> Array:
        """Of h[k, columns], [T, columns]."""
        posterior, paths = self._posterior, self._posterior.paths.of_topic(k, columns, self._posterior.keywords)
        information = np.zeros((posterior.shape[3], len(columns)))
        used, step = np.flatnonzero(posterior.exposure[:, k] > 0), _AT_ONCE // len(columns) + 1
        with one_blas_thread:
            for periods in np.split(used, range(step, len(used), step)):
                information[periods] = self._information(k, periods, columns)
        return path_variance(information, paths.tau, paths.delta, paths.delta_variance, paths.mu_precision)

"""The topics' shares of each group's words, with bands that allow for clusters of documents.

A share is a ratio of sums over clusters. With h a cluster's part of the cell's words and e its topic's words less what
the cell's share would give it, the variance is the sum of (e / words)**2 / (1 - h): Bell and McCaffrey's CR2. The
quantiles are Student's, with degrees of freedom that fall when a few clusters have most of the words.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit, stdtrit

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.compiled.pool import Pool
from tpf_fast.counts.shards import period_order
from tpf_fast.parameters.posterior import Posterior
from tpf_fast.results.bands import Band

FEWEST_CLUSTERS = 5


def _sums(index: Array, size: int, values: Array) -> Array:
    """Of the rows of `values`, by `index`."""
    n = len(index)
    return np.asarray(csr_array((np.ones(n), index, np.arange(n + 1)), (n, size)).T @ values)


def _words(posterior: Posterior, rows: Array, t: int) -> Array:
    """[rows, K]. Under DPF an author's documents of one period share the words of their cell."""
    words = posterior.theta(rows) * posterior.term_totals[t]
    if not posterior.by_author:
        return words
    cell = posterior.names.cells.of_document
    return np.asarray(words / np.bincount(cell)[cell[rows], None])


@portable
@dataclass
class Cells:
    """Of each group and period."""

    estimate: Array  # [G, K, T]
    variance: Array  # [G, K, T]; NaN with too few clusters
    freedom: Array  # [G, T]
    documents: Array  # [G, T]
    clusters: Array  # [G, T]
    shared: dict[int, tuple[Array, Array, Array]]  # by period: cluster, group and residual [n, K], if in several groups

    def band(self, level: float) -> Band:
        """On the logit scale, so that it stays between 0 and 1."""
        shares = self.estimate
        half = stdtrit(self.freedom, (1 + level) / 2)[:, None] * np.sqrt(self.variance)
        half = np.minimum(half / np.maximum(shares * (1 - shares), 1e-300), 700)
        return Band(
            shares, np.minimum(expit(logit(shares) - half), shares), np.maximum(expit(logit(shares) + half), shares)
        )

    def difference(self, a: int, b: int, level: float) -> Band:
        """With Welch's degrees of freedom, and the covariance of the clusters that are in both groups."""
        one, two = self.variance[a], self.variance[b]
        variance, tiny = one + two, np.finfo(float).tiny
        freedom = (variance**2 + tiny) / (one**2 / self.freedom[a] + two**2 / self.freedom[b] + tiny)
        for t, (cluster, group, residual) in self.shared.items():
            _, i, j = np.intersect1d(cluster[group == a], cluster[group == b], True, True)
            variance[:, t] -= 2 * np.sum(residual[group == a][i] * residual[group == b][j], axis=0)
            if 2 * len(i) > self.clusters[[a, b], t].min():  # paired, so there are no more than in one group
                freedom[:, t] = np.minimum(freedom[:, t], self.freedom[[a, b], t].max())
        gap, half = (
            self.estimate[a] - self.estimate[b],
            stdtrit(freedom, (1 + level) / 2) * np.sqrt(np.maximum(variance, 0)),
        )
        return Band(gap, np.maximum(gap - half, -1), np.minimum(gap + half, 1))


def cells_of(posterior: Posterior, group: Array, G: int, cluster: Array) -> Cells:
    (_, _, K, T), period = posterior.shape, posterior.names.period
    (estimate, variance), (documents, clusters) = np.full((2, G, K, T), np.nan), np.zeros((2, G, T), np.int64)
    cells = Cells(estimate, variance, np.ones((G, T)), documents, clusters, {})
    order = period_order(period)
    order = order[group[order] >= 0]

    def fill(rows: Array) -> None:
        t = int(period[rows[0]])
        units, unit = np.unique(cluster[rows] * G + group[rows], return_inverse=True)  # of one cluster and one group
        own, g = np.divmod(units, G)
        words = _sums(unit, len(units), _words(posterior, rows, t))
        totals, used = _sums(g, G, words), np.unique(g)
        size = totals.sum(axis=1)
        cells.estimate[used, :, t] = totals[used] / size[used, None]
        h = words.sum(axis=1) / size[g]
        residual = words / size[g, None] - h[:, None] * cells.estimate[g, :, t]
        residual /= np.sqrt(np.maximum(1 - h, 1e-12))[:, None]
        cells.documents[:, t], cells.clusters[:, t] = np.bincount(group[rows], minlength=G), np.bincount(g, minlength=G)
        enough = cells.clusters[:, t] >= FEWEST_CLUSTERS
        cells.variance[enough, :, t] = _sums(g, G, residual**2)[enough]
        cells.freedom[used, t] = np.maximum(1 / np.bincount(g, h**2)[used] - 1, 1)
        repeats = own[1:] == own[:-1]
        if (shared := np.append(repeats, False) | np.append(False, repeats)).any():
            cells.shared[t] = own[shared], g[shared], residual[shared]

    with Pool(1 if posterior.on_disk else None) as pool:
        pool.run(fill, np.split(order, np.flatnonzero(np.diff(period[order])) + 1))
    return cells

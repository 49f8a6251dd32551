"""The topics' shares of each group's words in each period, with bands that allow for clusters of documents.

A share is a regression on a constant, so a cluster's documents in one cell are a single piece of a `Sandwich`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.basics.sums import sum_rows, sum_runs
from tpf_fast.engine.shards import period_order
from tpf_fast.fitted.posterior import OtherFits, Posterior
from tpf_fast.stats.bands import Band
from tpf_fast.stats.clusters import Clustering
from tpf_fast.stats.crossing import Variance, widest
from tpf_fast.stats.prevalence import prevalence
from tpf_fast.stats.regression import Words
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS, Sandwich, corrected
from tpf_fast.stats.spread import each_fit, want_of_refits, widened

_PURE = 0.002  # a cell with less than this outside its main topic says nothing of how documents mix topics


@portable
@dataclass
class GroupShares:
    """Of each group and period. Empty documents do not count."""

    estimate: Array  # [G, K, T]
    variance: Array  # [G, K, T]; NaN with too few clusters
    freedom: Array  # [G, T]
    documents: Array  # [G, T]
    clusters: Array  # [G, T]
    shared: dict[int, tuple[Array, Array, Array]]  # by period: cluster, group and residual [n, K], if in several groups
    others: Array | None = None  # [runs, G, K, T]: the estimates of refits
    likeness: Array | None = None  # [runs, K]: that of their topics
    parts: Sequence["GroupShares"] = ()  # under crossed clusters, the same for the other `Clustering.parts`
    signs: Sequence[int] = (1,)
    ways: int = 1
    is_default: bool = False

    def across(self, fits: OtherFits, words: Words, group: Array, period: Array) -> Self:
        """Let the bands include the spread between these fits."""
        (G, K, T), rows = self.estimate.shape, np.flatnonzero((group >= 0) & (period >= 0))
        cell = group[rows] * T + period[rows]
        sizes = np.maximum(np.bincount(cell, words.lengths[rows], G * T), 1e-300)[:, None]
        others = [sum_runs(cell, G * T, lambda own, x=x: x.of_rows(rows[own])) / sizes for x in each_fit(fits, words)]  # type: ignore[misc]
        return replace(self, others=np.reshape(others, (-1, G, T, K)).swapaxes(2, 3), likeness=fits.likeness)

    def _half_width(self, estimate: Array, variance: Variance, level: float, of: Any) -> Array:
        """`of` takes this estimate from the shares [runs, G, K, T] of refits."""
        if self.likeness is not None:
            variance = Variance(*widened(estimate, *variance, of(self.others), self.likeness))
        return np.asarray(scipy.special.stdtrit(variance.freedom, (1 + level) / 2) * np.sqrt(variance.value))

    def _of_shares(self) -> Variance:
        return self._widest(lambda part: Variance(part.variance, part.freedom[:, None]))

    def refit_notes(self) -> list[str]:
        if self.others is None or self.likeness is None:
            return []
        own = self._of_shares()
        return want_of_refits(
            own.freedom, widened(self.estimate, *own, self.others, self.likeness)[1], len(self.others)
        )

    def _widest(self, of: Callable[["GroupShares"], Variance]) -> Variance:
        return widest([of(part) for part in (self, *self.parts)], self.signs, self.ways, self.is_default)

    def band(self, level: float) -> Band:
        """On the logit scale, so that it stays between 0 and 1.

        A topic that no document of a cell uses has no variance there, but may have been missed. So no band ends short
        of the exact one for a count of zero, in as many independent draws as the cell has documents, or as the other
        topics' variances amount to if that is more.
        """
        shares, spread = self.estimate, self.estimate * (1 - self.estimate)
        variance = self._of_shares()
        half = self._half_width(shares, variance, level, lambda others: others)
        half = np.minimum(half / np.maximum(spread, 1e-300), 700)
        documents = np.maximum(self.documents, 1)
        draws = (np.nansum(spread, axis=1) + _PURE) / (np.nansum(variance.value, axis=1) + _PURE / documents)
        missed = (1 - ((1 - level) / 2) ** (1 / np.maximum(draws, documents)[:, None])) * (shares.shape[1] > 1)
        lower, upper = (scipy.special.expit(scipy.special.logit(shares) + side * half) for side in (-1, 1))
        return Band(
            shares, np.minimum(np.minimum(lower, shares), 1 - missed), np.maximum(np.maximum(upper, shares), missed)
        )

    def _of_difference(self, a: int, b: int) -> Variance:
        """With Welch's degrees of freedom, and the covariance of the clusters that are in both groups."""
        one, two = self.variance[a], self.variance[b]
        variance, tiny = one + two, np.finfo(float).tiny
        freedom = (variance**2 + tiny) / (one**2 / self.freedom[a] + two**2 / self.freedom[b] + tiny)
        for t, (cluster, group, residual) in self.shared.items():
            _, i, j = np.intersect1d(cluster[group == a], cluster[group == b], True, True)
            variance[:, t] -= 2 * np.sum(residual[group == a][i] * residual[group == b][j], axis=0)
            if 2 * len(i) > self.clusters[[a, b], t].min():  # paired, so there are no more than in one group
                freedom[:, t] = np.minimum(freedom[:, t], self.freedom[[a, b], t].max())
        return Variance(np.maximum(variance, 0), freedom)

    def difference(self, a: int, b: int, level: float) -> Band:
        gap, variance = self.estimate[a] - self.estimate[b], self._widest(lambda part: part._of_difference(a, b))
        half = self._half_width(gap, variance, level, lambda x: x[:, a] - x[:, b])
        return Band(gap, np.maximum(gap - half, -1), np.minimum(gap + half, 1))

    def fill(self, t: int, cluster: Array, group: Array, words: Array, is_there: Array) -> None:
        """Take one period's documents. `is_there` [documents, K or 1] says which came after a topic began."""
        G = len(self.estimate)
        pieces, piece = np.unique(cluster * G + group, return_inverse=True)
        own, g = np.divmod(pieces, G)
        lengths, words = words.sum(axis=1), sum_rows(piece, len(pieces), words)
        n, used = words.sum(axis=1), np.unique(g)
        size = np.bincount(g, n, G)
        judged = sum_rows(piece, len(pieces), lengths[:, None] * is_there)  # the words that could have gone to a topic
        totals = sum_rows(g, G, judged)
        totals[totals == 0] = np.nan
        self.estimate[used, :, t] = (sum_rows(g, G, words) / totals)[used]
        loading, leverage = np.sqrt(n) / size[g], n / size[g]
        residual = (words - judged * self.estimate[g, :, t]) * (size[:, None] / totals)[g] / np.sqrt(n)[:, None]
        sums = Sandwich.of(csr_array((loading, g, np.arange(len(g) + 1)), (len(g), G)), leverage, residual)
        self.documents[:, t], self.clusters[:, t] = np.bincount(group, minlength=G), np.bincount(g, minlength=G)
        enough = self.clusters[:, t] >= FEWEST_CLUSTERS
        self.variance[enough, :, t], self.freedom[:, t] = sums.variance[enough], np.maximum(sums.freedom, 1)
        repeats = own[1:] == own[:-1]
        if (shared := np.append(repeats, False) | np.append(False, repeats)).any():
            moves = loading[shared, None] * corrected(residual[shared], leverage[shared])
            self.shared[t] = own[shared], g[shared], moves


def group_shares(
    posterior: Posterior, group: Array, G: int, clustering: Clustering, period: Array, T: int
) -> GroupShares:
    """`period` [D] counts up to T. It, and `group`, are -1 for a document that is left out.

    A topic that an update added has its share of the words since then.
    """
    K, (codes, signs), births = posterior.shape[2], clustering.parts(), posterior.births
    parts = []
    for _ in codes:
        (estimate, variance), (documents, clusters) = np.full((2, G, K, T), np.nan), np.zeros((2, G, T), np.int64)
        parts.append(GroupShares(estimate, variance, np.ones((G, T)), documents, clusters, {}))
    order = period_order(period)
    order = order[(group[order] >= 0) & (period[order] >= 0) & (posterior.lengths[order] > 0)]

    def fill(rows: Array) -> None:
        words, is_there = posterior.words(rows), rows[:, None] >= (births if births.any() else 0)
        for part, cluster in zip(parts, codes, strict=True):
            part.fill(int(period[rows[0]]), cluster[rows], group[rows], words, is_there)

    with posterior.pool(for_documents=True) as pool:
        pool.run(fill, np.split(order, np.flatnonzero(np.diff(period[order])) + 1) if len(order) else [])
    return replace(parts[0], parts=parts[1:], signs=signs, ways=len(clustering.ways), is_default=clustering.is_default)


def period_shares(posterior: Posterior, clustering: Clustering, period: Array, T: int) -> GroupShares:
    """Put all documents in one group."""
    return group_shares(posterior, np.zeros(len(period), np.int64), 1, clustering, period, T)


def prevalence_band(posterior: Posterior, clustering: Clustering, level: float) -> Band:
    """The paper's prevalence, with as much room on either side as the share of assigned words has."""
    shares = prevalence(posterior)
    band = period_shares(posterior, clustering, posterior.names.period, posterior.shape[3]).band(level)
    return Band(shares, *(np.clip(shares + (end - band.estimate)[0], 0, 1) for end in band[1:]))

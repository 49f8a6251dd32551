"""A regression's estimates, with all that their errors allow for: crossed clusters, seams, and shocks over time."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Self

import numpy as np
from scipy.sparse import hstack

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import first_places, membership, sum_runs
from tpf_fast.corpus.groups import crossed
from tpf_fast.stats.clusters import Clustering
from tpf_fast.stats.crossing import Variance, widest
from tpf_fast.stats.regression import SLOPE, Linear, Regression, Words
from tpf_fast.stats.seams import Seams
from tpf_fast.stats.shocks import with_shocks
from tpf_fast.stats.significance import Estimates


def _cells(linear: Linear, columns: list[Array]) -> Array | None:
    """Number the documents that have the same row in the design, and the same codes [D] in all these columns.

    Adding those up changes no estimate and no error. There is no result unless it at least halves the rows.
    """
    rows, design = linear.rows, linear.design
    if any(2 * np.count_nonzero(np.bincount(codes[rows])) > len(rows) for codes in columns):
        return None
    keys = design @ np.sqrt(np.pi + np.arange(design.shape[1]))
    cell = crossed(np.searchsorted(np.unique(keys), keys), *(codes[rows] for codes in columns))
    return cell if 2 * (cell.max() + 1) <= len(rows) else None


class Estimator:
    """It holds one fit's words. `time` [D] is needed if columns are dated, and `by` [D] for `influence`."""

    def __init__(
        self,
        linear: Linear,
        words: Words,
        clustering: Clustering,
        seams: Seams,
        time: Array | None = None,
        by: Array | None = None,
    ) -> None:
        columns = [*(way.codes for way in clustering.ways), time, by]
        columns += [] if linear.absorbed is None else [np.maximum(linear.absorbed, 0)]
        if seams.is_linked is not None:
            columns += [seams.is_linked.astype(np.int8), seams.stretch(np.arange(len(words.lengths)))]
        self._clustering, self._seams, self._time = clustering, seams, time
        self._linear, self._all_rows = linear, linear.rows
        self._cell = _cells(linear, [codes for codes in columns if codes is not None])
        if self._cell is not None:
            first = first_places(self._cell)  # that document stands for its cell
            self._linear = linear._replace(rows=linear.rows[first], design=linear.design[first])
        self._words = self._pooled(words)

    def _pooled(self, words: Words) -> Words:
        if self._cell is None:
            return words
        rows, kept = self._all_rows, self._linear.rows
        with words.pool() as pool:
            sums = sum_runs(self._cell, len(kept), lambda run: words.of_rows(rows[run]), pool.map)
        place, lengths = np.zeros(len(words.lengths), np.int64), np.zeros(len(words.lengths))
        place[kept], lengths[kept] = np.arange(len(kept)), np.bincount(self._cell, words.lengths[rows])
        return words._replace(of_rows=lambda own: sums[place[own]], lengths=lengths)

    def with_words(self, words: Words) -> Self:
        """Return the same regression of another fit's words."""
        other = copy(self)
        other._words = self._pooled(words)
        return other

    def without(self, is_absent: Array) -> Self:
        other, kept = copy(self), np.flatnonzero(~is_absent[self._linear.rows])
        other._linear = self._linear._replace(rows=self._linear.rows[kept], design=self._linear.design[kept])
        return other

    def _generations(self, contrasts: Array) -> Iterator[tuple[Array, Linear, Array]]:
        """Yield the topics that began together, with their regression. Each later stretch has its own level."""
        seams, linear = self._seams, self._linear
        for birth in np.unique(seams.births).tolist():
            if len(kept := np.flatnonzero(linear.rows >= birth)) == 0:
                continue
            rows, design = (linear.rows[kept], linear.design[kept]) if birth else (linear.rows, linear.design)
            if len(seams.breaks):
                stretch = np.unique(seams.stretch(rows), return_inverse=True)[1]
                design = hstack([design, membership(stretch, stretch.max() + 1).T[:, 1:]], "csr")
            own = linear._replace(rows=rows, design=design, names=() if birth else linear.names)
            yield seams.births == birth, own, np.pad(contrasts, ((0, 0), (0, design.shape[1] - contrasts.shape[1])))

    def _regression(self, linear: Linear, cluster: Array) -> Regression:
        return Regression(self._words, linear.rows, linear.design, linear.names, cluster, linear.absorbed)

    def _shocked(self, linear: Linear, regression: Regression, contrasts: Array, sampling: Variance) -> Variance:
        """Widen the errors of the contrasts that have only dated columns."""
        is_other = np.ones(contrasts.shape[1], bool)
        is_other[list(linear.dated)] = False
        if self._time is None or not (is_dated := ~contrasts[:, is_other].any(axis=1)).any():
            return sampling
        times, time = np.unique(self._time[linear.rows], return_inverse=True)
        sizes, sums = np.bincount(time, self._words.lengths[linear.rows]), regression.design_sums(time)
        residuals = (regression.word_sums(time) - sums @ regression.coefficients()) / sizes[:, None]
        columns = [*linear.dated, *range(self._linear.design.shape[1], sums.shape[1])]
        design = np.c_[sizes, sums[:, columns]] / sizes[:, None]
        design[:, 1:] -= design[:, 1:].mean(axis=0)
        value, freedom = (np.array(np.broadcast_to(x, sampling.value.shape)) for x in sampling)
        weights, own = regression.weights(contrasts[is_dated], sums), Variance(value[:, is_dated], freedom[:, is_dated])
        value[:, is_dated], freedom[:, is_dated] = with_shocks(own, times, sizes, design, residuals, weights)
        return Variance(value, freedom)

    def _linked(self, linear: Linear, regression: Regression, contrasts: Array, sampling: Variance) -> Variance:
        """Add the error of the link, which moves all later documents together."""
        seams = self._seams
        if seams.is_linked is None or not (is_linked := seams.is_linked[linear.rows]).any():
            return sampling
        moves = regression.weights(contrasts, regression.design_sums(is_linked.astype(np.int64)))[1]
        total = sampling.value + np.outer(seams.error * regression.shares, moves) ** 2
        return Variance(total, sampling.freedom * (total / np.maximum(sampling.value, 1e-300)) ** 2)

    def estimates(self, contrasts: Array, are_tested: bool = True) -> Estimates:
        """Estimate the combinations `contrasts` [n, P] of the coefficients. All three results are [K, n]."""
        result = np.full((3, self._words.topics, len(contrasts)), np.nan)
        for topics, linear, own in self._generations(contrasts):
            codes, signs = self._clustering.of_rows(linear.rows).parts()
            regressions = [self._regression(linear, cluster) for cluster in codes]
            found = [regression.estimates(own, are_tested) for regression in regressions]
            parts = [Variance(part.se**2, part.freedom) for part in found]
            variance = widest(parts, signs, len(self._clustering.ways), self._clustering.is_default)
            if are_tested:
                variance = self._shocked(linear, regressions[0], own, variance)
            value, freedom = self._linked(linear, regressions[0], own, variance)
            freedom = np.where(np.isnan(value), np.nan, freedom)
            result[:, topics] = np.array([found[0].estimate, np.sqrt(value), freedom])[:, topics]
        return Estimates(*result)

    def influence(self, contrasts: Array, by: Array) -> tuple[Array, Array]:
        """Do as `Regression.influence`, for the clusters of any way or the groups that were given as `by`."""
        shape = 2, self._words.topics, len(contrasts)
        rows, ends = np.zeros(shape, np.int64), np.full(shape, np.nan)
        for topics, linear, own in self._generations(contrasts):
            found = self._regression(linear, by[linear.rows]).influence(own)
            rows[:, topics], ends[:, topics] = found[0][:, topics], found[1][:, topics]
        return rows, ends


def slopes(fits: Sequence[Words], period: Array, clustering: Clustering, seams: Seams) -> list[Estimates]:
    """Estimate each topic's change of share per period, [K], under each way to share out the same documents."""
    if (line := Linear.over_time(fits[0].lengths, period)) is None:
        return [Estimates(*np.full((3, words.topics), np.nan)) for words in fits]
    first = Estimator(line, fits[0], clustering, seams)
    found = (estimator.estimates(SLOPE) for estimator in (first, *map(first.with_words, fits[1:])))
    return [Estimates(*(values[:, 0] for values in own)) for own in found]

"""Least squares of the topics' shares of each document on its covariates, weighted by its words."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.analysis.sandwich import FEWEST_CLUSTERS, Sandwich
from tpf_fast.analysis.significance import Estimates
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import some
from tpf_fast.core.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool, one_blas_thread

_BLOCK_VALUES = 2**19
_COLLINEAR = 1e-7  # the share of a column's length that the earlier ones must leave, as in R
_ROUNDING = 1e-9  # of a share, with which a single topic's errors are not taken for real


class Words(NamedTuple):
    """The documents' words by topic."""

    of_rows: Callable[[Array], Array]  # [rows, K]
    lengths: Array  # [D]
    topics: int
    pool: Callable[[], AbstractContextManager[ThreadPool]]

    @classmethod
    def of(cls, posterior: Posterior) -> Self:
        return cls(posterior.words, posterior.lengths, posterior.shape[2], partial(posterior.pool, for_documents=True))


class Regression:
    """`design` [rows, P] belongs to the documents `rows`, none of them empty, and so does `cluster`."""

    def __init__(self, words: Words, rows: Array, design: csr_array, names: Sequence[str], cluster: Array) -> None:
        self._words, self._rows, self._design = words, rows, design
        self._roots, P = np.sqrt(words.lengths[rows]), design.shape[1]
        self._step = max(_BLOCK_VALUES // (P + words.topics), 4 * P)
        self._cluster, self._sizes = cluster, np.bincount(cluster)
        self.clusters = int(np.count_nonzero(self._sizes))
        triangle, crossed = np.zeros((P, P)), np.zeros((P, words.topics))
        with one_blas_thread:
            for start in range(0, len(rows), self._step):
                block = design[own := slice(start, start + self._step)]
                triangle[:] = np.linalg.qr(np.vstack([triangle, block.toarray() * self._roots[own, None]]), "r")
                crossed += block.T @ words.of_rows(rows[own])
            _check_rank(triangle, names)
            self._whitening = np.linalg.inv(triangle)
            self._whitened = self._whitening.T @ crossed  # the coefficients of the orthonormal columns

    def _batches(self) -> Iterator[Array]:
        """Positions [clusters, size] of the documents of clusters of one size."""
        size = self._sizes[self._cluster]
        order = np.lexsort((self._cluster, size))
        for same in np.split(order, np.flatnonzero(np.diff(size[order])) + 1):
            clusters = same.reshape(-1, size[same[0]])
            step = max(self._step // clusters.shape[1], 1)
            yield from (clusters[start : start + step] for start in range(0, len(clusters), step))

    def _sandwich(self, batch: Array, contrasts: Array) -> Sandwich:
        own, (clusters, size) = batch.reshape(-1), batch.shape
        roots = self._roots[own, None]
        z = (self._design[own] @ self._whitening) * roots
        residual = self._words.of_rows(self._rows[own]) / roots - z @ self._whitened
        if size == 1:
            return Sandwich.of(z @ contrasts, np.einsum("dp,dp->d", z, z), residual)
        turn, lengths, directions = np.linalg.svd(z.reshape(clusters, size, -1), full_matrices=False)
        loading = (lengths[..., None] * directions).reshape(lengths.size, -1) @ contrasts
        pieces = (turn.swapaxes(1, 2) @ residual.reshape(clusters, size, -1)).reshape(lengths.size, -1)
        return Sandwich.of(loading, lengths.reshape(-1) ** 2, pieces, lengths.shape[1])

    def estimates(self, contrasts: Array) -> Estimates:
        """[K, n], of the combinations `contrasts` [n, P] of the coefficients. Too few clusters give no error."""
        whitened = (contrasts @ self._whitening).T
        with self._words.pool() as pool:
            sums = reduce(add, pool.map(lambda batch: self._sandwich(batch, whitened), self._batches()))
        known = (sums.freedom >= 1) & (self.clusters >= FEWEST_CLUSTERS)
        se = np.where(known, np.maximum(np.sqrt(sums.variance.T), _ROUNDING * np.sqrt(sums.parts)), np.nan)
        return Estimates(self._whitened.T @ whitened, se, np.where(known, sums.freedom, np.nan))


def _check_rank(triangle: Array, names: Sequence[str]) -> None:
    lengths = np.linalg.norm(triangle, axis=0)
    if not (lacking := np.abs(np.diagonal(triangle)) <= _COLLINEAR * lengths).any():
        return
    if lengths[j := int(lacking.argmax())] == 0:
        raise ValueError(f"the column {names[j]!r} is 0 in every document; merge rare categories, or drop that term")
    weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j]) * lengths[:j] / lengths[j]
    others = [names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6).tolist()]
    raise ValueError(
        f"the column {names[j]!r} is collinear with {some(others)}, so their "
        "effects cannot be told apart; drop one of these terms from the formula"
    )


def slopes(words: Words, period: Array, cluster: Array) -> Estimates:
    """Of each topic's share, per period, [K]. A document whose `period` is -1 is left out."""
    rows, K = np.flatnonzero((words.lengths > 0) & (period >= 0)), words.topics
    period = period[rows]
    if len(rows) == 0 or period.min() == period.max():
        return Estimates(*np.full((3, K), np.nan))
    design = csr_array(np.c_[np.ones(len(rows)), period])
    estimate, se, freedom = Regression(words, rows, design, ["Intercept", "period"], cluster[rows]).estimates(
        np.eye(2)[1:]
    )
    return Estimates(estimate[:, 0], se[:, 0], freedom)

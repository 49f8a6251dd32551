"""Least squares of the topics' shares of each document on its covariates, weighted by its words."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import some
from tpf_fast.basics.sums import membership, row_runs, sum_runs
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool, one_blas_thread
from tpf_fast.stats.absorbing import Levels
from tpf_fast.stats.sandwich import EXACT, FEWEST_CLUSTERS, Sandwich, corrected, moments, skewed_floor
from tpf_fast.stats.significance import Estimates

_BLOCK_VALUES = 2**19
_BINS_AN_OCTAVE = 4  # of the clusters' sizes; a batch for every size would spend most of its time in Python
_COLLINEAR = 1e-7  # the share of a column's length that the earlier ones must leave, as in R
_EQUAL = 1e-12  # a value this near to its level's mean differs from it only by rounding
_ROUNDING = 1e-9  # of a share, with which a single topic's errors are not taken for real
_IMPRECISION = 0.01  # of the variance that drawing the words would give; the fit itself is no surer than that
SLOPE = np.array([[0.0, 1.0]])  # the contrast of a straight line


class Words(NamedTuple):
    """The documents' words by topic."""

    of_rows: Callable[[Array], Array]  # [rows, K]
    lengths: Array  # [D]
    topics: int
    pool: Callable[[], AbstractContextManager[ThreadPool]]

    @classmethod
    def of(cls, posterior: Posterior) -> Self:
        return cls(posterior.words, posterior.lengths, posterior.shape[2], partial(posterior.pool, for_documents=True))


class _Pieces(NamedTuple):
    """These are the arguments of `Sandwich.of`."""

    loading: Array
    leverage: Array
    residual: Array
    size: int


class Regression:
    """`design` [rows, P] belongs to the documents `rows`, none of them empty, and so does `cluster`.

    The first columns, which have `names`, must be independent. What the others leave open gets no estimate.
    `absorbed` [D] are the codes of a factor whose own coefficients are not wanted.
    """

    def __init__(
        self,
        words: Words,
        rows: Array,
        design: csr_array,
        names: Sequence[str],
        cluster: Array,
        absorbed: Array | None = None,
    ) -> None:
        self._words, self._rows, self._design, self._levels = words, rows, design, None
        if absorbed is not None:
            self._levels = Levels(absorbed[rows], words.lengths[rows], design, lambda own: words.of_rows(rows[own]))
        self._roots, P = np.sqrt(words.lengths[rows]), design.shape[1]
        self._step = max(_BLOCK_VALUES // (P + words.topics), 4 * P)
        self._cluster, self._sizes = cluster, np.bincount(cluster)
        self.clusters = int(np.count_nonzero(self._sizes))
        triangle, crossed, self._shares = np.zeros((P, P)), np.zeros((P, words.topics)), np.zeros(words.topics)
        with one_blas_thread:
            for start in range(0, len(rows), self._step):
                block = self._design_of(own := slice(start, start + self._step))
                triangle[:] = np.linalg.qr(np.vstack([triangle, block.toarray() * self._roots[own, None]]), "r")
                crossed += block.T @ (counts := words.of_rows(rows[own]))
                self._shares += np.einsum("dk->k", counts)
            _check_rank(triangle[: len(names), : len(names)], names)
            self._shares /= words.lengths[rows].sum()
            self._whitening, self._open = _whitening(triangle)
            self._whitened = self._whitening.T @ crossed  # the coefficients of the orthonormal columns

    def _design_of(self, own: slice | Array) -> csr_array:
        block = self._design[own]
        if self._levels is None:
            return block
        within = block - (means := self._levels.design(own))
        return csr_array(within.multiply(abs(within) > _EQUAL * abs(means)))

    def _words_of(self, own: slice | Array) -> Array:
        words = self._words.of_rows(self._rows[own])
        return words if self._levels is None else words - self._levels.words(own)

    def design_sums(self, index: Array) -> Array:
        """Add up the design's rows by `index`, each times its words."""
        weights = membership(index, index.max() + 1) * self._roots**2
        weights = weights.tocsc()
        return np.sum([(weights[:, own] @ self._design_of(own)).toarray() for own in row_runs(len(index))], axis=0)

    def word_sums(self, index: Array) -> Array:
        return sum_runs(index, index.max() + 1, self._words_of)

    @property
    def shares(self) -> Array:
        """These are the topics' shares [K] of all words."""
        return self._shares

    def coefficients(self) -> Array:
        """[P, K]."""
        return np.asarray(self._whitening @ self._whitened)

    def weights(self, contrasts: Array, sums: Array) -> Array:
        """Say how far each estimate moves [sets, n] if the shares of a set of documents rise by 1.

        `sums` [sets, P] are those of the sets' rows of the design, each times its words.
        """
        return np.asarray((sums @ self._whitening) @ (contrasts @ self._whitening).T)

    def _is_open(self, contrasts: Array) -> Array:
        return np.asarray(np.abs(contrasts @ self._open).sum(axis=1) > 1e-6 * np.abs(contrasts).sum(axis=1))

    def _batches(self) -> Iterator[Array]:
        """Yield the positions [clusters, size] of the documents of clusters of about one size, padded with -1."""
        order, starts = np.argsort(self._cluster, kind="stable"), np.cumsum(self._sizes) - self._sizes
        by_size = np.argsort(self._sizes, kind="stable")[-self.clusters :]
        bins = np.ceil(_BINS_AN_OCTAVE * np.log2(self._sizes[by_size]))
        for alike in np.split(by_size, np.flatnonzero(np.diff(bins)) + 1):
            step = max(self._step // self._sizes[alike[-1]], 1)
            for own in (alike[start : start + step, None] for start in range(0, len(alike), step)):
                places = np.arange(self._sizes[own].max())
                yield np.where(places < self._sizes[own], order.take(starts[own] + places, mode="clip"), -1)

    def _pieces(self, batch: Array, contrasts: Array) -> _Pieces:
        own, (clusters, size) = batch.reshape(-1), batch.shape
        roots = self._roots[own, None]
        z = (self._design_of(own) @ self._whitening) * roots
        residual = self._words_of(own) / roots - z @ self._whitened
        z[own < 0] = residual[own < 0] = 0
        if size == 1:
            absorbed = self._levels.leverage(own) if self._levels else 0
            return _Pieces(z @ contrasts, np.einsum("dp,dp->d", z, z) + absorbed, residual, 1)
        turn, lengths, directions = np.linalg.svd(z.reshape(clusters, size, -1), full_matrices=False)
        signs = np.where(
            np.einsum("cdj,cd->cj", turn, roots.reshape(clusters, size)) < 0, -1, 1
        )  # so skew keeps its side
        loading = ((signs * lengths)[..., None] * directions).reshape(lengths.size, -1) @ contrasts
        pieces = signs[..., None] * (turn.swapaxes(1, 2) @ residual.reshape(clusters, size, -1))
        leverage = lengths**2
        if self._levels:
            leverage += self._levels.piece_leverage(batch, turn) * (lengths > _COLLINEAR)
        return _Pieces(loading, leverage.reshape(-1), pieces.reshape(lengths.size, -1), lengths.shape[1])

    def estimates(self, contrasts: Array, are_tested: bool = True) -> Estimates:
        """Estimate the combinations `contrasts` [n, P] of the coefficients, [K, n]. Too few clusters give no error."""
        whitened = (contrasts @ self._whitening).T

        def sums_of(batch: Array) -> tuple[Sandwich, Array, Array]:
            pieces = self._pieces(batch, whitened)
            return Sandwich.of(*pieces), np.sum(pieces.loading * pieces.loading**2, axis=0), moments(*pieces[1:3])

        with self._words.pool() as pool:
            sums, cubes, powers = (reduce(add, x) for x in zip(*pool.map(sums_of, self._batches()), strict=True))
        is_open = self._is_open(contrasts)
        known = (sums.freedom >= 1) & (self.clusters >= FEWEST_CLUSTERS) & ~is_open
        least = np.outer(_ROUNDING**2 + _IMPRECISION * np.abs(self._shares * (1 - self._shares)), sums.parts)
        variance = np.maximum(np.maximum(sums.variance.T, least), are_tested * skewed_floor(sums.parts, cubes, powers))
        se = np.where(known, np.sqrt(variance), np.nan)
        return Estimates(
            np.where(is_open, np.nan, self._whitened.T @ whitened), se, np.where(known, sums.freedom, np.nan)
        )

    def influence(self, contrasts: Array) -> tuple[Array, Array]:
        """Find the clusters whose absence lowers each estimate most, and raises it most.

        Return one of their documents, and the estimates without them, each [2, K, n]. NaN says that there is none.
        """
        whitened, sides = (contrasts @ self._whitening).T, np.array([1, -1])[:, None, None, None]

        def largest(batch: Array) -> tuple[Array, Array]:
            loading, leverage, residual, size = self._pieces(batch, whitened)
            scaled = corrected(corrected(residual, leverage), leverage).reshape(len(batch), size, -1)
            moves = sides * (scaled.swapaxes(1, 2) @ loading.reshape(len(batch), size, -1))
            unseen = (loading**2 * (leverage > 1 - EXACT)[:, None]).reshape(len(batch), size, -1).sum(axis=1)
            np.copyto(moves, np.inf, where=(unseen > 1e-4 * np.sum(whitened**2, axis=0))[:, None])
            return self._rows[batch[moves.argmax(axis=1), 0]], moves.max(axis=1)

        with self._words.pool() as pool:
            rows, moves = map(np.array, zip(*pool.map(largest, self._batches()), strict=True))
        row, move = np.take_along_axis(rows, moves.argmax(axis=0)[None], 0)[0], moves.max(axis=0)
        return row, np.where(
            np.isfinite(move) & ~self._is_open(contrasts), self._whitened.T @ whitened - sides[:, 0] * move, np.nan
        )


class Linear(NamedTuple):
    """This is a regression before it is given any fit's words. `design` and `names` are as in `Regression`."""

    rows: Array
    design: csr_array
    names: Sequence[str]
    dated: Sequence[int] = ()  # the columns that depend on the date alone, if their errors are to allow for shocks
    absorbed: Array | None = None

    @classmethod
    def over_time(cls, lengths: Array, period: Array) -> Self | None:
        """Make a straight line, if there are two periods. A document whose `period` is -1 is left out."""
        rows = np.flatnonzero((lengths > 0) & (period >= 0))
        if len(rows) == 0 or period[rows].min() == period[rows].max():
            return None
        values, columns = np.c_[np.ones(len(rows)), period[rows]], np.tile(np.arange(2), len(rows))
        design = csr_array((values.reshape(-1), columns, 2 * np.arange(len(rows) + 1)))
        return cls(rows, design, ["Intercept", "period"])


def _whitening(triangle: Array) -> tuple[Array, Array]:
    """Return what makes the design's columns orthonormal [P, rank], and the directions [P, P - rank] that it lacks."""
    lengths = np.maximum(np.linalg.norm(triangle, axis=0), 1e-150)
    if (np.abs(np.diagonal(triangle)) > _COLLINEAR * lengths).all():
        return np.linalg.inv(triangle), triangle[:, :0]
    _, sizes, directions = np.linalg.svd(triangle / lengths)
    directions, is_spanned = directions.T / lengths[:, None], sizes > _COLLINEAR
    lacking = directions[:, ~is_spanned]
    return directions[:, is_spanned] / sizes[is_spanned], lacking / np.abs(lacking).max(axis=0, initial=1e-300)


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

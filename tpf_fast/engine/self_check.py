"""Run every kernel of a back end on a tiny problem, and compare with the model's equations in plain NumPy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import scipy
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine import short_fits
from tpf_fast.engine.backend import Backend, Documents, Levels, PeriodTables
from tpf_fast.engine.cpu.used_paths import stepped_levels
from tpf_fast.engine.gammas import GammaModel, Gammas, gamma_table
from tpf_fast.engine.paths.layout import MAX_LOC_RISE, packed_table, unpack
from tpf_fast.engine.paths.levels import picked, with_pairs
from tpf_fast.engine.paths.prior import path_table
from tpf_fast.engine.paths.store import Pairs, Paths, delta_moments
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.settings import BETA_1, LEAST_WEIGHT, Priors, Setting
from tpf_fast.engine.shards import Shards

Comparison: TypeAlias = tuple[Any, Any]  # what the kernel gave, and what it should

_D, _V, _T, _AUTHORS = 12, 140, 3, 4
_PRIORS = Priors(a_tau=2, mu_sd=2)
_SETTING = Setting("stationary", "diagonal", _PRIORS)
_TOLERANCE = 1e-3


class Check(NamedTuple):
    name: str  # of the kernel that it is about
    K: int


class WrongNumbers(RuntimeError):
    """A device's kernel does not give what the equations do."""


def _gammas(rng: np.random.Generator, rows: int, K: int) -> Gammas:
    shp, rte = rng.uniform(0.5, 2, (2, rows, K))
    return Gammas(shp, K * rte, np.full(rows, GammaModel.of(K, _PRIORS).xi_shp), rng.uniform(1, 2, rows)).copy()


def _paths(rng: np.random.Generator, rows: int, K: int) -> Paths:
    paths = Paths(
        rng.normal(0, 0.3, (_T, rows, K)), rng.uniform(0.1, 0.2, (_T, rows, K)), *rng.uniform(0.5, 1, (6, rows, K))
    )
    return replace(paths, tau_shp=np.full((rows, K), _PRIORS.a_tau + _T / 2))


def _precision(paths: Paths) -> Array:
    """P, [rows, K, T, T]."""
    delta, variance = (x[..., None, None] for x in delta_moments(paths, _SETTING.dynamics))
    matrix = (
        np.eye(_T)
        + (delta**2 + variance) * np.diag(np.arange(_T) < _T - 1)
        - delta * (np.eye(_T, k=1) + np.eye(_T, k=-1))
    )
    return np.asarray((paths.tau_shp / paths.tau_rte)[..., None, None] * matrix)


def _gradient(paths: Paths, counts: Array, exposure: Array) -> tuple[Array, Array]:
    """In the mean, and the expected counts lam; both [rows, K, T]."""
    lam, x = (np.moveaxis(y, 0, -1) for y in (exposure[:, None] * paths.mean_exp(), paths.loc - paths.mu_loc))
    return np.moveaxis(counts, 0, -1) - lam - np.einsum("vkst,vkt->vks", _precision(paths), x), lam


def _newton_mean(paths: Paths, counts: Array, exposure: Array) -> Array:
    """The damped joint step in the mean and mu."""
    (gradient, lam), P, c = _gradient(paths, counts, exposure), _precision(paths), np.moveaxis(counts, 0, -1)
    hessian = np.zeros((*P.shape[:2], _T + 1, _T + 1))
    hessian[..., :_T, :_T] = P + np.maximum(lam, (lam + c) / 2)[..., None] * np.eye(_T)
    hessian[..., _T, :_T] = hessian[..., :_T, _T] = -P.sum(axis=-1)
    hessian[..., _T, _T] = P.sum(axis=(-2, -1)) + _PRIORS.mu_sd**-2
    in_mu = (c - lam - gradient).sum(axis=-1) - (paths.mu_loc - _PRIORS.mu_mean) / _PRIORS.mu_sd**2
    step = np.linalg.solve(hessian, np.append(gradient, in_mu[..., None], axis=-1)[..., None])[..., :_T, 0]
    return paths.loc + np.moveaxis(step * MAX_LOC_RISE / step.max(axis=-1, initial=MAX_LOC_RISE, keepdims=True), -1, 0)


def short_fit_in_numpy(y: Array, points: Array, fits: short_fits.ShortFits, run: int) -> Array:
    """Return the words [V, K] with which a run ends."""
    weights = np.maximum(points @ fits.onto[run].astype(np.float64), LEAST_WEIGHT)
    shares = weights / weights.sum(axis=1, keepdims=True) + short_fits.EVEN / weights.shape[1]
    words = fits.uses[:, None] * shares / (1 + short_fits.EVEN) + short_fits.SPARE_USES
    for first in fits.firsts[run]:
        own, beta = y.take(np.arange(first, first + fits.size), axis=0, mode="wrap"), words / words.sum(axis=0)
        theta = np.ones((fits.size, words.shape[1]))
        for _ in range(short_fits.SWEEPS):
            counts = (own / (theta @ beta.T))[..., None] * theta[:, None] * beta
            c = counts.sum(axis=1) + short_fits.A_THETA
            theta = c * c / (c + 0.5)
        words += short_fits.RATE * (fits.scale * counts.sum(axis=0) + short_fits.SPARE_USES - words)
    return np.asarray(words)


@dataclass
class _Trial:
    """A method for each kernel. The first document is long enough to be cut."""

    backend: Backend
    K: int

    def __post_init__(self) -> None:
        rng, self.period = np.random.default_rng(0), np.arange(_D) * _T // _D
        self.y = rng.poisson(0.1, (_D, _V)) + (np.arange(_D) == 0)[:, None]
        self.shards, self.vectors = Shards(csr_array(self.y), self.period, _T), rng.random((_V, 32), np.float32)
        self.theta, self.beta = _gammas(rng, _D, self.K), _gammas(rng, _V, self.K)
        self.h, self.g = _paths(rng, _V, self.K), _paths(rng, _AUTHORS, self.K)
        self.author, self.in_period = np.arange(_D) % _AUTHORS, np.eye(_T)[self.period]

    def _counts(self, factor: PeriodTables, rows: int = _V) -> Array:
        return unpack(self.backend.to_host(factor.counts), rows, self.K).copy()

    def _allocate(self, log_theta: Array) -> tuple[Array, float]:
        """The counts by topic [D, V, K], and the sum of y log(e . B) less that of log(y!)."""
        logs = log_theta[:, None] + self.h.loc[self.period]
        total = scipy.special.logsumexp(logs, axis=2)
        return self.y[..., None] * np.exp(logs - total[..., None]), np.sum(
            self.y * total - scipy.special.gammaln(self.y + 1)
        )

    def cooccurrence(self) -> Iterator[Comparison]:
        """Of a sample without the first term."""
        y, sample = self.y[::-1, 1:], self.backend.sample(self.shards, np.arange(_D)[::-1], np.arange(1, _V))
        pairs = y.T @ (y / (y.sum(axis=1, keepdims=True) - 1))
        product = sample.cooccurrence(self.backend.to_device(self.vectors[1:]))
        yield self.backend.to_host(product), (pairs * (1 - np.eye(_V - 1))) @ self.vectors[1:]

    def short_pass(self) -> Iterator[Comparison]:
        onto = np.sin(np.arange(2 * 32 * self.K, dtype=np.float32) ** 2).reshape(2, 32, self.K)
        fits = short_fits.ShortFits(self.shards.uses.astype(np.float32), onto, np.array([[0, 3], [_D - 2, 5]]), 4, 3)
        sample = self.backend.sample(self.shards, np.arange(_D), np.arange(_V))
        for run, topics in enumerate(sample.short_fits(self.backend.to_device(self.vectors), fits)):
            words = short_fit_in_numpy(self.y, self.vectors, fits, run)
            yield topics.words, words.sum(axis=0)
            yield self.backend.to_host(topics.roots), np.sqrt(words / words.sum(axis=0)).T

    def mix_rows(self) -> Iterator[Comparison]:
        weights = csr_array(self.y.astype(np.float32))
        mixed = self.backend.products.mixed(weights, self.backend.to_device(self.vectors))
        yield self.backend.to_host(mixed), self.y @ self.vectors

    def times(self) -> Iterator[Comparison]:
        tall, scale, small = self.vectors, self.vectors[:, 0].copy(), self.vectors[:35].T.astype(np.float64)
        product = self.backend.products.times(self.backend.to_device(tall), small, self.backend.to_device(scale))
        yield self.backend.to_host(product), scale[:, None] * tall @ small

    def dot_pairs(self) -> Iterator[Comparison]:
        left, right, weights = given = self.vectors[:, :5], self.vectors[:, 5:10], self.vectors[:, 10]
        sent = [self.backend.to_device(x) for x in given]
        yield self.backend.products.inner(*sent), left.T * weights @ right
        yield self.backend.products.overlaps(self.backend.to_device(left.T)), left.T @ left

    def guess_terms(self) -> Iterator[Comparison]:
        weights, uses = self.beta.shp, self.shards.uses
        beta = self.backend.guessed_terms(self.backend.to_device(weights), uses, 3, _PRIORS).download()
        shares = weights / weights.sum(axis=1, keepdims=True)
        yield beta.mean(), (_PRIORS.a_theta + uses[:, None] * shares) / 3

    def even_documents(self) -> Iterator[Comparison]:
        theta = self.backend.even_documents(self.shards, np.ones((_T, self.K)), _PRIORS)
        shp, rte = _PRIORS.a_theta + self.y.sum(axis=1) / self.K, 1 + _PRIORS.a_xi / _PRIORS.b_xi
        yield theta.mean(), np.repeat(shp[:, None] / rte, self.K, axis=1)
        yield theta.rate_rte[np.arange(_D)[::-1]], _PRIORS.b_xi + self.K * shp[::-1] / rte

    def path_sums(self) -> Iterator[Comparison]:
        terms = self.backend.newton_paths(self.h, _SETTING)
        yield terms.bound(), path_table(self.h, _SETTING).sum()
        yield self.backend.to_host(terms.totals), self.h.mean_exp().sum(axis=1)

    def _documents(self) -> Iterator[tuple[Documents, Array | float, Array | float]]:
        """Without and with a table of prior shapes, and each document's for the bound and for the update."""
        yield self.backend.documents(self.shards, self.theta.copy(), _PRIORS), _PRIORS.a_theta, _PRIORS.a_theta
        documents = self.backend.documents(self.shards, self.theta.copy(), _PRIORS, self.author)
        held, wanted = np.linspace(0.1, 0.5, 2 * _AUTHORS * self.K).reshape(2, _AUTHORS, self.K)
        documents.set_shapes(held, wanted)
        yield documents, held[self.author], wanted[self.author]

    def _updated(self, documents: Documents, shapes: Array | float) -> Iterator[Comparison]:
        words = self._allocate(self.theta.mean_log())[0].sum(axis=1)
        yield documents.download().shp[:], shapes + words
        if np.ndim(shapes):
            yield self.backend.to_host(documents.words), np.eye(_AUTHORS)[self.author].T @ words

    def document_pass(self) -> Iterator[Comparison]:
        (counts, logs), (mean, mean_log, own) = self._allocate(self.theta.mean_log()), gamma_table(self.theta, _PRIORS)
        bound = logs + own.sum() - np.sum(mean * self.h.mean_exp().sum(axis=1)[self.period])
        tables = Tables(np.array([packed_table(loc) for loc in self.h.loc]), self.h.mean_exp().sum(axis=1))
        for documents, held, wanted in self._documents():
            terms = tables.on_device(self.backend)
            documents.sweep(terms, update=True)
            yield self._counts(terms), np.einsum("dt,dvk->tvk", self.in_period, counts)
            yield from self._updated(documents, wanted)
            yield documents.bound(), bound + np.sum((held - _PRIORS.a_theta) * mean_log)

    def newton_paths(self) -> Iterator[Comparison]:
        counts = np.einsum("dt,dvk->tvk", self.in_period, self._allocate(self.theta.mean_log())[0])
        exposure = self.in_period.T @ self.theta.mean()
        terms = self.backend.newton_paths(self.h, _SETTING)
        self.backend.write(terms.counts, np.array([packed_table(table) for table in counts]))
        terms.update(self.backend.to_device(exposure))
        yield terms.download().loc, _newton_mean(self.h, counts, exposure)
        yield terms.bound(), path_table(terms.download(), _SETTING).sum()

    def _some_paths(self) -> tuple[Paths, Pairs]:
        pairs = Pairs.of(self.h.loc[0] > 0, self.h.mu_loc)
        return replace(picked(self.h, pairs.term[:, None], pairs.topic[:, None], _SETTING), pairs=pairs), pairs

    def open_table(self) -> Iterator[Comparison]:
        """Here only some pairs have a path, which the tables' kernels treat in another way."""
        some, pairs = self._some_paths()
        every = self.backend.newton_paths(with_pairs(some, None, _SETTING), _SETTING)
        loc = np.array([packed_table(table) for table in some.loc])
        terms = Tables(loc, self.backend.to_host(every.totals), pairs).on_device(self.backend)
        bounds = []
        for tables in (terms, every):
            (documents := self.backend.documents(self.shards, self.theta.copy(), _PRIORS)).sweep(tables, update=True)
            bounds.append(documents.bound())
        yield bounds[0], bounds[1]
        counts = self._counts(every)
        yield self.backend.to_host(terms.counts)[:, : len(pairs.term)], counts[:, pairs.term, pairs.topic]
        yield self.backend.to_host(cast(Levels, terms.levels).words), counts.sum(axis=0)

    def step_levels(self) -> Iterator[Comparison]:
        """The first topic has so many words that all its pairs get a path."""
        (some, pairs), exposure = self._some_paths(), np.ones((_T, self.K))
        words = np.full((_V, self.K), 0.5)
        words[:, 0] = 50
        terms = self.backend.used_paths(some, _SETTING, None, _V * self.K)
        self.backend.write(cast(Levels, terms.levels).words, words)
        terms.update(self.backend.to_device(exposure))
        grown = cast(Paths, terms.download())
        every, is_level = picked(grown, np.arange(_V)[:, None], np.arange(self.K), _SETTING), pairs.slots < 0
        yield cast(Pairs, grown.pairs).slots < 0, is_level & (words < 1)
        stepped = stepped_levels(pairs.levels, words, exposure.sum(axis=0), _PRIORS)
        yield every.loc, np.where(is_level, stepped, _newton_mean(self.h, 0 * self.h.loc, exposure))
        yield self.backend.to_host(terms.totals), every.mean_exp().sum(axis=1)
        yield terms.bound(), path_table(every, _SETTING).sum()

    def batch_pass(self) -> Iterator[Comparison]:
        for documents, _, wanted in self._documents():
            documents.shuffle(np.arange(_D))
            documents.batch(slice(0, _D), terms := self.backend.adam_paths(self.h, _SETTING))
            yield from self._updated(documents, wanted)
            counts = self._allocate(documents.download()[:].mean_log())[0]
            yield self._counts(terms), np.einsum("dt,dvk->tvk", self.in_period, counts)

    def adam_paths(self) -> Iterator[Comparison]:
        terms, exposure = self.backend.adam_paths(self.h, _SETTING), np.ones((_T, self.K))
        terms.step(self.backend.to_device(exposure), 0, 1e-5)
        averages = np.array([first for first, _ in terms.moments()][:_T]).reshape(_T, _V, self.K)
        yield np.moveaxis(averages, 0, -1) / (1 - BETA_1), _gradient(self.h, 0 * self.h.loc, exposure)[0]

    def gamma_sums(self) -> Iterator[Comparison]:
        terms, (mean, _, own) = self.backend.gamma_terms(self.beta.copy(), _PRIORS), gamma_table(self.beta, _PRIORS)
        yield np.append(self.backend.to_host(terms.totals), terms.bound()), np.append(mean.sum(axis=0), own.sum())

    def _cells(self, run: Callable[[Any, Any, Any], None]) -> Iterator[Comparison]:
        cells = self.backend.author_counts(self.shards, self.author, self.K)
        cells.shuffle(np.arange(_D))
        run(
            cells,
            authors := self.backend.adam_paths(self.g, _SETTING, True),
            self.backend.adam_paths(self.h, _SETTING),
        )
        expected = self._allocate(self.g.loc[self.period, self.author])[0].sum(axis=1)
        yield self._counts(authors, _AUTHORS)[self.period, self.author], expected

    def author_batch(self) -> Iterator[Comparison]:
        return self._cells(lambda cells, authors, terms: cells.batch(slice(0, _D), authors, terms))

    def author_pass(self) -> Iterator[Comparison]:
        return self._cells(lambda cells, authors, terms: cells.sweep(authors, terms, update=True))


def every_check(K: int) -> list[Check]:
    return [Check(name, K) for name in vars(_Trial) if not name.startswith("_")]


def run_check(backend: Backend, check: Check) -> None:
    comparisons = getattr(_Trial(backend, check.K), check.name)()
    if not all(np.allclose(got, due, _TOLERANCE, _TOLERANCE) for got, due in comparisons):
        device = "the CPU" if backend.device == "cpu" else f"GPU {backend.device}"
        raise WrongNumbers(
            f"{device} and NumPy disagree on a test problem, in the kernel {check.name}; "
            "please report this with the output of `tpf-fast check`"
        )


def check_all(backend: Backend, K: int) -> None:
    for check in every_check(K):
        run_check(backend, check)

"""A model goes on with new documents, and leaves the old ones and their periods as they are.

Fixed topics share out the new words, as in `assigning.py`. The paths then follow those words, but never feed back.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_rows
from tpf_fast.engine.assigning import SPARE_WORDS, fixed_table, shared_out, surprise
from tpf_fast.engine.backend import Backend, DeviceArray, PeriodTables
from tpf_fast.engine.fit import train
from tpf_fast.engine.fold_in import swept
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.link import Link, linked, with_lengths
from tpf_fast.engine.paths.tables import Tables, counts_of
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.problem import History
from tpf_fast.engine.settings import Priors, Recipe
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import EvenShares, SharePrior, ThetaPrior, theta_prior
from tpf_fast.engine.solvers import CoordinateAscent
from tpf_fast.engine.start.new_topics import WordChances
from tpf_fast.engine.theta import FittingTheta, Theta

STEPS = 4  # of the paths
_ROUNDS, _SWEEPS = 6, 5  # in which new topics take shape, and of the documents in each
_FEW_WORDS = 0.01  # a term's spare words in such a round
_ERRORS = 2  # that are taken off the staleness


class Update(NamedTuple):
    documents: Theta  # old and new
    terms: TermPaths
    link: Link
    unexplained: tuple[float, Array]  # as `WordChances` gives it
    staleness: float  # the new words' perplexity under the fixed topics is surely so many times the fit's recent ones'


def _widened(prior: SharePrior | None, K: int, a_theta: float) -> SharePrior | None:
    if prior is None:
        return None
    padding = (0, 0), (0, K - prior.shapes.shape[1])
    return replace(prior, shapes=np.pad(prior.shapes, padding, constant_values=a_theta))


def _joined_prior(old: ThetaPrior, cells: SharePrior | None, K: int) -> ThetaPrior:
    """Neighbourhoods stay as they are, and other cells are added."""
    prior = _widened(old.learned, K, old.a_theta)
    if prior and cells and prior.centres is not None:
        prior = replace(prior, cell=np.append(prior.cell, cells.cell))
    elif prior and cells:
        cell = np.append(prior.cell, cells.cell + len(prior.shapes)).astype(np.int32)
        prior = replace(prior, cell=cell, shapes=np.vstack([prior.shapes, cells.shapes]))
    return theta_prior(old.a_theta, prior)


def _on_all_terms(link: Link, V: int) -> tuple[Array, Array]:
    """Return the fixed table, in which the terms that it lacks have only their floor."""
    logs = cast(Array, link.table)
    lacking = np.tile(np.log(link.floor).astype(np.float32), (V - len(logs), 1))
    return np.vstack([logs, lacking]), cast(Array, link.totals)


def _with_topics(backend: Backend, link: Link, shares: Array, pooled: Shards, priors: Priors) -> tuple[Link, Array]:
    """Fit topics that start with these `shares` [V, n] beside the fixed ones. Also return their final shares."""
    V, n = shares.shape
    old, old_totals = _on_all_terms(link, V)
    total = old_totals.mean()
    totals = np.append(old_totals, np.full(n, total))
    for _ in range(_ROUNDS):
        terms = Tables.of(np.c_[old, np.log(shares * total)], totals[None]).on_device(backend)
        swept(backend, pooled, terms, priors, _SWEEPS - 1).sweep(terms, update=True)
        words = counts_of(backend, terms, (V, len(totals)))[:, -n:].astype(np.float64) + _FEW_WORDS
        shares = words / words.sum(axis=0)
    floor = SPARE_WORDS * total / words.sum(axis=0)
    link = replace(
        link,
        floor=np.append(link.floor, floor),
        within=np.append(link.within, np.ones(n)),
        later=np.append(link.later, np.ones(n)),
        error=np.append(link.error, np.zeros(n)),
        table=np.c_[old, np.log(shares * total + floor)].astype(np.float32),
        totals=totals,
    )
    return link, shares


class _HeldTheta(FittingTheta):
    """Its sweeps fill the terms' counts, but theta and its exposure stay as they are."""

    def __init__(self, backend: Backend, shards: Shards, theta: Gammas, exposure: Array, priors: Priors) -> None:
        self._fresh = lambda: backend.documents(shards, theta[shards.order].copy(), priors)
        self._exposure = backend.to_device(exposure)
        self._has_moved = False
        super().__init__(self._fresh(), shards.order, EvenShares(priors.a_theta))

    @property
    def totals(self) -> DeviceArray:
        return self._exposure

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        if self._has_moved:
            self._documents = self._fresh()
        self._has_moved = update
        super().sweep(terms, update=update)


class Arrivals(NamedTuple):
    """New documents, on terms and periods that go on from a model's."""

    counts: csr_array
    period: Array  # [documents]
    periods: int  # in all
    is_unused: Array  # [terms]: no old document had the term
    cells: SharePrior | None


def run_update(
    backend: Backend,
    old: tuple[Theta, TermPaths],
    exposure: Array,
    link: Link,
    new: Arrivals,
    recipe: Recipe,
    after_step: Callable[[], None],
) -> Update:
    """`exposure` [T, K] is that of the old documents. The recipe may have more topics than they do."""
    old_theta, old_terms = old
    counts, priors = new.counts, recipe.setting.priors
    V, added = counts.shape[1], recipe.K - old_terms.shape[1]
    cells = _widened(new.cells, recipe.K, priors.a_theta)
    table = fixed_table(old_terms, link, link.last)
    link = replace(link, table=table.logs, totals=table.totals)
    going_on = old_terms.continuation(exposure, new.is_unused, counts.sum(axis=0))
    step = new.period - going_on.last
    shards = Shards(counts, step, int(step.max()) + 1, pool=backend.pool)
    pooled = shards.pooled()

    logs = _on_all_terms(link, V)[0]
    chances = WordChances(pooled, lambda _: (logs, np.exp(logs, dtype=np.float64)), priors, recipe.seed, backend)
    if added:
        link, shares = _with_topics(backend, link, chances.topics(added), pooled, priors)
        going_on = going_on.with_topics(shares)

    found = shared_out(backend, counts, fixed_table(old_terms, link, link.last), priors, cells)
    words = with_lengths(linked(found, link.later), counts.sum(axis=1))
    shapes = words + (cells.shapes[cells.cell] if cells else priors.a_theta)
    totals = going_on.table()[1].sum(axis=0)
    theta = Gammas.with_shapes(shapes, totals[None], np.zeros_like(step), priors)
    new_exposure = sum_rows(step, shards.periods, words) / totals

    trial = None
    if not old_terms.are_all:  # to see which pairs need a path, without making all paths of all new periods
        window = going_on.window(backend, 1)
        backend.documents(pooled, theta[shards.order].copy(), priors).sweep(window, update=True)
        trial = window.words(), new_exposure.sum(axis=0)
    window = going_on.window(backend, shards.periods, trial)
    solver = CoordinateAscent(_HeldTheta(backend, shards, theta, new_exposure, priors), window)
    train(solver, History(), replace(recipe, epochs=STEPS), after_step)
    paths, since = going_on.joined(window, int(new.period.min()), new.periods)

    theta = Gammas.with_shapes(shapes, backend.to_host(window.totals), step, priors)
    documents = old_theta.followed_by(theta, _joined_prior(old_theta.prior, cells, recipe.K))
    mean, error = surprise(_on_all_terms(link, V)[0], counts, words)
    staleness = 1.0 if link.surprise is None else float(np.exp(mean - _ERRORS * error - link.surprise))
    return Update(documents, TermPaths(paths, recipe.setting, since), link, chances.unexplained(), staleness)

"""Put both factors on the device, from a guess or from an earlier model, and give them to a solver."""

from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import sum_runs
from tpf_fast.engine.backend import PeriodTables
from tpf_fast.engine.fold_in import swept
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.authors import AuthorPaths, FittingAuthors
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.problem import History, Problem
from tpf_fast.engine.share_prior import CellShares, EvenShares
from tpf_fast.engine.solvers import CoordinateAscent, DocumentFactor, Solver, StochasticAscent
from tpf_fast.engine.start.guess import warm_up
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import FittingCells, FittingTheta, Theta

_SETTLING_SWEEPS = 10


def _own_cells(problem: Problem) -> tuple[Array, Array] | None:
    """Return the shapes of the earlier share prior and its words by cell, if that is this fit's prior too."""
    theta, ours = problem.documents, problem.share_prior
    if not isinstance(theta, Theta) or ours is None or theta.prior.learned is None:
        return None
    theirs = theta.prior.learned
    if theta.prior.a_theta != problem.recipe.setting.priors.a_theta or not np.array_equal(theirs.cell, ours.cell):
        return None
    return theirs.shapes, sum_runs(theirs.cell, len(theirs.shapes), theta.words)


def _first_theta(problem: Problem, terms: PeriodTables) -> Gammas:
    """Return theta in the shards' order: the earlier model's, or else one that has settled under the `terms`."""
    shards, priors, theta = problem.shards, problem.recipe.setting.priors, problem.documents
    if not isinstance(theta, Theta):
        sweeps = 0 if problem.recipe.kind == "PF" else _SETTLING_SWEEPS
        return swept(problem.backend, shards, terms, priors, sweeps).download()
    order = np.argsort(problem.authors.of_document) if problem.authors else shards.order
    loses_prior = theta.prior.learned is not None and _own_cells(problem) is None
    first = Gammas.for_shards(shards, problem.recipe.K, theta.gammas.has_whole_rates)
    for shard in shards:
        part = theta.gammas.take(order[shard.rows]).with_priors(priors)
        if loses_prior:  # its small shapes would keep topics out of documents for good
            part.shp[:] = theta.words(order[shard.rows]) + priors.a_theta
        first[shard.rows] = part
    return first


def _theta(problem: Problem, first: Gammas) -> FittingTheta:
    backend, shards, cells = problem.backend, problem.shards, problem.share_prior
    priors = problem.recipe.setting.priors
    if cells is None:
        return FittingTheta(backend.documents(shards, first, priors), shards.order, EvenShares(priors.a_theta))
    shapes, words = _own_cells(problem) or (cells.shapes, np.zeros(cells.shapes.shape))
    documents = backend.documents(shards, first, priors, cells.cell[shards.order])
    fitting = FittingCells(backend, documents, shards.order, CellShares(priors.a_theta, replace(cells, shapes=shapes)))
    fitting.set_words(words)
    return fitting


def _documents(problem: Problem, terms: PeriodTables, guess: Gammas | None) -> DocumentFactor:
    recipe, rows, start = problem.recipe, problem.authors, problem.documents
    if rows is None:
        return _theta(problem, guess or _first_theta(problem, terms))
    if not isinstance(start, AuthorPaths):
        first = guess or _first_theta(problem, terms)
        start = AuthorPaths.through(first, rows, problem.shards.periods, recipe.setting)
    return FittingAuthors(problem.backend, problem.shards, rows, start, recipe.setting, recipe.adam is not None)


def start_solver(problem: Problem, history: History) -> Solver:
    """Start from the problem's terms if it has any, and else from a guess, whose kind `history` records."""
    recipe, backend, shards = problem.recipe, problem.backend, problem.shards
    theta, start, words = (None, problem.terms, None) if problem.terms else warm_up(problem, history)
    kind = StaticTerms if recipe.kind == "PF" else TermPaths
    start = kind.starting_from(start, shards.periods, recipe.setting, recipe.all_paths, words, problem.keywords)
    terms = start.on_device(backend, shards.uses.sum(), problem.keywords, for_adam=recipe.adam is not None)
    del start, words  # to make room
    documents = _documents(problem, terms, theta)
    if recipe.adam:
        return StochasticAscent(backend, documents, terms, shards.documents, recipe.adam, recipe.seed)
    return CoordinateAscent(documents, terms)

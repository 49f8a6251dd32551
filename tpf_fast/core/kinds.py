"""Each kind of model is a choice of two factors. This module starts them, and hands them to a solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from tpf_fast.core.documents.share_prior import CellShares, EvenShares
from tpf_fast.core.documents.theta import FittingCells, FittingTheta, Theta
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.options import Problem
from tpf_fast.core.paths.authors import AuthorPaths, FittingAuthors
from tpf_fast.core.paths.terms import TermPaths
from tpf_fast.core.solvers import CoordinateAscent, DocumentFactor, Solver, StochasticAscent
from tpf_fast.core.start.from_model import first_theta, own_authors, own_cells
from tpf_fast.core.start.guess import warm_up
from tpf_fast.core.static.terms import StaticTerms

Terms: TypeAlias = TermPaths | StaticTerms


def _theta(problem: Problem, terms: Terms, guess: Gammas | None) -> DocumentFactor:
    backend, shards, priors, cells = (
        problem.backend,
        problem.shards,
        problem.options.setting.priors,
        problem.share_prior,
    )
    theta = guess or first_theta(problem, terms)
    if cells is None:
        return FittingTheta(backend.documents(shards, theta, priors), shards.order, EvenShares(priors.a_theta))
    shapes, words = own_cells(problem) or (cells.shapes, np.zeros(cells.shapes.shape))
    documents = backend.documents(shards, theta, priors, cells.cell[shards.order])
    fitting = FittingCells(backend, documents, shards.order, CellShares(priors.a_theta, replace(cells, shapes=shapes)))
    fitting.set_words(words)
    return fitting


def _authors(problem: Problem, terms: Terms, guess: Gammas | None) -> DocumentFactor:
    shards, rows, setting = problem.shards, problem.names.author_periods, problem.options.setting
    start = own_authors(problem) or AuthorPaths.through(
        guess or first_theta(problem, terms, rows.of_document), rows, shards.periods, setting
    )
    return FittingAuthors(problem.backend, shards, rows, start, setting, bool(problem.options.adam))


class Kind(NamedTuple):
    documents: type[Theta] | type[AuthorPaths]
    terms: type[TermPaths] | type[StaticTerms]
    start_documents: Callable[[Problem, Terms, Gammas | None], DocumentFactor]

    def solver(self, problem: Problem) -> Solver:
        """Start from the earlier model if there is one, and else from a guess at the topics."""
        backend, shards, adam = problem.backend, problem.shards, problem.options.adam
        theta, start = (None, problem.earlier.terms) if problem.earlier else warm_up(problem)
        terms = self.terms.starting_from(start, shards.periods, problem.options.setting)
        documents = self.start_documents(problem, terms, theta)
        on_device = terms.on_device(backend, problem.keywords, for_adam=bool(adam))
        if adam:
            return StochasticAscent(backend, documents, on_device, shards.documents, adam, problem.options.seed)
        return CoordinateAscent(documents, on_device)


KINDS = {
    "TPF": Kind(Theta, TermPaths, _theta),
    "PF": Kind(Theta, StaticTerms, _theta),
    "DPF": Kind(AuthorPaths, TermPaths, _authors),
}

"""Put a start on a device and hand it to a solver, for each kind of model."""

import numpy as np

from tpf_fast.core.ascent import CoordinateAscent
from tpf_fast.core.backends.protocol import Batching
from tpf_fast.core.documents.authors import AdamAuthors, NewtonAuthors
from tpf_fast.core.documents.pooling import Pooling, PoolingSolver
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.store import Paths
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.problem import Problem
from tpf_fast.core.solver import Solver
from tpf_fast.core.solvers import StochasticAscent
from tpf_fast.core.start import from_model as warm_start
from tpf_fast.core.start import guess as start


def _first_state(problem: Problem, by_cell: bool = False) -> tuple[Gammas, Paths]:
    backend, shards, setting, init = problem.backend, problem.shards, problem.setting, problem.init
    if isinstance(init, str):
        theta, beta = start.warm_up(problem)
        return theta, start.paths_from_static(beta, shards.periods, setting)
    paths = warm_start.inherited_paths(init, shards.periods, setting)
    own = warm_start.own_theta(problem, by_cell)
    return own or warm_start.settled_theta(backend, shards, paths, setting), paths


def _solver(problem: Problem, documents: Batching, paths: Paths) -> Solver:
    backend, setting = problem.backend, problem.setting
    if problem.adam is None:
        return CoordinateAscent(documents, backend.newton_paths(paths, setting, keywords=problem.keywords))
    terms = backend.adam_paths(paths, setting, keywords=problem.keywords)
    return StochasticAscent(backend, documents, {"h": terms}, problem.shards.documents, problem.adam, problem.seed)


def temporal(problem: Problem) -> Solver:
    backend, shards, priors, prior = problem.backend, problem.shards, problem.setting.priors, problem.share_prior
    theta, paths = _first_state(problem)
    if prior is None:
        return _solver(problem, backend.documents(shards, theta, priors), paths)
    cell, earlier = prior.cell[shards.order], warm_start.own_shapes(problem)
    shapes = prior.shapes if earlier is None else earlier
    plain = backend.documents(shards, theta, priors, cell)
    documents = Pooling(backend, plain, cell, shapes, priors.a_theta, prior.spare_words)
    if earlier is not None and isinstance(problem.init, Posterior):
        documents.set_words(problem.init.sum_by(prior.cell, len(shapes), problem.init.words))
    return PoolingSolver(_solver(problem, documents, paths), documents, prior)


def _first_authors(problem: Problem) -> tuple[Paths, Paths]:
    init, cells, T = problem.init, problem.names.author_periods, problem.shards.periods
    if (
        isinstance(init, Posterior)
        and isinstance(init.state.documents, Paths)
        and warm_start.same_periods(init, problem.names)
        and np.array_equal(init.names.author_periods.author_labels, cells.author_labels)
    ):
        return init.state.documents, warm_start.inherited_paths(init, T, problem.setting)
    theta, paths = _first_state(problem, by_cell=True)
    return start.author_paths(theta, cells, T, problem.setting), paths


def dynamic(problem: Problem) -> Solver:
    """DPF; the shards' rows are the cells of `problem.names`."""
    backend, shards, setting = problem.backend, problem.shards, problem.setting
    g, h = _first_authors(problem)
    cells = backend.author_counts(shards, problem.names.author_periods.author, problem.K)
    if problem.adam is None:
        authors = NewtonAuthors(backend, cells, backend.newton_paths(g, setting, weighted=True))
        return CoordinateAscent(authors, backend.newton_paths(h, setting, keywords=problem.keywords))
    paths = {
        "g": backend.adam_paths(g, setting, weighted=True),
        "h": backend.adam_paths(h, setting, keywords=problem.keywords),
    }
    batching = AdamAuthors(backend, cells, paths["g"])
    return StochasticAscent(backend, batching, paths, shards.documents, problem.adam, problem.seed)


def static(problem: Problem) -> Solver:
    backend, shards, priors, init = problem.backend, problem.shards, problem.setting.priors, problem.init
    if isinstance(init, str):
        theta, beta = start.warm_up(problem)
    else:
        assert isinstance(init.state.terms, Gammas)
        beta = start.with_priors(init.state.terms.copy(), priors)
        own = warm_start.own_theta(problem)
        theta = own or backend.even_documents(shards, init.term_totals, priors)
    return CoordinateAscent(backend.documents(shards, theta, priors), backend.gamma_terms(beta, priors))

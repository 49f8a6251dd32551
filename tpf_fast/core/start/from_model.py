"""Start a fit from an earlier model, whose topics keep their numbers."""

from dataclasses import replace
from typing import cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.alignment import period_positions, term_columns
from tpf_fast.core.backends.protocol import Backend
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.store import Paths, delta_moments, extrapolate
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.problem import Problem
from tpf_fast.core.settings import Setting
from tpf_fast.core.start.guess import first_delta, level_paths, paths_from_static, with_priors
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.names import Names

_SETTLING_SWEEPS = 10


def _over_periods(paths: Paths, positions: Array, setting: Setting) -> Paths:
    """New periods start at the forecast, or at the first period if they lie before it."""
    nearest = np.clip(positions, 0, len(paths.loc) - 1)
    loc, var = paths.loc[nearest], paths.var[nearest]
    for t in np.flatnonzero(positions > nearest):
        loc[t] = extrapolate(paths, setting.dynamics, int(positions[t] - nearest[t]))[0]
    return replace(paths, loc=loc, var=var, lag=None, chol=None)


def _over_terms(terms: Gammas | Paths, columns: Array, setting: Setting) -> Gammas | Paths:
    """A new term starts as rare in every topic as the topic's median term."""
    new = columns < 0
    if isinstance(terms, Gammas):
        table = terms[columns]
        table.shp[new], table.rte[new] = np.median(terms.shp, axis=0), np.median(terms.rte, axis=0)
        return table
    typical = np.log(np.mean([terms.mean_exp(t).mean(axis=0) for t in range(len(terms.loc))], axis=0) / 10)
    fresh = level_paths(typical[None], len(terms.loc), setting)
    arrays = {name: getattr(terms, name)[..., columns, :] for name, values in vars(fresh).items() if values is not None}
    for name, values in arrays.items():
        values[..., new, :] = getattr(fresh, name)
    return Paths(**arrays)


def aligned_start(earlier: Posterior, names: Names, V: int, K: int, static: bool) -> Posterior:
    """The model with its terms' parameters moved to the corpus's terms and periods. Its documents stay its own."""
    _, earlier_V, earlier_K, T = earlier.shape
    if static and not earlier.static:
        raise ValueError("fit_pf can start only from a model that fit_pf returned")
    if earlier_K != K:
        raise ValueError(f"the model in `init` has {earlier_K} topics; pass K={earlier_K}")
    terms, columns = earlier.state.terms, term_columns(earlier.names.vocabulary, earlier_V, names.vocabulary, V)
    if isinstance(terms, Paths):
        positions = period_positions(earlier.names.period_labels, names.period_labels)
        if positions.max() < 0 or (positions.min() >= 2 * T + 100):
            raise ValueError(f"the model in `init` has other periods, from {earlier.names.period_labels[0]} on")
        if not np.array_equal(positions, np.arange(T)):
            terms = _over_periods(terms, positions, earlier.setting)
    if not np.array_equal(columns, np.arange(earlier_V)):
        terms = _over_terms(terms, columns, earlier.setting)
    return replace(earlier, state=replace(earlier.state, terms=terms))


def inherited_paths(earlier: Posterior, T: int, setting: Setting) -> Paths:
    paths = earlier.state.terms
    if isinstance(paths, Gammas):
        return paths_from_static(paths, T, setting)
    before = earlier.setting.dynamics
    if before != setting.dynamics:
        loc, var = first_delta(paths.mu_loc.shape, setting)
        if setting.dynamics != "random_walk":
            loc = delta_moments(paths, before)[0]
        paths = replace(paths, delta_loc=loc, delta_var=var)
    return paths if setting.full else replace(paths, lag=None, chol=None)


def same_periods(earlier: Posterior, names: Names) -> bool:
    return earlier.names.period_labels.tolist() == names.period_labels.tolist()


def _has_same_documents(problem: Problem) -> bool:
    earlier, names = problem.init, problem.names
    if not (isinstance(earlier, Posterior) and isinstance(earlier.state.documents, Gammas)):
        return False
    alike = earlier.static or (same_periods(earlier, names) and np.array_equal(earlier.names.period, names.period))
    return earlier.shape[0] == len(names.period) == problem.shards.documents and alike


def own_shapes(problem: Problem) -> Array | None:
    """The shapes of the model's share prior, if that is this fit's prior too."""
    earlier, ours = problem.init, problem.share_prior
    if not (isinstance(earlier, Posterior) and (theirs := earlier.state.share_prior) and ours):
        return None
    same = earlier.setting.priors.a_theta == problem.setting.priors.a_theta and np.array_equal(theirs.cell, ours.cell)
    return theirs.shapes if same and _has_same_documents(problem) else None


def own_theta(problem: Problem, by_cell: bool = False) -> Gammas | None:
    """The model's theta in the shards' order, if these can be its documents."""
    if not _has_same_documents(problem):
        return None
    earlier, shards, priors = problem.init, problem.shards, problem.setting.priors
    assert isinstance(earlier, Posterior)
    theta = cast(Gammas, earlier.state.documents)
    rows = np.argsort(problem.names.author_periods.of_document) if by_cell else shards.order
    own, loses_prior = Gammas.allocate(shards.allocate, *theta.shape), own_shapes(problem) is None
    for shard in shards:
        part = with_priors(theta[rows[shard.rows]].copy(), priors)
        if earlier.state.share_prior and loses_prior:  # its small shapes would keep topics out of documents for good
            part.shp[:] = earlier.words(rows[shard.rows]) + priors.a_theta
        own[shard.rows] = part
    return own


def settled_theta(backend: Backend, shards: Shards, paths: Paths, setting: Setting) -> Gammas:
    """theta for documents that the paths have not seen."""
    totals = np.array([paths.mean_exp(t).sum(axis=0) for t in range(shards.periods)])
    documents = backend.documents(shards, backend.even_documents(shards, totals, setting.priors), setting.priors)
    terms = backend.newton_paths(paths, setting)
    for _ in range(_SETTLING_SWEEPS):
        documents.sweep(terms, update=True)
    return documents.download()

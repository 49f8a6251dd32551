"""The training loop and its stop, for every solver and device."""

import math
import time
from collections.abc import Callable

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.problem import Factors, History, Problem
from tpf_fast.engine.settings import TIGHT, Recipe, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.solvers import Solver
from tpf_fast.engine.start.solver import start_solver
from tpf_fast.engine.static_terms import StaticTerms

_EARLY = 2e-3  # from about this relative gain on, the paths of rare terms are overfitted
_OF_ALL_GAINS = 0.01
_FEWEST_EPOCHS = 10  # after a faint guess, the gains sag for some epochs before the topics part
_FEWEST_IF_BOLD = 4
_FEWEST_WITH_CELLS = 30  # under a share prior, scarce topics give back the words of common ones long after that


def _go_on() -> None:
    """Stand in for a caller who has nothing to do between steps."""


def fit_counts(
    counts: Counts, period: Array, periods: int, recipe: Recipe, backend: Backend
) -> tuple[Factors, History]:
    """Fit canonical CSR `counts` [D, V], whose rows lie in `period` [D], from a guess.

    A caller with keywords, a share prior, an earlier model or a checkpoint takes these same steps one by one.
    """
    shards = Shards(counts, period, periods, pool=backend.pool)
    history = History()
    solver = start_solver(Problem(recipe, backend, shards), history)
    train(solver, history, recipe)
    factors = factors_of(solver, history, recipe.setting)
    factors.documents.settle(backend.pool)
    return factors, history


def train(
    solver: Solver,
    history: History,
    recipe: Recipe,
    after_epoch: Callable[[], None] = _go_on,
    pause: Callable[[], None] = _go_on,
) -> None:
    """Run epochs until the recipe's stop. `pause` is called wherever the state can be saved."""
    stops_early = recipe.epochs is None
    limit = solver.max_epochs if recipe.epochs is None else recipe.epochs

    def goes_on() -> bool:
        return len(history.seconds) < limit and not (stops_early and history.converged)

    while goes_on():
        started = time.perf_counter()
        # An epoch may yield the ELBO of the one before for nothing. Its own then costs an extra pass,
        # which is spent only when it looks like the last.
        before = solver.epoch(pause)
        if before is not None and len(history.elbo) < len(history.seconds):
            _record(history, before)
        may_be_last = len(history.seconds) + 1 == limit or (stops_early and has_settled(history, recipe, 1))
        if before is None or may_be_last:
            _record(history, solver.elbo())
            history.converged = has_settled(history, recipe)
        history.seconds.append(time.perf_counter() - started)
        after_epoch()
        if goes_on():
            pause()


def _record(history: History, elbo: float) -> None:
    if not math.isfinite(elbo):
        raise FloatingPointError(
            f"the ELBO became {elbo} in epoch {len(history.elbo) + 1}; try priors nearer the defaults or another start"
        )
    history.elbo.append(elbo)


def _fewest_epochs(history: History, recipe: Recipe) -> int:
    if recipe.has_cells:
        return _FEWEST_WITH_CELLS
    return _FEWEST_IF_BOLD if history.bold else _FEWEST_EPOCHS


def has_settled(history: History, recipe: Recipe, unrecorded: int = 0) -> bool:
    """Tell whether the fit may end, although so many of its last epochs have no ELBO yet.

    Without a tolerance it ends once the topics have taken shape: the gains are small, falling, and dwarfed by those
    that came before. The last condition keeps a slow beginning from passing for the end, and gives few topics, which
    gain little in all, their due.
    """
    elbo = history.elbo
    if recipe.tol is not None:
        return len(elbo) > 1 and abs(elbo[-1] - elbo[-2]) < recipe.tol * abs(elbo[-2])
    if len(elbo) + unrecorded < _fewest_epochs(history, recipe):
        return False
    gain = abs(elbo[-1] - elbo[-2])
    previous_gain = elbo[-2] - elbo[-3]
    size = abs(elbo[-2])
    dwarfed = math.inf if history.bold else _OF_ALL_GAINS * (elbo[-1] - elbo[0])
    return gain < TIGHT * size or gain < min(_EARLY * size, previous_gain, dwarfed)


def factors_of(solver: Solver, history: History, setting: Setting) -> Factors:
    """Return the fit as it stands, in views of the solver's arrays, and bring its ELBO up to date."""
    if len(history.elbo) < len(history.seconds):
        _record(history, solver.elbo())
    documents, terms = solver.download()
    return Factors(documents, StaticTerms(terms, setting) if isinstance(terms, Gammas) else TermPaths(terms, setting))

"""The fit functions, and the one training loop behind them."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.devices import backend_for, check_device
from tpf_fast.backends.footprint import Footprint
from tpf_fast.data.corpus import Corpus
from tpf_fast.data.reading import as_corpus
from tpf_fast.data.shards import Shards
from tpf_fast.model import Model
from tpf_fast.posterior import Names, Posterior, Run
from tpf_fast.progress import Progress, showing_progress
from tpf_fast.settings import MAX_TOPICS, Adam, Priors, Setting, check_integer, check_number
from tpf_fast.solvers import assembly
from tpf_fast.solvers.assembly import Problem, Solver
from tpf_fast.solvers.warm_start import check_start
from tpf_fast.state import Gammas, State


class ConvergenceWarning(UserWarning):
    """A fit reached its cap on epochs while the ELBO was still changing by more than `tol`."""


@dataclass(frozen=True)
class _Options:
    """The arguments that all the fit functions share, checked before any data are read."""

    K: int
    init: str | Model
    epochs: int | None
    tol: float
    seed: int
    device: str | int
    threads: int | None
    progress: bool

    def __post_init__(self) -> None:
        check_integer("K", self.K, 1, MAX_TOPICS)
        if not (isinstance(self.init, Model) or (isinstance(self.init, str) and self.init in ("spectral", "random"))):
            raise ValueError(f"init must be 'spectral', 'random' or a Model, not {self.init!r}")
        if self.epochs is not None:
            check_integer("epochs", self.epochs, 0)
        check_number("tol", self.tol, 0, 1)
        check_integer("seed", self.seed, 0)
        check_device(self.device)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, 1024)


def _settled(elbo: list[float], tol: float) -> bool:
    return len(elbo) > 1 and abs(elbo[-1] - elbo[-2]) < tol * abs(elbo[-2])


def _record(run: Run, elbo: float) -> None:
    if not math.isfinite(elbo):
        raise FloatingPointError(
            f"the ELBO became {elbo} in epoch {len(run.elbo) + 1}; try priors nearer the defaults or another start"
        )
    run.elbo.append(elbo)


def _train(solver: Solver, run: Run, options: _Options, progress: Progress) -> None:
    limit = solver.max_epochs if options.epochs is None else options.epochs
    stops_early = options.epochs is None
    progress.begin(len(run.seconds))
    while len(run.seconds) < limit and not (stops_early and run.converged):
        started = time.perf_counter()
        # An epoch may yield the ELBO of the one before for nothing. Its own then costs an extra pass,
        # which is spent only when it looks like the last.
        before = solver.epoch()
        if before is not None and len(run.elbo) < len(run.seconds):
            _record(run, before)
        if before is None or len(run.seconds) + 1 == limit or (stops_early and _settled(run.elbo, options.tol)):
            _record(run, solver.elbo())
            run.converged = _settled(run.elbo, options.tol)
        run.seconds.append(time.perf_counter() - started)
        progress.epoch(run.elbo)


def _in_callers_order(state: State, shards: Shards) -> State:
    if isinstance(state.documents, Gammas):
        for name, values in vars(state.documents).items():
            restored = np.empty_like(values)
            restored[shards.order] = values
            setattr(state.documents, name, restored)
    return state


def _adam_of(solver: str | Adam) -> Adam | None:
    if isinstance(solver, Adam):
        return solver
    if not (isinstance(solver, str) and solver in ("newton", "adam")):
        raise ValueError(f"solver must be 'newton', 'adam' or an Adam(...), not {solver!r}")
    return Adam() if solver == "adam" else None


def _fit(
    corpus: Corpus, setting: Setting, adam: Adam | None, assemble: Callable[[Problem], Solver], options: _Options
) -> Model:
    names = Names.of(corpus)
    counts, period = corpus.counts, corpus.period
    if assemble is assembly.dynamic:
        counts, period = names.cells.pool(counts), names.cells.period
    init = options.init._posterior if isinstance(options.init, Model) else options.init
    if isinstance(init, Posterior):
        check_start(init, names, corpus.counts.shape[1], options.K)
    K = int(options.K)
    with Pool(options.threads) as pool, backend_for(options.device, pool, K) as backend:
        run = Run("newton" if adam is None else "adam", backend.device)
        with showing_progress(options.progress, options.epochs) as progress:
            shards = Shards(counts, period, len(names.period_labels))
            del corpus, counts  # the shards hold what is still needed
            authors = len(names.cells.author_labels) if assemble is assembly.dynamic else 0
            shape = shards.documents, shards.terms, K, shards.periods
            backend.reserve(shards, Footprint(shape, setting.full, adam.batch_size if adam else 0, authors))
            solver = assemble(Problem(backend, shards, names, K, setting, init, options.seed, adam))
            _train(solver, run, options, progress)
        state = _in_callers_order(solver.state(), shards)
    if options.epochs is None and not run.converged:
        warnings.warn(
            f"the ELBO was still changing by more than tol={options.tol:g} after {len(run.elbo)} epochs; "
            "continue with init=model, or choose `epochs` or a larger `tol`",
            ConvergenceWarning,
            stacklevel=3,
        )
    return Model(Posterior(state, setting, names, run))


def fit(
    data: Any,
    K: int,
    *,
    period: Any = None,
    vocabulary: Any = None,
    dynamics: str = "random_walk",
    covariance: str = "diagonal",
    priors: Priors = Priors(),
    solver: str | Adam = "newton",
    init: str | Model = "spectral",
    epochs: int | None = None,
    tol: float = 1e-4,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    progress: bool = True,
) -> Model:
    """Fit temporal Poisson factorisation.

    Parameters
    ----------
    data : Corpus, path, or sparse or dense matrix of counts [D, V]
    K : int
        The number of topics, at most 1024.
    period : array_like, [D], optional
        Each document's time; needed with a matrix. For dates, build a `Corpus` with `freq`.
    vocabulary : sequence of str, [V], optional
    dynamics : {"random_walk", "ar", "stationary"}
        The autoregressive coefficient delta is 1, normal, or normal truncated to [-1, 1].
    covariance : {"diagonal", "full"}
        Of each term's path over the periods, in the variational family.
    priors : Priors
    solver : {"newton", "adam"} or Adam
        Full-batch Newton steps, or the paper's stochastic algorithm. Both raise the same ELBO.
    init : {"spectral", "random"} or Model
        A model's topics keep their numbers.
    epochs : int, optional
        Run exactly this many. By default, run until the ELBO settles, and warn if that takes more
        than 1000 (Newton) or the paper's 101 (Adam).
    tol : float
        The relative change of the ELBO in one epoch below which it has settled.
    seed : int
        On one CPU, a seed gives the same bits with any number of threads.
    device : "auto", "cpu" or a CUDA ordinal
    threads : int, optional
        By default, as many as the process may use.
    progress : bool
        Show a bar on standard error.

    Raises
    ------
    FloatingPointError
        If the ELBO stops being finite.
    """
    options = _Options(K, init, epochs, tol, seed, device, threads, progress)
    setting, adam = Setting(dynamics, covariance, priors), _adam_of(solver)
    return _fit(
        as_corpus(data, period=period, vocabulary=vocabulary, progress=progress),
        setting,
        adam,
        assembly.temporal,
        options,
    )


def fit_pf(
    data: Any,
    K: int,
    *,
    vocabulary: Any = None,
    priors: Priors = Priors(),
    init: str | Model = "spectral",
    epochs: int | None = None,
    tol: float = 1e-4,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    progress: bool = True,
) -> Model:
    """Fit static, hierarchical Poisson factorisation, which ignores time.

    Terms get the same prior as documents: beta ~ Gamma(a_theta, eta) and eta ~ Gamma(a_xi, b_xi).
    The model has one period, labelled "all", and can start `fit`. The parameters are those of `fit`.
    """
    options = _Options(K, init, epochs, tol, seed, device, threads, progress)
    if isinstance(init, Model) and not init._posterior.static:
        raise ValueError("fit_pf can start only from a model that fit_pf returned")
    setting = Setting(priors=priors)
    return _fit(as_corpus(data, static=True, vocabulary=vocabulary), setting, None, assembly.static, options)


def fit_dpf(
    data: Any,
    K: int,
    *,
    author: Any = None,
    period: Any = None,
    vocabulary: Any = None,
    priors: Priors = Priors(),
    solver: str | Adam = "newton",
    init: str | Model = "spectral",
    epochs: int | None = None,
    tol: float = 1e-4,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    progress: bool = True,
) -> Model:
    """Fit dynamic Poisson factorisation, the paper's setting G, in which authors' intensities drift too.

    An author's documents of one period are added up, and share one row of `theta`. A period in which
    an author has no document says nothing about that author. Both kinds of chain are random walks
    with a diagonal covariance and the same priors.

    Parameters
    ----------
    author : array_like, [D], optional
        By default, the corpus's. The other parameters are those of `fit`.
    """
    options = _Options(K, init, epochs, tol, seed, device, threads, progress)
    setting, adam = Setting(priors=priors), _adam_of(solver)
    given = {"author": author, "period": period, "vocabulary": vocabulary}
    return _fit(as_corpus(data, **given), setting, adam, assembly.dynamic, options)

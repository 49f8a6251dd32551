"""A solver says what one epoch does, on any device. A kind of model chooses the two factors that it works on."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import AdamPaths, AscendingFactor, Backend, DeviceArray, PeriodTables
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.authors import AuthorPaths, FittingAuthors
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.settings import BETA_1, BETA_2, Adam
from tpf_fast.engine.share_prior import CellShares, EvenShares
from tpf_fast.engine.start.from_model import first_theta, own_authors, own_cells
from tpf_fast.engine.start.guess import warm_up
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import FittingCells, FittingTheta, Theta
from tpf_fast.fitted.options import Problem
from tpf_fast.fitted.posterior import Run

Memory: TypeAlias = Mapping[str, Iterable[Array]]  # under each name, host arrays of one shape


class DocumentFactor(Protocol):
    """This is the documents' side of a fit. Its methods are as in `Documents`, but it downloads a whole factor."""

    @property
    def totals(self) -> DeviceArray: ...

    def sweep(self, terms: PeriodTables, *, update: bool) -> None: ...

    def bound(self) -> float: ...

    def shuffle(self, rows: Array) -> None: ...

    def batch(self, batch: slice, terms: PeriodTables, rho: float, rate: float) -> None:
        """`rho` and `rate` matter only to a factor of paths."""

    def download(self) -> Theta | AuthorPaths: ...

    def memory(self) -> Memory:
        """Return what the next step depends on, beside the parameters."""

    def restore(self, memory: Memory) -> None: ...


class CoordinateAscent:
    """An epoch is one pass over all documents, then one update of the terms: a Newton step if they are paths."""

    max_epochs = 1000

    def __init__(self, documents: DocumentFactor, terms: AscendingFactor) -> None:
        self._documents, self._terms = documents, terms

    def epoch(self, pause: Callable[[], None] | None = None) -> float:
        """Run an epoch, and return the ELBO that held *before* it, which the document pass yields on its way."""
        elbo = self._sweep(update=True)
        self._terms.update(self._documents.totals)
        return elbo

    def elbo(self) -> float:
        return self._sweep(update=False)

    def _sweep(self, update: bool) -> float:
        self._documents.sweep(self._terms, update=update)
        return self._documents.bound() + self._terms.bound()

    def download(self) -> tuple[Theta | AuthorPaths, Any]:
        """Return the documents' factor, and the arrays of the terms'."""
        return self._documents.download(), self._terms.download()

    def memory(self) -> Memory:
        return self._documents.memory()

    def restore(self, memory: Memory) -> None:
        self._documents.restore(memory)


class StochasticAscent:
    """This is the paper's Algorithm 1: random batches, CAVI where it exists, and Adam on the paths."""

    max_epochs = 101  # the paper's

    def __init__(
        self, backend: Backend, documents: DocumentFactor, terms: AdamPaths, D: int, options: Adam, seed: int
    ) -> None:
        self._backend, self._documents, self._terms = backend, documents, terms
        self._options, self._seed, self._shuffled = options, seed, -1
        count = -(-D // options.batch_size)
        self._bounds = np.arange(count + 1) * D // count
        self._batches = [slice(*span) for span in pairwise(self._bounds.tolist())]
        self.steps = 0

    def _shuffle(self, epoch: int) -> None:
        """The seed and the epoch's number alone decide its batches."""
        D = int(self._bounds[-1])
        offsets = np.repeat(np.arange(len(self._batches)) * D, np.diff(self._bounds))
        rows = np.random.default_rng([self._seed, epoch]).permutation(D)
        rows += offsets
        rows.sort()
        rows -= offsets
        self._documents.shuffle(rows)
        self._shuffled = epoch

    def step(self) -> None:
        epoch, position = divmod(self.steps, len(self._batches))
        if epoch != self._shuffled:
            self._shuffle(epoch)
        self.steps += 1
        options, s = self._options, self.steps
        rho = (s + options.delay) ** -options.kappa
        rate = options.learning_rate * math.sqrt(1 - BETA_2**s) / (1 - BETA_1**s)
        self._documents.batch(self._batches[position], self._terms, rho, rate)
        self._terms.step(self._documents.totals, rho, rate)

    def epoch(self, pause: Callable[[], None] | None = None) -> None:
        """Run the rest of the epoch's steps, and call `pause` between them."""
        self.step()
        while self.steps % len(self._batches):
            if pause:
                pause()
            self.step()

    def elbo(self) -> float:
        self._terms.summarise()
        self._documents.sweep(self._terms, update=False)
        return self._documents.bound() + self._terms.bound()

    def download(self) -> tuple[Theta | AuthorPaths, Any]:
        # Summarising brings the variances up to date, but rounds the totals otherwise than a step does.
        totals = self._backend.copy(self._terms.totals)
        self._terms.summarise()
        self._backend.copy(totals, self._terms.totals)
        return self._documents.download(), self._terms.download()

    def memory(self) -> Memory:
        own = {"steps": [np.array([self.steps])], "totals": [self._backend.to_host(self._terms.totals)]}
        return {**own, "h_moments": self._terms.moments(), **self._documents.memory()}

    def restore(self, memory: Memory) -> None:
        (steps,), (totals,) = memory["steps"], memory["totals"]
        self.steps = int(steps[0])
        self._backend.write(self._terms.totals, totals)
        self._terms.restore(memory["h_moments"])
        self._documents.restore(memory)


Solver: TypeAlias = CoordinateAscent | StochasticAscent


def _theta(problem: Problem, terms: PeriodTables, guess: Gammas | None) -> DocumentFactor:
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


def _authors(problem: Problem, terms: PeriodTables, guess: Gammas | None) -> DocumentFactor:
    shards, rows, setting = problem.shards, problem.names.author_periods, problem.options.setting
    start = own_authors(problem) or AuthorPaths.through(
        guess or first_theta(problem, terms, rows.of_document), rows, shards.periods, setting
    )
    return FittingAuthors(problem.backend, shards, rows, start, setting, bool(problem.options.adam))


class Kind(NamedTuple):
    documents: type[Theta] | type[AuthorPaths]
    terms: type[TermPaths] | type[StaticTerms]
    start_documents: Callable[[Problem, PeriodTables, Gammas | None], DocumentFactor]

    def solver(self, problem: Problem, run: Run) -> Solver:
        """Start from the earlier model if there is one, and else from a guess, whose kind `run` records."""
        options, backend, shards = problem.options, problem.backend, problem.shards
        theta, start, words = (None, problem.earlier.terms, None) if problem.earlier else warm_up(problem, run)
        start = self.terms.starting_from(
            start, shards.periods, options.setting, options.paths != "used", words, problem.keywords
        )
        terms = start.on_device(backend, problem.keywords, for_adam=bool(options.adam))
        del start, words
        factor = self.start_documents(problem, terms, theta)
        if options.adam:
            return StochasticAscent(backend, factor, terms, shards.documents, options.adam, options.seed)
        return CoordinateAscent(factor, terms)


KINDS = {
    "TPF": Kind(Theta, TermPaths, _theta),
    "PF": Kind(Theta, StaticTerms, _theta),
    "DPF": Kind(AuthorPaths, TermPaths, _authors),
}

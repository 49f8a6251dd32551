"""A solver says what one epoch does, on any device."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import AdamPaths, AscendingFactor, Backend, DeviceArray, PeriodTables
from tpf_fast.engine.paths.authors import AuthorPaths
from tpf_fast.engine.settings import BETA_1, BETA_2, Adam
from tpf_fast.engine.theta import Theta

Memory: TypeAlias = Mapping[str, Iterable[Array]]  # under each name, host arrays of one shape


class DocumentFactor(Protocol):
    """The documents' side of a fit. Its methods are as in `Documents`, but it downloads a whole factor."""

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

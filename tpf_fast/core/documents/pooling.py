"""Documents whose prior follows the words of their cell, an epoch behind."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import Backend, DeviceArray, Documents, PeriodTables
from tpf_fast.core.documents.share_prior import SharePrior, matching_shapes
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.store import State
from tpf_fast.core.solver import Solver


class Pooling:
    """`shapes` [cells, K] are those of theta's last update, so that theta's shape less them is its assigned words."""

    def __init__(
        self, backend: Backend, documents: Documents, cell: Array, shapes: Array, a_theta: float, spare: float
    ) -> None:
        self._backend, self._documents, self.shapes, self._a_theta = backend, documents, shapes, a_theta
        self._sizes, self._bound, self._spare = np.bincount(cell, minlength=len(shapes)), np.nan, spare
        documents.set_shapes(shapes, shapes)

    @property
    def totals(self) -> DeviceArray:
        return self._documents.totals

    def _advance(self) -> None:
        """Before the first epoch there are no words, and the shapes stay."""
        held, words = self.shapes, self.words()
        self.shapes = matching_shapes(words, self._a_theta, self._spare) if words.any() else held
        self.set_words(np.zeros(words.shape))
        self._documents.set_shapes(held, self.shapes)

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        normalisers = scipy.special.gammaln(self._a_theta) - scipy.special.gammaln(self.shapes, dtype=np.float64)
        if update:
            self._advance()
        else:
            self._documents.set_shapes(self.shapes, self.shapes)
        self._documents.sweep(terms, update=update)
        self._bound = self._documents.bound() + float(np.einsum("c,ck->", self._sizes, normalisers))

    def bound(self) -> float:
        return self._bound

    def shuffle(self, rows: Array) -> None:
        self._documents.shuffle(rows)

    def batch(self, batch: slice, terms: PeriodTables, rho: float, rate: float) -> None:
        if batch.start == 0:
            self._advance()
        self._documents.batch(batch, terms, rho, rate)

    def download(self) -> Gammas:
        return self._documents.download()

    def words(self) -> Array:
        """The counts by cell and topic since the epoch began, [cells, K]."""
        return self._backend.to_host(self._documents.words)

    def set_words(self, words: Array) -> None:
        self._backend.write(self._documents.words, words)


class PoolingSolver:
    """Any solver of such documents, with their prior in its state and their words in its memory."""

    def __init__(self, solver: Solver, documents: Pooling, prior: SharePrior) -> None:
        self._solver, self._documents, self._prior = solver, documents, prior
        self.max_epochs = solver.max_epochs

    def epoch(self, pause: Callable[[], None] | None = None) -> float | None:
        return self._solver.epoch(pause)

    def elbo(self) -> float:
        return self._solver.elbo()

    def state(self) -> State:
        return replace(self._solver.state(), share_prior=replace(self._prior, shapes=self._documents.shapes))

    def memory(self) -> dict[str, Iterable[Array]]:
        return self._solver.memory() | {"cell_words": [self._documents.words()]}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        self._solver.restore(memory)
        self._documents.set_words(*memory["cell_words"])

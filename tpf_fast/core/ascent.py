"""Full-batch ascent: one pass over the documents, then one over the terms.

With paths for terms this is the Newton solver; with gamma variables it is static Poisson factorisation.
"""

from collections.abc import Callable, Iterable, Mapping

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import AscendingFactor, Sweeping
from tpf_fast.core.paths.store import State


class CoordinateAscent:
    max_epochs = 1000

    def __init__(self, documents: Sweeping, terms: AscendingFactor) -> None:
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

    def state(self) -> State:
        return State(self._documents.download(), self._terms.download())

    def memory(self) -> dict[str, Iterable[Array]]:
        return {}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        """The parameters are all that an epoch depends on."""

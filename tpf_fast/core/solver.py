"""What the training loop asks of a solver."""

from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from tpf_fast.basics.arrays import Array
from tpf_fast.core.paths.store import State


class Solver(Protocol):
    max_epochs: int

    def epoch(self, pause: Callable[[], None] | None = None) -> float | None:
        """Run an epoch, calling `pause` between its steps. Return the ELBO from before it, if that came for nothing."""

    def elbo(self) -> float:
        """The exact ELBO now."""

    def state(self) -> State:
        """The parameters on the host, documents in the shards' order. Call `elbo` after the last epoch first."""

    def memory(self) -> dict[str, Iterable[Array]]:
        """What else the next step depends on: under each name, host arrays of one shape."""

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None: ...

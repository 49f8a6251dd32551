"""Algorithm 1 of the paper: random batches, CAVI where it exists, and Adam on the paths' means and factors."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import AdamPaths, Backend, Batching
from tpf_fast.core.paths.store import State
from tpf_fast.core.settings import BETA_1, BETA_2, Adam


class StochasticAscent:
    max_epochs = 101  # the paper's

    def __init__(
        self, backend: Backend, documents: Batching, paths: dict[str, AdamPaths], D: int, options: Adam, seed: int
    ) -> None:
        """`paths` has the terms' under "h", and under DPF the authors' under "g"."""
        self._backend, self._documents, self._paths, self._terms = backend, documents, paths, paths["h"]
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
        self.step()
        while self.steps % len(self._batches):
            if pause:
                pause()
            self.step()

    def elbo(self) -> float:
        self._terms.summarise()
        self._documents.sweep(self._terms, update=False)
        return self._documents.bound() + self._terms.bound()

    def state(self) -> State:
        # Summarising brings the variances up to date, but rounds the totals otherwise than a step does.
        totals = self._backend.copy(self._terms.totals)
        for paths in self._paths.values():
            paths.summarise()
        self._backend.copy(totals, self._terms.totals)
        return State(self._documents.download(), self._terms.download())

    def memory(self) -> dict[str, Iterable[Array]]:
        moments = {f"{name}_moments": paths.moments() for name, paths in self._paths.items()}
        return {"steps": [np.array([self.steps])], "totals": [self._backend.to_host(self._terms.totals)], **moments}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        (steps,), (totals,) = memory["steps"], memory["totals"]
        self.steps = int(steps[0])
        self._backend.write(self._terms.totals, totals)
        for name, paths in self._paths.items():
            paths.restore(memory[f"{name}_moments"])

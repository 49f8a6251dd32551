"""Algorithm 1 of the paper: random batches, CAVI where it exists, and Adam on the chains' means and factors."""

import math
from itertools import pairwise

import numpy as np

from tpf_fast.backends.layout import BETA_1, BETA_2
from tpf_fast.backends.protocol import AdamChains, Batching
from tpf_fast.settings import Adam
from tpf_fast.state import State


class Stochastic:
    max_epochs = 101  # the paper's

    def __init__(self, documents: Batching, terms: AdamChains, D: int, options: Adam, seed: int) -> None:
        self._documents, self._terms, self._options, self._seed = documents, terms, options, seed
        count = -(-D // options.batch_size)
        self._bounds = np.arange(count + 1) * D // count
        self._batches = [slice(*span) for span in pairwise(self._bounds.tolist())]
        self.steps = 0

    def _shuffle(self, epoch: int) -> None:
        """The seed and the epoch's number alone decide its batches."""
        D = int(self._bounds[-1])
        offsets = np.repeat(np.arange(len(self._batches)) * D, np.diff(self._bounds))
        rows = np.random.default_rng([self._seed, epoch]).permutation(D)
        self._documents.shuffle(np.sort(rows + offsets) - offsets)

    def step(self) -> None:
        epoch, position = divmod(self.steps, len(self._batches))
        if position == 0:
            self._shuffle(epoch)
        self.steps += 1
        options, s = self._options, self.steps
        rho = (s + options.delay) ** -options.kappa
        rate = options.learning_rate * math.sqrt(1 - BETA_2**s) / (1 - BETA_1**s)
        self._documents.batch(self._batches[position], self._terms, rho, rate)
        self._terms.step(self._documents.totals, rho, rate)

    def epoch(self) -> None:
        for _ in self._batches:
            self.step()

    def elbo(self) -> float:
        self._terms.summarise()
        self._documents.sweep(self._terms, update=False)
        return self._documents.bound() + self._terms.bound()

    def state(self) -> State:
        return State(self._documents.download(), self._terms.download())

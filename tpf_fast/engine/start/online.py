"""Many topics are sharpened on a stream of small samples, in a way that lets small ones live.

In a fit of the model itself, a topic's weight in a count falls with its size, and a term that it has seldom used is
all but ruled out. With few words a topic, that starves the smaller ones. Here every topic is a distribution over the
terms, so none is punished for its size, and each sample's documents start afresh.
"""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.fold_in import swept
from tpf_fast.engine.paths.tables import Tables, counts_of
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards

STEP_ENTRIES = 100_000  # non-zeros in one sample
_SWEEPS = 5
_RATE = 0.5  # how far a sample moves the topics
_SPARE_USES = 0.01  # of each term in each topic


def sharpened(backend: Backend, shards: Shards, words: Array, steps: int, rng: np.random.Generator) -> Array:
    """Take steps of online EM from these `words` [V, K] of each pair of term and topic, and return the new ones."""
    words, priors = words.astype(np.float32, order="C"), Priors()
    for _ in range(steps):
        sample, beta = shards.sample(STEP_ENTRIES, rng), words + np.float32(_SPARE_USES)
        beta /= np.einsum("vk->k", beta)
        terms = Tables.of(np.log(beta), beta).on_device(backend)
        swept(backend, sample, terms, priors, _SWEEPS - 1).sweep(terms, update=True)
        words *= 1 - _RATE
        words += np.float32(_RATE * shards.uses.sum() / max(sample.uses.sum(), 1)) * counts_of(
            backend, terms, words.shape
        )
    return words

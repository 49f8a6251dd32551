"""theta of documents whose terms are given, by the fit's own document pass."""

from collections.abc import Iterable

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.cpu import CpuBackend
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.paths.layout import pack, path_stride
from tpf_fast.core.paths.tables import GivenTerms
from tpf_fast.core.settings import Priors
from tpf_fast.data.counts.shards import Shards
from tpf_fast.runtime.threads import ThreadPool


class FoldIn:
    """`terms` has E h and E exp(h), each [V, K], for each of T periods."""

    def __init__(self, terms: Iterable[tuple[Array, Array]], shape: tuple[int, int, int], priors: Priors) -> None:
        (V, K, T), self._priors = shape, priors
        self._loc, self._totals = np.zeros((T, path_stride(V, K)), np.float32), np.zeros((T, K))
        for t, (logs, beta) in enumerate(terms):
            pack(logs, self._loc[t], 0)
            self._totals[t] = beta.sum(axis=0)

    def theta(self, shards: Shards, sweeps: int, pool: ThreadPool, prior: SharePrior | None = None) -> Gammas:
        """In the shards' order, from even shares. No document's result depends on the others."""
        backend, cell = CpuBackend(pool), prior.cell[shards.order] if prior else None
        even = backend.even_documents(shards, self._totals, self._priors)
        documents, terms = (
            backend.documents(shards, even, self._priors, cell),
            GivenTerms(backend, self._loc, self._totals),
        )
        if prior:
            documents.set_shapes(prior.shapes, prior.shapes)
        for _ in range(sweeps):
            documents.sweep(terms, update=True)
        return documents.download()

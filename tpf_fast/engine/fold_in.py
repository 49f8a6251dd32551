"""Find theta for documents whose terms are given, by the fit's own pass over the documents."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.engine.backend import Backend, Documents, PeriodTables
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior


def swept(
    backend: Backend, shards: Shards, terms: PeriodTables, priors: Priors, sweeps: int, prior: SharePrior | None = None
) -> Documents:
    """Start from even shares, and leave theta on the device. No document's result depends on the others."""
    even = backend.even_documents(shards, backend.to_host(terms.totals), priors)
    documents = backend.documents(shards, even, priors, prior.cell[shards.order] if prior else None)
    if prior:
        documents.set_shapes(prior.shapes, prior.shapes)
    documents.settle(terms, sweeps)
    return documents


def fold_in(
    backend: Backend, counts: csr_array, tables: Tables, priors: Priors, sweeps: int, prior: SharePrior | None = None
) -> Gammas:
    """Return theta on the host, for documents that all lie in the tables' one period."""
    shards = Shards(counts, np.zeros(counts.shape[0], np.int32), 1, may_be_empty=True)
    return swept(backend, shards, tables.on_device(backend), priors, sweeps, prior).download()[:]

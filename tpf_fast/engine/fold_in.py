"""This finds theta for documents whose terms are given, by the fit's own document pass."""

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.tables import Tables
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.runtime.threads import ThreadPool


def fold_in(
    tables: Tables, shards: Shards, priors: Priors, sweeps: int, pool: ThreadPool, prior: SharePrior | None = None
) -> Gammas:
    """Start from even shares, and return theta in the shards' order. No document's result depends on the others."""
    backend, cell = CpuBackend(pool), prior.cell[shards.order] if prior else None
    documents = backend.documents(shards, backend.even_documents(shards, tables.totals, priors), priors, cell)
    terms = tables.on_device(backend)
    if prior:
        documents.set_shapes(prior.shapes, prior.shapes)
    for _ in range(sweeps):
        documents.sweep(terms, update=True)
    return documents.download()


def settled(
    logs: Array,
    beta: Array,
    counts: csr_array,
    priors: Priors,
    sweeps: int,
    pool: ThreadPool,
    prior: SharePrior | None = None,
) -> Gammas:
    """Fold in documents of one period, given its E h and E exp(h)."""
    shards = Shards(counts, np.zeros(counts.shape[0], np.int32), 1, may_be_empty=True)
    return fold_in(Tables.of(logs, beta), shards, priors, sweeps, pool, prior)

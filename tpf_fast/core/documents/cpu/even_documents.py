"""theta before any epoch."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.paths.layout import GammaModel, first_rates
from tpf_fast.core.paths.store import Gammas
from tpf_fast.core.settings import Priors
from tpf_fast.data.counts.shards import Shard, Shards
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.threads import ThreadPool


@kernel
def spread_words(
    indptr: Array, data: Array, rates: Array, model: GammaModel, shp: Array, rte: Array, xi_rte: Array
) -> None:
    inverse = 0.0
    for rate in rates:
        inverse += 1 / np.float64(rate)
    for d in range(len(xi_rte)):
        words = 0
        for y in data[indptr[d] : indptr[d + 1]]:
            words += y
        share = np.float32(model.a_theta + words / model.topics)
        for k in range(len(rates)):
            shp[d, k], rte[d, k] = share, rates[k]
        xi_rte[d] = model.b_xi + share * inverse


def even_documents(pool: ThreadPool, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
    K, rates = term_totals.shape[1], first_rates(term_totals, priors)
    theta, model = Gammas.allocate(shards.allocate, shards.documents, K), GammaModel.of(K, priors)

    def task(shard: Shard) -> None:
        indptr, _, data = shards.read(shard)
        part = Gammas.allocate(np.empty, len(indptr) - 1, K) if shards.on_disk else theta[shard.rows]
        spread_words(indptr, data, rates[shard.period], model, part.shp, part.rte, part.rate_rte)
        part.rate_shp[:] = model.xi_shp
        if shards.on_disk:
            theta[shard.rows] = part

    pool.run(task, list(shards))
    return theta

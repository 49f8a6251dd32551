"""The ELBO in its parts, VAIC and VBIC, in float64 with every normalising constant."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.cpu.log_rates import paired_log_rates
from tpf_fast.engine.shards import Shard
from tpf_fast.fitted.posterior import Posterior


@portable
@dataclass(frozen=True)
class Criteria:
    """How well a model fits its corpus.

    Attributes
    ----------
    elbo : float
        The lower bound on the log evidence: `reconstruction` + `log_prior` + `entropy`.
    loglik_at_mean : float
        The Poisson log-likelihood at E theta and exp(E h).
    vaic, vbic : float
        The paper's variational information criteria. Lower is better.
    """

    elbo: float
    reconstruction: float
    log_prior: float
    entropy: float
    loglik_at_mean: float
    vaic: float
    vbic: float

    def _repr_html_(self) -> str:
        rows = [[name, f"{value:,.1f}"] for name, value in vars(self).items()]
        return notebook.table("How well the model fits its corpus", ["Criterion", "Value"], rows, len(rows), "lr")


def criteria(posterior: Posterior, counts: Counts) -> Criteria:
    """`counts` must have the model's rows and columns."""
    documents, terms = posterior.documents, posterior.terms
    shards = posterior.fitted_shards(counts)

    @lru_cache(2)
    def term_tables(t: int) -> tuple[Array, Array, Array]:
        geometric = np.ascontiguousarray(np.exp(terms.log_beta(t)))
        return geometric, terms.plug_in(t, geometric), np.ascontiguousarray(terms.beta(t)).sum(axis=0)

    def task(shard: Shard) -> Array:
        block, (geometric, at_mean, beta_total) = shards.read(shard), term_tables(shard.period)
        theta, weights, theta_at_mean, sums = documents.moments(shards.order[shard.rows], posterior.setting.priors)
        reconstruction, loglik = paired_log_rates(*block, weights, geometric, theta_at_mean, at_mean)
        reconstruction -= theta.sum(axis=0) @ beta_total
        loglik -= theta_at_mean.sum(axis=0) @ at_mean.sum(axis=0)
        return np.array([reconstruction, loglik, *sums])

    with posterior.pool(for_documents=True) as pool:
        sums = np.sum(list(pool.map(task, shards)), axis=0)
    sums[:2] -= shards.log_factorials
    sums[2:] += documents.shared_bound()
    sums[2:] += terms.bound(posterior.keywords)
    reconstruction, loglik, log_prior, entropy = sums.tolist()
    return Criteria(
        elbo=reconstruction + log_prior + entropy,
        reconstruction=reconstruction,
        log_prior=log_prior,
        entropy=entropy,
        loglik_at_mean=loglik,
        vaic=2 * loglik - 4 * reconstruction,
        vbic=-2 * (reconstruction + entropy),
    )

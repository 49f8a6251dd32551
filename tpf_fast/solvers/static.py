"""A few epochs of static factorisation, from a guess at the topics."""

import numpy as np

from tpf_fast.backends.layout import GammaModel
from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import Priors
from tpf_fast.parameters.state import Gammas

# How much heavier a topic's own terms start in it than elsewhere. After a faint guess, drift takes up the differences
# between eras before the topics part, which raises the ELBO and coherence. Adam's short steps need a bold one.
FAINT, BOLD = 0.75, 6.0


def first_exposure(shards: Shards, priors: Priors) -> float:
    """Each topic's sum of theta. Only the product of theta and beta is identified; this puts xi near its prior mean."""
    return shards.documents * priors.a_theta * priors.b_xi / priors.a_xi


def _guess(shards: Shards, weights: Array, priors: Priors) -> Gammas:
    """beta before any epoch, with the terms' rates at their CAVI update."""
    (V, K), exposure = weights.shape, first_exposure(shards, priors)
    shp = np.multiply(weights, (shards.uses / np.einsum("vk->v", weights))[:, None], dtype=np.float32, order="C")
    shp += np.float32(priors.a_theta)
    rate_rte = (priors.b_xi + (K * priors.a_theta + shards.uses) / exposure).astype(np.float32)
    return Gammas(
        shp, np.full((V, K), exposure, np.float32), np.full(V, GammaModel.of(K, priors).xi_shp, np.float32), rate_rte
    )


def factorise(backend: Backend, shards: Shards, weights: Array, priors: Priors, epochs: int) -> tuple[Gammas, Gammas]:
    """theta and beta of pooled `shards`. At first a term's uses are shared among the topics by its `weights` [V, K]."""
    terms = backend.gamma_terms(_guess(shards, weights, priors), priors)
    documents = backend.documents(shards, backend.even_documents(shards, backend.to_host(terms.totals), priors), priors)
    for _ in range(epochs):  # nobody asks for the ELBO, so a device is never waited for
        documents.sweep(terms, update=True)
        terms.update(documents.totals)
    beta = terms.download()
    assert isinstance(beta, Gammas)
    return documents.download(), beta

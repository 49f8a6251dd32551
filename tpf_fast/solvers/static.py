"""A few epochs of static factorisation, from a guess at the topics."""

import numpy as np

from tpf_fast.backends.layout import GammaModel
from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import Priors
from tpf_fast.parameters.state import Gammas
from tpf_fast.solvers.ascent import Ascent

# How much heavier a topic's own terms start in it than elsewhere. After a faint guess, drift takes up the differences
# between eras before the topics part, which raises the ELBO and coherence. Adam's short steps need a bold one.
FAINT, BOLD = 0.75, 6.0


def _gammas(shp: Array, rte: Array, priors: Priors) -> Gammas:
    """A float32 table whose rows' rates are at their CAVI update."""
    rows, K = shp.shape
    shp, rte = (np.require(np.broadcast_to(values, (rows, K)), np.float32, ["C", "W"]) for values in (shp, rte))
    rate_shp = np.full(rows, GammaModel.of(K, priors).xi_shp, np.float32)
    return Gammas(shp, rte, rate_shp, priors.b_xi + np.einsum("dk->d", shp / rte))


def even_documents(shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
    """theta with each document's words spread evenly over the topics; `term_totals` is [T, K]."""
    D, K = shards.documents, term_totals.shape[1]
    theta = Gammas.allocate(shards.allocate, D, K)
    for shard in shards:
        indptr, _, data = shards.read(shard)
        words = np.diff(np.concatenate([[0], np.cumsum(data, dtype=np.int64)])[indptr])
        shp = np.broadcast_to((priors.a_theta + words / K)[:, None], (len(words), K))
        theta[shard.rows] = _gammas(shp, term_totals[shard.period] + priors.a_xi / priors.b_xi, priors)
    return theta


def first_exposure(shards: Shards, priors: Priors) -> float:
    """Each topic's sum of theta. Only the product of theta and beta is identified; this puts xi near its prior mean."""
    return shards.documents * priors.a_theta * priors.b_xi / priors.a_xi


def _guess(shards: Shards, weights: Array, priors: Priors) -> tuple[Gammas, Gammas]:
    """theta and beta before any epoch."""
    counts = priors.a_theta + shards.uses[:, None] * (weights / weights.sum(axis=1, keepdims=True))
    beta = _gammas(counts, np.array(first_exposure(shards, priors)), priors)
    return even_documents(shards, beta.mean().sum(axis=0)[None], priors), beta


def factorise(backend: Backend, shards: Shards, weights: Array, priors: Priors, epochs: int) -> tuple[Gammas, Gammas]:
    """theta and beta of pooled `shards`. At first a term's uses are shared among the topics by its `weights` [V, K]."""
    theta, beta = _guess(shards, weights, priors)
    solver = Ascent(backend.documents(shards, theta, priors), backend.gamma_terms(beta, priors))
    for _ in range(epochs):
        solver.epoch()
    state = solver.state()
    assert isinstance(state.documents, Gammas)
    assert isinstance(state.terms, Gammas)
    return state.documents, state.terms

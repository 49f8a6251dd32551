"""Where a fit starts: a guess at the topics, a short static factorisation, and chains from that."""

from dataclasses import replace

import numpy as np

from tpf_fast.backends.layout import GammaModel
from tpf_fast.backends.protocol import Backend
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.cells import CellIndex
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import Priors, Setting
from tpf_fast.parameters.state import Chains, Gammas
from tpf_fast.solvers.ascent import Ascent
from tpf_fast.solvers.spectral import spectral_topics

STARTS = ("spectral", "random")
# More static epochs after a spectral guess commit terms to topics before time has a say, and fit worse.
_STATIC_EPOCHS = {"spectral": 2, "random": 50}
_WARM_A_THETA = 0.3  # sparser priors lock documents into their first topics
# How much heavier a topic's own terms start in it than elsewhere. After a faint guess, drift takes up the differences
# between eras before the topics part, which raises the ELBO and coherence. Adam's short steps need a bold one.
FAINT, BOLD = 0.75, 6.0
_FIRST_TAU = 10.0
_FIRST_VAR = 0.05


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


def _guess(
    backend: Backend, shards: Shards, K: int, priors: Priors, init: str, seed: int, contrast: float
) -> tuple[Gammas, Gammas, str]:
    """theta and beta before any epoch, and the method that gave them; `shards` are pooled."""
    rng = np.random.default_rng(seed)
    shares = spectral_topics(backend, shards, K, rng) if init == "spectral" else None
    if shares is None:
        init, weights = "random", 1 + rng.gamma(10, 1 / 40, (shards.terms, K))
    else:
        weights = 1 + contrast * shares
    frequency = np.zeros(shards.terms)
    for shard in shards:
        _, indices, data = shards.read(shard)
        frequency += np.bincount(indices, data, shards.terms)
    counts = priors.a_theta + frequency[:, None] * (weights / weights.sum(axis=1, keepdims=True))
    # Only the product of theta and beta is identified. This split puts xi near its prior mean.
    exposure = shards.documents * priors.a_theta * priors.b_xi / priors.a_xi
    beta = _gammas(counts, np.array(exposure), priors)
    return even_documents(shards, beta.mean().sum(axis=0)[None], priors), beta, init


def warm_up(
    backend: Backend, shards: Shards, K: int, priors: Priors, init: str, seed: int, contrast: float = FAINT
) -> tuple[Gammas, Gammas]:
    """theta and beta after a few epochs of static factorisation."""
    pooled, warm = shards.pooled(), replace(priors, a_theta=max(priors.a_theta, _WARM_A_THETA))
    theta, beta, method = _guess(backend, pooled, K, warm, init, seed, contrast)
    solver = Ascent(backend.documents(pooled, theta, warm), backend.gamma_terms(beta, warm))
    for _ in range(_STATIC_EPOCHS[method]):
        solver.epoch()
    state = solver.state()
    assert isinstance(state.documents, Gammas)
    assert isinstance(state.terms, Gammas)
    for shard in shards if warm != priors else ():
        state.documents[shard.rows] = with_priors(state.documents[shard.rows], priors)
    return state.documents, with_priors(state.terms, priors)


def with_priors(gammas: Gammas, priors: Priors) -> Gammas:
    """Move the shape of the rows' rates to its constant optimum under these priors, keeping their means."""
    rate_shp = np.full_like(gammas.rate_shp, GammaModel.of(gammas.shp.shape[1], priors).xi_shp)
    return replace(gammas, rate_shp=rate_shp, rate_rte=gammas.rate_rte * (rate_shp / gammas.rate_shp))


def first_delta(shape: tuple[int, ...], setting: Setting) -> tuple[Array, Array]:
    walk, priors = setting.dynamics == "random_walk", setting.priors
    return np.full(shape, 1.0 if walk else priors.delta_mean), np.full(shape, 0.0 if walk else _FIRST_VAR**2)


def level_chains(level: Array, T: int, setting: Setting) -> Chains:
    """Chains that stay at `level` [rows, K] in every period."""
    shape, tau_shp = level.shape, setting.priors.a_tau + T / 2
    delta_loc, delta_var = first_delta(shape, setting)
    return Chains(
        loc=np.broadcast_to(level, (T, *shape)),
        var=np.broadcast_to(_FIRST_VAR, (T, *shape)),
        mu_loc=level,
        mu_var=np.full(shape, _FIRST_VAR),
        delta_loc=delta_loc,
        delta_var=delta_var,
        tau_shp=np.full(shape, tau_shp),
        tau_rte=np.full(shape, tau_shp / _FIRST_TAU),
    )


def chains_from_static(beta: Gammas, T: int, setting: Setting) -> Chains:
    return level_chains(np.log(beta.mean()), T, setting)


def author_chains(theta: Gammas, cells: CellIndex, T: int, setting: Setting) -> Chains:
    """Chains through the cells' log E theta, at the author's average where the author is absent."""
    logs = np.log(theta.mean())
    level = np.zeros((len(cells.author_labels), logs.shape[1]))
    np.add.at(level, cells.author, logs)
    chains = level_chains(level / np.bincount(cells.author)[:, None], T, setting)
    chains.loc = chains.loc.copy()
    chains.loc[cells.period, cells.author] = logs
    return chains

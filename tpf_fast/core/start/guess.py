"""Where a fit starts: a guess at the topics, a short static factorisation, and paths from that."""

from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.gammas import GammaModel, Gammas
from tpf_fast.core.paths.store import Paths
from tpf_fast.core.problem import Problem
from tpf_fast.core.settings import Priors, Setting
from tpf_fast.core.start import static
from tpf_fast.core.start.consensus import consensus_topics
from tpf_fast.core.start.keywords import guided_weights
from tpf_fast.core.start.spectral import spectral_topics
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.names import AuthorPeriods
from tpf_fast.runtime.free_memory import trim_heap

# More static epochs after a spectral guess commit terms to topics before time has a say, and fit worse.
_STATIC_EPOCHS = {"consensus": 2, "spectral": 2, "random": 50, "keywords": 3, "embeddings": 2}
_JITTER = 1e-3  # topics that the consensus has nothing for would start equal, and so stay equal
_WARM_A_THETA = 0.3  # sparser priors lock documents into their first topics
_FIRST_TAU = 10.0
_FIRST_VAR = 0.05


def _free_shares(problem: Problem, pooled: Shards, priors: Priors, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None for a random start and where the data are too few."""
    if problem.init == "consensus":
        return consensus_topics(problem.backend, pooled, problem.K, priors, problem.seed, problem.tell)
    return spectral_topics(problem.backend, pooled, problem.K, rng) if problem.init == "spectral" else problem.guess


def _guess(problem: Problem, pooled: Shards, priors: Priors, contrast: float) -> tuple[Array, str]:
    """The terms' weights [V, K], and the method that gave them."""
    keywords, shape, rng = problem.keywords, (pooled.terms, problem.K), np.random.default_rng(problem.seed)
    all_named = keywords is not None and len(keywords.names) == problem.K
    shares = None if all_named and problem.guess is None else _free_shares(problem, pooled, priors, rng)
    if keywords is not None:
        free = rng.dirichlet(np.ones(problem.K), pooled.terms) if shares is None else shares
        weights = guided_weights(problem.backend, pooled, keywords, free, max(contrast, 1), problem.guess is not None)
        return weights * (1 + _JITTER * rng.random(shape)), "keywords"
    if shares is None:
        return 1 + rng.gamma(10, 1 / 40, shape), "random"
    jitter = 0 if problem.init == "spectral" else _JITTER * rng.random(shape)
    return 1 + contrast * shares + jitter, str(problem.init)


def warm_up(problem: Problem) -> tuple[Gammas, Gammas]:
    """theta and beta after a few epochs of static factorisation."""
    shards, priors = problem.shards, problem.setting.priors
    pooled, warm = shards.pooled(), replace(priors, a_theta=max(priors.a_theta, _WARM_A_THETA))
    weights, method = _guess(problem, pooled, warm, static.FAINT if problem.adam is None else static.BOLD)
    trim_heap(8 * int(shards.indptr[-1]))
    problem.tell("static epochs")
    weights = problem.backend.to_device(weights.astype(np.float32, order="C"))
    documents, terms = static.factorise(problem.backend, pooled, weights, warm, _STATIC_EPOCHS[method])
    theta, beta = documents.download(), terms.download()
    if warm != priors:
        moved = with_priors(replace(theta, rate_shp=theta.rate_shp[:], rate_rte=theta.rate_rte[:]), priors)
        theta.rate_shp[:], theta.rate_rte[:] = moved.rate_shp, moved.rate_rte
    return theta, with_priors(beta, priors)


def with_priors(gammas: Gammas, priors: Priors) -> Gammas:
    """Move the shape of the rows' rates to its constant optimum under these priors, keeping their means."""
    rate_shp = np.full_like(gammas.rate_shp, GammaModel.of(gammas.shp.shape[1], priors).xi_shp)
    return replace(gammas, rate_shp=rate_shp, rate_rte=gammas.rate_rte * (rate_shp / gammas.rate_shp))


def first_delta(shape: tuple[int, ...], setting: Setting) -> tuple[Array, Array]:
    walk, priors = setting.dynamics == "random_walk", setting.priors
    loc, var = (1.0, 0.0) if walk else (priors.delta_mean, _FIRST_VAR**2)
    return np.broadcast_to(np.float64(loc), shape), np.broadcast_to(var, shape)


def level_paths(level: Array, T: int, setting: Setting) -> Paths:
    """Paths that stay at `level` [rows, K] in every period."""
    shape, tau_shp = level.shape, setting.priors.a_tau + T / 2
    delta_loc, delta_var = first_delta(shape, setting)
    return Paths(
        loc=np.broadcast_to(level.astype(np.float32), (T, *shape)),
        var=np.broadcast_to(np.float32(_FIRST_VAR), (T, *shape)),
        mu_loc=level,
        mu_var=np.broadcast_to(_FIRST_VAR, shape),
        delta_loc=delta_loc,
        delta_var=delta_var,
        tau_shp=np.broadcast_to(tau_shp, shape),
        tau_rte=np.broadcast_to(tau_shp / _FIRST_TAU, shape),
    )


def paths_from_static(beta: Gammas, T: int, setting: Setting) -> Paths:
    return level_paths(np.log(beta.mean()), T, setting)


def author_paths(theta: Gammas, cells: AuthorPeriods, T: int, setting: Setting) -> Paths:
    """Paths through the cells' log E theta, at the author's average where the author is absent."""
    logs = np.log(theta.mean())
    level = np.zeros((len(cells.author_labels), logs.shape[1]))
    np.add.at(level, cells.author, logs)
    paths = level_paths(level / np.bincount(cells.author)[:, None], T, setting)
    paths.loc = paths.loc.copy()
    paths.loc[cells.period, cells.author] = logs
    return paths

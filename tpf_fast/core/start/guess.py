"""Where a fit starts: a guess at the topics, a short static factorisation, and paths from that."""

from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.options import Problem
from tpf_fast.core.settings import Priors
from tpf_fast.core.start.consensus import consensus_topics
from tpf_fast.core.start.keywords import guided_weights
from tpf_fast.core.start.spectral import spectral_topics
from tpf_fast.core.static.terms import BOLD, FAINT, StaticTerms, factorise
from tpf_fast.data.counts.shards import Shards
from tpf_fast.runtime.free_memory import trim_heap

# More static epochs after a spectral guess commit terms to topics before time has a say, and fit worse.
_STATIC_EPOCHS = {"consensus": 2, "spectral": 2, "random": 50, "keywords": 3, "embeddings": 2}
_JITTER = 1e-3  # topics that the consensus has nothing for would start equal, and so stay equal
_WARM_A_THETA = 0.3  # sparser priors lock documents into their first topics


def _free_shares(problem: Problem, pooled: Shards, priors: Priors, rng: np.random.Generator) -> Array | None:
    """Each term's shares in the topics, [V, K], or None for a random start and where the data are too few."""
    if problem.options.init == "consensus":
        return consensus_topics(problem.backend, pooled, problem.options.K, priors, problem.options.seed, problem.tell)
    return (
        spectral_topics(problem.backend, pooled, problem.options.K, rng)
        if problem.options.init == "spectral"
        else problem.guess
    )


def _guess(problem: Problem, pooled: Shards, priors: Priors, contrast: float) -> tuple[Array, str]:
    """The terms' weights [V, K], and the method that gave them."""
    keywords, shape, rng = (
        problem.keywords,
        (pooled.terms, problem.options.K),
        np.random.default_rng(problem.options.seed),
    )
    all_named = keywords is not None and len(keywords.names) == problem.options.K
    shares = None if all_named and problem.guess is None else _free_shares(problem, pooled, priors, rng)
    if keywords is not None:
        free = rng.dirichlet(np.ones(problem.options.K), pooled.terms) if shares is None else shares
        weights = guided_weights(problem.backend, pooled, keywords, free, max(contrast, 1), problem.guess is not None)
        return weights * (1 + _JITTER * rng.random(shape)), "keywords"
    if shares is None:
        return 1 + rng.gamma(10, 1 / 40, shape), "random"
    jitter = 0 if problem.options.init == "spectral" else _JITTER * rng.random(shape)
    return 1 + contrast * shares + jitter, str(problem.options.init)


def warm_up(problem: Problem) -> tuple[Gammas, StaticTerms]:
    """Return theta and the terms after a few epochs of static factorisation."""
    shards, priors = problem.shards, problem.options.setting.priors
    pooled, warm = shards.pooled(), replace(priors, a_theta=max(priors.a_theta, _WARM_A_THETA))
    weights, method = _guess(problem, pooled, warm, FAINT if problem.options.adam is None else BOLD)
    trim_heap(8 * int(shards.indptr[-1]))
    problem.tell("static epochs")
    weights = problem.backend.to_device(weights.astype(np.float32, order="C"))
    documents, terms = factorise(problem.backend, pooled, weights, warm, _STATIC_EPOCHS[method])
    theta, beta = documents.download(), terms.download()
    if warm != priors:
        moved = replace(theta, rate_shp=theta.rate_shp[:], rate_rte=theta.rate_rte[:]).with_priors(priors)
        theta.rate_shp[:], theta.rate_rte[:] = moved.rate_shp, moved.rate_rte
    return theta, StaticTerms(beta, problem.options.setting)

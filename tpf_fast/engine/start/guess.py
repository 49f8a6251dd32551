"""Where a fit starts: a guess at the topics, a short static factorisation, and paths from that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.problem import History, Problem
from tpf_fast.engine.settings import PAPERS_TOPICS
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.consensus import consensus_topics
from tpf_fast.engine.start.keywords import guided_weights
from tpf_fast.engine.start.spectral import spectral_topics
from tpf_fast.engine.static_terms import BOLD, FAINT, StaticTerms, factorise
from tpf_fast.runtime.free_memory import trim_heap

# More static epochs after a spectral guess commit terms to topics before time has a say, and fit worse.
_STATIC_EPOCHS = {"consensus": 2, "sure": 1, "spectral": 2, "random": 50, "keywords": 3, "embeddings": 2}
_SURE = 2.0  # where all runs agree, the guess decides twice as many of the words as chance does
_JITTER = 1e-3  # topics that the consensus has nothing for would start equal, and so stay equal
_WARM_A_THETA = 0.3  # sparser priors lock documents into their first topics


class Guess(NamedTuple):
    weights: Array  # [V, K], from which the static epochs start
    method: str
    shares: Array | None = None  # of each term in the topics, of which the weights are a faint copy


def _guess(problem: Problem, pooled: Shards, history: History) -> Guess:
    recipe, backend, keywords = problem.recipe, problem.backend, problem.keywords
    K, rng, shares, is_sure = recipe.K, np.random.default_rng(recipe.seed), problem.guess, False
    has_free_topics = keywords is None or keywords.named < K
    if recipe.start == "consensus" and has_free_topics:
        found = consensus_topics(backend, pooled, K, recipe.starts, recipe.seed, problem.tell)
        shares, is_sure, history.themes, history.starts = found
    elif recipe.start == "spectral" and has_free_topics:
        shares = spectral_topics(backend, pooled, K, rng)
    shape, contrast = (pooled.terms, K), (BOLD if recipe.adam else FAINT) * max(K / PAPERS_TOPICS, 1) ** (2 / 3)
    if keywords is not None:
        free = rng.dirichlet(np.ones(K), pooled.terms) if shares is None else shares
        weights = guided_weights(backend, pooled, keywords, free, max(contrast, 1), problem.guess is not None)
        return Guess(weights * (1 + _JITTER * rng.random(shape)), "keywords")
    if shares is None:
        return Guess(1 + rng.gamma(10, 1 / 40, shape), "random")
    jitter = 0 if recipe.start == "spectral" else _JITTER * rng.random(shape)
    history.bold = is_sure = is_sure and not recipe.adam
    weights = 1 + (_SURE * K if is_sure else contrast) * shares + jitter
    return Guess(weights, "sure" if is_sure else str(recipe.start), shares)


def warm_up(problem: Problem, history: History) -> tuple[Gammas, StaticTerms, Array]:
    """Run a few static epochs. Return theta, the terms, and the words that each pair is likely to hold."""
    shards, setting, priors = problem.shards, problem.recipe.setting, problem.recipe.setting.priors
    pooled, warm = shards.pooled(), replace(priors, a_theta=max(priors.a_theta, _WARM_A_THETA))
    guess = _guess(problem, pooled, history)
    trim_heap(8 * int(shards.indptr[-1]))
    problem.tell("static epochs")
    weights = problem.backend.to_device(guess.weights.astype(np.float32, order="C"))
    documents, terms = factorise(problem.backend, pooled, weights, warm, _STATIC_EPOCHS[guess.method])
    theta, beta = documents.download(), terms.download()
    if warm != priors:
        moved = replace(theta, rate_shp=theta.rate_shp[:], rate_rte=theta.rate_rte[:]).with_priors(priors)
        theta.rate_shp[:], theta.rate_rte[:] = moved.rate_shp, moved.rate_rte
    words = beta.shp - warm.a_theta if guess.shares is None else shards.uses[:, None] * guess.shares
    return theta, StaticTerms(beta, setting), words

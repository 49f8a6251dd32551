"""Start a fit from an earlier model, whose topics keep their numbers."""

from dataclasses import replace

import numpy as np

from tpf_fast.backends.protocol import Backend
from tpf_fast.data.shards import Shards
from tpf_fast.posterior import Names, Posterior
from tpf_fast.settings import Priors, Setting
from tpf_fast.solvers.start import chains_from_static, even_documents, first_delta, with_priors
from tpf_fast.state import Chains, Gammas, delta_moments

_SETTLING_SWEEPS = 10


def check_start(earlier: Posterior, names: Names, V: int, K: int) -> None:
    _, earlier_V, earlier_K, _ = earlier.shape
    if earlier_K != K:
        raise ValueError(f"the model in `init` has {earlier_K} topics; pass K={earlier_K}")
    ours, theirs = names.vocabulary, earlier.names.vocabulary
    if earlier_V != V or not (ours is None or theirs is None or np.array_equal(ours, theirs)):
        raise ValueError("the model in `init` has another vocabulary; the corpus needs its terms, in its order")
    if not earlier.static and earlier.names.period_labels.tolist() != names.period_labels.tolist():
        raise ValueError("the model in `init` has other periods; the corpus needs the same period labels")


def inherited_chains(earlier: Posterior, T: int, setting: Setting) -> Chains:
    chains = earlier.state.terms
    if isinstance(chains, Gammas):
        return chains_from_static(chains, T, setting)
    before = earlier.setting.dynamics
    if before != setting.dynamics:
        loc, var = first_delta(chains.mu_loc.shape, setting)
        if setting.dynamics != "random_walk":
            loc = delta_moments(chains, before)[0]
        chains = replace(chains, delta_loc=loc, delta_var=var)
    return chains if setting.full else replace(chains, lag=None, chol=None)


def own_theta(earlier: Posterior, shards: Shards, names: Names, priors: Priors, by_cell: bool = False) -> Gammas | None:
    """The model's theta in the shards' order, if these can be its documents."""
    theta, D = earlier.state.documents, shards.documents
    same_periods = earlier.static or np.array_equal(earlier.names.period, names.period)
    if isinstance(theta, Gammas) and earlier.shape[0] == len(names.period) == D and same_periods:
        rows = np.argsort(names.cells.of_document) if by_cell else shards.order
        return with_priors(theta[rows].copy(), priors)
    return None


def settled_theta(backend: Backend, shards: Shards, chains: Chains, setting: Setting) -> Gammas:
    """theta for documents that the chains have not seen."""
    totals = np.array([chains.mean_exp(t).sum(axis=0) for t in range(shards.periods)])
    documents = backend.documents(shards, even_documents(shards, totals, setting.priors), setting.priors)
    terms = backend.newton_chains(chains, setting)
    for _ in range(_SETTLING_SWEEPS):
        documents.sweep(terms, update=True)
    settled = documents.download()
    assert isinstance(settled, Gammas)
    return settled

"""Put a start on a device and hand it to a solver, for each kind of model."""

from dataclasses import dataclass
from typing import Protocol

from tpf_fast.backends.cpu.pool import Pool
from tpf_fast.backends.protocol import Backend
from tpf_fast.data.shards import Shards
from tpf_fast.posterior import Names, Posterior
from tpf_fast.settings import Setting
from tpf_fast.solvers import start, warm_start
from tpf_fast.solvers.ascent import Ascent
from tpf_fast.state import Chains, Gammas, State


class Solver(Protocol):
    max_epochs: int

    def epoch(self) -> float | None:
        """Run an epoch. Return the ELBO that held before it, if that came for nothing."""

    def elbo(self) -> float:
        """The exact ELBO now."""

    def state(self) -> State:
        """The parameters on the host, documents in the shards' order."""


@dataclass(frozen=True)
class Problem:
    pool: Pool
    backend: Backend
    shards: Shards
    names: Names
    K: int
    setting: Setting
    init: str | Posterior
    seed: int


def _first_state(problem: Problem) -> tuple[Gammas, Chains]:
    backend, shards, setting, init = problem.backend, problem.shards, problem.setting, problem.init
    if isinstance(init, str):
        theta, beta = start.warm_up(problem.pool, backend, shards, problem.K, setting.priors, init, problem.seed)
        return theta, start.chains_from_static(beta, shards.periods, setting)
    chains = warm_start.inherited_chains(init, shards.periods, setting)
    own = warm_start.own_theta(init, shards, problem.names, setting.priors)
    return own or warm_start.settled_theta(backend, shards, chains, setting), chains


def newton(problem: Problem) -> Solver:
    backend, setting = problem.backend, problem.setting
    theta, chains = _first_state(problem)
    return Ascent(backend.documents(problem.shards, theta, setting.priors), backend.newton_chains(chains, setting))


def static(problem: Problem) -> Solver:
    backend, shards, priors, init = problem.backend, problem.shards, problem.setting.priors, problem.init
    if isinstance(init, str):
        theta, beta = start.warm_up(problem.pool, backend, shards, problem.K, priors, init, problem.seed)
    else:
        assert isinstance(init.state.terms, Gammas)
        beta = start.with_priors(init.state.terms.copy(), priors)
        own = warm_start.own_theta(init, shards, problem.names, priors)
        theta = own or start.even_documents(shards, init.term_totals, priors)
    return Ascent(backend.documents(shards, theta, priors), backend.gamma_terms(beta, priors))

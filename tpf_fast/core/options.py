"""The arguments of a fit function other than its data, checked before any data are read."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.checks import check_integer, check_number
from tpf_fast.core.backends.cluster.backend import check_client
from tpf_fast.core.backends.devices import check_device
from tpf_fast.core.documents.share_cells import as_columns
from tpf_fast.core.documents.share_prior import NEIGHBOURS
from tpf_fast.core.guidance import Lists, as_lists
from tpf_fast.core.memory import parse_bytes
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.settings import GUIDED, MAX_TOPICS, STARTS, Adam, Priors, Setting
from tpf_fast.core.stop import FEWEST_WITH_SHARE_PRIOR, Stop


@dataclass(frozen=True)
class Start:
    init: str | Posterior
    seed: int

    def __post_init__(self) -> None:
        if not (isinstance(self.init, Posterior) or (isinstance(self.init, str) and self.init in STARTS)):
            raise ValueError(f"init must be {', '.join(map(repr, STARTS))} or a Model, not {self.init!r}")
        check_integer("seed", self.seed, 0)


@dataclass(frozen=True)
class Machine:
    """Where the fit runs. It may change when a fit resumes."""

    device: str | int
    threads: int | None
    max_memory: str | float | None = None
    client: Any = None

    def __post_init__(self) -> None:
        check_device(self.device)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, 1024)
        parse_bytes(self.max_memory)
        if self.client is not None:
            check_client(self.client)


@dataclass(frozen=True)
class Saving:
    checkpoint: PathLike | None = None
    checkpoint_every: float | None = None

    def __post_init__(self) -> None:
        if self.checkpoint_every is not None:
            check_number("checkpoint_every", self.checkpoint_every, 0, math.inf)
            if self.checkpoint is None:
                raise ValueError("checkpoint_every needs a checkpoint path")


def _adam_of(solver: str | Adam) -> Adam | None:
    if isinstance(solver, Adam):
        return solver
    if not (isinstance(solver, str) and solver in ("newton", "adam")):
        raise ValueError(f"solver must be 'newton', 'adam' or an Adam(...), not {solver!r}")
    return Adam() if solver == "adam" else None


@dataclass(frozen=True)
class Job:
    model: str  # TPF, PF or DPF
    K: int
    setting: Setting
    adam: Adam | None
    start: Start
    stop: Stop
    machine: Machine
    saving: Saving
    progress: bool
    keywords: Lists
    inherits: bool  # the keywords are those of an earlier model
    share_prior: tuple[str, ...] = ()  # the columns that make its cells

    @classmethod
    def of(
        cls,
        model: str,
        K: int,
        start: Start,
        stop: Stop,
        machine: Machine,
        saving: Saving,
        *,
        progress: bool,
        priors: Priors | None,
        dynamics: str = "random_walk",
        covariance: str = "diagonal",
        solver: str | Adam = "newton",
        keywords: Any = None,
        share_prior: Any = None,
    ) -> Self:
        """With the defaults that depend on other arguments. `keywords` may be an earlier posterior, for its own."""
        K, adam, by = check_integer("K", K, 1, MAX_TOPICS), _adam_of(solver), as_columns(share_prior)
        if by and by != NEIGHBOURS:
            stop = replace(stop, fewest=FEWEST_WITH_SHARE_PRIOR)
        earlier = start.init if keywords is None else keywords
        if inherits := isinstance(earlier, Posterior):
            keywords = earlier.keywords and earlier.keywords.terms(earlier.names.vocabulary)
        lists = as_lists(keywords, MAX_TOPICS if inherits else K)
        setting = Setting(dynamics, covariance, (GUIDED if lists else Priors()) if priors is None else priors)
        stop = stop.tight() if adam or model == "PF" else stop
        return cls(model, K, setting, adam, start, stop, machine, saving, progress, lists, inherits, by)

    def __post_init__(self) -> None:
        if self.machine.client is not None and self.adam is not None:
            raise ValueError("a cluster runs the Newton solver only, as Adam's steps are too small to share out")

    @property
    def solver(self) -> str:
        return "newton" if self.adam is None else "adam"

    @property
    def needs_embeddings(self) -> bool:
        return self.start.init == "embeddings" or self.share_prior == NEIGHBOURS

    @property
    def by_author(self) -> bool:
        return self.model == "DPF"

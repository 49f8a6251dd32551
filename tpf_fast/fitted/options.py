"""One record holds all the arguments of a fit other than its data. They are checked before any data are read."""

import json
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.checks import check_choice, check_integer, check_number
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option
from tpf_fast.basics.version import RELEASE
from tpf_fast.corpus.wording import plain_value
from tpf_fast.engine.settings import (
    MAX_STARTS,
    MAX_TOPICS,
    PAPERS_SIZE,
    PATHS,
    STARTS,
    TIGHT,
    Adam,
    Priors,
    Recipe,
    Setting,
    default_priors,
)
from tpf_fast.engine.share_prior import NEIGHBOURS
from tpf_fast.fitted.cells import as_columns
from tpf_fast.fitted.keywords import as_lists
from tpf_fast.fitted.posterior import Posterior, Step

CALLS = {"TPF": "fit", "PF": "fit_pf", "DPF": "fit_dpf"}


def as_step(call: str, arguments: dict[str, Any], checksum: str | None = None) -> Step:
    """Describe a call that made a model, as its file will give it back. `checksum` is that of the counts."""
    step = {"call": call, "arguments": arguments, "checksum": checksum, "release": RELEASE}
    return dict(json.loads(json.dumps(step, default=plain_value)))


def as_arguments(step: Mapping[str, Any]) -> dict[str, Any]:
    """Return a step's arguments as its function takes them."""
    own = dict(step["arguments"])
    own |= {"priors": Priors(**own["priors"])} if "priors" in own else {}
    return own | ({"solver": Adam(**own["solver"])} if isinstance(own.get("solver"), dict) else {})


_UNITS = "kmgt"


def parse_bytes(limit: str | float | None) -> float | None:
    if limit is None:
        return None
    if isinstance(limit, numbers.Real) and not isinstance(limit, bool) and float(limit) >= 1:
        return float(limit)
    match = re.fullmatch(rf"(\d+\.?\d*) *(?:([{_UNITS}])(i?))?b?", str(limit).strip().lower())
    if match is None or float(match[1]) == 0:
        raise ValueError(f"max_memory must be a size such as '500MB' or '2GiB', or a number of bytes, not {limit!r}")
    return float(match[1]) * (1024.0 if match[3] else 1000.0) ** (_UNITS.index(match[2]) + 1 if match[2] else 0)


def check_device(device: object) -> None:
    is_ordinal = isinstance(device, numbers.Integral) and not isinstance(device, bool) and int(device) >= 0
    if not (is_ordinal or device in ("auto", "cpu")):
        raise ValueError(f"device must be 'auto', 'cpu' or a CUDA ordinal such as 0, not {device!r}")


def _check_client(client: Any) -> None:
    if not isinstance(client, require("distributed", "dask").Client):
        raise TypeError(f"client must be a dask.distributed.Client, such as Client(address), not {client!r}")
    if client.asynchronous:
        raise TypeError("client must be a blocking one; make it without asynchronous=True")


def _adam_of(solver: str | Adam) -> Adam | None:
    if isinstance(solver, Adam):
        return solver
    if not (isinstance(solver, str) and solver in ("newton", "adam")):
        raise ValueError(f"solver must be 'newton', 'adam' or an Adam(...), not {solver!r}")
    return Adam() if solver == "adam" else None


@dataclass(kw_only=True)
class Specification:
    """The arguments of `tpf_fast.fit` that decide its result. Those that can have several forms are given one."""

    K: int
    keywords: Any = None  # becomes a list of words for each name; a posterior stands for its own
    share_prior: Any = None  # becomes a tuple of columns, or None
    dynamics: str = "random_walk"
    covariance: str = "diagonal"
    paths: str = "all"  # `sized` settles "auto"
    priors: Priors | None = None
    solver: str | Adam = "newton"
    init: str | Posterior = "consensus"
    starts: int | None = None
    seed: int = 0
    epochs: int | None = None
    tol: float | None = None  # stays None only for the early stop


@dataclass(kw_only=True)
class Resources:
    """The arguments of `tpf_fast.fit` that say where and how it runs."""

    device: str | int = "auto"
    threads: int | None = None
    max_memory: Any = None  # becomes bytes
    client: Any = None
    checkpoint: PathLike | None = None
    checkpoint_every: float | None = None
    progress: bool = True


SPECIFICATION = tuple(item.name for item in fields(Specification))
RESOURCES = tuple(item.name for item in fields(Resources))


@dataclass(kw_only=True)
class Options(Specification, Resources):
    model: str = "TPF"  # or PF or DPF
    inherits: bool = False  # the keywords are those of an earlier model
    given: tuple[str, ...] = ()  # the arguments that took the place of the data's own, such as "period"
    is_kept: bool = True  # a fit that only serves to test another needs nothing for later documents

    setting: Setting = field(init=False)
    adam: Adam | None = field(init=False)

    def __post_init__(self) -> None:
        self.K, self.adam = check_integer("K", self.K, 1, MAX_TOPICS), _adam_of(self.solver)
        self._check()
        self.share_prior, self.max_memory = as_columns(self.share_prior), parse_bytes(self.max_memory)
        if isinstance(earlier := self.init if self.keywords is None else self.keywords, Posterior):
            self.keywords, self.inherits = (
                earlier.keywords.terms(earlier.names.vocabulary) if earlier.keywords else {},
                True,
            )
        if self.keywords is not None:
            self.keywords = as_lists(self.keywords, MAX_TOPICS if self.inherits else self.K)
        usual = default_priors(self.K, bool(self.keywords))
        self.setting = Setting(self.dynamics, self.covariance, usual if self.priors is None else self.priors)
        if self.paths == "used" and (need := self._needs_all_paths):
            raise ValueError(
                f"{option('paths', 'used')} does not go with {need}, which needs all paths; leave one of them out"
            )
        if self.tol is None and (self.adam or self.model == "PF"):
            self.tol = TIGHT

    def _check(self) -> None:
        if not (self.earlier or (isinstance(self.init, str) and self.init in STARTS)):
            raise ValueError(f"init must be {', '.join(map(repr, STARTS))} or a Model, not {self.init!r}")
        if self.starts is not None:
            self.starts = check_integer("starts", self.starts, 1, MAX_STARTS)
            if self.init != "consensus":
                raise ValueError(
                    f"{option('starts')} counts the short fits of {option('init', 'consensus')}, "
                    "and no other start has any; leave one of them out"
                )
        check_choice("paths", self.paths, PATHS)
        check_integer("seed", self.seed, 0)
        check_device(self.device)
        if self.epochs is not None:
            check_integer("epochs", self.epochs, 0)
        if self.tol is not None:
            check_number("tol", self.tol, 0, 1)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, 1024)
        if self.client is not None:
            _check_client(self.client)
            if self.adam:
                raise ValueError("a cluster runs the Newton solver only, as Adam's steps are too small to share out")
        if self.checkpoint_every is not None:
            check_number("checkpoint_every", self.checkpoint_every, 0, math.inf)
            if self.checkpoint is None:
                raise ValueError("checkpoint_every needs a checkpoint path")

    @property
    def _needs_all_paths(self) -> str | None:
        usual = {"solver": "newton", "dynamics": "random_walk", "covariance": "diagonal"}
        chosen = vars(self) | {"solver": self.solver_name}
        return next((option(name, chosen[name]) for name in usual if chosen[name] != usual[name]), None)

    def sized(self, V: int, T: int) -> Self:
        """Choose the paths for a corpus with so many terms and periods."""
        if self.paths != "auto":
            return self
        return replace(self, paths="all" if self.K * V * T <= PAPERS_SIZE or self._needs_all_paths else "used")

    @classmethod
    def like(cls, posterior: Posterior, **others: Any) -> Self:
        """Describe a fit of the same kind of model, with its setting, keywords, share prior and threads."""
        model = "PF" if posterior.static else "DPF" if posterior.by_author else "TPF"
        own: dict[str, Any] = {
            "K": posterior.shape[2],
            "model": model,
            "keywords": posterior,
            **vars(posterior.setting),
        }
        own["paths"] = "all" if posterior.terms.are_all else "used"
        others["threads"] = posterior.run.threads if others.get("threads") is None else others["threads"]
        return cls(**(own | others), share_prior=posterior.share_prior and posterior.share_prior.by)

    def run_like(self, other: Resources) -> Self:
        """Return the same fit, run where `other` says."""
        return replace(self, **{name: getattr(other, name) for name in RESOURCES})

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            self.K,
            self.model,
            self.setting,
            all_paths=self.paths != "used",
            adam=self.adam,
            start=self.init if isinstance(self.init, str) else None,
            starts=self.starts,
            seed=self.seed,
            epochs=self.epochs,
            tol=self.tol,
            has_cells=self.share_prior not in (None, NEIGHBOURS),
        )

    def steps(self, device: str | int, checksum: str) -> list[Step]:
        """Describe this fit as plain data, after the steps that made the model which it starts from."""
        arguments = {name: getattr(self, name) for name in (*SPECIFICATION, *RESOURCES) if name != "progress"}
        arguments |= {
            "keywords": None if self.inherits else self.keywords,
            "priors": asdict(self.setting.priors),
            "solver": asdict(self.adam) if self.adam else "newton",
            "init": "model" if self.earlier else self.init,
            "device": device,
            "client": self.client is not None,
            "checkpoint": self.checkpoint and Path(self.checkpoint).name,
        }
        if self.given:
            arguments["given"] = self.given
        earlier = self.earlier.steps if self.earlier else []
        return [*earlier, as_step(CALLS[self.model], arguments, checksum)]

    @property
    def earlier(self) -> Posterior | None:
        """This is the model that the fit starts from, if there is one."""
        return self.init if isinstance(self.init, Posterior) else None

    @property
    def solver_name(self) -> str:
        return "adam" if self.adam else "newton"

    @property
    def needs_embeddings(self) -> bool:
        return self.init == "embeddings" or self.share_prior == NEIGHBOURS

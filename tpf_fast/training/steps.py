"""The one training loop, and what it takes to get there: memory, shards, a device, a start or a checkpoint."""

import math
import time
import zlib
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tpf_fast.backends.cluster.backend import ClusterBackend, check_client
from tpf_fast.backends.cpu.pool import Pool, available_cores
from tpf_fast.backends.devices import backend_for, check_device
from tpf_fast.backends.footprint import Footprint
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.checks import check_integer, check_number
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.counts.shards import Shards, inverse
from tpf_fast.parameters.posterior import Names, Posterior, Run
from tpf_fast.parameters.settings import MAX_TOPICS, Adam, Setting
from tpf_fast.parameters.state import Chains, Gammas, State
from tpf_fast.solvers import assembly
from tpf_fast.solvers.assembly import Problem, Solver
from tpf_fast.solvers.warm_start import aligned_start
from tpf_fast.storage.disk import Encoded, Reordered
from tpf_fast.training import memory
from tpf_fast.training.checkpoint import Checkpoint
from tpf_fast.training.progress import Progress, showing_progress

_ASSEMBLY = {"TPF": assembly.temporal, "PF": assembly.static, "DPF": assembly.dynamic}


@dataclass(frozen=True)
class Job:
    """The arguments of a fit function other than its data, checked before any data are read."""

    model: str  # TPF, PF or DPF
    setting: Setting
    adam: Adam | None
    K: int
    init: str | Posterior
    epochs: int | None
    tol: float
    seed: int
    device: str | int
    threads: int | None
    progress: bool
    checkpoint: PathLike | None
    checkpoint_every: float | None
    max_memory: str | float | None = None
    client: Any = None

    def __post_init__(self) -> None:
        check_integer("K", self.K, 1, MAX_TOPICS)
        if not (
            isinstance(self.init, Posterior) or (isinstance(self.init, str) and self.init in ("spectral", "random"))
        ):
            raise ValueError(f"init must be 'spectral', 'random' or a Model, not {self.init!r}")
        if self.epochs is not None:
            check_integer("epochs", self.epochs, 0)
        check_number("tol", self.tol, 0, 1)
        check_integer("seed", self.seed, 0)
        check_device(self.device)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, 1024)
        if self.checkpoint_every is not None:
            check_number("checkpoint_every", self.checkpoint_every, 0, math.inf)
            if self.checkpoint is None:
                raise ValueError("checkpoint_every needs a checkpoint path")
        memory.parse_bytes(self.max_memory)
        if self.client is not None:
            check_client(self.client)
            if self.adam is not None:
                raise ValueError("a cluster runs the Newton solver only, as Adam's steps are too small to share out")

    @property
    def solver(self) -> str:
        return "newton" if self.adam is None else "adam"

    def open_checkpoint(self) -> Checkpoint | None:
        if self.checkpoint is None:
            return None
        setting, init = self.setting, self.init
        if isinstance(init, Posterior):
            terms = init.state.terms
            init = f"the model {_checksum((terms.mu_loc if isinstance(terms, Chains) else terms.shp).tobytes())}"
        identity = {"model": self.model, "K": self.K, "solver": self.solver, "init": init, "seed": self.seed}
        identity |= {"dynamics": setting.dynamics, "covariance": setting.covariance, **asdict(setting.priors)}
        checkpoint = Checkpoint(self.checkpoint, self.checkpoint_every)
        checkpoint.expect(identity | (asdict(self.adam) if self.adam else {}))
        return checkpoint


def _checksum(content: Any) -> str:
    return f"{zlib.crc32(content):08x}"


def _corpus_identity(names: Names, shards: Shards, by_author: bool) -> dict[str, object]:
    texts = {"period labels": names.period_labels, "vocabulary": names.vocabulary}
    texts |= {"authors": names.author} if by_author else {}
    sums = {name: _checksum(repr(None if x is None else x.tolist()).encode()) for name, x in texts.items()}
    sums |= {"documents' periods": _checksum(names.period.astype("<i4")), "counts": f"{shards.checksum():08x}"}
    return {f"the checksum of the {name}": value for name, value in sums.items()}


def _settled(elbo: list[float], tol: float) -> bool:
    return len(elbo) > 1 and abs(elbo[-1] - elbo[-2]) < tol * abs(elbo[-2])


def _record(run: Run, elbo: float) -> None:
    if not math.isfinite(elbo):
        raise FloatingPointError(
            f"the ELBO became {elbo} in epoch {len(run.elbo) + 1}; try priors nearer the defaults or another start"
        )
    run.elbo.append(elbo)


def _train(solver: Solver, run: Run, job: Job, progress: Progress, pause: Callable[[], None]) -> None:
    """`pause` is called wherever the solver's state can be saved."""
    stops_early, limit = job.epochs is None, solver.max_epochs if job.epochs is None else job.epochs

    def goes_on() -> bool:
        return len(run.seconds) < limit and not (stops_early and run.converged)

    progress.begin(len(run.seconds))
    while goes_on():
        started = time.perf_counter()
        # An epoch may yield the ELBO of the one before for nothing. Its own then costs an extra pass,
        # which is spent only when it looks like the last.
        before = solver.epoch(pause)
        if before is not None and len(run.elbo) < len(run.seconds):
            _record(run, before)
        if before is None or len(run.seconds) + 1 == limit or (stops_early and _settled(run.elbo, job.tol)):
            _record(run, solver.elbo())
            run.converged = _settled(run.elbo, job.tol)
        run.seconds.append(time.perf_counter() - started)
        progress.epoch(run.elbo)
        if goes_on():
            pause()


def _in_callers_order(state: State, shards: Shards) -> State:
    """A view; the solver's arrays stay as they are."""
    if isinstance(state.documents, Chains):
        return state
    position = inverse(shards.order)
    views: list[Any] = [Reordered(values, position) for values in vars(state.documents).values()]
    return State(Gammas(*views), state.terms)


def need_of(corpus: Corpus, K: int, setting: Setting, adam: Adam | None, authors: int = 0) -> memory.Need:
    (D, V), columns = corpus._counts.shape, list[Any](corpus._columns().values())
    shape, stored = (D, V, K, len(corpus.period_labels)), [column for column in columns if isinstance(column, Encoded)]
    text = sum(len(column) * (60 + column.values.dtype.itemsize) for column in stored)
    return memory.Need(
        Footprint(shape, setting.full, adam.batch_size if adam else 0, authors), corpus._counts.nnz, text
    )


def _resumed_run(earlier: Run, job: Job, device: str | int) -> Run:
    if job.epochs is not None and job.epochs < len(earlier.seconds):
        raise ValueError(f"the checkpoint has run {len(earlier.seconds)} epochs already; ask for at least that many")
    return replace(earlier, device=device, converged=earlier.converged and _settled(earlier.elbo, job.tol))


def run_job(job: Job, read: Callable[[], Corpus]) -> Posterior:
    checkpoint, K, by_author = job.open_checkpoint(), int(job.K), job.model == "DPF"
    corpus = read()
    counts, (D, V), T = corpus._counts, corpus._counts.shape, len(corpus.period_labels)
    if checkpoint:
        checkpoint.expect({"the number of documents": D, "the number of terms": V, "the number of periods": T})
    names = corpus._names()
    need = need_of(corpus, K, job.setting, job.adam, len(names.cells.author_labels) if by_author else 0)
    plan = memory.plan(need, memory.parse_bytes(job.max_memory), job.threads or available_cores(), not by_author)
    names, period = names.kept(plan.streams), names.period
    init = aligned_start(job.init, names, V, K, job.model == "PF") if isinstance(job.init, Posterior) else job.init
    if by_author:
        counts, period = names.cells.pool(counts), names.cells.period
    with ExitStack() as stack:
        pool = stack.enter_context(Pool(plan.threads))
        backend: Any = stack.enter_context(backend_for(job.device, pool, K))
        if job.client is not None:
            backend = stack.enter_context(ClusterBackend(backend, job.client, counts, job.device))
        progress = stack.enter_context(showing_progress(job.progress, job.epochs))
        if plan.streams:
            progress.say(
                f"Streaming from disk; in memory this would take {memory.in_words(need.bytes(plan.threads, False))}."
            )
        shards = Shards(counts, period, T, plan.streams)
        del corpus, counts  # the shards hold what is still needed
        run = Run(job.solver, backend.device)
        if checkpoint:
            checkpoint.expect(_corpus_identity(names, shards, by_author))
            if checkpoint.resumes:
                init = checkpoint.read(plan.streams)
                run = _resumed_run(init.run, job, backend.device)
                progress.say(f"Resuming from the checkpoint, after {len(run.seconds):,} epochs.")
        backend.reserve(shards, replace(need.footprint, shape=(shards.documents, V, K, T)))
        solver = _ASSEMBLY[job.model](Problem(backend, shards, names, K, job.setting, init, job.seed, job.adam))
        del init
        if checkpoint and checkpoint.resumes:
            checkpoint.restore(solver)

        def posterior() -> Posterior:
            if len(run.elbo) < len(run.seconds):
                _record(run, solver.elbo())
            return Posterior(_in_callers_order(solver.state(), shards), job.setting, names, run)

        def pause() -> None:
            if checkpoint:
                checkpoint.offer(lambda: checkpoint.write(posterior(), solver))

        with checkpoint.holding_signals() if checkpoint else nullcontext():
            _train(solver, run, job, progress, pause)
            result = posterior()
            if checkpoint:
                checkpoint.write(result, solver)
    solver = shards = None  # type: ignore[assignment]  # each array goes as soon as it is reordered
    if not plan.streams and isinstance(documents := result.state.documents, Gammas):
        for name in vars(documents):
            setattr(documents, name, np.asarray(getattr(documents, name)))
    return result

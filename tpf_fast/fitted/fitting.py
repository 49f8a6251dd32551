"""A fit from its options to its posterior: start or resume, let the engine train, and give the result its names."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any

from tpf_fast.basics.stderr import Meter
from tpf_fast.basics.version import RELEASE
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.engine.fit import factors_of, has_settled, train
from tpf_fast.engine.solvers import Solver
from tpf_fast.engine.start.solver import start_solver
from tpf_fast.fitted import memory
from tpf_fast.fitted.checkpoint import Checkpoint
from tpf_fast.fitted.fallback import with_cpu_fallback
from tpf_fast.fitted.job import Job, open_job
from tpf_fast.fitted.keywords import lost_keywords
from tpf_fast.fitted.linking import link_for
from tpf_fast.fitted.memory import need_of
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior, Run, Step
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.jit import on_first_compilation
from tpf_fast.runtime.threads import only_threads

_COMPILING = "Compiling kernels for this machine; later runs reuse them."


def run_fit(options: Options, read: Callable[[], Corpus]) -> Posterior:
    """Under "auto", a fit that fails on the GPU starts again on the CPU, from its checkpoint if it has one.

    If a free topic ends with a named one's keywords, the name moves there, and the fit goes on.
    """
    read = cache(read)
    checkpoint = None

    def first(device: str | int) -> Posterior:
        nonlocal checkpoint
        own = replace(options, device=device)
        checkpoint = None if options.checkpoint is None else Checkpoint(own)  # a wrong path fails before any reading
        return _fit(checkpoint.options if checkpoint else own, read, checkpoint)

    result = with_cpu_fallback(options.device, first)
    if options.keywords and not options.earlier and options.epochs is None and _has_moved_on(result):
        options = replace(
            options, init=result, starts=None, device=result.run.device, paths="all" if result.terms.are_all else "used"
        )
        result = _fit(options, read, checkpoint and checkpoint.afresh(), result.run.steps)
    return result


def _has_moved_on(posterior: Posterior) -> bool:
    """Tell whether a free topic has most of a named one's keywords."""
    free = slice(len(posterior.keywords.names) if posterior.keywords else 0, None)
    return any(shares[free].max(initial=0) > 0.5 for shares in lost_keywords(posterior).values())


def _fit(options: Options, read: Any, checkpoint: Checkpoint | None, steps: list[Step] | None = None) -> Posterior:
    """`steps` are those of the call that this fit is a second part of."""
    options = options.sized(read()._counts.shape[1], len(read().period_labels))
    plan = memory.plan(need_of(options, read()), options.max_memory, options.threads, options.model != "DPF")
    with ExitStack() as stack:
        pool = stack.enter_context(only_threads(plan.threads))
        meter = stack.enter_context(Meter(options.progress, "Starting", "epochs", options.epochs))
        stack.enter_context(on_first_compilation(lambda: meter.say(_COMPILING)))
        job = open_job(options, read(), checkpoint.share_prior() if checkpoint else None, plan, pool, meter, stack)
        if job.problem.backend.device == "cpu" and not options.keywords:
            read.cache_clear()  # there will be no second try, and the shards hold what is still needed
        solver, run = _start_or_resume(job, checkpoint, meter)
        run.steps = steps or run.steps
        trim_heap(plan.need.footprint.documents)
        result = _train(job, solver, run, checkpoint, meter)
        del job, solver
        pool.drop_scratch()
        trim_heap(plan.need.footprint.documents)
        result.documents.settle(pool)
    return result


def _train(job: Job, solver: Solver, run: Run, checkpoint: Checkpoint | None, meter: Meter) -> Posterior:
    problem = job.problem

    def after_epoch() -> None:
        meter.advance(note=f"ELBO {run.elbo[-1]:,.1f}" if run.elbo else "")

    snapshot = partial(_posterior, job, solver, run)
    meter.rename("Fitting", len(run.seconds))
    with checkpoint.guarding(solver, snapshot) if checkpoint else nullcontext(lambda: None) as pause:
        train(solver, run, problem.recipe, after_epoch, pause)
        result = snapshot()
        arguments = result.steps[-1]["arguments"]
        if arguments.get("resumed"):  # under another stop, which no single call repeats
            arguments["epochs"] = len(run.seconds)
        if job.options.is_kept:
            problem.backend.pool.drop_scratch()
            run.link = link_for(result, problem.shards, problem.backend)
    return result


def _start_or_resume(job: Job, checkpoint: Checkpoint | None, meter: Meter) -> tuple[Solver, Run]:
    options, problem = job.options, job.problem
    device = problem.backend.device
    steps = options.steps(device, f"{problem.shards.checksum():08x}")
    here: dict[str, Any] = {"device": device, "threads": options.threads, "version": RELEASE, "steps": steps}
    saved = checkpoint.saved(job) if checkpoint else None
    if checkpoint is None or saved is None:
        embedded = options.earlier.run.embedded if options.earlier else options.init == "embeddings"
        run = Run(options.solver_name, embedded=embedded, **here)
        return start_solver(problem, run), run

    done = len(saved.run.seconds)
    if options.epochs is not None and options.epochs < done:
        raise ValueError(f"the checkpoint has run {done} epochs already; ask for at least that many")
    before, now = saved.steps[-1]["arguments"], steps[-1]["arguments"]
    if before.get("resumed") or any(before.get(name) != now[name] for name in ("epochs", "tol")):
        now["resumed"] = True
    meter.say(f"Resuming from the checkpoint, after {done:,} epochs.")
    solver = start_solver(replace(problem, terms=saved.terms, documents=saved.documents), saved.run)
    checkpoint.restore(solver)
    converged = saved.run.converged and has_settled(saved.run, problem.recipe)
    return solver, replace(saved.run, converged=converged, link=None, **here)


def _posterior(job: Job, solver: Solver, run: Run) -> Posterior:
    """Return the fit as it stands, in views of the solver's arrays."""
    setting = job.options.setting
    documents, terms = factors_of(solver, run, setting)
    return Posterior(documents, terms, setting, job.names, run, job.keywords, job.labels)

"""This file has a fit from its options to its posterior: open the data, start or resume, run epochs, and stop."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any

from tpf_fast.basics.stderr import Meter
from tpf_fast.basics.version import RELEASE
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.fingerprints import fingerprints_of_shards
from tpf_fast.engine.assigning import find_link
from tpf_fast.engine.cluster.parts import ClusterBackend
from tpf_fast.engine.devices import backend_for, with_cpu_fallback
from tpf_fast.engine.needed_checks import needed_checks
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import NEIGHBOURS, even_prior
from tpf_fast.engine.solvers import KINDS, Solver
from tpf_fast.engine.start.consensus import device_bytes, start_bytes
from tpf_fast.engine.start.embeddings import PEAK_BYTES, embedded_shares
from tpf_fast.engine.start.from_model import aligned_start, neighbourhoods_for, on_what_is_dropped, with_new_topics
from tpf_fast.fitted import memory
from tpf_fast.fitted.checkpoint import Checkpoint
from tpf_fast.fitted.keywords import lost_keywords, named_first, resolve
from tpf_fast.fitted.options import TIGHT, Options, Problem
from tpf_fast.fitted.posterior import Posterior, Run
from tpf_fast.runtime.disk import Encoded
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.jit import on_first_compilation
from tpf_fast.runtime.threads import ThreadPool, only_threads

_COMPILING = "Compiling kernels for this machine; later runs reuse them."
_EARLY = 2e-3  # from about this relative gain on, the paths of rare terms are overfitted
_OF_ALL_GAINS = 0.01
_FEWEST_EPOCHS = 10  # after a faint guess, the gains sag for some epochs before the topics part
_FEWEST_IF_BOLD = 4
_FEWEST_WITH_CELLS = 30  # under a share prior, scarce topics give back the words of common ones long after that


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
            options, init=result, device=result.run.device, paths="all" if result.terms.are_all else "used"
        )
        result = _fit(options, read, checkpoint and checkpoint.afresh(), result.run.steps)
    return result


def _has_moved_on(posterior: Posterior) -> bool:
    """Tell whether a free topic has most of a named one's keywords."""
    free = slice(len(posterior.keywords.names) if posterior.keywords else 0, None)
    return any(shares[free].max(initial=0) > 0.5 for shares in lost_keywords(posterior).values())


def _fit(
    options: Options, read: Any, checkpoint: Checkpoint | None, steps: list[dict[str, Any]] | None = None
) -> Posterior:
    """`steps` are those of the call that this fit is a second part of."""
    options = options.sized(read()._counts.shape[1], len(read().period_labels))
    plan = memory.plan(need_of(options, read()), options.max_memory, options.threads, options.model != "DPF")
    with ExitStack() as stack:
        pool = stack.enter_context(only_threads(plan.threads))
        meter = stack.enter_context(Meter(options.progress, "Starting", "epochs", options.epochs))
        stack.enter_context(on_first_compilation(lambda: meter.say(_COMPILING)))
        problem = _open(options, read(), checkpoint, plan, pool, meter, stack)
        if problem.backend.device == "cpu" and not options.keywords:
            read.cache_clear()  # there will be no second try, and the shards hold what is still needed
        solver, run = _start_or_resume(problem, checkpoint, meter)
        run.steps = steps or run.steps
        trim_heap(plan.need.footprint.documents)
        snapshot = partial(_posterior, problem, solver, run)
        with checkpoint.guarding(solver, snapshot) if checkpoint else nullcontext(lambda: None) as pause:
            train(solver, run, options, meter, pause)
            result = snapshot()
            if (own := result.steps[-1]["arguments"]).get(
                "resumed"
            ):  # under another stop, which no single call repeats
                own["epochs"] = len(run.seconds)
            if options.is_kept and not result.by_author:
                run.link = find_link(result, problem.shards, pool)
        del problem, solver, snapshot, pause
        pool.drop_scratch()
        trim_heap(plan.need.footprint.documents)
        result.documents.settle(pool)
    return result


def need_of(options: Options, corpus: Corpus) -> memory.Need:
    (D, V), K, entries = corpus._counts.shape, options.K, corpus._counts.nnz
    authors = len(corpus._names().author_periods.author_labels) if options.model == "DPF" else 0
    batch, stored = options.adam.batch_size if options.adam else 0, list[Any](corpus._columns().values())
    footprint = memory.Footprint((D, V, K, len(corpus.period_labels)), options.setting.full, batch, authors)
    if options.sized(V, len(corpus.period_labels)).paths == "used":
        footprint = replace(footprint, used=memory.likely_paths(V, K, entries))
    text = sum(len(column) * (60 + column.values.dtype.itemsize) for column in stored if isinstance(column, Encoded))

    def start(threads: int) -> int:
        consensus = start_bytes(V, K, entries, threads) if options.init == "consensus" else 0
        return max(consensus, PEAK_BYTES * options.needs_embeddings)

    return memory.Need(footprint, entries, text, start)


def _open(
    options: Options,
    corpus: Corpus,
    checkpoint: Checkpoint | None,
    plan: memory.Plan,
    pool: ThreadPool,
    meter: Meter,
    stack: ExitStack,
) -> Problem:
    """Cut the counts into shards, open the device, and line up what the options say of terms and documents."""

    def tell(stage: str) -> None:
        meter.rename(f"Starting ({stage})")

    _, V, K, T = plan.need.footprint.shape
    priors = options.setting.priors
    names = corpus._names().kept(plan.streams)
    earlier = options.earlier and aligned_start(options.earlier, names, V, options)
    if options.earlier:
        on_what_is_dropped(options.earlier, names, V)

    found = (
        neighbourhoods_for(options, corpus, checkpoint.share_prior() if checkpoint else None, pool, tell)
        if options.needs_embeddings
        else None
    )
    guess = embedded_shares(found, corpus._counts, K, pool) if found and options.init == "embeddings" else None
    cells = even_prior(options.share_prior, names, K, priors.a_theta, found)

    if plan.streams:
        whole = memory.in_words(plan.need.bytes(plan.threads, streams=False))
        meter.say(f"Streaming from disk; in memory this would take {whole}.")
    counts, period = KINDS[options.model].documents.rows_of(corpus._counts, names)
    shards, is_shared = Shards(counts, period, T, plan.streams, pool=pool), options.client is not None

    backend: Any = stack.enter_context(backend_for(options.device, pool, needed_checks(options), tell))
    footprint = replace(
        plan.need.footprint,
        shape=(0 if is_shared else shards.documents, V, K, T),
        start=0 if earlier else device_bytes(shards, K),
        cells=len(cells.shapes) if cells else 0,
    )
    backend.reserve(None if is_shared else shards, footprint)
    if is_shared:
        backend = stack.enter_context(ClusterBackend(backend, options.client, counts, shards, K, options.device))

    keywords = resolve(options.keywords, names, shards, K, priors, options.inherits) if options.keywords else None
    if keywords and options.earlier and not options.inherits:
        earlier = aligned_start(named_first(options.earlier, keywords, names, shards.uses), names, V, options)
    if earlier and earlier.shape[2] < K:
        tell("finding new topics")
        earlier = with_new_topics(earlier, shards, options, pool)
    names = replace(names, used_terms=shards.used_terms())
    if options.is_kept and options.model != "DPF":
        names = replace(names, fingerprints=fingerprints_of_shards(shards, pool))
    return Problem(options, backend, shards, names, earlier, keywords, cells, guess, tell)


def _start_or_resume(problem: Problem, checkpoint: Checkpoint | None, meter: Meter) -> tuple[Solver, Run]:
    options, kind = problem.options, KINDS[problem.options.model]
    here: dict[str, Any] = {"device": problem.backend.device, "threads": options.threads, "version": RELEASE}
    here["steps"] = options.steps(problem.backend.device, f"{problem.shards.checksum():08x}")
    if not checkpoint or not (saved := checkpoint.saved(problem)):
        embedded = options.earlier.run.embedded if options.earlier else options.init == "embeddings"
        run = Run(options.solver_name, embedded=embedded, **here)
        return kind.solver(problem, run), run
    done = len(saved.run.seconds)
    if options.epochs is not None and options.epochs < done:
        raise ValueError(f"the checkpoint has run {done} epochs already; ask for at least that many")
    before, now = saved.steps[-1]["arguments"], here["steps"][-1]["arguments"]
    if before.get("resumed") or any(before.get(name) != now[name] for name in ("epochs", "tol")):
        now["resumed"] = True
    meter.say(f"Resuming from the checkpoint, after {done:,} epochs.")
    checkpoint.restore(solver := kind.solver(replace(problem, earlier=saved), saved.run))
    converged = saved.run.converged and has_settled(saved.run, options)
    return solver, replace(saved.run, converged=converged, link=None, **here)


def train(solver: Solver, run: Run, options: Options, meter: Meter, pause: Callable[[], None]) -> None:
    """This is the one loop, for every solver and device. It calls `pause` wherever the state can be saved."""
    stops_early, limit = options.epochs is None, solver.max_epochs if options.epochs is None else options.epochs

    def goes_on() -> bool:
        return len(run.seconds) < limit and not (stops_early and run.converged)

    meter.rename("Fitting", len(run.seconds))
    while goes_on():
        started = time.perf_counter()
        # An epoch may yield the ELBO of the one before for nothing. Its own then costs an extra pass,
        # which is spent only when it looks like the last.
        before = solver.epoch(pause)
        if before is not None and len(run.elbo) < len(run.seconds):
            _record(run, before)
        if before is None or len(run.seconds) + 1 == limit or (stops_early and has_settled(run, options, 1)):
            _record(run, solver.elbo())
            run.converged = has_settled(run, options)
        run.seconds.append(time.perf_counter() - started)
        meter.advance(note=f"ELBO {run.elbo[-1]:,.1f}" if run.elbo else "")
        if goes_on():
            pause()


def _record(run: Run, elbo: float) -> None:
    if not math.isfinite(elbo):
        raise FloatingPointError(
            f"the ELBO became {elbo} in epoch {len(run.elbo) + 1}; try priors nearer the defaults or another start"
        )
    run.elbo.append(elbo)


def has_settled(run: Run, options: Options, unrecorded: int = 0) -> bool:
    """Tell whether the fit may end, although so many of its last epochs have no ELBO yet.

    Without a tolerance it ends once the topics have taken shape: the gains are small, falling, and dwarfed by those
    that came before. The last condition keeps a slow beginning from passing for the end, and gives few topics, which
    gain little in all, their due.
    """
    elbo, has_cells = run.elbo, options.share_prior not in (None, NEIGHBOURS)
    if options.tol is not None:
        return len(elbo) > 1 and abs(elbo[-1] - elbo[-2]) < options.tol * abs(elbo[-2])
    if len(elbo) + unrecorded < (_FEWEST_WITH_CELLS if has_cells else _FEWEST_IF_BOLD if run.bold else _FEWEST_EPOCHS):
        return False
    gain, previous, size = abs(elbo[-1] - elbo[-2]), elbo[-2] - elbo[-3], abs(elbo[-2])
    dwarfed = math.inf if run.bold else _OF_ALL_GAINS * (elbo[-1] - elbo[0])
    return gain < TIGHT * size or gain < min(_EARLY * size, previous, dwarfed)


def _posterior(problem: Problem, solver: Solver, run: Run) -> Posterior:
    """Return the fit as it stands, in views of the solver's arrays."""
    if len(run.elbo) < len(run.seconds):
        _record(run, solver.elbo())
    options, (documents, arrays) = problem.options, solver.download()
    terms = KINDS[options.model].terms(arrays, options.setting)
    labels = problem.earlier.labels if problem.earlier and (options.inherits or problem.keywords) else None
    return Posterior(documents, terms, options.setting, problem.names, run, problem.keywords, labels)

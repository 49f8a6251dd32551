"""A fit in its steps: plan, open, start or resume, train, collect."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.basics.notices import option
from tpf_fast.basics.version import RELEASE
from tpf_fast.core import memory
from tpf_fast.core.backends.cluster.backend import ClusterBackend
from tpf_fast.core.backends.devices import is_of_the_gpu, reserved_backend, warn_of_failure
from tpf_fast.core.checkpoint import NoCheckpoint, open_checkpoint
from tpf_fast.core.documents.share_cells import even_prior
from tpf_fast.core.guidance import named_first, resolve
from tpf_fast.core.kinds import KINDS
from tpf_fast.core.loop import Training
from tpf_fast.core.options import Job
from tpf_fast.core.posterior import Posterior, Run
from tpf_fast.core.problem import Problem
from tpf_fast.core.progress import Progress, showing_progress
from tpf_fast.core.start.consensus import device_bytes, run_topics
from tpf_fast.core.start.embeddings import Neighbourhoods, embedded_shares, find_neighbourhoods, nearest
from tpf_fast.core.start.from_model import aligned_start
from tpf_fast.data.counts.shards import Shards
from tpf_fast.ingest.corpus import Corpus
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.threads import ThreadPool, available_cores


def _plan(job: Job, corpus: Corpus) -> memory.Plan:
    """How many threads, and whether to stream."""
    authors = len(corpus._names().author_periods.author_labels) if job.by_author else 0
    need, machine = memory.need_of(corpus, job.K, job.setting, job.adam, authors), job.machine
    need = replace(need, consensus=job.start.init == "consensus", clusters=job.needs_embeddings)
    threads = machine.threads or available_cores()
    return memory.plan(need, memory.parse_bytes(machine.max_memory), threads, can_stream=not job.by_author)


def _neighbourhoods(job: Job, corpus: Corpus, pool: ThreadPool, progress: Progress) -> Neighbourhoods | None:
    """A fit that goes on with the same documents keeps those of its model."""
    if not job.needs_embeddings:
        return None
    vectors, earlier = corpus._vectors(), job.start.init
    if isinstance(earlier, Posterior) and (prior := earlier.share_prior) and prior.centres is not None:
        fits = vectors is not None and vectors.shape[1] == prior.centres.shape[1]
        is_same = np.array_equal(earlier.names.period, corpus.period)
        if is_same and (
            vectors is None or (fits and np.array_equal(nearest(vectors, prior.centres, pool), prior.cell))
        ):
            return Neighbourhoods(prior.centres, prior.cell)
    if vectors is None:
        asked = option("init", "embeddings") if job.start.init == "embeddings" else option("share_prior", "neighbours")
        raise ValueError(
            f"{asked} needs a corpus with embeddings; read the texts with {option('embed')}, "
            f"or give your own vectors as {option('embeddings')}"
        )
    progress.stage("finding neighbourhoods")
    return find_neighbourhoods(vectors, job.K, job.start.seed, pool)


def _open(job: Job, corpus: Corpus, plan: memory.Plan, stack: ExitStack) -> tuple[Problem, Progress]:
    """The threads, the device and the shards."""
    names, init, machine = corpus._names().kept(plan.streams), job.start.init, job.machine
    counts, period, (_, V, K, T) = corpus._counts, names.period, plan.need.footprint.shape
    if isinstance(init, Posterior):
        init = aligned_start(init, names, V, K, static=job.model == "PF")
    pool, widths = stack.enter_context(ThreadPool(plan.threads)), (K, run_topics(K) if plan.need.consensus else K)
    progress = stack.enter_context(showing_progress(job.progress, job.stop.epochs))
    found = _neighbourhoods(job, corpus, pool, progress)
    guess = embedded_shares(found, counts, K, pool) if found and job.start.init == "embeddings" else None
    prior = even_prior(job.share_prior, names, K, job.setting.priors.a_theta, found)
    if job.by_author:
        counts, period = names.author_periods.add_up(counts), names.author_periods.period
    if plan.streams:
        whole = memory.in_words(plan.need.bytes(plan.threads, streams=False))
        progress.say(f"Streaming from disk; in memory this would take {whole}.")
    shards, shared = Shards(counts, period, T, plan.streams, pool=pool), machine.client is not None
    start_bytes = device_bytes(shards, K) if isinstance(init, str) else 0
    footprint = replace(plan.need.footprint, shape=(0 if shared else shards.documents, V, K, T), start=start_bytes)
    footprint = replace(footprint, cells=len(prior.shapes) if prior else 0)
    reserved = reserved_backend(machine.device, pool, widths, None if shared else shards, footprint, progress.stage)
    backend: Any = stack.enter_context(reserved)
    if shared:
        backend = stack.enter_context(ClusterBackend(backend, machine.client, counts, shards, K, machine.device))
    keywords = resolve(job.keywords, names, shards, K, job.setting.priors, job.inherits)
    if keywords and isinstance(job.start.init, Posterior) and not job.inherits:
        init = aligned_start(named_first(job.start.init, keywords, names, shards.uses), names, V, K, static=False)
    labels = init.labels if (job.inherits or keywords) and isinstance(init, Posterior) else None
    start = job.setting, init, job.start.seed, job.adam, progress.stage
    return Problem(backend, shards, names, K, *start, keywords, labels, prior, guess), progress


def _start_or_resume(job: Job, problem: Problem, progress: Progress, checkpoint: NoCheckpoint) -> Training:
    assemble, device = KINDS[job.model].solver, problem.backend.device
    if (earlier := checkpoint.earlier(problem)) is None:
        init = job.start.init
        embedded = init.run.embedded if isinstance(init, Posterior) else init == "embeddings"
        run = Run(job.solver, device, embedded=embedded, version=RELEASE)
        return Training(problem, assemble(problem), run, job.stop, KINDS[job.model].terms)
    done = len(earlier.run.seconds)
    if job.stop.epochs is not None and job.stop.epochs < done:
        raise ValueError(f"the checkpoint has run {done} epochs already; ask for at least that many")
    progress.say(f"Resuming from the checkpoint, after {done:,} epochs.")
    checkpoint.restore(solver := assemble(replace(problem, init=earlier)))
    converged = earlier.run.converged and job.stop.settled(earlier.run.elbo)
    run = replace(earlier.run, device=device, converged=converged, version=RELEASE)
    return Training(problem, solver, run, job.stop, KINDS[job.model].terms)


def _run(job: Job, read: Callable[[], Corpus], devices: list[str | int]) -> Posterior:
    """`devices` gets the one that is used."""
    checkpoint = open_checkpoint(job)  # first, so that a wrong path fails before the data are read
    job, corpus = checkpoint.job, read()
    plan = _plan(job, corpus)
    with ExitStack() as stack:
        problem, progress = _open(job, corpus, plan, stack)
        del corpus  # the shards hold what is still needed
        devices.append(problem.backend.device)
        training = _start_or_resume(job, problem, progress, checkpoint)
        trim_heap(plan.need.footprint.documents)
        with checkpoint.guarding(training) as pause:
            training.train(progress, pause)
        result, pool = training.posterior(), problem.backend.pool
        del problem, training, pause
        pool.drop_scratch()
        trim_heap(plan.need.footprint.documents)
        result.documents.settle(pool)
    return result


def run_job(job: Job, read: Callable[[], Corpus]) -> Posterior:
    """Under "auto", a fit that fails on the GPU starts again on the CPU, from its checkpoint if it has one."""
    devices: list[str | int] = []
    try:
        return _run(job, read, devices)
    except Exception as error:
        gave_no_number = isinstance(error, FloatingPointError | np.linalg.LinAlgError) and devices == [0]
        if job.machine.device != "auto" or not (gave_no_number or is_of_the_gpu(error)):
            raise
        warn_of_failure(error)
    return _run(replace(job, machine=replace(job.machine, device="cpu")), read, devices)

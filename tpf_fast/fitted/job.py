"""Turn a corpus and a fit's options into the engine's problem, which has numbers in place of all names."""

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

from tpf_fast.basics.notices import tell
from tpf_fast.basics.stderr import Meter
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.fingerprints import fingerprints_of_shards
from tpf_fast.corpus.names import Names
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.cluster.connection import Cluster
from tpf_fast.engine.cluster.parts import ClusterBackend
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.needed_checks import checks_for_fit, checks_for_new_topics
from tpf_fast.engine.problem import Problem
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.start.consensus import device_bytes
from tpf_fast.engine.start.embeddings import embedded_shares
from tpf_fast.fitted import memory
from tpf_fast.fitted.cells import even_prior
from tpf_fast.fitted.earlier_model import (
    aligned_start,
    neighbourhoods_for,
    on_what_is_dropped,
    own_documents,
    with_new_topics,
)
from tpf_fast.fitted.fallback import backend_for, quicker
from tpf_fast.fitted.keywords import named_first, resolve
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Keywords
from tpf_fast.fitted.sharing import shards_of
from tpf_fast.runtime.threads import ThreadPool


@dataclass(frozen=True)
class Job:
    """A problem for the engine, with the names that its result will get."""

    options: Options
    problem: Problem
    names: Names
    keywords: Keywords | None
    labels: tuple[str, ...] | None


def _open_backend(problem: Problem, options: Options, counts: Counts, plan: memory.Plan, stack: ExitStack) -> Backend:
    """Open the device that the options name, reserve its memory, and share the counts out if there is a cluster."""
    recipe, shards, is_shared = problem.recipe, problem.shards, options.client is not None
    checks = checks_for_fit(recipe, bool(options.keywords))
    if options.earlier:
        earlier_K = options.earlier.shape[2]
        checks += checks_for_new_topics(earlier_K, recipe.K - earlier_K)
    seconds = math.inf if is_shared else plan.need.footprint.cpu_seconds(plan.need.entries, recipe.epochs)
    device = quicker(options.device, seconds, plan.threads)
    backend = stack.enter_context(backend_for(device, problem.backend.pool, checks, problem.tell))
    footprint = replace(
        plan.need.footprint,
        shape=(0 if is_shared else shards.documents, shards.terms, recipe.K, shards.periods),
        start=0 if options.earlier else device_bytes(shards, recipe.K, recipe.starts),
        cells=len(problem.share_prior.shapes) if problem.share_prior else 0,
    )
    backend.reserve(None if is_shared else shards, footprint)
    if not is_shared:
        return backend
    shared = ClusterBackend(backend, Cluster(options.client, tell), counts, shards, recipe.K, options.device)
    return cast(Backend, stack.enter_context(shared))


def open_job(
    options: Options,
    corpus: Corpus,
    saved_prior: SharePrior | None,
    plan: memory.Plan,
    pool: ThreadPool,
    meter: Meter,
    stack: ExitStack,
) -> Job:
    """`saved_prior` is a checkpoint's. The device stays open as long as the `stack`."""

    def show(stage: str) -> None:
        meter.rename(f"Starting ({stage})")

    _, V, K, T = plan.need.footprint.shape
    recipe, priors = options.recipe, options.setting.priors
    names = corpus._names().kept(plan.streams)
    earlier = None
    if options.earlier:
        earlier = aligned_start(options.earlier, names, V, options)
        on_what_is_dropped(options.earlier, names, V)

    nearby = neighbourhoods_for(options, corpus, saved_prior, pool, show) if options.needs_embeddings else None
    guess = embedded_shares(nearby, corpus._counts, K, pool) if nearby and options.init == "embeddings" else None
    cells = even_prior(options.share_prior, names, K, priors.a_theta, nearby)

    if plan.streams:
        in_memory = memory.in_words(plan.need.bytes(plan.threads, streams=False))
        meter.say(f"Streaming from disk; in memory this would take {in_memory}.")
    authors = names.author_periods if options.model == "DPF" else None
    counts = as_counts(authors.add_up(corpus._counts)) if authors else corpus._counts
    cut = partial(Shards, counts, authors.period if authors else names.period, T, plan.streams, pool=pool)
    shards = shards_of(corpus, (plan.streams, authors is None), cut)
    problem = Problem(recipe, CpuBackend(pool), shards, share_prior=cells, authors=authors, guess=guess, tell=show)
    backend = _open_backend(problem, options, counts, plan, stack)

    keywords = resolve(options.keywords, names, shards, K, priors, options.inherits) if options.keywords else None
    if keywords and options.earlier and not options.inherits:
        earlier = aligned_start(named_first(options.earlier, keywords, names, shards.uses), names, V, options)
    if earlier and earlier.shape[2] < K:
        show("finding new topics")
        earlier = with_new_topics(earlier, shards, recipe, backend.local)
    problem = replace(problem, backend=backend, keywords=keywords)
    if earlier:
        problem = replace(problem, terms=earlier.terms, documents=own_documents(earlier, names, recipe))

    names = replace(names, used_terms=shards.used_terms())
    if options.is_kept and not authors:
        names = replace(names, fingerprints=fingerprints_of_shards(shards, pool))
    labels = earlier.labels if earlier and (options.inherits or keywords) else None
    return Job(options, problem, names, keywords, labels)

"""A model is fitted again, to see which topics and findings come back: with other seeds, or to resampled documents."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, tell
from tpf_fast.basics.sums import sum_groups
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.engine.backend import Result
from tpf_fast.engine.counts import whole
from tpf_fast.engine.regrouping import TopicGroups
from tpf_fast.engine.settings import default_priors
from tpf_fast.fitted.fitting import run_fit
from tpf_fast.fitted.likeness import RECURS, matched_parts
from tpf_fast.fitted.options import CALLS, SPECIFICATION, Options, Resources, as_arguments
from tpf_fast.fitted.posterior import OtherFits, Posterior
from tpf_fast.fitted.sharing import sharing
from tpf_fast.runtime.disk import DiskArray
from tpf_fast.runtime.threads import one_blas_thread

_SHARE = 0.8
_IN_MEMORY = 2**22  # a refit's shares by document and topic go to a temporary file if they are more


def _as_fitted(posterior: Posterior, corpus: Corpus, options: list[Options]) -> Corpus:
    """Return the counts with the model's own columns, which a share prior or the authors may need."""
    if any(x.needs_embeddings for x in options) and corpus.embeddings is None:
        raise ValueError("the model was fitted with embeddings; pass the corpus that has them")
    columns: dict[str, Any] = posterior.names.columns() | {
        "document_ids": None,
        "excerpts": None,
        "embeddings": corpus._vectors(),
    }
    return Corpus._around(corpus._counts, **columns)


def why_not(posterior: Posterior) -> str | None:
    """Say why the model's making cannot be repeated with another seed, if it cannot."""
    steps = posterior.steps
    calls = [step["call"] for step in steps]
    if posterior.is_followed:
        return "this model took documents after its fit"
    if len(steps) > 1 and (None in calls[:1] and any(x in CALLS.values() for x in calls)):
        return "this model started from one whose making is not recorded"
    if len({step["checksum"] for step in steps if step["call"]}) > 1 or {"update", "assign"} & set(calls):
        return "this model started from one of other documents"
    fits = [call in CALLS.values() or call is None for call in calls]
    return None if fits == sorted(fits, reverse=True) else "this model was fitted on after a merge or a split"


def _chain(posterior: Posterior, K: int | None, seed: int) -> list[Options]:
    """Return the fits that made the model, under another seed. Merges are left to the matching of several parts."""
    steps, chain = posterior.steps, list[Options]()
    for step in steps:
        if step["call"] is None:
            start = "embeddings" if posterior.run.embedded else "consensus"
            merged = sum(len(group) - 1 for x in steps if x["call"] == "merge" for _, group in x["arguments"]["topics"])
            parts = sum(x["arguments"]["parts"] - 1 for x in steps if x["call"] == "split")
            chain.append(Options.like(posterior, init=start, K=posterior.shape[2] + merged - parts))
        elif step["call"] in CALLS.values():
            own = {name: x for name, x in as_arguments(step).items() if name in SPECIFICATION}
            own |= {"init": "consensus"} if chain else {}  # until the fit before it is there
            is_usual = own["priors"] == default_priors(own["K"], bool(own["keywords"])) and step["call"] != "fit_pf"
            kind = next(kind for kind, call in CALLS.items() if call == step["call"])
            own["priors"] = None if is_usual and not chain else own["priors"]  # so that they suit another K
            chain.append(Options(model=kind, **own))
    more = sum(step["arguments"]["parts"] - 1 for step in steps if step["call"] == "split")
    more = more if K is None else K - chain[-1].K
    return [replace(options, K=options.K + more, seed=seed, is_kept=False) for options in chain]


def _fitted_again(
    posterior: Posterior,
    jobs: list[tuple[list[Options], Callable[[], Corpus]]],
    title: str,
    resources: Resources,
    keep: Callable[[Posterior, TopicGroups], Result],
) -> Iterator[tuple[Result, Array]]:
    """Run each chain of fits on its corpus, and match the last one's topics with the model's.

    Yield what `keep` takes from that fit and its groups of matching topics, and each match's likeness [K].
    """
    topics, quietly = posterior.pooled_beta(), replace(resources, progress=False)
    for number, (chain, read) in enumerate(jobs, 1):
        if resources.progress:
            stderr.say(f"{title}: fit {number} of {len(jobs)}")
        other = run_fit(chain[0].run_like(quietly), read)
        for step in chain[1:]:
            other = run_fit(replace(step.run_like(quietly), init=other, starts=None), read)
        with one_blas_thread:
            groups, likeness = matched_parts(topics, other.terms.weighted_sum(other.exposure))
        yield keep(other, groups), likeness
        del other  # to make room for the next


def _matching_shares(other: Posterior, groups: TopicGroups) -> Array | DiskArray:
    """Return each document's shares [D, K] in these groups of topics, in half precision."""
    shape = other.shape[0], len(groups)
    shares = np.empty(shape, np.float16) if math.prod(shape) <= _IN_MEMORY else DiskArray(shape, np.float16)
    for rows in other.row_blocks():
        words = other.words(rows)
        words /= np.maximum(np.einsum("dk->d", words), 1e-300)[:, None]
        shares[rows] = sum_groups(words, groups) if max(map(len, groups)) > 1 else words[:, np.ravel(groups)]
    return shares


def refits_of(
    posterior: Posterior, read: Callable[[], Corpus], sizes: list[int | None], options: Options
) -> tuple[OtherFits, list[Options]]:
    """Repeat the model's making for each of the `sizes` of K. Also return the options of each last fit."""
    if reason := why_not(posterior):
        raise ValueError(
            f"{reason}, which refits cannot repeat; fit all the documents afresh, without {option('init')}, or use "
            "`stability` to see which topics recur"
        )
    if posterior.steps[0]["call"] is None:
        tell("The model has no record of its start and stop, so the refits take the default ones.")
    own = {step["arguments"].get("seed", 0) for step in posterior.steps}
    seeds = [seed for seed in range(options.seed, options.seed + len(sizes) + len(own)) if seed not in own]
    chains = [_chain(posterior, K, seed) for K, seed in zip(sizes, seeds, strict=False)]
    corpus = _as_fitted(posterior, read(), chains[0])
    fits = _fitted_again(posterior, [(chain, lambda: corpus) for chain in chains], "Refits", options, _matching_shares)
    with sharing(corpus):
        shares, likeness = zip(*fits, strict=True)
    return OtherFits(list(shares), np.array(likeness)), [chain[-1] for chain in chains]


def resampled_rows(period: Array, rng: np.random.Generator) -> Array:
    """Draw most of each period's documents, and at least one.

    Drawing with replacement would repeat documents, whose rare terms then blur small topics that do come back.
    """
    order, sizes = np.lexsort((rng.random(len(period)), period)), np.bincount(period)
    rank = np.arange(len(period)) - (np.cumsum(sizes) - sizes)[period[order]]
    return np.sort(order[rank < np.rint(_SHARE * sizes)[period[order]]])


def recurrence(posterior: Posterior, corpus: Corpus, runs: int, options: Options) -> Array:
    """Tell whether each topic comes back in default fits to resampled documents, [runs, K]."""
    options = replace(options, init="embeddings" if posterior.run.embedded else "consensus", is_kept=False)
    corpus = _as_fitted(posterior, corpus, [options])
    corpus._counts = whole(corpus._counts)
    lengths = np.diff(corpus.counts.indptr)
    jobs: list[tuple[list[Options], Callable[[], Corpus]]] = []
    for rng in np.random.default_rng(options.seed).spawn(runs):
        rows = resampled_rows(corpus.period, rng)
        while not lengths[rows].any():  # empty documents alone cannot be fitted
            rows = resampled_rows(corpus.period, rng)
        jobs.append(([replace(options, seed=int(rng.integers(2**31)))], partial(corpus.__getitem__, rows)))
    fits = _fitted_again(posterior, jobs, "Stability", options, lambda other, groups: None)
    return np.array([likeness > RECURS for _, likeness in fits])

"""Fresh fits to resampled documents, to see which of a model's topics come back."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.analysis.terms import pooled_beta
from tpf_fast.analysis.themes import recurring
from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.core.fit import run_fit
from tpf_fast.core.options import Options
from tpf_fast.core.posterior import Posterior
from tpf_fast.data.counts.stored import whole
from tpf_fast.data.groups import named_column
from tpf_fast.data.periods.rules import Periods
from tpf_fast.ingest.corpus import Corpus
from tpf_fast.runtime.threads import one_blas_thread

_SHARE = 0.8


def resampled_rows(period: Array, rng: np.random.Generator) -> Array:
    """Most of each period's documents, and at least one.

    Drawing with replacement would repeat documents, whose rare terms then blur small topics that do come back.
    """
    order, sizes = np.lexsort((rng.random(len(period)), period)), np.bincount(period)
    rank = np.arange(len(period)) - (np.cumsum(sizes) - sizes)[period[order]]
    return np.sort(order[rank < np.rint(_SHARE * sizes)[period[order]]])


def _refit(posterior: Posterior, corpus: Corpus, rng: np.random.Generator, options: Options) -> Array:
    """The pooled intensities [V, K] of a default fit, or of one from embeddings if the model's was."""
    names, counts = posterior.names, corpus.counts
    while not np.diff(counts.indptr)[rows := resampled_rows(names.period, rng)].any():
        pass  # a draw of empty documents alone cannot be fitted
    columns: dict[str, Any] = {"author": np.asarray(names.author)[rows] if posterior.by_author else None}
    columns["vocabulary"] = names.vocabulary
    if prior := posterior.share_prior:
        columns["metadata"] = {name: named_column(names, name)[rows] for name in prior.groups}
    options = replace(
        options, init="embeddings" if posterior.run.embedded else "consensus", seed=int(rng.integers(2**31))
    )
    if options.needs_embeddings:
        if corpus.embeddings is None:
            raise ValueError("the model was fitted with embeddings; pass the corpus that has them")
        columns["embeddings"] = corpus.embeddings[rows]
    periods = Periods(names.period[rows], names.period_labels)
    return pooled_beta(run_fit(options, lambda: Corpus._around(counts[rows], period=periods, **columns)))


def recurrence(posterior: Posterior, corpus: Corpus, runs: int, options: Options) -> Array:
    """[runs, K]."""
    corpus._counts, topics, found = whole(corpus._counts), pooled_beta(posterior), []
    for run, rng in enumerate(np.random.default_rng(options.seed).spawn(runs), 1):
        if options.progress:
            stderr.say(f"Stability: fit {run} of {runs}")
        other = _refit(posterior, corpus, rng, options)
        with one_blas_thread:
            found.append(recurring(topics, other))
    return np.array(found)

"""One topic is split by fitting a small model to its own words, and the whole model briefly from there."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.stderr import slow_step
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.fit import fit_counts
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.needed_checks import checks_for_fit
from tpf_fast.fitted.fallback import on_device
from tpf_fast.fitted.merging import refitted
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior

_MOST_ENTRIES = 3_000_000  # non-zeros of the documents that the parts are found in
_AT_ONCE = 2**22  # values
_SOFT = 0.05  # of a term's words are shared evenly, so that the fit can still move it


@slow_step("Finding the topic's words")
def _own_words(posterior: Posterior, counts: Counts, k: int, rng: np.random.Generator) -> tuple[csr_array, Array]:
    """Draw which words of the topic's documents belong to it. Return their counts, and the documents' periods."""
    shards, (_, V, K, _) = posterior.shards(counts), posterior.shape
    held = np.concatenate([posterior.words(rows)[:, k] for rows in posterior.row_blocks()])[shards.order]
    chosen, step = held >= 1, max(_AT_ONCE // K, 1)
    chosen &= rng.random(len(held)) * np.diff(shards.indptr)[chosen].sum() < _MOST_ENTRIES
    blocks, periods = [csr_array((0, V), dtype=np.int32)], [np.zeros(0, np.int32)]
    for shard in shards:
        if len(rows := shard.rows.start + np.flatnonzero(chosen[shard.rows])):
            block = shards.gather(rows).matrix(V).tocoo()
            left, right = (
                posterior.documents.geometric_mean(shards.order[rows]),
                np.exp(posterior.terms.log_beta(shard.period)),
            )
            for part in (slice(start, start + step) for start in range(0, block.nnz, step)):
                weights = left[block.row[part]] * right[block.col[part]] + 1e-300
                block.data[part] = rng.binomial(block.data[part], weights[:, k] / weights.sum(axis=1))
            blocks.append(block.tocsr())
            periods.append(shards.period[rows])
    return as_counts(vstack(blocks, "csr")), np.concatenate(periods)


def _parts(posterior: Posterior, counts: csr_array, period: Array, parts: int, options: Options) -> Array:
    """Fit a default model to a topic's own words, and return each term's words in its topics, [V, parts]."""
    _, V, _, T = posterior.shape
    recipe = Options(K=parts, model="PF" if posterior.static else "TPF", paths="auto").sized(V, T).recipe

    def work(backend: Backend) -> Array:
        documents, terms = fit_counts(counts, period, T, recipe, backend)[0]
        return terms.weighted_sum(documents.exposure(period, T))

    seconds = Footprint((len(period), V, parts, T)).cpu_seconds(counts.nnz, None)
    return on_device(options.device, options.threads, seconds, checks_for_fit(recipe), work)


def split(posterior: Posterior, counts: Counts, k: int, parts: int, options: Options) -> Posterior:
    """The first part is the one with most of the topic's keywords if it has any, and else the largest."""
    keywords, K = posterior.keywords, posterior.shape[2]
    own, period = _own_words(posterior, counts, k, np.random.default_rng(options.seed))
    if own.count_nonzero() < 10 * parts:
        raise ValueError(f"topic {k} holds too few words to be split into {parts}; choose a larger one")
    words = _parts(posterior, own, period, parts, options) + 1e-9
    marked = keywords.columns[keywords.owns[:, k]] if keywords and k < len(keywords.names) else slice(None)
    words = words[:, np.argsort(-words[marked].sum(axis=0), kind="stable")]

    start = posterior.regrouped([[j] for j in range(K)] + [[k]] * (parts - 1))
    shares = (1 - _SOFT) * words / words.sum(axis=1, keepdims=True) + _SOFT / parts
    labels = posterior.labels and (*posterior.labels[:k], "", *posterior.labels[k + 1 :], *[""] * (parts - 1))
    start = replace(start, terms=start.terms.scaled([k, *range(K, K + parts - 1)], shares), labels=labels)
    return refitted(posterior, start, counts, options)

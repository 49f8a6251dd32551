"""Check that counts belong to a model, and line them up with it."""

from typing import Any

import numpy as np

from tpf_fast.core.posterior import Posterior
from tpf_fast.data.counts.stored import Counts
from tpf_fast.ingest.corpus import Corpus
from tpf_fast.ingest.readers.request import Request
from tpf_fast.ingest.reading import corpus_parts


def matching_corpus(posterior: Posterior, data: Any) -> Corpus:
    """A new one, that has the model's own rows and columns."""
    names, (D, V) = posterior.names, posterior.shape[:2]
    counts, arguments = corpus_parts(
        data, Request(needs_period=False, takes_period=not posterior.static, lazy=True, threads=posterior.run.threads)
    )
    if counts.shape != (D, V):
        raise ValueError(
            f"the counts have shape {counts.shape}, but the model was fitted to {(D, V)}; "
            "they must have the same documents and terms, in the same order"
        )
    if posterior.static or arguments["period"] is None:
        arguments["period"] = names.periods
    corpus = Corpus._around(counts, **arguments)
    for name, ours, theirs in (
        ("period of row", names.period, corpus.period),
        ("term in column", names.vocabulary, corpus.vocabulary),
    ):
        if ours is not None and theirs is not None and not np.array_equal(ours, theirs):
            raise ValueError(
                f"the {name} {(ours != theirs).argmax()} is not the model's; pass the corpus as it was fitted"
            )
    return corpus


def matching_counts(posterior: Posterior, data: Any) -> Counts:
    return matching_corpus(posterior, data)._counts

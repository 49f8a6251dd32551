"""Check that counts belong to a model, and line them up with it."""

from typing import Any

import numpy as np
from scipy.sparse import vstack

from tpf_fast.analysis.new_counts import new_counts
from tpf_fast.basics.file_names import are_files
from tpf_fast.core.posterior import Posterior
from tpf_fast.data.counts.canonical import as_counts
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.counts.stored import Counts, row_blocks
from tpf_fast.ingest.corpus import Corpus
from tpf_fast.ingest.readers.request import Request
from tpf_fast.ingest.reading import corpus_parts

_IN_ORDER = "pass the same documents, in the same order"
_DIFFERENT = 0.1  # of the words; preparing old and new texts together changes fewer


def _as_followed(posterior: Posterior, data: Any, are_whole: bool) -> Corpus:
    """Read documents as `assign` and `update` did, which gave an old one none of the terms that came later."""
    are_parts = isinstance(data, list | tuple) and all(
        isinstance(x, Corpus) or getattr(x, "ndim", 0) == 2 or are_files([x]) for x in data
    )
    request, stages, D = Request(needs_period=False), posterior.run.stages, posterior.shape[0]
    parts = [new_counts(posterior, x, None, request, False) for x in (data if are_parts else [data])]
    counts = vstack([part.counts for part in parts], "csr")
    whose = (
        "that it assigned"
        if stages is None
        else f"in order: the {stages[0, 0]:,} of its fit and then the new ones, as in [old, new]"
    )
    if counts.shape[0] != D:
        raise ValueError(
            f"this needs all {D:,} documents of the model, and got {counts.shape[0]:,}; pass those {whose}"
        )
    for stop, V in () if stages is None else stages:
        counts.data[: counts.indptr[stop]] *= counts.indices[: counts.indptr[stop]] < V
    if are_whole and np.abs(counts.sum(axis=1) - posterior.lengths).sum() > _DIFFERENT * posterior.lengths.sum():
        raise ValueError(f"these are not the model's documents, as their lengths differ; pass those {whose}")
    vectors = [part.columns.get("embeddings") for part in parts]
    embeddings = None if any(x is None for x in vectors) else np.vstack([np.asarray(x) for x in vectors])
    return Corpus._around(as_counts(counts), **posterior.names.columns(), embeddings=embeddings)


def _check_own(posterior: Posterior, counts: Counts) -> None:
    """Go by the checksum of the counts or, in a file that has none, by the documents' lengths."""
    checksum, row = posterior.steps[-1]["checksum"], ""
    if checksum:
        shards = Shards(*posterior.documents.rows_of(counts, posterior.names), posterior.shape[3], posterior.on_disk)
        if f"{shards.checksum():08x}" == checksum:
            return
    if posterior.run.solver and not posterior.by_author:
        lengths = np.concatenate([block.sum(axis=1, dtype=np.int64) for _, block in row_blocks(counts)])
        if (differs := np.abs(lengths - posterior.lengths) > 0.1 + 1e-4 * lengths).any():
            d = differs.argmax()
            row = f": row {d:,} has {lengths[d]:,} words, and had {posterior.lengths[d]:,.0f}"
    if checksum or row:
        raise ValueError(f"these are not the counts that the model was fitted to{row}; {_IN_ORDER}")


def matching_corpus(posterior: Posterior, data: Any, are_whole: bool = True) -> Corpus:
    """Return a new one, that has the model's own rows and columns. Unless `are_whole`, its counts may differ."""
    if posterior.is_followed:
        return _as_followed(posterior, data, are_whole)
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
    if are_whole:
        _check_own(posterior, counts)
    elif (ids := vars(corpus)["document_ids"]) is not None and names.document_ids is not None:
        ours, theirs = np.asarray(names.document_ids), np.asarray(ids)
        if not np.array_equal(ours, theirs) and set(ours.tolist()) == set(theirs.tolist()):
            raise ValueError(f"row {(ours != theirs).argmax():,} has another id than the model's; {_IN_ORDER}")
    return corpus


def matching_counts(posterior: Posterior, data: Any, are_whole: bool = True) -> Counts:
    return matching_corpus(posterior, data, are_whole)._counts

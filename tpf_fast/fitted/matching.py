"""Check that counts belong to a model, and line them up with it."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import are_files, is_path
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.opening import corpus_parts
from tpf_fast.engine.counts import Counts, row_blocks
from tpf_fast.fitted.known_documents import own_fingerprints
from tpf_fast.fitted.new_counts import NewCounts, new_counts
from tpf_fast.fitted.posterior import Posterior, first_rows
from tpf_fast.read.request import Request
from tpf_fast.storage.overwriting import is_ours

_IN_ORDER = "pass the same documents, in the same order"
_DISTINCT = 5  # words; fewer may be those of another document by chance
_DIFFERENT = 0.1  # of the words; preparing old and new texts together changes fewer


def _joined(posterior: Posterior) -> Array:
    """Return the first row [V] of the update with which each term joined, or 0."""
    D, V, _ = posterior.stages.T
    return first_rows(D, V)


def since_joining(counts: csr_array, joined: Array) -> csr_array:
    """Leave out each term's uses before its row."""
    row = np.repeat(np.arange(counts.shape[0]), np.diff(counts.indptr))
    return csr_array((counts.data * (row >= joined[counts.indices]), counts.indices, counts.indptr), counts.shape)


def _without_repeats(given: Array, known: Array, D: int) -> Array:
    """Return the rows that are left when those that an update left out are passed over. Both are fingerprints."""
    first, expected, earlier, kept = D - len(known), known.tolist(), set[int](), list[int]()
    for row, mark in enumerate(given.tolist()):
        position = len(kept) - first
        if position < 0 or mark not in earlier or (position < len(expected) and mark == expected[position]):
            kept.append(row)
            earlier.add(mark)
    return np.array(kept)


def _first_stranger(posterior: Posterior, counts: csr_array, lengths: Array) -> int | None:
    """Find a row that is not the model's. One that only lacks some terms, as in a corpus of few texts, may be."""
    known, own_lengths = posterior.names.fingerprints, np.rint(posterior.lengths)
    if known is not None:
        first = len(lengths) - len(known)
        given = own_fingerprints(posterior, counts)[first:]
        is_another = (lengths == own_lengths)[first:] | (
            np.isin(given, known, kind="sort") & (lengths[first:] >= _DISTINCT)
        )
        if (is_stranger := (given != known) & is_another).any():
            return first + int(is_stranger.argmax())
    for start, stop in pairwise([0, *posterior.stages[:, 0].tolist()]):
        gaps = np.abs(lengths - own_lengths)[start:stop]
        if gaps.sum() > _DIFFERENT * own_lengths[start:stop].sum():
            return start + int(gaps.argmax())
    return None


def _excerpts(parts: list[NewCounts]) -> Array | None:
    found = [part.columns.get("excerpts") for part in parts]
    if len(found) == 1 or all(own is None for own in found):
        return found[0]
    blanks = (np.full(part.counts.shape[0], "", object) for part in parts)
    return np.concatenate([blank if own is None else np.asarray(own) for own, blank in zip(found, blanks, strict=True)])


def _as_followed(posterior: Posterior, data: Any, are_whole: bool) -> tuple[Corpus, Array]:
    """Read documents as `assign` and `update` did. Also return the first row [V] from which each term was counted."""
    are_parts = isinstance(data, list | tuple) and all(
        isinstance(x, Corpus) or getattr(x, "ndim", 0) == 2 or are_files([x]) for x in data
    )
    request, stages, (D, V, _, _) = Request(needs_period=False), posterior.stages, posterior.shape
    parts = [new_counts(posterior, x, None, request, False) for x in (data if are_parts else [data])]
    counts, ends = vstack([part.counts for part in parts], "csr"), np.cumsum([part.counts.shape[0] for part in parts])
    in_order = f"in order: the {stages[0, 0]:,} of its fit and then the new ones, as in [old, new]"
    whose, rows = "that it assigned" if posterior.is_assigned else in_order, np.arange(ends[-1])
    if len(rows) > D and posterior.names.fingerprints is not None:
        rows = _without_repeats(own_fingerprints(posterior, counts), posterior.names.fingerprints, D)
        counts = counts[rows]
    if len(rows) != D:
        raise ValueError(f"this needs all {D:,} documents of the model, and got {ends[-1]:,}; pass those {whose}")

    joined, counted_from = _joined(posterior), np.zeros(V, np.int64)
    for part, end in zip(parts, np.searchsorted(rows, ends), strict=True):
        counted_from[~part.has_term] = np.minimum(joined, end)[~part.has_term]
    if are_whole:
        row = _first_stranger(posterior, counts, since_joining(counts, joined).sum(axis=1))
        if row is not None:
            number = int(np.searchsorted(ends, rows[row], "right"))
            place = f"row {rows[row] - np.append(0, ends)[number]:,}"
            place += f" of {data[number] if is_path(data[number]) else f'part {number + 1}'}" if are_parts else ""
            raise ValueError(f"these are not the model's documents: {place} is another; pass those {whose}")
    vectors = [part.columns.get("embeddings") for part in parts]
    embeddings = None if any(x is None for x in vectors) else np.vstack([np.asarray(x) for x in vectors])[rows]
    columns: dict[str, Any] = posterior.names.columns() | {"embeddings": embeddings}
    if (excerpts := _excerpts(parts)) is not None:
        columns["excerpts"] = excerpts if len(excerpts) == D else excerpts[rows]
    return Corpus._around(as_counts(counts), **columns), counted_from


def _check_own(posterior: Posterior, counts: Counts) -> None:
    """Go by the checksum of the counts or, in a file that has none, by the documents' lengths."""
    checksum, row = posterior.steps[-1]["checksum"], ""
    if checksum:
        shards = posterior.fitted_shards(counts)
        if f"{shards.checksum():08x}" == checksum:
            return
    if posterior.run.solver and not posterior.by_author:
        lengths = np.concatenate([block.sum(axis=1, dtype=np.int64) for _, block in row_blocks(counts)])
        if (differs := np.abs(lengths - posterior.lengths) > 0.1 + 1e-4 * lengths).any():
            d = differs.argmax()
            row = f": row {d:,} has {lengths[d]:,} words, and had {posterior.lengths[d]:,.0f}"
    if checksum or row:
        raise ValueError(f"these are not the counts that the model was fitted to{row}; {_IN_ORDER}")


def matching_corpus(posterior: Posterior, data: Any, are_whole: bool = True, columns: bool = True) -> Corpus:
    """Return a new one, that has the model's own rows and columns. Unless `are_whole`, its counts may differ.

    Without `columns` it lacks those that are not compared, as checking them takes longer than all else.
    """
    if posterior.is_assigned or len(posterior.stages) > 1:
        corpus = _as_followed(posterior, data, are_whole)[0]
        corpus._counts = as_counts(since_joining(corpus.counts, _joined(posterior)))
        return corpus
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
    if not columns:
        arguments |= dict.fromkeys(["author", "excerpts", "metadata"])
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
    return matching_corpus(posterior, data, are_whole, columns=False)._counts


def counts_in_full(posterior: Posterior, data: Any) -> tuple[Counts, Array]:
    """Return the counts with all that the data say of terms that joined later, and from which row [V] they say it."""
    if len(posterior.stages) == 1:
        return matching_counts(posterior, data), np.zeros(posterior.shape[1], np.int64)
    corpus, counted_from = _as_followed(posterior, data, are_whole=True)
    return corpus.counts, counted_from


def with_texts(posterior: Posterior, data: Any) -> Corpus:
    """Texts are counted by the model's rules, so that they are split as its own were."""
    is_counted = isinstance(data, Corpus) or (is_path(data) and is_ours(data, "corpus"))
    if is_counted or posterior.by_author or posterior.names.wording is None:
        return matching_corpus(posterior, data)
    return _as_followed(posterior, data, are_whole=True)[0]


def matching_excerpts(posterior: Posterior, data: Any) -> Array | None:
    return excerpts_of(posterior, with_texts(posterior, data))


def excerpts_of(posterior: Posterior, corpus: Corpus) -> Array | None:
    return corpus._names().kept(posterior.on_disk).excerpts

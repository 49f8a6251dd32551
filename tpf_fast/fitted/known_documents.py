"""Which of some documents a model has already. It goes by their counts' fingerprints, their dates and their ids."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import coded
from tpf_fast.corpus.fingerprints import fingerprints
from tpf_fast.corpus.names import Names
from tpf_fast.fitted.posterior import Posterior

_DISTINCTIVE = 8  # terms; two texts with fewer may be the same by chance, as "Thank you, Madam Speaker" is
_A_RUN, _MANY = 5, 0.05  # documents, and their share


def own_fingerprints(posterior: Posterior, counts: csr_array) -> Array:
    """Take them as the model does, from the terms of its first fit."""
    return fingerprints(counts, int(posterior.stages[0, 1]))


def _paired(known: Iterable[tuple[Hashable, int]], keys: Iterable[Hashable]) -> Array:
    """Give each key a row that has it, or -1. No row is given twice."""
    rows: dict[Hashable, list[int]] = defaultdict(list)
    for key, row in reversed(list(known)):
        rows[key].append(row)
    return np.array([rows[key].pop() if rows.get(key) else -1 for key in keys], np.int64)


def _marks(posterior: Posterior, counts: csr_array, new: Names) -> list[tuple[Array, Array, Array]]:
    """List rows of the model with what marks their words, and the same for the new documents.

    Documents from before release 0.5 have no fingerprints. Their excerpts or, beside ids, their lengths stand in.
    """
    old, D = posterior.names, posterior.shape[0]
    unmarked = D if old.fingerprints is None else D - len(old.fingerprints)
    marks = []
    if old.fingerprints is not None:
        marks.append((np.arange(unmarked, D), old.fingerprints, own_fingerprints(posterior, counts)))
    if unmarked and old.excerpts is not None and new.excerpts is not None and old.excerpts[:unmarked].any():
        ours, theirs = (np.array(list(map(hash, np.asarray(x)))) for x in (old.excerpts[:unmarked], new.excerpts))
        marks.append((np.arange(unmarked), ours, theirs))
    elif unmarked and old.document_ids is not None and new.document_ids is not None:
        marks.append((np.arange(unmarked), np.rint(posterior.lengths[:unmarked]), counts.sum(axis=1)))
    return marks


def _same(marks: list[tuple[Array, Array, Array]], *columns: tuple[Array, Array]) -> Array:
    """Return for each new document a row of the model with the same words and the same values in these columns."""
    found = np.full(len(columns[0][1]), -1)
    for rows, ours, theirs in marks:
        is_candidate = np.isin(ours, theirs, kind="sort")  # NumPy 2.0's table overflows on uint64
        rows = rows[is_candidate]
        known = zip(ours[is_candidate].tolist(), *(map(str, old[rows].tolist()) for old, _ in columns), strict=True)
        keys = zip(theirs.tolist(), *(map(str, np.asarray(new).tolist()) for _, new in columns), strict=True)
        found = np.maximum(found, _paired(zip(known, rows.tolist(), strict=True), keys))
    return found


def fitted_rows(posterior: Posterior, counts: csr_array, period: Array) -> Array:
    """Return for each document the model's row that has the same counts in the same period, or -1."""
    known, D = posterior.names.fingerprints, posterior.shape[0]
    if known is None:
        return np.full(len(period), -1)
    marks = [(np.arange(D - len(known), D), known, own_fingerprints(posterior, counts))]
    return _same(marks, (posterior.names.period, period))


def _times(old: Names, new: Names, before: int) -> tuple[Array, Array]:
    if old.dates and new.dates and not np.isnat(new.dates.first).any():
        return old.dates.first, new.dates.first
    return old.period, new.period - before


def repeats(posterior: Posterior, counts: csr_array, new: Names, before: int, are_texts: bool) -> Array:
    """Mark the documents that the model has. `before` of their periods lie before the model's first.

    The same words at the same time make a repeat if the ids agree, or if most of that time's documents are such. A
    long text with the same id is one at any time. Without ids, a long text is one on the same day; but a corpus may
    well have a paragraph twice in a period, so other documents must be one of several.
    """
    old, marks = posterior.names, _marks(posterior, counts, new)
    times = _times(old, new, before)
    authors = [] if old.author is None or new.author is None else [(old.author, new.author)]
    text = np.arange(len(new.period)) if new.source is None else coded(new.source)[0]
    is_long = np.bincount(text, np.diff(counts.indptr))[text] >= _DISTINCTIVE
    is_same, time = _same(marks, times, *authors) >= 0, coded(times[1])[0]
    same_then = np.bincount(time, is_same)[time]
    is_overlap = 2 * same_then > np.bincount(time)[time]
    if old.document_ids is None or new.document_ids is None or (np.asarray(new.document_ids) == "").all():
        is_sure = are_texts and new.dates is not None and bool(new.dates.days.max() == 1)
        in_a_run = np.convolve(is_same & is_long, [1, 0, 1])[1:-1] > 0
        are_many = is_same.sum() >= max(_A_RUN, _MANY * len(is_same))
        is_repeat = is_same & (is_overlap | (is_long & (in_a_run | is_sure | are_many)))
    else:
        has_its_id = _same(marks, (old.document_ids, new.document_ids)) >= 0
        drops_copies = bool(old.wording and old.wording.noted("duplicates") == "drop")
        is_repeat = has_its_id & (is_long | is_same)
        is_repeat |= is_same & ((is_overlap & (same_then >= _A_RUN)) | (is_long & drops_copies))
    return np.asarray(np.bincount(text, ~is_repeat)[text] == 0)  # all passages of a text, or none

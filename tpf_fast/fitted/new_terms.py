"""Which unknown terms join a model in an update. Their documents add up over the updates, until they suffice."""

import hashlib
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.wording import Wording
from tpf_fast.fitted.new_counts import NewCounts
from tpf_fast.read.text.languages import stop_list
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.tally import REPEATED

_FEW = 20  # documents
_USUAL_OF = 5  # periods


class WaitingTerms(NamedTuple):
    """The terms that updates have met too seldom. A model keeps these three rows, and so no word of theirs."""

    hashes: Array  # rising
    in_last_period: Array  # documents
    in_all: Array

    @classmethod
    def of(cls, names: Names) -> "WaitingTerms":
        return cls(*(np.zeros((3, 0), np.int64) if names.waiting_terms is None else names.waiting_terms))


def _hashes(terms: Array) -> Array:
    digests = (hashlib.blake2b(term.encode(errors="replace"), digest_size=8).digest() for term in terms)
    return np.frombuffer(b"".join(digests), "<i8")


def _sizes(old: Array, new: Array) -> Array:
    """Count each period's documents. A share of one that has only begun would be less than a document."""
    sizes = np.bincount(np.append(old, new))
    earlier = sizes[: old.max()]
    usual = np.median(earlier[earlier > 0][-_USUAL_OF:]) if earlier.any() else len(old)
    sizes[-1] = max(sizes[-1], usual)
    return sizes


def _admitted(found: NewCounts, wording: Wording, by_period: coo_array, documents: Array, sizes: Array) -> Array:
    rules = Preprocessing.saved_in(wording)
    frequent = rules.frequent(documents, sizes, lambda *_: by_period)
    joining = rules.within_upper_limit(frequent, documents, sizes, lambda *_: by_period)[0]
    fewest = max(wording.noted("fewest", 0), rules.floor(sizes) if isinstance(rules.min_df, float) else 0)
    joining = joining[documents[joining] >= fewest]
    if wording.noted("common") is None:  # these were probably left out on purpose, though nothing says so
        unwanted, added = () if wording.stop_words else stop_list(["english", "sklearn"], False), found.others.shape[0]
        is_rare = 2 * np.bincount(found.others.indices, minlength=len(documents))[joining] <= added
        joining = joining[is_rare | (added < _FEW)]
        joining = joining[[term not in unwanted for term in found.terms[joining]]]
    return np.asarray(joining)


def _documents(found: NewCounts, wording: Wording) -> coo_array:
    """Return where the unknown terms stand. If a corpus kept only what texts share, one text's own term stands once."""
    cells = found.others.tocsc().tocoo()
    if found.text_of is None or not wording.noted("are_shared") or not cells.nnz:
        return cells
    by_text = coo_array((cells.data, (found.text_of[cells.row], cells.col))).tocsc()
    peaks = by_text.max(axis=0).toarray().ravel()
    is_own = (2 * peaks >= by_text.sum(axis=0)) & (peaks >= REPEATED)
    kept = ~is_own[cells.col] | (np.diff(cells.col, prepend=-1) > 0)
    return coo_array((cells.data[kept], (cells.row[kept], cells.col[kept])), cells.shape)


def joining_terms(names: Names, found: NewCounts, period: Array) -> tuple[Array, Array | None]:
    """Return the columns of `found.others` that the corpus's rules admit, and the terms that still wait.

    Without rules, all are admitted.
    """
    wording, U, last = names.wording or found.wording, len(found.terms), int(names.period.max())
    if wording is None:
        return np.arange(U), names.waiting_terms
    waiting, cells, sizes = WaitingTerms.of(names), _documents(found, wording), _sizes(names.period, period)
    hashes, position = np.unique(np.append(_hashes(found.terms), waiting.hashes), return_inverse=True)
    ours, theirs = position[:U], position[U:]
    rows, columns = np.append(period[cells.row], np.full(len(theirs), last)), np.append(ours[cells.col], theirs)
    uses = np.append(np.ones(cells.nnz, np.int64), waiting.in_last_period)
    by_period = coo_array((uses, (rows, columns)), (len(sizes), len(hashes))).tocsr()
    in_all = np.bincount(ours[cells.col], minlength=len(hashes))
    in_all[theirs] += waiting.in_all
    joining = _admitted(found, wording, by_period[:, ours].tocoo(), in_all[ours], sizes) if U else np.arange(0)

    in_last = by_period[[len(sizes) - 1]].toarray()[0]
    waits = (in_last > 0) | (in_all > 1)  # a single use in a closed period is forgotten
    waits[ours[joining]] = False
    return joining, np.array([hashes[waits], in_last[waits], in_all[waits]])

"""New documents are counted in a model's own columns, from texts, files, a corpus or a matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, hstack

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import are_files, is_path, is_prose
from tpf_fast.basics.labels import as_vocabulary, from_arrow, is_missing
from tpf_fast.basics.notices import some, tell, warn_user
from tpf_fast.corpus.canonical import as_counts, check_length
from tpf_fast.corpus.file import of_rows
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.opening import corpus_parts
from tpf_fast.corpus.wording import LONGEST_NGRAM, Wording
from tpf_fast.engine.counts import whole
from tpf_fast.fitted.alignment import term_columns
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.read.request import Request
from tpf_fast.read.text.counting import Counted, Texts, count_like
from tpf_fast.read.text.rules import Preprocessing, tokenizer_of

_NAMED = 8


@dataclass(frozen=True)
class NewCounts:
    counts: csr_array  # [D, V], of the model's terms
    others: csr_array  # [D, U], of the terms that it lacks, but for those that its corpus left out on purpose
    terms: Array  # [U]
    has_term: Array  # [V]: whether the data would show a use of each of the model's terms
    columns: dict[str, Any]  # what else the data say of the documents, as arguments of `Corpus`
    text_of: Array | None  # [D], if they came as texts
    texts: int
    wording: Wording | None

    def _are_words(self) -> Array:
        """Mark the unknown terms of the shortest kind. Most phrases are new, and their words have been counted."""
        if self.wording is None:
            return np.ones(len(self.terms), bool)
        return np.array([term.count(" ") < self.wording.ngram_range[0] for term in self.terms], bool)

    def unknown_words(self) -> Array:
        """Count them for each document, [D]."""
        return np.asarray(self.others @ self._are_words().astype(np.int64))

    def report(self, were_weighed: bool = False) -> None:
        """New texts always have some unknown words. In counts they may mean that the two were prepared differently,
        unless those terms `were_weighed` by the corpus's rules.
        """
        uses = self.others.sum(axis=0, dtype=np.int64) * self._are_words()
        if unknown := int(uses.sum()):
            total, commonest = unknown + self.counts.sum(dtype=np.int64), np.argsort(-uses, kind="stable")[:_NAMED]
            message = (
                f"left out {np.count_nonzero(uses):,} terms that the model does not know, such as "
                f"{some(self.terms[commonest[uses[commonest] > 0]].tolist())}: {unknown:,} of {total:,} words "
                f"({unknown / total:.{int(unknown < total / 10)}%})"
            )
            warn_user(message) if self.text_of is None and not were_weighed else tell(f"L{message[1:]}.")
        if self.text_of is not None and len(empty := np.flatnonzero(np.diff(self.counts.indptr) == 0)):
            lost = np.setdiff1d(self.text_of[empty], np.delete(self.text_of, empty))
            if len(lost):
                warn_user(
                    f"{len(lost):,} of {self.texts:,} texts have none of the model's terms, and so get the prior's "
                    f"topics; the first is in row {lost[0]}"
                )

    def of_rows(self, rows: Array) -> Self:
        text_of = None if self.text_of is None else self.text_of[rows]
        columns = of_rows(self.columns, rows)
        if len(rows) < self.counts.shape[0] and columns.get("source") is None:
            columns["source"] = rows  # so that they can still be cited
        return replace(self, counts=self.counts[rows], others=self.others[rows], columns=columns, text_of=text_of)

    def admitting(self, joining: Array) -> Self:
        """Add the columns of these unknown terms."""
        rest = np.delete(np.arange(len(self.terms)), joining)
        counts = as_counts(hstack([self.counts, self.others[:, joining]], "csr"))
        return replace(self, counts=counts, others=self.others[:, rest], terms=self.terms[rest])


def _rules(names: Names, tokenizer: Any, whole_texts: bool) -> Preprocessing:
    if names.vocabulary is None:
        raise ValueError("the model has no vocabulary, so it cannot count texts; pass a matrix with its columns")
    if (wording := names.wording) is None:
        tell("The model was fitted to counts, so its terms are looked up among the texts' words in lower case.")
        wording = Wording(ngram_range=(1, min(max(term.count(" ") for term in names.vocabulary) + 1, LONGEST_NGRAM)))
    if whole_texts:
        wording = wording.noting(split=None, duplicates="keep")
    return Preprocessing.saved_in(wording if tokenizer is None else replace(wording, **tokenizer_of(tokenizer)))


def _holds_texts(data: Any) -> bool:
    """Tell whether these are strings or lists of tokens, rather than rows of counts or the paths of files."""
    if (
        not (isinstance(data, list | tuple) or getattr(data, "ndim", None) == 1)
        or hasattr(data, "nnz")
        or are_files(data)
    ):
        return False
    cells = (cell for item in data for cell in (item if isinstance(item, list | tuple | np.ndarray) else [item]))
    return isinstance(next((cell for cell in cells if not is_missing(cell)), None), str | bytes)


def _sorted_out(posterior: Posterior, counts: csr_array, vocabulary: Any) -> tuple[csr_array, csr_array, Array, Array]:
    V, terms = posterior.shape[1], None if vocabulary is None else as_vocabulary(vocabulary)
    if terms is not None:
        check_length("vocabulary", len(terms), counts.shape, 1)
    columns = term_columns(posterior.names.vocabulary, V, terms, counts.shape[1], needs_overlap=False)
    known, others = np.flatnonzero(columns >= 0), np.flatnonzero((columns < 0) & (counts.sum(axis=0) > 0))
    terms = np.empty(0, object) if terms is None else terms
    if wording := posterior.names.wording:
        unwanted = wording.stop_words.union(wording.noted("common", ()))
        others = others[[term not in unwanted for term in terms[others]]]
    ours = counts @ csr_array((np.ones(len(known), np.int32), (known, columns[known])), (len(columns), V))
    return as_counts(ours), counts[:, others], terms[others], np.isin(np.arange(V), columns)


def new_counts(posterior: Posterior, data: Any, tokenizer: Any, request: Request, whole_texts: bool) -> NewCounts:
    """Unless `whole_texts`, texts are split and their copies dropped if the corpus's were."""
    names, found = posterior.names, list[tuple[Counted, int]]()
    threads = posterior.run.threads if request.threads is None else request.threads

    def count(texts: Texts, D: int) -> Counted:
        (rules := _rules(names, tokenizer, whole_texts)).threads = threads
        found.append((count_like(texts, D, rules, np.asarray(names.vocabulary)), D))
        return found[0][0]

    if _holds_texts(data := list(data) if isinstance(data, Iterator) else from_arrow(data)):
        request.allow("a list of texts")
        counts, columns = (own := count(lambda: data, len(data))).counts, own.arguments(None)
        is_cut = own.wording.noted("split") or len(own.text_of) < len(data)
        columns["source"] = own.text_of if is_cut else None
    elif is_prose(data):
        raise TypeError("a string is taken for a path; put a single text in a list")
    else:
        wording = names.wording or Wording()
        usual = {"date_order": wording.date_order, "has_titles": wording.noted("has_titles")}
        usual |= wording.noted("table", {})
        paths = data if are_files(data) else [data]
        form = usual.get("names") if is_path(paths[0]) and Path(paths[0]).is_dir() else None
        request = replace(request, threads=threads, known=count, usual=usual, names=request.names or form)
        counts, columns = corpus_parts(data, request)
    if counts.shape[0] == 0:
        raise ValueError("there are no documents: the matrix has 0 rows")
    own_texts = (found[0][0].text_of, found[0][1], found[0][0].wording) if found else (None, counts.shape[0], None)
    ours, others, terms, has_term = _sorted_out(posterior, whole(counts), columns.get("vocabulary"))
    return NewCounts(ours, others, terms, has_term | bool(found), columns, *own_texts)

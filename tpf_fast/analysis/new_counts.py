"""The counts of new documents in a model's own columns, from texts, a corpus or a matrix."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import is_prose
from tpf_fast.basics.labels import as_vocabulary, from_arrow, is_missing
from tpf_fast.basics.notices import tell, warn_user
from tpf_fast.core.alignment import term_columns
from tpf_fast.core.posterior import Posterior
from tpf_fast.data.counts.canonical import as_counts, check_length
from tpf_fast.data.names import Names
from tpf_fast.data.wording import LONGEST_NGRAM, Wording
from tpf_fast.ingest.readers.request import Parts, Request
from tpf_fast.ingest.reading import corpus_parts
from tpf_fast.ingest.text.counting import count_known
from tpf_fast.ingest.text.rules import tokenizer_of


def _rules(names: Names, tokenizer: Any) -> tuple[Wording, Array]:
    if names.vocabulary is None:
        raise ValueError("the model has no vocabulary, so it cannot count texts; pass a matrix with its columns")
    if (wording := names.wording) is None:
        tell("The model was fitted to counts, so its terms are looked up among the texts' words in lower case.")
        wording = Wording(ngram_range=(1, min(max(term.count(" ") for term in names.vocabulary) + 1, LONGEST_NGRAM)))
    return wording if tokenizer is None else replace(wording, **tokenizer_of(tokenizer)), names.vocabulary


def _holds_texts(data: Any) -> bool:
    """Whether these are strings or lists of tokens, rather than rows of counts."""
    if not (isinstance(data, list | tuple) or getattr(data, "ndim", None) == 1) or hasattr(data, "nnz"):
        return False
    cells = (cell for item in data for cell in (item if isinstance(item, list | tuple | np.ndarray) else [item]))
    return isinstance(next((cell for cell in cells if not is_missing(cell)), None), str | bytes)


def _on_models_terms(posterior: Posterior, counts: csr_array, vocabulary: Any) -> csr_array:
    V, terms = posterior.shape[1], None if vocabulary is None else as_vocabulary(vocabulary)
    if terms is not None:
        check_length("vocabulary", len(terms), counts.shape, 1)
    columns = term_columns(posterior.names.vocabulary, V, terms, counts.shape[1], needs_overlap=False)
    known = np.flatnonzero(columns >= 0)
    uses = counts.sum(axis=0, dtype=np.int64)
    if terms is not None and len(unknown := np.flatnonzero((columns < 0) & (uses > 0))):
        warn_user(
            f"left out {len(unknown):,} terms that the model does not know, such as {terms[unknown[0]]!r}: "
            f"{uses[unknown].sum():,} of {uses.sum():,} words"
        )
    return as_counts(counts @ csr_array((np.ones(len(known), np.int32), (known, columns[known])), (len(columns), V)))


def new_counts(posterior: Posterior, data: Any, tokenizer: Any, request: Request) -> Parts:
    """The counts, and what else the data say of the documents."""
    if _holds_texts(data := list(data) if isinstance(data, Iterator) else from_arrow(data)):
        counts = count_known(data, len(data), *_rules(posterior.names, tokenizer), posterior.run.threads)
        if len(empty := np.flatnonzero(np.diff(counts.indptr) == 0)):
            warn_user(
                f"{len(empty):,} of {len(data):,} texts have none of the model's terms, and so get the prior's topics; "
                f"the first is in row {empty[0]}"
            )
        return counts, {"period": None}
    if is_prose(data):
        raise TypeError("a string is taken for a path; put a single text in a list")
    counts, arguments = corpus_parts(
        data, replace(request, threads=posterior.run.threads, known=lambda: _rules(posterior.names, tokenizer))
    )
    return _on_models_terms(posterior, counts, arguments.get("vocabulary")), arguments

"""Plain-text summaries of corpora and models."""

import textwrap

import numpy as np

from tpf_fast.data.corpus import Corpus
from tpf_fast.model import Model
from tpf_fast.results.prevalence import expected_words

_PERIODS_SHOWN = 4
_NOTABLE = 0.2  # of a topic's peak prevalence


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def describe_corpus(corpus: Corpus) -> str:
    (D, V), counts = corpus.counts.shape, corpus.counts
    sizes = np.bincount(corpus.period, minlength=len(corpus.period_labels))
    labels = [printable(label) for label in corpus.period_labels]
    per_period = ", ".join(f"{label}:\0{size:,}" for label, size in zip(labels, sizes, strict=True))
    return "\n".join(
        [
            f"{D:,} documents ({np.count_nonzero(np.diff(counts.indptr) == 0):,} empty), {V:,} terms, "
            f"{counts.data.sum(dtype=np.int64):,} words, {counts.nnz:,} non-zeros",
            f"{len(sizes):,} periods ({np.count_nonzero(sizes == 0):,} empty), with this many documents each:",
            textwrap.fill(per_period, 100, initial_indent="  ", subsequent_indent="  ").replace("\0", " "),
        ]
    )


def describe_topics(model: Model, n: int = 8) -> str:
    """Each topic's terms overall and in a few periods, from the first to the last in which it is in real use."""
    prevalence, words = np.nan_to_num(model.prevalence()), expected_words(model._posterior).sum(axis=1)
    labels = [printable(label) for label in model.period_labels]
    lines = []
    for k, shares in enumerate(prevalence):
        overall = printable(", ".join(model.top_terms(k, n=n)))
        lines += ["", f"Topic {k} ({words[k] / words.sum():.1%} of all words): {overall}"]
        notable = np.flatnonzero(shares >= _NOTABLE * shares.max()) if len(labels) > 1 else np.zeros(0, int)
        for t in notable[np.linspace(0, len(notable) - 1, min(_PERIODS_SHOWN, len(notable))).round().astype(int)]:
            terms = printable(", ".join(model.top_terms(k, model.period_labels[t], n)))
            lines.append(f"  {labels[t]:>{max(map(len, labels))}} {shares[t]:6.1%}  {terms}")
    return "\n".join([printable(model), *lines])

"""From any `data` argument to a `Corpus`."""

import os
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.arrays import PathLike
from tpf_fast.data.corpus import Corpus
from tpf_fast.data.corpus_file import read_corpus_file
from tpf_fast.data.counts import as_counts
from tpf_fast.data.periods import Periods


def read_corpus(path: PathLike, *, period: Any = None, vocabulary: Any = None, freq: Any = None) -> Corpus:
    """Read a dtm.h5 file.

    Parameters
    ----------
    path : str or path
    period, vocabulary : array_like, optional
        Used instead of the file's own.
    freq : str or sequence, optional
        Bins the dates or years, as in `Corpus`.
    """
    return as_corpus(os.fspath(path), period=period, vocabulary=vocabulary, freq=freq)


def corpus_parts(data: Any, needs_period: bool) -> tuple[csr_array, dict[str, Any]]:
    """The canonical counts, and whatever other arguments of `Corpus` the data carry."""
    if isinstance(data, Corpus):
        return data.counts, {"period": data._periods, **data._columns()}
    if isinstance(data, str | os.PathLike):
        return read_corpus_file(data, needs_period)
    names = getattr(data, "columns", None)  # a DataFrame names its terms
    named = names is not None and all(isinstance(name, str) for name in names)
    return as_counts(data), {"period": None, "vocabulary": names if named else None}


def as_corpus(data: Any, *, static: bool = False, **given: Any) -> Corpus:
    """A corpus, a path or a matrix as a corpus, with `given` in place of its own columns.

    With `static`, all documents share one period.
    """
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(data, Corpus) and not given and not static:
        return data
    counts, arguments = corpus_parts(data, needs_period=not static and "period" not in given)
    if static:
        given["period"] = Periods(np.zeros(counts.shape[0], np.int32), np.array(["all"], object))
    return Corpus._around(counts, **(arguments | given))

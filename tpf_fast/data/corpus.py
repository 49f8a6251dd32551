"""A checked document-term matrix with its periods and names."""

from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.arrays import Array, PathLike
from tpf_fast.data.corpus_file import COLUMNS, write_corpus
from tpf_fast.data.counts import as_counts
from tpf_fast.data.labels import as_labels, as_vector, as_vocabulary
from tpf_fast.data.periods import Periods, as_periods


def _check_length(name: str, length: int, shape: tuple[int, ...], axis: int) -> None:
    if length == shape[axis]:
        return
    unit = ("row", "column")[axis]
    problem = f"{name} has {length:,} entries, but the counts have {shape[axis]:,} {unit}s"
    if length == shape[1 - axis]:
        raise ValueError(f"{problem}; the matrix looks transposed: documents must be rows, so pass its transpose")
    raise ValueError(f"{problem}; give one for each, as {unit} {min(length, shape[axis])} is the first without a match")


class Corpus:
    """Word counts of time-stamped documents. Rows keep the caller's order, and none is dropped.

    Parameters
    ----------
    counts : sparse or dense matrix, [D, V]
        Raw counts, documents by terms. The corpus keeps a copy.
    period : array_like, [D]
        Each document's time. Whole numbers lie on a regular grid whose step is the greatest common
        divisor of their differences; dates need `freq`; other labels sort naturally, and ordered
        categories keep their order.
    vocabulary : sequence of str, [V], or a mapping from terms to columns, optional
    freq : str or sequence, optional
        The length of a period: "day", "week", "month", "quarter", "year", "decade", a multiple such
        as "2Y", or the periods' starts.
    author, document_ids : array_like, [D], optional

    Attributes
    ----------
    counts : scipy.sparse.csr_array, [D, V]
    period : ndarray, [D]
        Zero-based positions in `period_labels`.
    period_labels : ndarray, [T]
    vocabulary, author, document_ids : ndarray or None
    """

    def __init__(
        self,
        counts: Any,
        period: Any,
        *,
        vocabulary: Any = None,
        freq: Any = None,
        author: Any = None,
        document_ids: Any = None,
    ) -> None:
        self._assign(as_counts(counts), period, vocabulary, freq, author, document_ids)

    @classmethod
    def _around(cls, counts: csr_array, **arguments: Any) -> Self:
        """A corpus that shares `counts`, which must be canonical already."""
        corpus = cls.__new__(cls)
        corpus._assign(counts, **arguments)
        return corpus

    def _assign(
        self,
        counts: csr_array,
        period: Any,
        vocabulary: Any = None,
        freq: Any = None,
        author: Any = None,
        document_ids: Any = None,
    ) -> None:
        shape = counts.shape
        if shape[0] == 0:
            raise ValueError("there are no documents: the matrix has 0 rows")
        if counts.nnz == 0:
            raise ValueError(f"there are no counts: all {shape[0]:,} documents are empty, from row 0 on")
        if period is None:
            raise ValueError("period is needed: give each document's time, such as its year")
        if not (isinstance(period, Periods) or hasattr(period, "dtype")):
            period = as_vector("period", period)
        _check_length("period", np.size(period.codes if isinstance(period, Periods) else period), shape, 0)
        self._counts, self._periods = counts, as_periods(period, freq)
        self.vocabulary = None if vocabulary is None else as_vocabulary(vocabulary)
        self.author = None if author is None else as_labels("author", author)
        self.document_ids = None if document_ids is None else as_labels("document_ids", document_ids)
        for name, values in self._columns().items():
            if values is not None:
                _check_length(name, len(values), shape, int(name == "vocabulary"))

    def _columns(self) -> dict[str, Array | None]:
        return {name: getattr(self, name) for name in COLUMNS}

    @property
    def counts(self) -> csr_array:
        return self._counts

    @property
    def period(self) -> Array:
        return self._periods.codes

    @property
    def period_labels(self) -> Array:
        return self._periods.labels

    def save(self, path: PathLike, *, compress: bool = False) -> None:
        """Write a dtm.h5 file. An existing file is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path
        compress : bool
            Use gzip, for a smaller file that is slower to read.
        """
        write_corpus(path, self.counts, self._periods, self._columns(), compress)

    def __repr__(self) -> str:
        (D, V), labels = self.counts.shape, self.period_labels
        return (
            f"<Corpus: {D:,} documents, {V:,} terms, {self.counts.nnz:,} non-zeros, "
            f"{len(labels):,} periods ({labels[0]} to {labels[-1]})>"
        )

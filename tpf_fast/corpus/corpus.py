"""A checked document-term matrix with its periods and names."""

from collections.abc import Callable, Iterator, Mapping, Sized
from functools import partial
from typing import Any, Self

import h5py
import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics import notebook, pickles, signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.labels import as_column, as_labels, as_texts, as_vector, as_vocabulary, from_arrow
from tpf_fast.basics.stderr import slow_step
from tpf_fast.corpus.canonical import as_counts, check_length
from tpf_fast.corpus.disclosure import tell_stored
from tpf_fast.corpus.file import COLUMNS, fill_corpus, of_rows
from tpf_fast.corpus.file_reading import read_parts
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.rules import Periods, as_periods
from tpf_fast.corpus.vectors import as_vectors
from tpf_fast.corpus.wording import Wording
from tpf_fast.engine.counts import Counts, row_blocks, whole
from tpf_fast.migrations.pickles import upgraded_state
from tpf_fast.runtime.disk import Rows
from tpf_fast.storage import hdf5
from tpf_fast.storage.overwriting import Inputs, inputs_among, spare_inputs


def _column(name: str, columns: dict[str, Any], checked: Callable[[str, Any], Array]) -> Any:
    values = columns.get(name)
    return values if values is None or isinstance(values, Rows) else checked(name, values)


def _as_metadata(metadata: Any) -> dict[str, Array]:
    if not (metadata is None or isinstance(metadata, Mapping) or hasattr(metadata, "columns")):
        raise TypeError("metadata must map names to columns, as in {'party': [...]}, or be a DataFrame")
    names = [] if metadata is None else list(metadata)
    texts = as_texts("the names in metadata", as_vector("metadata", names))
    return {text: as_column(f"metadata[{text!r}]", metadata[name]) for text, name in zip(texts, names, strict=True)}


def _row_numbers(rows: Any, D: int) -> Array:
    chosen = np.arange(D)[rows] if isinstance(rows, slice) else np.atleast_1d(np.asarray(from_arrow(rows)))
    if isinstance(rows, tuple) or chosen.ndim != 1 or (chosen.dtype.kind not in "biu" and chosen.size):
        raise TypeError("a corpus takes the numbers of rows, a slice, or a mask of True and False without gaps")
    if chosen.dtype == bool:
        if len(chosen) != D:
            raise IndexError(f"the mask has {len(chosen):,} entries, but there are {D:,} documents")
        chosen = np.flatnonzero(chosen)
    if len(chosen) == 0:
        raise ValueError("no document was chosen, and a corpus needs at least one")
    if (beyond := (chosen >= D) | (chosen < -D)).any():
        raise IndexError(f"there is no row {chosen[beyond][0]:,} among {D:,} documents, which count from 0")
    return chosen.astype(np.int64) % D


class _Unpacked:
    """A column that may stay packed until it is asked for: as strings it can take more room than the counts."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, corpus: Any, owner: type) -> Any:
        if corpus is None:
            return self
        if isinstance(packed := vars(corpus)[self._name], Rows):
            self.__set__(corpus, np.asarray(packed))
        return vars(corpus)[self._name]

    def __set__(self, corpus: Any, values: Any) -> None:
        vars(corpus)[self._name] = values


class Corpus:
    """Word counts of time-stamped documents. Rows keep the caller's order, and none is dropped.

    Parameters
    ----------
    counts : sparse or dense matrix, [D, V]
        Raw counts, documents by terms. The corpus keeps a copy.
    period : array_like, [D]
        Each document's time. Whole numbers lie on a regular grid whose step is the greatest common
        divisor of their differences; dates need `freq`; ordered categories keep their order;
        other labels sort by the calendar if they speak of it, and else naturally.
    vocabulary : sequence of str, [V], or a mapping from terms to columns, optional
    freq : str or sequence, optional
        The length of a period: "day", "week", "month", "quarter", "year", "decade", a multiple such
        as "2Y", the periods' starts, or text labels in their order.
    author, document_ids : array_like, [D], optional
    excerpts : sequence of str, [D], optional
        A few words of each document, for the report.
    metadata : mapping or DataFrame, optional
        More columns [D] by name, such as the party. Values may be missing.
    embeddings : array_like, [D, any], optional
        A vector for each document, for `init="embeddings"` and `share_prior="neighbours"`. They are kept in half
        precision.

    Attributes
    ----------
    counts : scipy.sparse.csr_array, [D, V]
    period : ndarray, [D]
        Zero-based positions in `period_labels`.
    period_labels : ndarray, [T]
    dates : ndarray of datetime64[D], [D], or None
        A date such as 1990-03 is its first day. None where the periods were labels or plain numbers.
    vocabulary, author, document_ids, excerpts, embeddings : ndarray or None
    source : ndarray [D] or None
        The input row, from 0, or the file that each passage came from.
    metadata : dict of ndarray [D]
    """

    _inputs: Inputs = ()  # the files that it was read from
    _wording: Wording | None = None
    source: Array | None = None
    document_ids, excerpts, embeddings = _Unpacked(), _Unpacked(), _Unpacked()

    def __init__(
        self,
        counts: Any,
        period: Any,
        *,
        vocabulary: Any = None,
        freq: Any = None,
        author: Any = None,
        document_ids: Any = None,
        excerpts: Any = None,
        metadata: Any = None,
        embeddings: Any = None,
    ) -> None:
        columns = {"vocabulary": vocabulary, "author": author, "document_ids": document_ids, "excerpts": excerpts}
        self._assign(as_counts(counts), period, freq, metadata=metadata, embeddings=embeddings, **columns)
        if isinstance(embeddings, np.ndarray) and np.may_share_memory(self.embeddings, embeddings):
            self.embeddings = self.embeddings.copy()

    @classmethod
    def from_texts(
        cls,
        texts: Any,
        period: Any,
        *,
        freq: Any = None,
        author: Any = None,
        document_ids: Any = None,
        metadata: Any = None,
        embeddings: Any = None,
        embed: Any = None,
        date_order: str | None = None,
        split: str | int | None = None,
        tokenizer: Any = None,
        boilerplate: str = "auto",
        duplicates: str = "keep",
        stop_words: Any = "auto",
        stem: str | None = None,
        ngram_range: tuple[int, int] = (1, 1),
        min_df: float | None = None,
        max_df: float | None = None,
        max_terms: int | None = None,
        threads: int | None = None,
        progress: bool = True,
    ) -> Self:
        """Count the words of texts, in lower case and without punctuation, numbers or markup. Needs the `text` extra.

        The vocabulary is the union of each period's own, so that the terms of a short era survive.

        Parameters
        ----------
        texts : iterable of str or of lists of tokens, [D]
            A missing text is an empty document. Tokens are taken as they are.
        period, freq, author, document_ids, metadata, embeddings
            As in `Corpus`. Dates may be written in any common way, and without `freq` their span sets it.
        embed : str, path or callable, optional
            Gives each document an embedding: a sentence-transformers model's name or folder, "auto" for our choice
            of one, or a function from a list of strings to their vectors. A named model is downloaded once.
        date_order : {"dmy", "mdy", "ymd"}, optional
            Needed where the dates themselves do not show it.
        split : "auto", "paragraph" or int, optional
            Make a document of each passage: of about 120 words, of a paragraph, or of at most so many words.
        tokenizer : "whitespace" or callable, optional
            Cuts a text into tokens, in place of our rules.
        boilerplate : {"auto", "keep", "drop"}
            "auto" removes copyright lines, handles, TeX's commands, speakers' labels and the like, and a sentence
            that is a large part of the words. "drop" removes all sentences that recur in many texts.
        duplicates : {"keep", "drop"}
            "drop" keeps the earliest of the texts that have the same words. `source` says which rows are left.
        stop_words : str, path, list or None
            A language, "sklearn", a file, a list of words, or several of these: ["english", "mine.txt", ["mr"]].
            "auto" takes the list of each language that has a real part in the texts.
        stem : str, optional
            A language. The words of one stem count as their commonest spelling.
        ngram_range : (int, int)
            The fewest and the most words in a term. The paper has (2, 2).
        min_df, max_df : int or float, optional
            A period contributes the terms that are in at least `min_df` and at most `max_df` of its
            documents; an integer counts documents and a float is a share. The paper has 0.001 and 0.3.
            By default a term needs 0.1% and 3 distinct texts of some period, or 0.1% and 5 of the corpus,
            must not be mostly in one text, and may be in at most half of the documents. Under 100 texts
            these limits ease.
        max_terms : int, optional
            Of those terms, keep the ones in the most documents.
        threads : int, optional
            By default all cores. The result does not depend on it.
        progress : bool
            Show how far the counting has come, on standard error.

        Returns
        -------
        Corpus
        """
        from tpf_fast.read.text.counting import count_terms
        from tpf_fast.read.text.embedding import BOTH
        from tpf_fast.read.text.rules import Preprocessing
        from tpf_fast.read.text.stream import check_texts, replayed
        from tpf_fast.read.written_dates import read_periods, shown_order

        rules = Preprocessing(
            split=split,
            tokenizer=tokenizer,
            boilerplate=boilerplate,
            duplicates=duplicates,
            stop_words=stop_words,
            stem=stem,
            ngram_range=ngram_range,
            min_df=min_df,
            max_df=max_df,
            max_terms=max_terms,
            embed=embed,
            threads=threads,
        )
        if embed is not None and embeddings is not None:
            raise ValueError(BOTH)
        periods, dated = read_periods(period, freq, date_order, None, "row {:,}".format)
        check_texts(texts)
        columns = {"author": author, "document_ids": document_ids}
        columns = {name: _column(name, columns, as_labels) for name in columns}
        metadata = _as_metadata(metadata)
        for name, values in (("texts", texts), *columns.items(), *metadata.items()):
            if isinstance(values, Sized) and len(values) != len(periods.codes):
                raise ValueError(f"{name} has {len(values):,} entries and period {len(periods.codes):,}; match them")
        columns["embeddings"] = None if embeddings is None else as_vectors(embeddings, len(periods.codes))
        D = len(periods.codes)
        source = replayed(texts, D) if isinstance(texts, Iterator) else lambda: texts
        counted = count_terms(source, periods, rules, progress)
        columns |= {"metadata": metadata, "source": np.arange(D) if split or len(counted.text_of) < D else None}
        given = [name for name, x in columns.items() if name != "source" and x is not None and len(x)]
        wording = counted.wording.noting(date_order=date_order or shown_order(period, periods, dated), columns=given)
        counted = counted._replace(wording=wording)
        arguments = of_rows(columns, counted.text_of) | counted.arguments(periods)
        return cls._around(counted.counts, inputs_among(*rules.files), **arguments)

    @classmethod
    def _around(cls, counts: Counts, inputs: Inputs = (), **arguments: Any) -> Self:
        """A corpus that shares `counts`, which must be canonical already."""
        corpus = cls.__new__(cls)
        corpus._assign(counts, **arguments)
        corpus._inputs = inputs
        return corpus

    def _assign(self, counts: Counts, period: Any, freq: Any = None, **columns: Any) -> None:
        """`columns` are any of `COLUMNS` and `ORIGINS`."""
        shape = counts.shape
        if shape[0] == 0:
            raise ValueError("there are no documents: the matrix has 0 rows")
        if counts.nnz == 0:
            raise ValueError(f"there are no counts: all {shape[0]:,} documents are empty, from row 0 on")
        if period is None:
            raise ValueError("period is needed: give each document's time, such as its year")
        period = from_arrow(period)
        if not (isinstance(period, Periods) or hasattr(period, "dtype")):
            period = as_vector("period", period)
        check_length("period", np.size(period.codes if isinstance(period, Periods) else period), shape, 0)
        self._counts, self._periods = counts, as_periods(period, freq)
        self.vocabulary = None if (vocabulary := columns.get("vocabulary")) is None else as_vocabulary(vocabulary)
        self.author = _column("author", columns, as_labels)
        self.document_ids = _column("document_ids", columns, as_labels)
        self.excerpts = _column("excerpts", columns, lambda name, values: as_texts(name, as_vector(name, values)))
        self.source, self._wording = columns.get("source"), columns.get("wording")
        self.metadata = _as_metadata(columns.get("metadata"))
        self.embeddings = columns.get("embeddings")
        self.embeddings = self._vectors()
        for name, values in self._columns().items():
            if values is not None and name not in ("metadata", "wording", "embeddings"):
                check_length(name, len(values), shape, int(name == "vocabulary"))

    def _checked_metadata(self) -> dict[str, Array]:
        """Users may add columns at any time."""
        for name, values in (metadata := _as_metadata(self.metadata)).items():
            check_length(f"metadata[{name!r}]", len(values), self._counts.shape, 0)
        return metadata

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded_state("Corpus", state))

    def _columns(self) -> dict[str, Any]:
        origins = {"source": self.source, "metadata": self._checked_metadata(), "wording": self._wording}
        return {name: vars(self)[name] for name in (*COLUMNS, "embeddings")} | origins

    def _names(self) -> Names:
        columns = {name: values for name, values in self._columns().items() if name != "embeddings"}
        return Names(self.period, self.period_labels, **columns, dates=self._periods.dates)

    def _vectors(self) -> Any:
        """The embeddings, which may still be in their file. Users may set them at any time."""
        vectors = vars(self)["embeddings"]
        return None if vectors is None else as_vectors(vectors, len(self.period))

    @property
    def counts(self) -> csr_array:
        return whole(self._counts)

    @property
    def period(self) -> Array:
        return self._periods.codes

    @property
    def period_labels(self) -> Array:
        return self._periods.labels

    @property
    def dates(self) -> Array | None:
        return None if (dates := self._periods.dates) is None else dates.first

    def __getitem__(self, rows: Any) -> Self:
        """Return a corpus of some documents, with the same terms and periods: by numbers, a slice or a mask [D]."""
        rows = _row_numbers(rows, len(self.period))
        columns = of_rows(self._columns(), rows)
        if self._wording and self._wording.reading:
            columns["wording"] = self._wording.noting(is_subset=True)
        return self._around(self.counts[rows], self._inputs, period=self._periods.of_rows(rows), **columns)

    __iter__ = None  # else Python would make a corpus of each document, wherever it takes this for a list

    @slow_step("Saving")
    def save(self, path: PathLike, *, compress: bool = False, texts: bool = True) -> None:
        """Write a dtm.h5 file. An existing file is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path
        compress : bool
            Use gzip, for a smaller file that is slower to read.
        texts : bool
            Keep each document's opening words, which a report quotes. Pass False for a file that you publish.
        """
        spare_inputs(path, self._inputs, renews="corpus")
        hdf5.write(path, "corpus", self._filling(compress, texts))
        leaving_out = "to publish it, save it with texts=False (--no-texts)"
        tell_stored("corpus", self._names(), texts, leaving_out if texts else "a report then quotes none")

    def _filling(self, compress: bool, texts: bool) -> Callable[[h5py.File], None]:
        columns = self._columns() | {"embeddings": self._vectors()}
        if not texts:
            columns["excerpts"] = None
        return partial(fill_corpus, counts=self.counts, periods=self._periods, columns=columns, compress=compress)

    def __reduce__(self) -> tuple[Any, ...]:
        users_own = {
            name: value for name, value in vars(self).items() if name[0] != "_" and name not in self._columns()
        }
        return pickles.as_file(self, Corpus, hdf5.to_bytes("corpus", self._filling(False, True)), users_own)

    @classmethod
    @signals.held
    def _from_bytes(cls, content: bytes) -> Self:
        with hdf5.from_bytes(content) as file:
            counts, arguments = read_parts(file, lazy=False, needs_period=True)
        return cls._around(counts, **arguments)

    def _repr_html_(self) -> str:
        sizes, words = np.zeros((2, len(self.period_labels)), np.int64)
        for rows, block in row_blocks(self._counts):
            np.add.at(sizes, self.period[rows], 1)
            np.add.at(words, self.period[rows], block.sum(axis=1, dtype=np.int64))
        cells = ([label, f"{n:,}", f"{m:,}"] for label, n, m in zip(self.period_labels, sizes, words, strict=True))
        title = repr(self)[1:-1] + f"; columns: {', '.join(map(str, self.metadata))}" * bool(len(self.metadata))
        return notebook.table(title, ["Period", "Documents", "Words"], cells, len(sizes), "lrr")

    def __repr__(self) -> str:
        (D, V), labels = self._counts.shape, self.period_labels
        return (
            f"<Corpus: {D:,} documents, {V:,} terms, {self._counts.nnz:,} non-zeros, "
            f"{len(labels):,} periods ({labels[0]} to {labels[-1]})>"
        )

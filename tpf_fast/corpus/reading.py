"""From any `data` argument to a `Corpus`."""

from typing import Any

from tpf_fast.basics.paths import is_path
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.counts.canonical import as_counts
from tpf_fast.periods.rules import single_period
from tpf_fast.readers.files import read_source
from tpf_fast.readers.request import Parts, Request
from tpf_fast.storage.overwriting import Inputs, inputs_among


def read_corpus(
    path: Any,
    *,
    period: Any = None,
    vocabulary: Any = None,
    freq: Any = None,
    text: str | None = None,
    date: str | None = None,
    author: str | None = None,
    id: str | None = None,
    term: str | None = None,
    count: str | None = None,
    date_order: str | None = None,
    skip_undated: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    transpose: bool = False,
    stop_words: Any = "english",
    ngram_range: tuple[int, int] = (1, 1),
    min_df: float | None = None,
    max_df: float | None = None,
    max_terms: int | None = None,
    progress: bool = True,
) -> Corpus:
    """Read a matrix of counts, a table of texts, or a long table of document, term and count.

    Parameters
    ----------
    path : str, path or DataFrame
        A matrix: dtm.h5, Matrix Market, SciPy's .npz or AnnData's .h5ad. Or a table: CSV, TSV or
        pipe-separated (also gzipped), JSON Lines, Parquet, xlsx or a DataFrame.
    period : array_like [D] or path, optional
        The documents' times, instead of the file's own. A file of them is a list or a table.
    vocabulary : sequence of str [V] or path, optional
        The terms, instead of the file's own.
    freq : str or sequence, optional
        The length of a period, as in `Corpus`.
    text, date, author, id, term, count : str, optional
        Columns of the table, of the table in `period`, or of AnnData's `obs`. One that is not named
        is guessed if there is just one candidate. `id` names the document of a long table's row.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed where the dates themselves do not show it.
    skip_undated : bool
        Leave out documents without a date, and warn of their number, instead of stopping.
    encoding : str, optional
        Of text files that are neither Unicode nor Windows-1252.
    sheet, layer : str, optional
        The sheet of a workbook; the AnnData layer that holds the raw counts.
    transpose : bool
        The matrix has terms as rows.
    stop_words, ngram_range, min_df, max_df, max_terms, progress
        For texts, as in `Corpus.from_texts`.

    Returns
    -------
    Corpus
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return open_corpus(path, Request(**options))


def _inputs(data: Any, request: Request) -> Inputs:
    earlier = data._inputs if isinstance(data, Corpus) else ()
    return earlier + inputs_among(data, request.period, request.vocabulary, request.stop_words)


def open_corpus(source: Any, request: Request) -> Corpus:
    counts, arguments = read_source(source, request)
    return Corpus._around(counts, _inputs(source, request), **arguments)


def _is_table(data: Any) -> bool:
    """Whether this is a DataFrame of texts or terms, rather than one of counts."""
    if not (hasattr(data, "iloc") and data.ndim == 2 and len(data)):
        return False
    return any(isinstance(value, str) for _, row in data.head().iterrows() for value in row)


def corpus_parts(data: Any, request: Request) -> Parts:
    """The canonical counts, and the other arguments of `Corpus` from the data or, before them, the request."""
    if is_path(data) or _is_table(data):
        return read_source(data, request)
    given = {name: value for name in ("period", "vocabulary") if (value := getattr(request, name)) is not None}
    if isinstance(data, Corpus):
        return data._counts, {"period": data._periods, **data._columns()} | given
    names = getattr(data, "columns", None)  # a DataFrame names its terms
    named = names is not None and all(isinstance(name, str) for name in names)
    return as_counts(data), {"period": None, "vocabulary": names if named else None} | given


def as_corpus(
    data: Any,
    *,
    period: Any = None,
    vocabulary: Any = None,
    author: Any = None,
    static: bool = False,
    progress: bool = False,
    lazy: bool = False,
) -> Corpus:
    """A corpus, a path, a table or a matrix as a corpus, with the given values in place of its own.

    With `static`, all documents share one period. With `lazy`, the counts and the documents' columns may
    stay in their file; such a corpus is never handed to users.
    """
    if isinstance(data, Corpus) and period is None and vocabulary is None and author is None and not static:
        return data
    request = Request(period=period, vocabulary=vocabulary, progress=progress, needs_period=not static, lazy=lazy)
    counts, arguments = corpus_parts(data, request)
    if static:
        arguments["period"] = single_period(counts.shape[0])
    return Corpus._around(
        counts, _inputs(data, request), **(arguments if author is None else arguments | {"author": author})
    )

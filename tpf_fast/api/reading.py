"""From any `data` argument to a `Corpus`."""

from collections.abc import Iterator, Sequence
from typing import Any

from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import are_paths, is_path
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.periods.rules import Periods, single_period
from tpf_fast.read.flow import read_source
from tpf_fast.read.request import Parts, Request
from tpf_fast.storage.overwriting import Inputs, inputs_among


def read_corpus(
    path: Any,
    *,
    period: Any = None,
    metadata: Any = None,
    embeddings: Any = None,
    vocabulary: Any = None,
    freq: Any = None,
    text: str | Sequence[str] | None = None,
    date: str | None = None,
    author: str | None = None,
    id: str | None = None,
    keep: Sequence[str] | None = None,
    names: str | None = None,
    term: str | None = None,
    count: str | None = None,
    date_order: str | None = None,
    date_origin: Any = None,
    missing: Sequence[str] | None = None,
    skip_undated: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    transpose: bool = False,
    split: Any = ...,
    tokenizer: Any = None,
    boilerplate: str = "auto",
    duplicates: str = "keep",
    stop_words: Any = "auto",
    stem: str | None = None,
    ngram_range: tuple[int, int] = (1, 1),
    min_df: float | None = None,
    max_df: float | None = None,
    max_terms: int | None = None,
    embed: Any = None,
    threads: int | None = None,
    progress: bool = True,
) -> Corpus:
    """Read documents, a database's export, a table of texts or of counts, or a matrix. docs/data.md lists them.

    Parameters
    ----------
    path : str, path, list of paths or DataFrame
        A folder or a zip of documents, with dates in their names; a table or an export, or several; or a matrix.
    period : array_like [D] or path, optional
        The documents' times, instead of the file's own. A file of them is a list, or a table that is
        joined to the documents on their id.
    metadata : path or DataFrame, optional
        A second table, such as one of speakers or countries, that is joined on a shared column. Its
        columns become the corpus's `metadata`; if `keep` names some of them, only those do.
    embeddings : array_like or path, optional
        A vector for each row or file, as an array or a .npy file.
    vocabulary : sequence of str [V] or path, optional
        The terms, instead of the file's own.
    freq : str or sequence, optional
        The length of a period, as in `Corpus`. By default the span of the dates sets it.
    text, date, author, id, term, count : str, optional
        Columns of the table, of a second table, or of AnnData's `obs`. One that is not named
        is guessed if it is obvious. Several `text` columns are joined. `id` names the document of a
        long table's row.
    keep : sequence of str, optional
        Columns to carry along as `metadata`.
    names : str, optional
        Columns that the files' names hold, such as "party/year_speaker" for Labour/1997_Blair.txt. A * skips a part.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed where the dates themselves do not show it.
    date_origin : {"excel", "excel1904", "r", "stata", "sas", "unix"} or date, optional
        The day that dates count from, where they are plain numbers. By default, that of the file's format.
    missing : sequence of str, optional
        The cells that mean "missing", in place of NA, NULL and the like. With an empty list, only blank ones do.
    skip_undated : bool
        Leave out documents without a date, and warn of their number, instead of stopping.
    encoding : str, optional
        Of files that are not Unicode. By default it is guessed.
    sheet, layer : str, optional
        The sheet of a workbook, or the data frame of an R workspace; the AnnData layer that holds the raw counts.
    transpose : bool
        The matrix has terms as rows.
    split : "auto", "paragraph", int or None
        As in `Corpus.from_texts`. By default text files are split with "auto", and a table's rows are not.
    tokenizer, boilerplate, duplicates, stop_words, stem, ngram_range, min_df, max_df, max_terms, embed
        For texts, as in `Corpus.from_texts`.
    threads, progress
        Likewise.

    Returns
    -------
    Corpus
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return open_corpus(path, Request(**options))


def _inputs(data: Any, request: Request) -> Inputs:
    earlier = data._inputs if isinstance(data, Corpus) else ()
    return earlier + inputs_among(data, *request.side_files)


def open_corpus(source: Any, request: Request) -> Corpus:
    source = list(source) if isinstance(source, Iterator) else source
    counts, arguments = read_source(source, request)
    with naming(source if is_path(source) else None):
        return Corpus._around(counts, _inputs(source, request), **arguments)


def _is_table(data: Any) -> bool:
    """Whether this is a DataFrame of texts or terms, rather than one of counts."""
    if not (hasattr(data, "iloc") and data.ndim == 2 and len(data)):
        return False
    return any(isinstance(value, str) for _, row in data.head().iterrows() for value in row)


def corpus_parts(data: Any, request: Request) -> Parts:
    """The canonical counts, and the other arguments of `Corpus` from the data or, before them, the request."""
    if is_path(data) or are_paths(data) or _is_table(data):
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
    threads: int | None = None,
    progress: bool = False,
    lazy: bool = False,
) -> Corpus:
    """A corpus, a path, a table or a matrix as a corpus, with the given values in place of its own.

    With `static`, all documents share one period. With `lazy`, the counts and the documents' columns may
    stay in their file; such a corpus is never handed to users.
    """
    if isinstance(data, Corpus) and period is None and vocabulary is None and author is None and not static:
        return data
    request = Request(
        period=period, vocabulary=vocabulary, threads=threads, progress=progress, needs_period=not static, lazy=lazy
    )
    counts, arguments = corpus_parts(data, request)
    if static:
        dates = arguments["period"].dates if isinstance(arguments["period"], Periods) else None
        arguments["period"] = single_period(counts.shape[0])._replace(dates=dates)
    return Corpus._around(
        counts, _inputs(data, request), **(arguments if author is None else arguments | {"author": author})
    )

"""The public reader."""

from collections.abc import Sequence
from typing import Any

from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.opening import open_corpus
from tpf_fast.read.request import Request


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
        A folder or a zip of dated documents; a table or an export, or several; or a matrix.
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
        Leave out documents whose date is missing or unreadable, and warn of their number, instead of stopping.
    encoding : str, optional
        Of files that are not Unicode. By default it is guessed.
    sheet, layer : str, optional
        The sheet of a workbook, or an object of an R workspace; the AnnData layer that holds the raw counts.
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

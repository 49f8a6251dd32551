"""From any `data` argument to a `Corpus`. The readers are imported only for an input that needs them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import are_paths, expanded, is_path
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.file_reading import read_dtm
from tpf_fast.corpus.periods.rules import Periods, single_period
from tpf_fast.storage.overwriting import Inputs, inputs_among

if TYPE_CHECKING:
    from tpf_fast.read.request import Parts, Request


def _inputs(data: Any, *side_files: Any) -> Inputs:
    earlier = data._inputs if isinstance(data, Corpus) else ()
    return earlier + inputs_among(data, *(expanded(path) for path in side_files if is_path(path)))


def open_corpus(source: Any, request: Request) -> Corpus:
    from tpf_fast.read.flow import read_source

    source = list(source) if isinstance(source, Iterator) else source
    counts, arguments = read_source(source, request)
    with naming(source if is_path(source) else None):
        return Corpus._around(counts, _inputs(source, *request.side_files), **arguments)


def _is_table(data: Any) -> bool:
    """Whether this is a DataFrame of texts or terms, rather than one of counts."""
    if not (hasattr(data, "iloc") and data.ndim == 2 and len(data)):
        return False
    return any(isinstance(value, str) for _, row in data.head().iterrows() for value in row)


def _parts_in_memory(data: Any, period: Any, vocabulary: Any) -> Parts:
    given = {name: value for name, value in (("period", period), ("vocabulary", vocabulary)) if value is not None}
    if isinstance(data, Corpus):
        return data._counts, {"period": data._periods, **data._columns()} | given
    names = getattr(data, "columns", None)  # a DataFrame names its terms
    named = names is not None and all(isinstance(name, str) for name in names)
    return as_counts(data), {"period": None, "vocabulary": names if named else None} | given


def _is_to_be_read(data: Any) -> bool:
    return is_path(data) or are_paths(data) or _is_table(data)


def corpus_parts(data: Any, request: Request) -> Parts:
    """The canonical counts, and the other arguments of `Corpus` from the data or, before them, the request."""
    from tpf_fast.read.flow import read_source

    if _is_to_be_read(data):
        return read_source(data, request)
    return _parts_in_memory(data, request.period, request.vocabulary)


def _parts_by_default(data: Any, period: Any, vocabulary: Any, lazy: bool, needs_period: bool) -> Parts | None:
    """Return the parts, unless that takes the readers."""
    if not _is_to_be_read(data):
        return _parts_in_memory(data, period, vocabulary)
    if is_path(data) and period is None and vocabulary is None:
        return read_dtm(expanded(data), lazy, needs_period)
    return None


def _read_parts(data: Any, **options: Any) -> Parts:
    from tpf_fast.read.flow import read_source
    from tpf_fast.read.request import Request

    return read_source(data, Request(**options))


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
    given = {"period": period, "vocabulary": vocabulary, "lazy": lazy, "needs_period": not static}
    counts, arguments = _parts_by_default(data, **given) or _read_parts(
        data, threads=threads, progress=progress, **given
    )
    if static:
        dates = arguments["period"].dates if isinstance(arguments["period"], Periods) else None
        arguments["period"] = single_period(counts.shape[0])._replace(dates=dates)
    if author is not None:
        arguments["author"] = author
    return Corpus._around(counts, _inputs(data, period, vocabulary), **arguments)

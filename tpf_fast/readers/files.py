"""Hand a file or a DataFrame to its reader."""

from dataclasses import replace
from typing import Any

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.paths import expanded, is_path
from tpf_fast.counts.canonical import as_counts, check_length
from tpf_fast.formats.corpus_file import DOCUMENT_COLUMNS
from tpf_fast.readers.anndata_file import is_anndata, read_anndata
from tpf_fast.readers.hdf5_file import read_corpus_file
from tpf_fast.readers.kinds import kind_of_file
from tpf_fast.readers.long_table import is_long, read_long_table
from tpf_fast.readers.matrix_files import read_matrix_market, read_npz
from tpf_fast.readers.request import METADATA, Parts, Request
from tpf_fast.readers.side_files import read_dates, read_vocabulary
from tpf_fast.readers.table import Table, frame_table
from tpf_fast.readers.table_files import open_table
from tpf_fast.readers.text_table import read_text_table
from tpf_fast.storage import hdf5
from tpf_fast.storage.plain_text import naming


def _read_table(table: Table, request: Request) -> Parts:
    if is_long(table, request):
        return read_long_table(table, request)
    if is_path(request.period):
        raise ValueError(f"a table of texts holds its own dates; name their column with date={str(request.period)!r}")
    return read_text_table(table, request)


@signals.held
def _read_if_anndata(path: PathLike, request: Request) -> Parts | None:
    with hdf5.reading(path) as file:
        if not is_anndata(file):
            return None
        request.allow("an AnnData file", "vocabulary", "layer", *METADATA)
        apart = Request(layer=request.layer, needs_period=False)
        counts, arguments = read_anndata(file, request if request.period is None else apart)
        return counts, arguments | ({"freq": None} if request.period is None else {})


def _read_matrix(path: PathLike, kind: str, request: Request) -> Parts:
    if kind == "hdf5" and (parts := _read_if_anndata(path, request)):
        return parts
    extra = METADATA if is_path(request.period) else ("encoding",)
    request.allow("a matrix without a table of dates", "vocabulary", "transpose", *extra)
    if kind == "hdf5":
        lazy = request.lazy and not (request.transpose or request.skip_undated)
        return read_corpus_file(path, request.needs_period and request.period is None, lazy)
    return read_npz(path) if kind == "npz" else (read_matrix_market(path), {"period": None})


def _with_side_files(parts: Parts, request: Request) -> Parts:
    counts, arguments = parts[0], {"freq": request.freq} | parts[1]
    counts = as_counts(counts.T) if request.transpose else counts
    if request.vocabulary is not None:
        arguments["vocabulary"] = read_vocabulary(request, counts.shape[1])
    if is_path(request.period):
        own, kept = read_dates(request, counts.shape[0])
        check_length(str(request.period), len(kept), counts.shape, 0)
        if not kept.all():
            counts = counts[kept]
            per_document = (name for name in DOCUMENT_COLUMNS if arguments.get(name) is not None)
            arguments |= {name: arguments[name][kept] for name in per_document}
        arguments |= own | {"freq": None}
    elif request.period is not None:
        arguments["period"] = request.period
    if arguments["period"] is None and request.needs_period:
        raise ValueError("the matrix has no dates; give a file with one for each row, as period= (--dates)")
    return counts, arguments


def read_source(source: Any, request: Request) -> Parts:
    """The counts and the arguments of `Corpus` that a file or a DataFrame gives, with all of `request` applied."""
    source, request = (
        expanded(source),
        replace(request, period=expanded(request.period), vocabulary=expanded(request.vocabulary)),
    )
    if not is_path(source):
        if not hasattr(source, "iloc") or source.ndim != 2:
            raise TypeError(f"read_corpus takes a path or a pandas DataFrame, not a {type(source).__name__}")
        return _read_table(frame_table(source), request)
    with naming(source):
        kind = kind_of_file(source)
        if kind in ("hdf5", "npz", "mtx"):
            return _with_side_files(_read_matrix(source, kind, request), request)
        own = replace(request, date=None, author=None) if is_path(request.period) else request
        return _read_table(open_table(source, kind, own), request)

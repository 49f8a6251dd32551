"""Hand files or a DataFrame to its reader."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import option, tell
from tpf_fast.basics.paths import are_paths, expanded, is_path, is_prose
from tpf_fast.counts.canonical import as_counts, check_length
from tpf_fast.formats.corpus_file import of_rows
from tpf_fast.readers.finding.choosing import collection_table, files_of
from tpf_fast.readers.finding.listing import is_collection
from tpf_fast.readers.formats.registry import kind_of_file
from tpf_fast.readers.formats.table_files import open_table
from tpf_fast.readers.matrices.anndata_file import is_anndata, read_anndata
from tpf_fast.readers.matrices.count_lists import read_ldac, read_sequence, read_uci, sequence_file
from tpf_fast.readers.matrices.hdf5_file import read_corpus_file
from tpf_fast.readers.matrices.matrix_files import read_matrix_market, read_npz
from tpf_fast.readers.request import METADATA, Parts, Request
from tpf_fast.readers.tables.long_table import is_long, read_long_table
from tpf_fast.readers.tables.side_files import read_dates, read_vocabulary
from tpf_fast.readers.tables.table import Table, frame_table
from tpf_fast.readers.tables.text_table import read_text_table
from tpf_fast.readers.tables.wide_table import is_wide, read_wide_table
from tpf_fast.storage import hdf5
from tpf_fast.storage.plain_text import Member, naming

_MATRICES = ("hdf5", "npz", "mtx", "ldac", "uci")


def _read_table(table: Table, request: Request) -> Parts:
    if is_wide(table, request):
        apart = is_path(request.period)
        own = Request(id=request.id, needs_period=False) if apart else request
        return _with_side_files(read_wide_table(table, own), request) if apart else read_wide_table(table, own)
    return read_long_table(table, request) if is_long(table, request) else read_text_table(table, request)


@signals.held
def _read_if_anndata(path: PathLike, request: Request) -> Parts | None:
    with hdf5.reading(path) as file:
        if not is_anndata(file):
            return None
        request.allow("an AnnData file", "vocabulary", "layer", *METADATA)
        apart = Request(layer=request.layer, needs_period=False)
        counts, arguments = read_anndata(file, request if request.period is None else apart)
        return counts, arguments | ({"freq": None} if request.period is None else {})


def _read_ldac(path: PathLike, request: Request) -> Parts:
    """Its columns end with the last term that is used, and its dates may be sizes of slices."""
    counts, dates = read_ldac(path), request.period
    if request.vocabulary is not None:
        terms = read_vocabulary(request, None)
        counts.resize((counts.shape[0], max(len(terms), counts.shape[1])))
    if dates is None and request.needs_period and (dates := sequence_file(path)):
        tell(f"Using {dates} for the periods.")
    slices = read_sequence(dates, counts.shape[0]) if is_path(dates) else None
    return _with_side_files((counts, {"period": slices}), request if slices is None else replace(request, period=None))


def _read_matrix(path: PathLike, kind: str, request: Request) -> Parts:
    if isinstance(path, Member) and kind in ("hdf5", "npz"):
        raise ValueError("a matrix of this kind cannot be read inside an archive; unpack it")
    if kind == "hdf5" and (parts := _read_if_anndata(path, request)):
        return _with_side_files(parts, request)
    extra = METADATA if is_path(request.period) else ("encoding",)
    request.allow("a matrix without a table of dates", "vocabulary", "transpose", *extra)
    if kind == "ldac":
        return _read_ldac(path, request)
    if kind == "hdf5":
        lazy = request.lazy and not (request.transpose or request.skip_undated)
        parts = read_corpus_file(path, request.needs_period and request.period is None, lazy)
    elif kind == "npz":
        parts = read_npz(path)
    else:
        parts = (read_uci if kind == "uci" else read_matrix_market)(path), {"period": None}
    return _with_side_files(parts, request)


def _with_side_files(parts: Parts, request: Request) -> Parts:
    counts, arguments = parts[0], {"freq": request.freq} | parts[1]
    counts = as_counts(counts.T) if request.transpose else counts
    if request.vocabulary is not None:
        arguments["vocabulary"] = read_vocabulary(request, counts.shape[1])
    if is_path(request.period):
        own, kept = read_dates(request, counts.shape[0])
        check_length(str(request.period), len(kept), counts.shape, 0)
        if not kept.all():
            counts, arguments = counts[kept], of_rows(arguments, kept)
        arguments |= own | {"freq": None, "metadata": arguments.get("metadata", {}) | own.get("metadata", {})}
    elif request.period is not None:
        arguments["period"] = request.period
    if arguments["period"] is None and request.needs_period:
        raise ValueError(f"the matrix has no dates; give a file with one for each row, as {option('period')}")
    return counts, arguments


def _for_opening(request: Request) -> Request:
    """Without the names of columns that may be in the table of dates."""
    return replace(request, date=None, author=None) if is_path(request.period) else request


def _read_file(path: PathLike, request: Request) -> Parts:
    with naming(path):
        if (kind := kind_of_file(path)) in _MATRICES:
            return _read_matrix(path, kind, request)
        return _read_table(open_table(path, kind, _for_opening(request)), request)


def _read_files(paths: Sequence[PathLike], request: Request) -> Parts:
    entries, are_tables = files_of(paths, _for_opening(request))
    if are_tables and len(entries) == 1:
        return _read_file(entries[0].path, request)
    return _read_table(collection_table(entries, are_tables, _for_opening(request)), request)


def read_source(source: Any, request: Request) -> Parts:
    """The counts and the arguments of `Corpus` that files or a DataFrame give, with all of `request` applied."""
    request = replace(request, period=expanded(request.period), vocabulary=expanded(request.vocabulary))
    if are_paths(source):
        if any(map(is_prose, source)):
            raise TypeError("this is no list of files; texts themselves go to Corpus.from_texts")
        if len(source) > 1:
            return _read_files([expanded(path) for path in source], request)
        source = source[0]
    if not is_path(source):
        if not hasattr(source, "iloc") or source.ndim != 2:
            raise TypeError(f"read_corpus takes a path, a list of paths or a DataFrame, not a {type(source).__name__}")
        return _read_table(frame_table(source), request)
    with naming(source := expanded(source)):
        return _read_files([source], request) if is_collection(source) else _read_file(source, request)

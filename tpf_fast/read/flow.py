"""The steps from what a user gives to the parts of a `Corpus`.

files -> each one's format and encoding -> a `Table` or a `Matrix` -> one join -> the columns' roles -> the counts
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.extras import require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import are_paths, is_path, is_prose
from tpf_fast.basics.labels import as_vocabulary
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option, tell
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.file import of_rows
from tpf_fast.corpus.vectors import as_vectors
from tpf_fast.engine.counts import whole
from tpf_fast.read.finding.choosing import open_sources, sources_of
from tpf_fast.read.finding.listing import is_collection
from tpf_fast.read.formats.registry import format_of
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.request import METADATA, Parts, Request
from tpf_fast.read.tables.bibliography import as_records
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.counts import shape_of
from tpf_fast.read.tables.documents import describe
from tpf_fast.read.tables.joining import Second
from tpf_fast.read.tables.lists import entry_lines, read_list
from tpf_fast.read.tables.roles import choose
from tpf_fast.read.tables.table import Table, frame_table
from tpf_fast.read.tables.texts import read_texts
from tpf_fast.read.text.embedding import is_default


def _beside(
    path: Any, request: Request, role: str | None, sheet: str | None = None, expected: int | None = None
) -> Any:
    """A table; or with the `role` of its entries, also a list."""
    with naming(path):
        (source,) = sources_of([path], request, sheet)
        may_be_list = (
            role and not is_collection(source) and format_of(source).name in ("a table", "LDA-C", "UCI's docword")
        )
        return (read_list(source, role, expected) if role and may_be_list else None) or open_sources([source])


def _seconds(request: Request, matrix: Matrix | None) -> list[Second]:
    """A sheet is of the second table only if the first file has none."""
    found, given, sheet = [], request.metadata, request.sheet if matrix else None
    if is_path(request.period) and not (matrix and matrix.has_period):
        dates = _beside(request.period, request, "date", sheet)
        found.append(Second(str(request.period), True, *((None, dates) if isinstance(dates, list) else (dates, None))))
    if is_path(given):
        found.append(Second(str(given), False, _beside(given, request, None, sheet)))
    elif isinstance(given, Mapping) or hasattr(given, "iloc"):
        found.append(Second("metadata", False, frame_table(require("pandas", "text").DataFrame(given))))
    elif given is not None:
        raise TypeError(f"metadata must be a table's path or a DataFrame, not a {type(given).__name__}")
    return found


def _vocabulary(request: Request, expected: int | None) -> Any:
    if not is_path(path := request.vocabulary):
        return path
    if isinstance(found := _beside(path, own := Request(encoding=request.encoding), "term", None, expected), list):
        return [found[line] for line in entry_lines(found, "term", expected, [])]
    with naming(path):
        terms = found.read([i := choose(found, own, ["term"])["term"] if len(found.names) > 1 else 0])[i]
        check_labels(terms, "term", lambda row: found.place(terms.index[row]))
    return list(map(cell_text, terms))


def _with_terms(matrix: Matrix, request: Request) -> Parts:
    counts, arguments = as_counts(whole(matrix.counts).T) if request.transpose else matrix.counts, matrix.arguments
    if request.vocabulary is None:
        return counts, arguments
    terms = _vocabulary(request, None if matrix.by_name or matrix.is_open else counts.shape[1])
    if matrix.by_name:
        column_of = {cell_text(term): v for v, term in enumerate(as_vocabulary(terms))}
        if unknown := [term for term in arguments["vocabulary"] if term not in column_of]:
            raise ValueError(
                f"the term {unknown[0]!r} is not in the vocabulary (one of {len(unknown):,}); add it there"
            )
        columns, counts = np.array([column_of[term] for term in arguments["vocabulary"]]), whole(counts)
        counts = as_counts(
            sp.csr_array((counts.data, columns[counts.indices], counts.indptr), (counts.shape[0], len(terms)))
        )
    elif matrix.is_open:
        whole(counts).resize((counts.shape[0], max(len(terms), counts.shape[1])))
    return counts, arguments | {"vocabulary": terms}


def _own_columns(arguments: dict[str, Any], D: int) -> Table:
    """What a matrix's file says of its documents, for a second table to be joined on."""
    named = {"id": arguments.get("document_ids"), "author": arguments.get("author")}
    own = {name: np.asarray(x) for name, x in named.items() if x is not None}
    frame = require("pandas", "text").DataFrame(
        {"row of the matrix": range(D)} | (arguments.get("metadata") or {}) | own
    )
    roles = {role: [list(frame).index(role)] if role in own else [] for role in (*named, "date", "text")}
    return frame_table(frame, roles=roles, made=frame.shape[1])


def _read_matrix(matrix: Matrix, seconds: list[Second], request: Request) -> Parts:
    counts, arguments = _with_terms(matrix, request)
    given = None if is_path(request.period) else request.period
    arguments = {"period": None, "freq": request.freq} | arguments | ({} if given is None else {"period": given})
    if request.embeddings is not None:
        arguments["embeddings"] = as_vectors(request.embeddings, counts.shape[0])
    if seconds or matrix.documents:
        table = matrix.documents or _own_columns(arguments, counts.shape[0])
        table = replace(table, is_matrix=True, is_dated=arguments["period"] is not None)
        _, _, own, kept, _ = describe(table, seconds, request, terms=counts.shape[1])
        if not kept.all():
            counts, arguments = whole(counts)[kept], of_rows(arguments, kept)
        if own["period"] is not None and arguments["period"] is not None and given is None:
            tell(f"Taking the dates from {request.period}, and not from the matrix's own file.")
        dates = {"period": arguments["period"]} if own["period"] is None else {"freq": None}
        arguments |= own | dates | {"metadata": (arguments.get("metadata") or {}) | own["metadata"]}
    if arguments["period"] is None and request.needs_period:
        raise ValueError(f"the matrix has no dates; give a file with one for each row, as {option('period')}")
    return counts, arguments


def _read(opened: Table | Matrix, request: Request) -> Parts:
    if isinstance(opened, Matrix):
        described = opened.documents or is_path(request.period) or request.metadata is not None
        own = ["layer"] if opened.documents else ["transpose"]
        if request.embed is not None and not (is_default(request.embed) and "embeddings" in opened.arguments):
            raise ValueError(f"counts have no texts to embed; give {option('embed')} when you prepare the texts")
        request.allow(
            "this matrix" if described else "a matrix without a table of dates",
            "vocabulary",
            "embed",
            *own,
            *METADATA * bool(described),
        )
        return _read_matrix(opened, _seconds(request, opened), request)
    seconds = _seconds(request, None)
    if (shape := shape_of(opened, request)) is None:
        return read_texts(opened, seconds, request)
    request.allow("a table of counts", "term", "count", "vocabulary", *METADATA)
    return _read_matrix(shape(opened, seconds, request), seconds, request)


def read_source(data: Any, request: Request) -> Parts:
    """The counts and the arguments of `Corpus` that files or a DataFrame give, with all of `request` applied."""
    if are_paths(data) and any(map(is_prose, data)):
        raise TypeError("this is no list of files; texts themselves go to Corpus.from_texts")
    if not (is_path(data) or are_paths(data)):
        if not hasattr(data, "iloc") or data.ndim != 2:
            raise TypeError(f"read_corpus takes a path, a list of paths or a DataFrame, not a {type(data).__name__}")
        if request.names is not None:
            raise ValueError("names= is for the names of files, and a DataFrame has none; leave it out")
        return _read(as_records([frame_table(data)], request)[0], request)
    sources = sources_of([data] if is_path(data) else data, request, request.sheet)
    with naming(sources[0].path if len(sources) == 1 else None):
        return _read(open_sources(sources, is_main=True), request)

"""A table with one row for each document and term that occurs in it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_vocabulary
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.paths import is_path
from tpf_fast.counts.canonical import as_counts, not_a_count
from tpf_fast.readers.finding.choosing import open_tables
from tpf_fast.readers.request import METADATA, Parts, Request
from tpf_fast.readers.tables.documents import (
    cell_text,
    choose_columns,
    document_arguments,
    kept_positions,
    metadata_positions,
    wants_dates,
)
from tpf_fast.readers.tables.side_files import read_vocabulary
from tpf_fast.readers.tables.table import Table
from tpf_fast.storage.plain_text import naming


def is_long(table: Table, request: Request) -> bool:
    if table.files:
        return False
    if request.text is not None or request.term is not None or request.count is not None:
        return request.text is None
    return bool(table.candidates("term") and table.candidates("count") and not table.candidates("text"))


def _codes(column: Any, code_of: dict[str, int], role: str, place: Callable[[int], str]) -> Array:
    """Number the cells in order of first appearance, going on from `code_of`."""
    codes, distinct = require("pandas", "text").factorize(column, use_na_sentinel=False)
    check_labels(distinct, role, lambda code: place(column.index[np.argmax(codes == code)]))
    return np.array([code_of.setdefault(cell_text(value), len(code_of)) for value in distinct], np.int32)[codes]


def cell_counts(column: Any, place: Callable[[int], str]) -> Array:
    to_numeric = require("pandas", "text").to_numeric
    values = to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if (odd := np.isnan(values)).any():  # spaces and apostrophes can only be grouping thousands
        plain = column[odd].astype(str).str.normalize("NFKC").str.replace(r"[ '](?=\d{3}\b)", "", regex=True)
        values[odd] = to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = not_a_count(values)
    if column.dtype.kind == "O":  # 1.000 is a thousand in much of the world
        bad |= column.astype(str).str.fullmatch(r"\s*[1-9]\d{0,2}\.000\s*").to_numpy(bool)
    if bad.any():
        raise ValueError(
            f"{place(column.index[bad.argmax()])} has the count {cell_text(column.iloc[bad.argmax()])!r}; "
            "raw counts (plain whole numbers, 0 or more) are needed, not tf-idf or other weights"
        )
    return values.astype(np.int32)


def _positions(names: dict[str, int], known: Any, what: str, where: str) -> Array:
    position_of: dict[str, int] = {}
    for position, name in enumerate(map(cell_text, known)):
        if position_of.setdefault(name, position) != position:
            raise ValueError(f"the {what} {name!r} stands twice in {where}; keep one")
    if unknown := [name for name in names if name not in position_of]:
        raise ValueError(f"the {what} {unknown[0]!r} is not in {where} (one of {len(unknown):,}); add it there")
    return np.array([position_of[name] for name in names], np.int32)


def _documents_apart(request: Request, ids: dict[str, int]) -> tuple[dict[str, Any], Array, Array]:
    """The arguments from a second table, which of its rows are kept, and the row of each id."""
    path, request = request.period, replace(request, period=None, term=None, count=None)
    with naming(path):
        table = open_tables(path, request)
        columns = choose_columns(table, request, True, "id")
        frame = table.read(metadata_positions(table, request, columns))
        arguments, kept = document_arguments(table, frame, columns, request)
    return arguments, kept, _positions(ids, frame[columns["id"]], "document", str(path))


def read_long_table(table: Table, request: Request) -> Parts:
    request.allow("a table of counts", "term", "count", "vocabulary", *METADATA)
    apart = is_path(request.period)
    own = replace(request, author=None, keep=None) if apart else request
    columns = choose_columns(table, own, wants_dates(request), "id", "term", "count")
    code_of: dict[str, dict[str, int]] = {role: {} for role in columns if role != "count"}
    parts: dict[str, list[Array]] = {role: [] for role in (*columns, "number")}
    firsts = []
    for chunk in table.chunks(sorted({*columns.values(), *kept_positions(table, own)})):
        seen = len(code_of["id"])
        for role, codes in code_of.items():
            parts[role].append(_codes(chunk[columns[role]], codes, role, table.place))
            if role in ("id", "term") and "" in codes:
                row = chunk.index[np.argmax(parts[role][-1] == codes[""])]
                raise ValueError(f"the {role} is missing in {table.place(row)}; fill it in or remove that row")
        parts["count"].append(cell_counts(chunk[columns["count"]], table.place))
        parts["number"].append(chunk.index.to_numpy())
        documents, first = np.unique(parts["id"][-1], return_index=True)
        firsts.append(chunk.iloc[first[documents >= seen]])
    if not firsts:
        raise ValueError("there are no documents: the table has no rows below its header")
    cells = {role: np.concatenate(arrays) for role, arrays in parts.items()}
    rows = cells["id"]
    first_row = np.unique(rows, return_index=True)[1][rows]
    for role in {"date", "author"} & set(columns):
        if (differs := cells[role] != cells[role][first_row]).any():
            here, there = (cells["number"][i] for i in (differs.argmax(), first_row[differs.argmax()]))
            raise ValueError(
                f"{table.place(there)} and {table.place(here)} give one document two {role}s; make the ids unique"
            )
    if apart:
        arguments, kept, row_of = _documents_apart(request, code_of["id"])
        rows = row_of[rows]
    else:
        arguments, kept = document_arguments(table, require("pandas", "text").concat(firsts), columns, request)
    terms = sorted(code_of["term"]) if request.vocabulary is None else read_vocabulary(request, None)
    vocabulary = as_vocabulary(terms)
    column_of = _positions(code_of["term"], vocabulary, "term", "the vocabulary")
    counts = as_counts(coo_array((cells["count"], (rows, column_of[cells["term"]])), (len(kept), len(vocabulary))))
    return counts if kept.all() else counts[kept], arguments | {"vocabulary": vocabulary}

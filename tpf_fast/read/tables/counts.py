"""Tables of counts. A long one has a row for each document and term, and a wide one a column for each term."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.canonical import as_counts
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.request import Request
from tpf_fast.read.tables.cells import as_cell_counts, cell_text, distinct_texts
from tpf_fast.read.tables.columns import NAMES, ROW_NUMBERS, listed
from tpf_fast.read.tables.joining import Second
from tpf_fast.read.tables.roles import SHORT, choose, likeliest, present, ranks, separate
from tpf_fast.read.tables.table import Table, concatenated, frame_table

_FEWEST_TERMS = 3
_NUMBER = re.compile(r"\s*-?\d+(\.\d*)?([eE][-+]?\d+)?\s*")
_ROW_NAMES = {"", "unnamed0", "docid", "documentid"}


def _numeric(table: Table) -> list[int]:
    """Mostly, so that one bad cell is an error rather than the end of its term."""
    heads = ((i, values[:20]) for i, values in enumerate(table.sample) if plain_name(table.names[i]) not in _ROW_NAMES)
    return [i for i, values in heads if 2 * sum(bool(_NUMBER.fullmatch(str(x))) for x in values) > len(values)]


def shape_of(table: Table, request: Request) -> Callable[[Table, list[Second], Request], Matrix] | None:
    """Its reader, or None if it holds texts."""
    if request.text is not None or table.roles.get("text"):
        return None
    if request.term is not None or request.count is not None:
        return _long
    if any(rank != SHORT for rank in ranks(table, "text").values()):
        return None
    numeric, terms = _numeric(table), ranks(table, "term")
    plain = [i for i in numeric if not any(plain_name(table.names[i]) in names for names in NAMES.values())]
    if _FEWEST_TERMS <= len(plain) < len(table.names) < 2 * len(numeric) and set(terms) <= set(numeric):
        return _wide
    return _long if terms and ranks(table, "count") else None


def _asked_for(table: Table, request: Request) -> list[Any]:
    return [request.date, request.author, request.id, *separate(table, request.keep), *request.carry]


def _of_documents(table: Table, frame: Any, id: int | None) -> Table:
    """Some of a table's columns and rows."""
    roles: dict[str, list[int]] = {"text": []} | ({} if id is None else {"id": [list(frame).index(id)]})
    named = frame.reset_index(drop=True).set_axis([table.names[i] for i in frame], axis=1)
    return frame_table(named, frame.index, place=table.place, origin=table.origin, roles=roles)


def _starts_with_ids(table: Table) -> bool:
    name, values = plain_name(table.names[0]), list(map(str, table.sample[0]))
    counts_rows = ROW_NUMBERS.fullmatch(name) and values[:1] in (["0"], ["1"]) and len(set(values)) == len(values) > 3
    return name in _ROW_NAMES | NAMES["id"] - {"doc", "document"} or bool(counts_rows)


def _wide(table: Table, seconds: list[Second], request: Request) -> Matrix:
    """A term may be called "year", "author" or "id", so it is the values that make a column something else."""
    numeric, id = set(_numeric(table)), 0 if _starts_with_ids(table) else None
    dated = [i for i in ranks(table, "date") if all(map(looks_dated, table.sample[i]))]
    dated = dated or [i for i in numeric if plain_name(table.names[i]) == "period" and not seconds]
    elsewhere = {plain_name(name) for second in seconds if second.table for name in second.table.names}
    asked = present(table, (name for name in _asked_for(table, request) if plain_name(name) not in elsewhere))
    terms = sorted(numeric - {*dated, id, *asked, *present(table, [request.id])})
    others = sorted(set(range(len(table.names))) - set(terms))
    check_labels(table.names, "term", lambda i: f"column {i + 1:,} of the header")
    rest = f", besides {listed([table.names[i] for i in others])}" * bool(others)
    tell(f"Reading a table of counts, with a column for each of {len(terms):,} terms{rest}.")
    pandas, frames, blocks = require("pandas", "text"), [], []
    for chunk in table.chunks(list(range(len(table.names)))):
        cells = pandas.Series(chunk[terms].to_numpy().reshape(-1), chunk.index.repeat(len(terms)))
        cells = cells.mask(cells.isna() | (cells == ""), 0)  # pivot tables leave zeros blank
        blocks.append(sp.csr_array(as_cell_counts(cells, table.place).reshape(len(chunk), len(terms))))
        frames.append(chunk[others])
    documents = _of_documents(table, concatenated(frames), id) if others else None
    return Matrix(as_counts(sp.vstack(blocks, "csr")), {"vocabulary": [table.names[i] for i in terms]}, documents)


def _codes(column: Any, code_of: dict[str, int], role: str, table: Table) -> Array:
    """Number the cells in order of first appearance, going on from `code_of`."""
    codes, texts = distinct_texts(column)
    check_labels(texts, role, lambda code: table.place(column.index[np.argmax(codes == code)]))
    if len(gaps := column.index[(texts == "")[codes]]):
        raise ValueError(f"the {role} is missing in {table.place(gaps[0])}; fill it in or remove that row")
    return np.array([code_of.setdefault(text, len(code_of)) for text in texts], np.int32)[codes]


def _first_rows(table: Table, frame: Any, documents: Array, constant: dict[int, str]) -> Any:
    """Each document's, once its rows are known to agree in the `constant` columns."""
    first = np.unique(documents, return_index=True)[1]
    for i, role in constant.items():
        codes, texts = distinct_texts(frame[i])
        if (differs := texts[codes] != texts[codes[first[documents]]]).any():
            there, here = frame.index[[first[documents[differs.argmax()]], differs.argmax()]]
            raise ValueError(
                f"{table.place(there)} and {table.place(here)} give one document two {role}s; make the ids unique"
            )
    return frame.iloc[first]


def _long(table: Table, seconds: list[Second], request: Request) -> Matrix:
    """A table of dates that has all its ids lists the documents, in its order and with those that have no counts."""
    columns = choose(table, request, ["id", "term", "count"])
    constant = {
        i: role
        for role, name in (("date", request.date), ("author", request.author))
        for i in present(table, [name]) or likeliest(table, role, columns.values())
    }
    names = [*_asked_for(table, request), *(name for second in seconds if second.table for name in second.table.names)]
    own = sorted({columns["id"], *constant, *present(table, names)} - {columns["term"], columns["count"]})
    ids, terms, parts, frames = dict[str, int](), dict[str, int](), [], []
    for chunk in table.chunks(sorted({*own, *columns.values()})):
        rows = _codes(chunk[columns["id"]], ids, "id", table)
        found = _codes(chunk[columns["term"]], terms, "term", table)
        is_new = ~chunk[[columns["id"], *constant]].astype(str).duplicated().to_numpy()
        parts.append((as_cell_counts(chunk[columns["count"]], table.place), rows, found, rows[is_new]))
        frames.append(chunk.loc[is_new, own])
    frame = concatenated(frames)
    data, rows, found, described = map(np.concatenate, zip(*parts, strict=True))
    frame = _first_rows(table, frame, described, constant)
    for other in (second.table for second in seconds if second.is_of_dates and second.table):
        for j in (present(other, [request.id]) or likeliest(other, "id"))[:1]:
            if ids.keys() <= (place := dict.fromkeys(filter(None, map(cell_text, other.read([j])[j])))).keys():
                earlier = np.array([ids.get(text, -1) for text in place])
                rows, numbers = np.argsort(earlier)[len(place) - len(ids) :][rows], frame.index[earlier]
                frame = frame.reset_index(drop=True).reindex(earlier).set_axis(numbers)
                frame[columns["id"]] = list(place)
    column_of = np.argsort(np.argsort(np.array(list(terms), object)))
    counts = as_counts(sp.coo_array((data, (rows, column_of[found])), (len(frame), len(terms))))
    return Matrix(counts, {"vocabulary": sorted(terms)}, _of_documents(table, frame, columns["id"]), by_name=True)

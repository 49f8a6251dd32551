"""From a table with a row for each document, and its second tables, to the arguments of `Corpus`."""

from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import is_path
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.canonical import check_length
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.read.date_origins import given_origin
from tpf_fast.read.request import Request
from tpf_fast.read.tables import cells
from tpf_fast.read.tables.columns import position_of
from tpf_fast.read.tables.joining import Second, joined
from tpf_fast.read.tables.lists import entry_lines
from tpf_fast.read.tables.roles import choose, present, separate, title_of
from tpf_fast.read.tables.table import Table
from tpf_fast.read.written_dates import read_periods, shown_order

_SEVERAL = 10  # documents; fewer are a trial


class Documents(NamedTuple):
    table: Table  # after the joins
    columns: dict[str, int]  # by role
    arguments: dict[str, Any]  # of the rows that are kept
    kept: Array
    date_order: str | None  # if the dates showed one


def _names(frame: Any, table: Table, columns: dict[str, int], request: Request) -> dict[str, Array]:
    found = {}
    for role in {"author", "id"} & set(columns):
        check_labels(frame[columns[role]].to_numpy(), role, lambda row: table.place(frame.index[row]))
    if (i := columns.get("author")) is not None:  # a lone NA is a cluster of its own, whatever it means
        found["author"] = cells.as_names(*cells.without_missing(frame[i], table.names[i], request.gaps, fewest=2))
    if "id" in columns:
        found["document_ids"] = ids = cells.as_names(*cells.distinct_texts(frame[columns["id"]]))
        if (repeats := len(ids) - len(set(ids.tolist()))) and (ids != "").all() and not table.made:
            tell(
                f"{repeats:,} of {len(ids):,} rows repeat the id of an earlier one. All are kept; where there are no "
                "authors, bands take the rows of one id as one cluster."
            )
    return found


def _periods(
    table: Table, frame: Any, dates: Any, request: Request, terms: int | None, texts: list[int]
) -> tuple[Periods, Array]:
    """`dates` is a column, the caller's own values, or a list's `Second`."""
    name, numbers, place = "period", frame.index, table.place
    if isinstance(dates, Second) and dates.lines:
        lines, name = entry_lines(dates.lines, "date", len(frame), request.columns), dates.name
        dates, numbers, place = [dates.lines[n] for n in lines], lines, lambda n: f"line {n + 1:,} of {name}"
    elif request.gaps and hasattr(dates, "mask"):
        dates = dates.mask(dates.map(cells.cell_text).isin(request.gaps))
    if terms is not None:
        check_length(name, len(dates), (len(frame), terms), 0)
    elif len(dates) != len(frame):
        raise ValueError(f"{name} has {len(dates):,} entries, but there are {len(frame):,} documents")
    freq = "auto" if table.files and request.freq is None else request.freq
    origin = table.origin if request.date_origin is None else given_origin(request.date_origin)
    settings = freq, request.date_order, request.skip_undated or (request.period is None and table.has_strays())

    def has_text() -> Array:
        blank, flags = {"", *(["NA"] if request.gaps is None else request.gaps)}, []
        for chunk in table.chunks(sorted(set(texts))):
            flags += [not blank.issuperset(map(cells.cell_text, row)) for row in chunk.to_numpy().tolist()]
        return np.array(flags)

    periods, kept = read_periods(dates, *settings, lambda row: place(numbers[row]), origin, has_text if texts else None)
    if request.needs_period and len(periods.labels) == 1:
        (warn_user if len(frame) >= _SEVERAL else tell)(
            f"all documents are from {periods.labels[0]}, and one period cannot show change; "
            f"name another column with {option('date')}, or shorten {option('freq')}"
        )
    return periods, kept


def _text_columns(table: Table, columns: dict[str, int], request: Request) -> list[int]:
    """Return those that were named, or else the one that was guessed, with its titles."""
    if "text" not in columns:
        return []
    guessed = [i for i in (columns["text"], title_of(table, columns["text"])) if i is not None]
    return present(table, separate(table, request.text)) or guessed


def describe(table: Table, seconds: list[Second], request: Request, terms: int | None = None) -> Documents:
    """Of a table of texts, or of one that describes the rows of a matrix with so many `terms`."""
    for second in seconds:
        table = joined(table, second.table, second.name, request, second.is_of_dates) if second.table else table
    dates = next((second for second in seconds if second.lines), None if is_path(request.period) else request.period)
    required = ["text"] * (terms is None)
    required += ["date"] * (request.needs_dates and dates is None and not (table.is_dated and request.period is None))
    optional = ["author", "id", *["date"] * (request.takes_period and request.period is None and not table.is_dated)]
    columns = choose(table, request, required, [role for role in optional if role not in required])
    keep = [position_of(table.names, name) for name in separate(table, request.keep)]
    keep = list(dict.fromkeys([*keep, *present(table, request.carry), *table.carried]))
    frame = table.read([*(i for role, i in columns.items() if role != "text"), *keep] or columns.values())
    dates, period, kept = frame[columns["date"]] if "date" in columns else dates, None, np.ones(len(frame), bool)
    if dates is not None:
        period, kept = _periods(table, frame, dates, request, terms, _text_columns(table, columns, request))
    frame = frame if kept.all() else frame[kept]
    if request.as_written:
        metadata = {table.names[i]: cells.as_written(frame[i]) for i in keep}
    else:
        metadata = {table.names[i]: cells.as_values(frame[i], table.names[i], request.gaps) for i in keep}
    arguments = {"period": period, "metadata": metadata, **_names(frame, table, columns, request)}
    order = shown_order(dates, period, kept) if period and not isinstance(dates, Second) else None
    return Documents(table, columns, arguments, kept, order)

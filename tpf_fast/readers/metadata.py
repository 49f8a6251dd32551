"""A table's dates, authors and ids, as arguments of `Corpus`."""

import re
import unicodedata
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_text, is_missing
from tpf_fast.basics.limits import check_labels
from tpf_fast.periods.written_dates import read_periods
from tpf_fast.readers.request import Request
from tpf_fast.readers.table import Table

_ARGUMENTS = {"author": "author", "id": "document_ids"}


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if is_missing(value) else unicodedata.normalize("NFC", as_text(value).strip())


def cell_labels(column: Any) -> Array:
    """Text, or integers if all cells spell one plainly, so that every format of a table gives the same labels."""
    texts = np.array([cell_text(value) for value in column], object)
    if all(map(re.compile(r"0|[1-9][0-9]{0,17}").fullmatch, texts)):
        return texts.astype(np.int64)
    return texts.astype(float).astype(np.int64) if all(map(re.compile(r"[0-9]{1,15}\.0").fullmatch, texts)) else texts


def choose_columns(table: Table, request: Request, dated: bool, *required: str) -> dict[str, int]:
    """The columns of the `required` roles and of the metadata; with `dated`, the date is required too."""
    needed = {role: getattr(request, role) for role in (*required, *(["date"] if dated else []))}
    return table.choose(needed, {role: getattr(request, role) for role in _ARGUMENTS if role not in needed})


def wants_dates(request: Request) -> bool:
    return request.period is None and (request.needs_period or request.date is not None)


def document_arguments(
    frame: Any, columns: dict[str, int], request: Request, unit: str
) -> tuple[dict[str, Any], Array]:
    """The arguments for the rows of `frame` that are kept, and which those are."""
    if "date" in columns or request.period is not None:
        values = frame[columns["date"]] if "date" in columns else request.period
        if len(values) != len(frame):
            raise ValueError(f"period has {len(values):,} entries, but there are {len(frame):,} documents")
        settings = request.freq, request.date_order, request.skip_undated
        period, kept = read_periods(values, *settings, lambda row: f"{unit} {frame.index[row]:,}")
    else:
        period, kept = None, np.ones(len(frame), bool)
    for role in set(_ARGUMENTS) & set(columns):
        check_labels(frame[columns[role]], role, lambda row: f"{unit} {frame.index[row]:,}")
    labels = {name: cell_labels(frame[columns[role]][kept]) for role, name in _ARGUMENTS.items() if role in columns}
    return {"period": period, **labels}, kept

"""A table's dates, authors, ids and kept columns, as arguments of `Corpus`."""

import re
import unicodedata
from contextlib import suppress
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text, from_arrow, is_missing
from tpf_fast.basics.levels import levels_of, with_levels
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import tell
from tpf_fast.periods.written_dates import read_periods
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import key
from tpf_fast.readers.tables.table import Table

_ARGUMENTS = {"author": "author", "id": "document_ids"}
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if is_missing(value) else unicodedata.normalize("NFC", as_text(value).strip())


def _distinct_texts(column: Any) -> tuple[Array, Array]:
    """Codes, and the text of each code."""
    try:
        codes, distinct = require("pandas", "text").factorize(np.asarray(column, object), use_na_sentinel=False)
    except TypeError:  # lists, such as a paper's authors
        cells = ["; ".join(map(str, x)) if isinstance(x, list | np.ndarray) else cell_text(x) for x in column]
        return _distinct_texts(cells)
    with suppress(TypeError):
        if "".join(cells := distinct.tolist()).isascii():
            return codes, np.array(list(map(str.strip, cells)), object)
    return codes, np.array(list(map(cell_text, distinct)), object)


def cell_labels(column: Any) -> Array:
    """Text, or integers if all cells spell one plainly, so that every format of a table gives the same labels."""
    codes, texts = _distinct_texts(column)
    if all(map(re.compile(r"0|[1-9][0-9]{0,17}").fullmatch, texts)):
        return np.asarray(texts.astype(np.int64)[codes])
    whole = all(map(re.compile(r"[0-9]{1,15}\.0").fullmatch, texts))
    return np.asarray((texts.astype(float).astype(np.int64) if whole else texts)[codes])


def cell_values(column: Any) -> Array:
    """Numbers if all cells that are not blank spell one plainly, and else text. Codes such as 007 are text."""
    codes, texts = _distinct_texts(column)
    gaps = np.isin(texts, ("", "NA", "NaN", "."))
    if gaps.all() or not all(map(_NUMBER.fullmatch, texts[~gaps])):
        return np.asarray(texts[codes])
    return np.asarray(np.where(gaps, "nan", texts).astype(float)[codes])


def choose_columns(table: Table, request: Request, dated: bool, *required: str) -> dict[str, int]:
    """The columns of the `required` roles and of the metadata; with `dated`, the date is required too."""
    needed = {role: getattr(request, role) for role in (*required, *(["date"] if dated else []))}
    optional = (*_ARGUMENTS, *(["date"] if request.takes_period and request.period is None else []))
    return table.choose(needed, {role: getattr(request, role) for role in optional if role not in needed})


def wants_dates(request: Request) -> bool:
    return request.period is None and (request.needs_period or request.date is not None)


def kept_positions(table: Table, request: Request) -> list[int]:
    return table.positions(
        [*table.separate(request.keep), *(x for x in request.carry if key(x) in map(key, table.names))]
    )


def metadata_positions(table: Table, request: Request, columns: dict[str, int]) -> list[int]:
    """The columns that `document_arguments` reads."""
    return sorted(
        {*(columns[role] for role in ("date", *_ARGUMENTS) if role in columns), *kept_positions(table, request)}
    )


def document_arguments(
    table: Table, frame: Any, columns: dict[str, int], request: Request
) -> tuple[dict[str, Any], Array]:
    """The arguments for the rows of `frame` that are kept, and which those are."""

    def place(row: int) -> str:
        return table.place(frame.index[row])

    if "date" in columns or request.period is not None:
        values = frame[columns["date"]] if "date" in columns else request.period
        if len(values) != len(frame):
            raise ValueError(f"period has {len(values):,} entries, but there are {len(frame):,} documents")
        period, kept = read_periods(values, request.freq, request.date_order, request.skip_undated, place)
    else:
        period, kept = None, np.ones(len(frame), bool)
    for role in set(_ARGUMENTS) & set(columns):
        check_labels(frame[columns[role]].to_numpy(), role, place)
    labels = {name: cell_labels(frame[columns[role]][kept]) for role, name in _ARGUMENTS.items() if role in columns}
    if (
        "id" in columns
        and (repeats := len(ids := labels["document_ids"]) - len(set(ids.tolist())))
        and (ids != "").all()
    ):
        tell(
            f"{repeats:,} of {len(ids):,} rows repeat the id of an earlier one. All are kept; where there are no "
            "authors, bands take the rows of one id as one cluster."
        )
    metadata = {
        table.names[i]: with_levels(cell_values(frame[i][kept]), levels_of(from_arrow(frame[i])))
        for i in kept_positions(table, request)
    }
    return {"period": period, **labels, **({"metadata": metadata} if metadata else {})}, kept

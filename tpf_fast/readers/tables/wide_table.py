"""A table with one row for each document and one column for each term."""

import re
from typing import Any

import scipy.sparse as sp

from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import tell
from tpf_fast.counts.canonical import as_counts
from tpf_fast.periods.written_dates import looks_dated
from tpf_fast.readers.request import METADATA, Parts, Request
from tpf_fast.readers.tables.columns import NAMES, key, listed
from tpf_fast.readers.tables.documents import choose_columns, document_arguments, metadata_positions, wants_dates
from tpf_fast.readers.tables.long_table import cell_counts
from tpf_fast.readers.tables.table import Table

_FEWEST_TERMS = 3
_NUMBER = re.compile(r"\s*-?\d+(\.\d*)?([eE][-+]?\d+)?\s*")
_ROW_NAMES = {"", "unnamed0", "docid", "documentid"}


def _are_numbers(values: list[Any]) -> bool:
    """Mostly, so that one bad cell is an error rather than the end of its term."""
    return 2 * sum(bool(_NUMBER.fullmatch(str(value))) for value in values[:20]) > len(values[:20])


def _numeric(table: Table) -> list[int]:
    return [
        i for i, values in enumerate(table.sample) if _are_numbers(values) and key(table.names[i]) not in _ROW_NAMES
    ]


def is_wide(table: Table, request: Request) -> bool:
    """Numbers, under names that are not those of a long table, and no texts."""
    if table.known or any(name is not None for name in (request.text, request.term, request.count)):
        return False
    if len(table.names) <= _FEWEST_TERMS or table.candidates("text"):
        return False
    numeric = _numeric(table)
    terms = [i for i in numeric if not any(key(table.names[i]) in names for names in NAMES.values())]
    has_terms = any(i not in numeric for i in table.candidates("term"))
    return len(terms) >= _FEWEST_TERMS and 2 * len(numeric) > len(table.names) and not has_terms


def read_wide_table(table: Table, request: Request) -> Parts:
    request.allow("a table of counts", *METADATA)
    numeric = _numeric(table)
    # A term may be called "year", "author" or "id", so it is the values that make a column something else.
    dated = [i for i in table.candidates("date") if all(map(looks_dated, table.sample[i]))]
    ids = [i for i in numeric[:1] if i == 0 and key(table.names[i]) in NAMES["id"] - {"doc", "document"}]
    table.known = {"id": 0} if ids or key(table.names[0]) in _ROW_NAMES else {}
    small = [i for i in numeric if key(table.names[i]) == "period"]
    table.withhold(set(numeric) - set(dated or small))
    columns = choose_columns(table, request, wants_dates(request))
    others = metadata_positions(table, request, columns)
    terms = [i for i in numeric if i not in others and i not in dated]
    tell(f"Reading a table of counts, with a column for each of {len(terms):,} terms.")
    if unused := [name for i, name in enumerate(table.names) if i not in {*terms, *others}]:
        tell(f"Leaving out the columns {listed(unused)}, which hold no counts.")
    pandas, frames, blocks = require("pandas", "text"), [], []
    for chunk in table.chunks(sorted({*terms, *others})):
        cells = pandas.Series(chunk[terms].to_numpy().reshape(-1), chunk.index.repeat(len(terms)))
        cells = cells.mask(cells.isna() | (cells == ""), 0)  # pivot tables leave zeros blank
        blocks.append(sp.csr_array(cell_counts(cells, table.place).reshape(len(chunk), len(terms))))
        frames.append(chunk[others])
    arguments, kept = document_arguments(table, pandas.concat(frames), columns, request)
    return as_counts(sp.vstack(blocks, "csr")[kept]), arguments | {"vocabulary": [table.names[i] for i in terms]}

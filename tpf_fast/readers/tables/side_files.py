"""The vocabulary and the dates that come beside a matrix: a list with one entry a line, or a table."""

import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option
from tpf_fast.basics.paths import is_path
from tpf_fast.periods.written_dates import looks_dated, read_periods
from tpf_fast.readers.finding.choosing import open_tables
from tpf_fast.readers.finding.listing import is_collection
from tpf_fast.readers.formats.delimited import DELIMITERS, lift_field_limit
from tpf_fast.readers.formats.registry import kind_of_file
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import NAMES, key
from tpf_fast.readers.tables.documents import cell_text, choose_columns, document_arguments, metadata_positions
from tpf_fast.storage.plain_text import bounded_lines, find_encoding, naming, open_text

_DEFAULT_HEADERS = {"x", "0", "v1", "value"}  # what R and pandas call a column without a name
_TITLE_LINES = 10
_ROW_NAME = re.compile(r'"?\d*"?[,;\t]')


def _is_table(lines: list[str], role: str, expected: int | None, request: Request) -> bool:
    """Whether a header of several columns stands at the top, or under a title."""
    names = NAMES[role] | set(map(key, request.columns))
    for i, line in enumerate(lines[:_TITLE_LINES]):
        cells = re.split(f"[{DELIMITERS}]", line)
        named = not names.isdisjoint(map(key, cells)) and len(lines) != expected
        if len(cells) > 1 and not looks_dated(line.strip('"')) and (named or (role == "date" and i == 0)):
            return True
    return False


def list_entries(path: PathLike, role: str, expected: int | None, request: Request) -> tuple[list[str], int] | None:
    """The entries of a list and the line of the first, or None if the file is a table."""
    if is_collection(path) or kind_of_file(path) not in ("delimited", "ldac", "uci"):
        return None
    with open_text(path, find_encoding(path, request.encoding)) as file:
        lines = [line.strip("\r\n\x1a") for line in bounded_lines(file)]
    while lines and not lines[-1].strip():
        lines.pop()
    if expected is None or len(lines) not in (expected, expected + 1):
        filled = [line for line in lines if line.strip()]
        lines = filled if expected is None or len(filled) in (expected, expected + 1) else lines
    if not lines:
        raise ValueError("the file is empty")
    numbered = re.fullmatch(r'(""|)[,;\t]"?\w+"?', lines[0]) and all(map(_ROW_NAME.match, lines))
    if numbered:
        lines = [_ROW_NAME.sub("", line, 1) for line in lines]
    if _is_table(lines, role, expected, request):
        return None
    check_labels(lines, role, lambda row: f"line {row + 1:,}")
    quoted = Path(path).suffix.lower() in (".csv", ".tsv") or all(line[:1] == '"' == line[-1:] for line in lines)
    lift_field_limit()
    entries = [cell_text(next(csv.reader([line]))[0] if quoted and line[:1] == '"' else line) for line in lines]
    is_header = key(entries[0]) in NAMES[role] | _DEFAULT_HEADERS | set(map(key, request.columns))
    is_header |= role == "date" and len(entries) > 1 and looks_dated(entries[1]) and not re.search(r"\d", entries[0])
    skipped = int(bool(numbered) or (is_header and expected is not None and len(entries) == expected + 1))
    return entries[skipped:], skipped + 1


def read_vocabulary(request: Request, expected: int | None) -> Any:
    path = request.vocabulary
    if not is_path(path):
        return path
    request = Request(encoding=request.encoding)
    with naming(path):
        if (found := list_entries(path, "term", expected, request)) is not None:
            return found[0]
        table = open_tables(path, request)
        position = table.choose({"term": None}, {})["term"] if len(table.names) > 1 else 0
        terms = table.read([position])[position]
        check_labels(terms, "term", lambda row: table.place(terms.index[row]))
        return [cell_text(value) for value in terms]


def read_dates(request: Request, expected: int | None) -> tuple[dict[str, Any], Array]:
    """The arguments of `Corpus` in the file `request.period`, and which of its rows have a date."""
    path, request = request.period, replace(request, period=None)
    with naming(path):
        if (found := list_entries(path, "date", expected, request)) is not None:
            entries, first = found
            if request.keep:
                raise ValueError(f"a list of dates has no other columns; give a table, or leave out {option('keep')}")
            settings = request.freq, request.date_order, request.skip_undated
            period, kept = read_periods(entries, *settings, lambda row: f"line {first + row:,}")
            return {"period": period}, kept
        table = open_tables(path, request)
        columns = choose_columns(table, request, True)
        return document_arguments(table, table.read(metadata_positions(table, request, columns)), columns, request)

"""The terms or the dates of a matrix, when they come as a list with one entry a line."""

import re

from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.limits import check_labels
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.read.formats.delimited import DELIMITERS
from tpf_fast.read.plain_text import bounded_lines
from tpf_fast.read.source import Source
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import NAMES

_DEFAULT_HEADERS = {"x", "0", "v1", "value"}  # what R and pandas call a column without a name
_TITLE_LINES = 10
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_ROW_NAME = re.compile(r'"?\d*"?[,;\t]')


def read_list(source: Source, role: str, expected: int | None = None) -> list[str] | None:
    """An entry for each line, or None if a header of several columns stands at the top or under a title."""
    with source.open() as file:
        lines = [line.strip("\r\n\x1a") for line in bounded_lines(file)]
    while lines and not lines[-1].strip():
        lines.pop()
    if not lines:
        raise ValueError("the file is empty")
    if re.fullmatch(r'(""|)[,;\t]"?\w+"?', lines[0]) and all(map(_ROW_NAME.match, filter(None, lines))):
        lines = ["", *(_ROW_NAME.sub("", line, 1) for line in lines[1:])]
    names = NAMES[role] | set(map(plain_name, source.request.columns if role == "date" else ()))
    for i, line in enumerate([line for line in lines if line.strip()][:_TITLE_LINES]):
        parts = re.split(f"[{DELIMITERS}]", line)
        named = not names.isdisjoint(map(plain_name, parts)) and len(lines) != expected
        if len(parts) > 1 and not looks_dated(line.strip('"')) and (named or (role == "date" and i == 0)):
            return None
    check_labels(lines, role, lambda row: f"line {row + 1:,}")
    quoted = source.suffix in ("csv", "tsv") or all(line[:1] == '"' == line[-1:] for line in filter(None, lines))
    cells = (_QUOTED.match(line) if quoted else None for line in lines)
    return [cell_text(cell[1].replace('""', '"') if cell else line) for cell, line in zip(cells, lines, strict=True)]


def entry_lines(entries: list[str], role: str, expected: int | None, names: list[str]) -> list[int]:
    """The lines that are entries: without a header and blank lines, where that gives as many as are expected."""
    every, filled = list(range(len(entries))), [i for i, entry in enumerate(entries) if entry]
    for lines in (every, filled) if expected is not None else ():
        first, second = (entries[i] for i in [*lines, lines[0]][:2])
        is_header = not first or plain_name(first) in NAMES[role] | _DEFAULT_HEADERS | set(map(plain_name, names))
        is_header |= role == "date" and looks_dated(second) and not re.search(r"\d", first)
        if len(lines) == expected or (is_header and len(lines) - 1 == expected):
            return lines[len(lines) - expected :]
    return filled if expected is None else every

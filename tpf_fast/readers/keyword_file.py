"""Keywords in a file: JSON, a table, or lines of `name: word, word`."""

import csv
import json
import re
from typing import Any

from tpf_fast.basics.arrays import PathLike
from tpf_fast.readers.formats.delimited import DELIMITERS
from tpf_fast.readers.formats.registry import kind_of_file
from tpf_fast.readers.formats.table_files import open_table
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import NAMES, key
from tpf_fast.readers.tables.documents import cell_text
from tpf_fast.storage.plain_text import bounded_lines, naming, open_text

_NAME_COLUMNS = {"topic", "topics", "name", "label", "category", "theme", "class", "key", "group"}
_WORD_COLUMNS = {"keyword", "keywords", "pattern", "patterns", "value", *NAMES["term"]}
_COLON = re.compile("[:\uff1a]")
_FORMS = 'write lines such as "health: nhs, hospital", or JSON, or a table with the columns topic and keyword'


def separate(text: str) -> list[str]:
    return [word for part in re.split("[,;\t\u3001\uff0c]", text) if (word := part.strip(" \r\n\"'[]\u00a0"))]


def _add(lists: dict[str, list[str]], name: str, words: Any) -> None:
    lists.setdefault(name, []).extend(word for text in words for word in separate(cell_text(text)))


def _from_rows(rows: list[list[str]]) -> dict[str, list[str]]:
    """A row for each keyword or topic, under a header that says so; or else a column for each topic."""
    lists: dict[str, list[str]] = {}
    rows = [row for row in rows if any(row)]
    if top := [i for i, row in enumerate(rows[:10]) if sum(map(bool, row)) > 1]:
        rows = rows[top[0] :]  # below any title
    header = [re.sub(r"\d+$", "", key(cell)) for cell in rows[0]]
    name = next((i for i, cell in enumerate(header) if cell in _NAME_COLUMNS), None)
    words = [i for i, cell in enumerate(header) if cell in _WORD_COLUMNS]
    if name is not None and words:
        current = ""
        for row in (row + [""] * len(header) for row in rows[1:] if row != rows[0]):
            if not (current := row[name] or current):  # a spreadsheet's merged cells give the name once
                raise ValueError(f"the keyword {row[words[0]]!r} has no topic; fill it in")
            _add(lists, current, [*(row[i] for i in words), *row[len(header) :]])
    elif len(header) == 2 and len({row[0] for row in rows if row[0]}) < sum(bool(row[0]) for row in rows) - 1:
        for row in rows:
            _add(lists, row[0], row[1:])
    else:
        if any(any(row[len(header) :]) for row in rows) or len(rows) < 2:
            raise ValueError(f"its first row must name a topic above each column of keywords; or {_FORMS}")
        for i, title in enumerate(rows[0]):
            if title:
                _add(lists, title, (row[i] for row in rows[1:] if i < len(row)))
    return lists


def _from_lines(lines: list[str]) -> dict[str, list[str]]:
    """A line without a name goes on with the one before, as in YAML."""
    lists: dict[str, list[str]] = {}
    for line in lines:
        if _COLON.search(line):
            name, line = _COLON.split(line, maxsplit=1)
        _add(lists, name.strip(" \t\"'"), [line.strip().removeprefix("- ")])
    return lists


def _from_json(text: str) -> Any:
    def merged(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(value := dict(pairs)) < len(pairs):
            raise ValueError("a name stands twice; merge its lists")
        return value

    try:
        value = json.loads(text, object_pairs_hook=merged)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is cut short or is not JSON ({error}); mend it") from None
    if not (isinstance(value, dict) and all(isinstance(words, list | str) for words in value.values())):
        raise ValueError('JSON must map names to lists, as in {"health": ["nhs", "hospital"]}')
    return value


def read_keywords(path: PathLike) -> Any:
    with naming(path):
        if (kind := kind_of_file(path)) not in ("json", "delimited"):
            table = open_table(path, kind, Request())
            cells = table.read(range(len(table.names))).to_numpy().tolist()
            return _from_rows([table.names, *([cell_text(cell) for cell in row] for row in cells)])
        with open_text(path) as file:
            text = "".join(bounded_lines(file)).rstrip("\x1a")
        if text.lstrip().startswith(("{", "[")):
            return _from_json(text)
        if not (lines := [line for line in text.splitlines() if line.strip() and not re.match(r"\s*#|sep=.$", line)]):
            raise ValueError(f"there are no keywords; {_FORMS}")
        if _COLON.search(lines[0]):
            return _from_lines(lines)
        delimiter = max(DELIMITERS, key=lambda mark: sum(mark in line for line in lines[:10]) + (mark in lines[0]))
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            return _from_rows([[cell_text(cell) for cell in row] for row in rows])
        except (csv.Error, IndexError):
            raise ValueError(f"this is no table of keywords; {_FORMS}") from None

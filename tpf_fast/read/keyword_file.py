"""Keywords in a file: lines of `name: word, word`, YAML, JSON or a table."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.extras import require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import some, tell
from tpf_fast.read.finding.choosing import open_sources
from tpf_fast.read.formats import registry, workbook
from tpf_fast.read.formats.csv_rows import Dialect, StrayQuote, first_rows
from tpf_fast.read.formats.delimited import DELIMITERS
from tpf_fast.read.plain_text import bounded_lines
from tpf_fast.read.request import Request
from tpf_fast.read.source import Source
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import NAMES
from tpf_fast.read.text.spelling import folded

_Found: TypeAlias = tuple[str, list[tuple[str, Any]]]  # how the file was read, and names with their keywords

_NAME_COLUMNS = {"topic", "topics", "name", "label", "category", "theme", "class", "key", "group"}
_WORD_COLUMNS = {"keyword", "keywords", "pattern", "patterns", "value", "seed", "seeds", "seedwords", *NAMES["term"]}
_COLON = re.compile("[:\uff1a]")
_NO_SYNTAX = re.compile(r"((?<!\S)- +|[,\[] *|: +(?=\*))((?:\*|#\w)[^,\]\n]*)")
_QUOTES = " \"'[]\u00a0\u00ab\u00bb\u2018\u2019\u201c\u201d\u201e"
_FORMS = 'write lines such as "health: nhs, hospital", or JSON, or a table with the columns topic and keyword'


def split_keywords(text: str) -> list[str]:
    return [word for part in re.split("[,;\t\r\n\u3001\uff0c]", text) if (word := part.strip(_QUOTES))]


def flattened(words: Any) -> Iterator[Any]:
    """A topic takes the keywords of all that is nested in it, as at the top level of a quanteda dictionary."""
    if isinstance(words, str | bytes) or not isinstance(words, Iterable):
        yield words
    else:
        yield from (
            word for part in (words.values() if isinstance(words, Mapping) else words) for word in flattened(part)
        )


def _from_rows(rows: list[list[str]]) -> _Found:
    """A row for each keyword or topic, if a header or the shape says so; or else a column for each topic."""
    rows = [row for row in rows if any(row)]
    rows = rows[next((i for i, row in enumerate(rows[:10]) if sum(map(bool, row)) > 1), 0) :]  # below any title
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    header = [re.sub(r"\d+$", "", plain_name(cell)) for cell in rows[0]] if rows else []
    words = [i for i, cell in enumerate(header) if cell in _WORD_COLUMNS]
    name = next(
        (i for i, cell in enumerate(header) if cell in _NAME_COLUMNS and (words or not rows[0][i][-1].isdigit())), None
    )
    firsts, columns = [row[0] for row in rows if row[0]], [[bool(row[i]) for row in rows] for i in range(width)]
    if width > 1 and (name is not None or words):
        name = next(i for i in range(width) if i not in words or i == width - 1) if name is None else name
        words = [i for i in range(width) if i != name and (i in words or not words or (i > name and not rows[0][i]))]
        found, current = [], ""
        for row in (row for row in rows[1:] if row != rows[0]):
            if not (current := row[name] or current):  # a spreadsheet's merged cells give the name once
                raise ValueError(f"the keyword {row[words[0]]!r} has no topic; fill it in")
            found.append((current, [row[i] for i in words]))
        return f"with their names in the column {rows[0][name]!r}", found
    is_ragged = (
        any(column != sorted(column, reverse=True) for column in columns) and len(firsts) == len(rows) and rows[0][0]
    )
    if len(rows) == 1 or is_ragged or (width == 2 and len(set(firsts)) < len(firsts) - 1):
        return "a row for each, with its name first", [(row[0], row[1:]) for row in rows]
    how = "a column for each (for a row each, put a header such as topic,keyword above)"
    return how, [(title, [row[i] for row in rows[1:]]) for i, title in enumerate(rows[0] if rows else ()) if title]


def _from_lines(lines: list[str]) -> _Found:
    """A line without a name goes on with the one before. One above the first name is a title."""
    found: list[tuple[str, Any]] = []
    for line in lines:
        if _COLON.search(line):
            name, line = _COLON.split(line, maxsplit=1)
            found.append((name, []))
        if found:
            found[-1][1].append(line.strip().removeprefix("- "))
    return "a line for each", found


def _from_yaml(text: str) -> _Found:
    """As nodes, so that "no" stays a word and no name hides another. *ism and #nhs are keywords too."""
    yaml = require("yaml", "text")

    def words(node: Any) -> Any:
        return (
            node.value if isinstance(node.value, str) else [words(x[1] if type(x) is tuple else x) for x in node.value]
        )

    try:
        root = yaml.compose(_NO_SYNTAX.sub(r'\1"\2"', text.replace("\t", "  ")), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"this is not YAML ({' '.join(str(error).split())[:200]}); mend it") from None
    parts = root.value if isinstance(root, yaml.SequenceNode) else [root]
    if not all(isinstance(part, yaml.MappingNode) for part in parts):
        raise ValueError(f"its lists have no names; {_FORMS}")
    return "as YAML", [(str(name.value), words(node)) for part in parts for name, node in part.value]


def _from_json(text: str) -> _Found:
    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(value := dict(pairs)) < len(pairs):
            raise ValueError("a name stands twice; merge its lists")
        return value

    try:
        value = json.loads(text, object_pairs_hook=checked)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is cut short or is not JSON ({error}); mend it") from None
    if not (isinstance(value, dict) and all(isinstance(words, list | str | dict) for words in value.values())):
        raise ValueError('JSON must map names to lists, as in {"health": ["nhs", "hospital"]}')
    return "as JSON", list(value.items())


def _from_text(source: Source) -> _Found:
    """A hash starts a comment if a space follows; otherwise it may be a hashtag's."""
    with source.open() as file:
        text = "".join(line for line in bounded_lines(file) if not line.startswith("```")).rstrip("\x1a")
    if start := re.match(r"(\s*(#|//).*\n)*\s*(?=[{\[])", text):
        return _from_json(text[start.end() :])
    if re.match(r"\s*%\s*\n\s*\d", text):
        raise ValueError(f"this is a LIWC dictionary; in R, quanteda's as.yaml() converts it. Or {_FORMS}")
    is_yaml = source.suffix in ("yml", "yaml") or (re.search(r"(?m)^(---|\s*- \S)", text) and _COLON.search(text))
    comment = re.compile(r'\s*"?#' + ("" if is_yaml else r"[#\s]") + r"|sep=.\s*$")
    lines = [line for line in io.StringIO(text, None) if not comment.match(line)]
    if skipped := [line.strip() for line in text.splitlines() if comment.match(line) and re.search("[,:]", line[5:])]:
        tell(f"Skipping as comments: {some(skipped)}.")
    if is_yaml:
        return _from_yaml("".join(lines))
    if any(re.match("[^,;|\t]*[:\uff1a]", line) for line in [line for line in lines if line.strip()][:4]) and not (
        source.suffix in ("csv", "tsv") and 2 * sum(bool(_COLON.search(line)) for line in lines) < len(lines)
    ):
        return _from_lines(lines)
    delimiter = max(
        DELIMITERS, key=lambda mark: sum(mark in line for line in lines[:10]) + (mark in "".join(lines[:1]))
    )
    try:
        rows = first_rows(io.BytesIO("".join(lines).encode()).read, Dialect(delimiter, is_spaced=True), len(lines))
    except StrayQuote:
        raise ValueError(f"this is no table of keywords; {_FORMS}") from None
    return _from_rows([list(map(cell_text, row)) for row in rows])


def read_keywords(path: PathLike) -> dict[str, list[Any]]:
    """Names that differ only in case are one."""
    with naming(path):
        if (kind := registry.format_of(source := Source(path, Request()))) in (registry.JSON, registry.DELIMITED):
            how, found = _from_text(source)
        else:
            if kind.name == registry.WORKBOOK.name:
                rows = max(workbook.read_sheets(source)[0].values(), key=len)
            else:
                table = open_sources([source])
                rows = [table.names, *table.read(range(len(table.names))).to_numpy()]
            how, found = _from_rows([list(map(cell_text, row)) for row in rows])
        lists, spelling = dict[str, list[Any]](), dict[str, str]()
        for name, words in found:
            name = spelling.setdefault(folded(name := name.strip(f"\t{_QUOTES}")).strip("."), name)
            lists.setdefault(name, []).extend(
                w for x in flattened(words) for w in (split_keywords(x) if type(x) is str else [x])
            )
        if not any(lists.values()):
            raise ValueError(f"there are no keywords; {_FORMS}")
    shown = [f"{name} ({', '.join(map(str, words[:4]))}{', ...' * (len(words) > 4)})" for name, words in lists.items()]
    tell(f"Read the topics in {path}, {how}: {'; '.join(shown)}.")
    return lists

"""BibTeX and BibLaTeX, through bibtexparser."""

import logging
import re
from collections.abc import Iterator
from functools import lru_cache

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.read.plain_text import bounded_lines
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import Table, records_table
from tpf_fast.read.text.tex import UNPRINTED, converted

SIGN = r"(?i)(?s:.*[\r\n])?[ \t]*@(?:(?:string|preamble)\s*[{(]|\w+\s*[{(][^,\r\n]{0,200},\s*[\w-]+\s*=)"
_WORD = re.compile(r"(?:\\[A-Za-z]{1,2} (?=[A-Za-z{])|[^\s\\]|\\.?)++")  # as in Fran{\c c}ois
_COMMAND = re.compile(r"\\([A-Za-z]{3,30})\*? ?(?=\{)")
_ENTRY = re.compile(r"@\w+\s*[{(][^,\r\n]{0,200},\s*[\w-]+\s*=")
_OWN = {"abstract", "title", "doi", "unique-id", "crossref"}  # fields that an entry does not take from its volume


@lru_cache(2**10)
def _loses_its_argument(command: str) -> bool:
    """Tell whether the converter drops what LaTeX prints, as it does for texttt and mbox."""
    return not UNPRINTED.fullmatch(command) and not converted(f"\\{command}{{x}}").strip()


def _expanded(value: str, strings: dict[str, str]) -> str:
    """Join the parts between the signs #, without their quotes and with each macro's text in its place."""
    parts, start, depth, is_quoted = [], 0, 0, False
    for mark in re.finditer(r'\\.|[{}"#]', value) if "#" in value else ():
        depth += (mark[0] == "{") - (mark[0] == "}")
        is_quoted ^= mark[0] == '"' and not depth
        if mark[0] == "#" and not (depth or is_quoted):
            parts.append(value[start : mark.start()].strip())
            start = mark.end()
    parts.append(value[start:].strip())
    texts = [part[1:-1] if part[:1] == '"' == part[-1:] else strings.get(part[:200].lower(), part) for part in parts]
    if sum(map(len, texts)) > limits.MAX_CELL:
        raise limits.long_cell("a macro's text")
    return "".join(texts)


def _plain(value: str) -> str:
    """Word by word, since few have a command and the converter is slow."""
    value = " ".join(value.split())
    if "\\" in value:
        value = _COMMAND.sub(lambda command: "" if _loses_its_argument(command[1]) else command[0], value)
        value = _WORD.sub(lambda word: converted(word[0]) if "\\" in word[0] and len(word[0]) < 200 else word[0], value)
    return value.replace("{", "").replace("}", "").replace("~", " ").strip()


def _as_bibtex_counts(text: str) -> str:
    """BibTeX counts every brace, but bibtexparser skips those behind a backslash. A file that needs that keeps it."""
    return re.sub(r"\\(?=[{}])", "", text) if text.count("{") == text.count("}") else text


def _records(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    """Databases give one key to several entries, and one field twice to an entry. The parser sets those aside."""
    library, lines, size = require("bibtexparser", "documents"), [], 0
    with source.open() as file:
        for number, line in enumerate(bounded_lines(file), 1):
            lines.append(line.rstrip("\r\n"))
            if (size := len(line) + (0 if line.lstrip().startswith("@") else size)) > limits.MAX_CELL:
                raise limits.long_cell(f"the entry around line {number:,}")
    logging.getLogger("bibtexparser").setLevel(logging.CRITICAL)
    parsed = library.parse_string(_as_bibtex_counts("\n".join(lines)), parse_stack=[])
    strings = {key.lower(): _expanded(item.value, {}) for key, item in parsed.strings_dict.items()}  # also later ones
    for block in parsed.blocks:
        if (entry := getattr(block, "ignore_error_block", block)) is None:
            raise ValueError(f"the entry at line {block.start_line + 1:,} is cut short or lacks a brace; mend it")
        if isinstance(entry, library.model.String):
            strings[entry.key.lower()] = _expanded(entry.value, strings)
        elif isinstance(entry, library.model.ImplicitComment) and (lost := _ENTRY.search(entry.comment)):
            if "%" not in (above := entry.comment[: lost.start()]).rpartition("\n")[2]:
                line = entry.start_line + 1 + above.count("\n")
                raise ValueError(f"the entry at line {line:,} cannot be read; start it on its own line, with a brace")
        elif isinstance(entry, library.model.Entry):
            record = {"entry type": entry.entry_type, "entry key": entry.key.strip()}
            for field in entry.fields:
                record.setdefault(field.key.lower(), _plain(_expanded(field.value, strings)))
            yield entry.start_line + 1, record


def open_bibtex(source: Source) -> Table:
    """An entry takes the fields that it lacks from the one that it refers to, as a paper does from its volume."""
    records = list(_records(source))
    by_key = {record["entry key"].lower(): record for _, record in records}
    for _, record in records:
        for name, value in by_key.get(record.get("crossref", "").lower() or "\0", {}).items():
            if name not in _OWN and not record.get(name):
                record[name] = value
    return records_table(records, "the entry at line")

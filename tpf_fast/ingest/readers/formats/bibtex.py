"""BibTeX and BibLaTeX, through bibtexparser."""

import logging
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.data.storage.plain_text import bounded_lines
from tpf_fast.ingest.readers.source import Source
from tpf_fast.ingest.readers.tables.table import Table, records_table

SIGN = r"(?i)(?s:.*[\r\n])?[ \t]*@(?:(?:string|preamble)\s*[{(]|\w+\s*[{(][^,\r\n]{0,200},\s*[\w-]+\s*=)"
_WORD = re.compile(r"(?:\\[A-Za-z]{1,2} (?=[A-Za-z{])|[^\s\\]|\\.?)++")  # as in Fran{\c c}ois


@cache
def _converter() -> Any:
    return require("pylatexenc.latex2text", "documents").LatexNodes2Text()


@lru_cache(2**14)
def _converted(word: str) -> str:
    """Exports leave % and $ as they are, where LaTeX would take what follows for a comment or a formula."""
    convert = _converter().latex_to_text
    try:
        return str(convert(re.sub(r"(?<!\\)[%$&#]", r"\\\g<0>", word)))
    except Exception:  # pylatexenc raises whatever it runs into
        return word


def _plain(value: str) -> str:
    """Word by word, since few have a command and the converter is slow."""
    value = " ".join((value[1:-1] if value[:1] == '"' == value[-1:] else value).split())
    if "\\" in value:
        value = _WORD.sub(
            lambda word: _converted(word[0]) if "\\" in word[0] and len(word[0]) < 200 else word[0], value
        )
    return value.replace("{", "").replace("}", "").replace("~", " ").strip()


def _records(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    """Databases give one key to several entries, and one field twice to an entry. The parser sets those aside."""
    library, lines, size = require("bibtexparser", "documents"), [], 0
    with source.open() as file:
        for number, line in enumerate(bounded_lines(file), 1):
            lines.append(line.rstrip("\r\n"))
            if (size := len(line) + (0 if line.lstrip().startswith("@") else size)) > limits.MAX_CELL:
                raise limits.long_cell(f"the entry around line {number:,}")
    logging.getLogger("bibtexparser").setLevel(logging.CRITICAL)
    parsed = library.parse_string("\n".join(lines), parse_stack=[])
    strings = {key.lower(): item.value for key, item in parsed.strings_dict.items()}
    for block in parsed.blocks:
        if (entry := getattr(block, "ignore_error_block", block)) is None:
            raise ValueError(f"the entry at line {block.start_line + 1:,} is cut short or lacks a brace; mend it")
        if isinstance(entry, library.model.Entry):
            record = {"entry type": entry.entry_type, "entry key": entry.key.strip()}
            for field in entry.fields:
                record.setdefault(field.key.lower(), _plain(strings.get(field.value.lower(), field.value)))
            yield entry.start_line + 1, record


def open_bibtex(source: Source) -> Table:
    return records_table(_records(source), "the entry at line")

"""Files that hold one text each, as a table."""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.readers.finding.listing import Entry
from tpf_fast.readers.finding.name_dates import dates_in_names
from tpf_fast.readers.tables.table import Table, in_chunks
from tpf_fast.storage.plain_text import find_encoding, naming, open_bytes

_COLUMNS = ["file", "id", "folder", "date", "text"]
_SUFFIX = re.compile(r"(\.(txt|text|md|markdown|rst|x?html?|xml))?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_BLOCK = 2**20
_BINARY = re.compile(rb"%PDF|PK\x03\x04|\xd0\xcf\x11\xe0|\{\\rtf|\x89PNG")


def _content(entry: Entry) -> bytes:
    blocks: list[bytes] = []
    with open_bytes(entry.path) as file:
        while block := file.read(_BLOCK):
            blocks.append(block)
            if len(blocks) * _BLOCK > 4 * limits.MAX_CELL + _BLOCK:
                raise _too_long()
    return b"".join(blocks)


def _too_long() -> limits.TooLong:
    return limits.TooLong(f"it has more than {limits.MAX_CELL:,} characters, which is the limit; split it into files")


def _text(entry: Entry, encoding: str | None, guessed: list[str]) -> str:
    """`encoding` is for the files that are not Unicode."""
    with naming(entry.path):
        if _BINARY.match(content := _content(entry)):
            raise ValueError("this is not plain text; save it as such, or move it out of the folder")
        try:
            text: str | None = content.decode("utf-8-sig")
        except UnicodeError:
            text = None
        if text is None or "\0" in text:
            found = codecs.lookup(find_encoding(entry.path, encoding, lambda _: guessed.append(entry.name))).name
            text = content.decode("utf-8-sig" if found == "utf-8" else found)
        if len(text) > limits.MAX_CELL:
            raise _too_long()
    return text


def text_files_table(entries: list[Entry], encoding: str | None) -> Table:
    names = [entry.name for entry in entries]
    bare = [_SUFFIX.sub("", name, 1) for name in names]
    stems = [PurePosixPath(name).name for name in bare]
    ids = next((own for own in (stems, bare) if len(set(own)) == len(own)), names)

    @cache
    def dates() -> list[str]:
        found = dates_in_names(bare)
        if not any(found):
            raise ValueError(
                f"the names of the files and their folders hold no dates, as in 1990-05-31_budget.txt or "
                f"1990/budget.txt; rename them, or give a table of names and dates with {option('period')}"
            )
        date, name = next(pair for pair in zip(found, names, strict=True) if pair[0])
        tell(f"Reading {len(names):,} text files, with the dates in their names: {name!r} is from {date}.")
        return found

    def records(positions: list[int]) -> Iterator[tuple[int, list[Any]]]:
        guessed: list[str] = []
        cells = (
            lambda i: names[i],
            lambda i: ids[i],
            lambda i: names[i].rpartition("/")[0],
            lambda i: dates()[i],
            lambda i: _text(entries[i], encoding, guessed),
        )
        yield from ((i, [cells[position](i) for position in positions]) for i in range(len(entries)))
        if guessed:
            warn_user(
                f"{some(guessed)}: not UTF-8, and read as Windows-1252; "
                f"if that is wrong, give the {option('encoding', 'cp1250')}"
            )

    known = {role: _COLUMNS.index(role) for role in ("id", "date", "text")}
    return Table(
        _COLUMNS,
        lambda positions: in_chunks(records(positions), positions),
        place=lambda i: f"the name of {names[i]!r}",
        known=known,
        files=names,
    )

"""Tell a table's header from its other rows, and its columns from each other."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.periods.date_forms import looks_dated

_KNOWN = {
    "text": "text texts speech body content contents article abstract transcript fulltext paragraph message tweet "
    "selftext sentence passage texte texto testo inhalt",
    "date": "date dates year period time timestamp datetime datum published decade month quarter createdat createdutc "
    "pubdate publicationdate publicationyear jahr fecha",
    "author": "author speaker",
    "id": "id docid documentid speechid doc document",
    "term": "term terms word words token feature features bigram ngram vocabulary vocab",
    "count": "count n freq frequency",
}
NAMES = {role: frozenset(names.split()) for role, names in _KNOWN.items()}
ROW_NUMBERS = re.compile(r"x?\d*|v1|n|(unnamed|level|indexlevel)\d+|index|row(name|num|number|id)?s?")  # as keys
HEADER_ROWS = 50  # how far down a header may stand


class Header(NamedTuple):
    """A row, with the evidence that it is the header: the more, the larger."""

    wanted: int  # how many of the columns that the user named it has
    is_clean: bool  # its cells look like names
    known: int  # how many roles it names
    cells: int
    row: int  # -1 if the table starts without a header


def _header(row: Sequence[str], number: int, wanted: Sequence[str]) -> Header:
    cells = [cell.strip() for cell in row if cell.strip()]
    keys = {plain_name(cell) for cell in cells if len(cell) <= 80}
    odd = sum(len(cell) > 80 or bool(re.fullmatch(r"[-+\s/.:,]{0,2}\d[-+\d\s/.:,TZ]*", cell)) for cell in cells)
    is_clean = len(cells) > 1 and odd <= (len(cells) // 10 if len(cells) > 50 else 0)  # terms may be numbers
    known = sum(not names.isdisjoint(keys) for names in NAMES.values())
    return Header(len(keys & set(map(plain_name, wanted))) * (len(row) > 1), is_clean, known, len(cells), number)


def _shapes(row: Sequence[str]) -> set[tuple[int, str]]:
    """Of its dates and serial names, such as d17."""
    own = ((i, cell) for i, cell in enumerate(row[:50]) if len(cell) < 40 and re.search(r"\d", cell))
    return {(i, "" if looks_dated(cell) else re.sub(r"\d+", "0", cell)) for i, cell in own}


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> Header | None:
    """A row that only looks like names is none if it is like the next, or if such rows stand above it."""
    found = [_header(row, number, wanted) for number, row in enumerate(rows[:HEADER_ROWS])]
    filled = [x for x in found if x.cells]
    alike = (x for x, y in pairwise(filled) if x.cells > 1 and _shapes(rows[x.row]) & _shapes(rows[y.row]))
    body = next(alike, None) if not any(x.wanted or x.known > 1 for x in found) else None
    likely = [x for x in found[: body.row if body else None] if x.wanted or x.is_clean or (x.known and x.cells > 1)]
    if likely := [x for x in likely if x.wanted or x.is_clean or x.known > 1 or not _shapes(rows[x.row])]:
        return max(likely, key=lambda x: x[:4])
    return body._replace(is_clean=False, known=0, row=-1) if body and body is filled[0] else None


def unnamed(width: int) -> list[str]:
    tell(f"The table has no header, so its columns are called 'column 1' to 'column {width}'.")
    return [f"column {n + 1}" for n in range(width)]


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:30]) + (", ..." if len(names) > 30 else "")


def position_of(names: Sequence[str], wanted: Any, what: str = "column") -> int:
    for same in (str, lambda name: str(name).strip().casefold(), plain_name):
        found = [i for i, name in enumerate(names) if same(name) == same(wanted)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} {what}s are called {wanted!r}; rename all but one")
        if found:
            return found[0]
    raise ValueError(f"there is no {what} {wanted!r}; the {what}s are {listed(names)}")

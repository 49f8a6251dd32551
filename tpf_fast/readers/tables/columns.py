"""Tell a table's header from its other rows, and its columns from each other."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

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
_WEB_OF_SCIENCE = {"text": "AB", "date": "PY", "id": "UT"}
NAMES = {role: frozenset(names.split()) for role, names in _KNOWN.items()}
HEADER_ROWS = 50  # how far down a header may stand


def key(name: Any) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def known_roles(names: Sequence[str]) -> dict[str, int]:
    """In an export from the Web of Science, whose column ID holds keywords. Its titles stand in for abstracts."""
    tags = [name.strip("\ufeff ") for name in names]
    if "PY" not in tags or not {"AB", "TI"} & set(tags) or not all(re.fullmatch("([A-Z][A-Z0-9])?", x) for x in tags):
        return {}
    roles = _WEB_OF_SCIENCE | ({} if "AB" in tags else {"text": "TI"})
    return {role: tags.index(tag) if tag in tags else -1 for role, tag in roles.items()}


def _is_name(cell: str) -> bool:
    return len(cell) <= 80 and not re.fullmatch(r"[-+\s/.:,]*\d[-+\d\s/.:,TZ]*", cell)


def header_score(row: Sequence[str], wanted: Sequence[str]) -> tuple[bool, bool, int, int]:
    """Larger for a likelier header. Unless one of the first two holds, it is none."""
    cells = [cell.strip() for cell in row if cell.strip()]
    keys = {key(cell) for cell in cells if len(cell) <= 80}
    known = sum(not names.isdisjoint(keys) for names in NAMES.values())
    named = bool(wanted) and len(row) > 1 and keys >= set(map(key, wanted))
    odd = sum(not _is_name(cell) for cell in cells)  # among the terms of a wide table, some may be numbers
    return named, len(cells) > 1 and odd <= (len(cells) // 10 if len(cells) > 50 else 0), known, len(cells)


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> int | None:
    scores = [header_score(row, wanted) for row in rows[:HEADER_ROWS]]
    return scores.index(max(scores)) if scores and any(max(scores)[:2]) else None


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:30]) + (", ..." if len(names) > 30 else "")


def position_of(names: Sequence[str], wanted: Any) -> int:
    for same in (str, lambda name: str(name).strip().casefold(), key):
        found = [i for i, name in enumerate(names) if same(name) == same(wanted)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are called {wanted!r}; rename all but one")
        if found:
            return found[0]
    raise ValueError(f"there is no column {wanted!r}; the columns are {listed(names)}")

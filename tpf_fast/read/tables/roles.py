"""Which column is the text, the date, the author, the id, the term or the count."""

import re
from collections.abc import Collection, Iterable
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np

from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.periods.date_forms import looks_dated, readings
from tpf_fast.read.request import Request
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import NAMES, listed, position_of
from tpf_fast.read.tables.table import Table

NAMED, PROSE, REPETITIVE, SHORT, STRUCTURED = 1, 2, 3, 4, 5  # ranks; the lowest wins
_LESSER = ("sentence", "passage", "contents")  # often not the text
_SHORTENED = ("abstract",)  # the text only where there is no full one
_PARTS_OF_DATES = ("month", "quarter", "decade")
_PEOPLE = re.compile(
    r"(?:\w*author|speaker|editor|creator|contributor|byline|auteur|autor)(?:s|en|es)?(?:(?:full)?names?)?"
)
OF_COLLECTING = re.compile("fetch|retriev|access(?!ion)|scrape|crawl|download|dateadded|addedat|loaddate")
_HEADING, _BELOW_HEADING = re.compile("title|headline"), re.compile("abstract|summary|description|text|body|content")
OF_CHANGES = re.compile("updat|modifi")
_COMPARED = 2000  # distinct rows of dates


def _words(text: str) -> int:
    """Roughly, also in scripts without spaces."""
    han, thai = (len(re.findall(script, text[:200])) for script in ("[\u3040-\u9fff]", "[\u0e00-\u0eff\u1000-\u17ff]"))
    return max(len(text[:500].split()), han // 2, thai // 5)


def _mostly(flags: Iterable[Any], values: list[Any]) -> bool:
    return 2 * sum(map(bool, flags)) > len(values)


def _text_rank(_: str, plain: str, values: list[Any]) -> float | None:
    if _PEOPLE.fullmatch(plain):
        return None
    is_flat = all(isinstance(x, str) and _words(x) < 4 for x in values)
    if is_flat and plain not in ("text", "texts") and len(values) > 3 and len(set(values)) <= 1 + len(values) // 10:
        return None  # such as the Body that held a debate
    tokens = (x for cell in values for x in (cell[:20] if isinstance(cell, list | tuple | np.ndarray) else [cell]))
    if plain in NAMES["text"] | {"tokens"} and any(isinstance(x, str) and re.search(r"[^\W\d]", x) for x in tokens):
        return NAMED + (plain in _LESSER) + (plain in _SHORTENED) / 10 if plain != "tokens" else PROSE
    texts = [x[:500] for x in values if isinstance(x, str) and _words(x) >= 3 and not looks_dated(x)]
    is_varied = len(set(texts)) > min(len(texts) // 2, 20)
    if not _mostly((_words(x) >= 5 for x in texts), values):
        is_title = _HEADING.search(plain) or not _mostly(map(str.istitle, texts), texts)
        return SHORT if _mostly(texts, values) and is_varied and is_title else None
    if _mostly((re.match(r"""\s*(c\(|[\[{]+)\s*["']""", x) for x in texts), texts):
        return STRUCTURED
    return (
        PROSE
        if is_varied and not _mostly((8 * sum(map(str.isdigit, x)) > len(x) for x in texts), texts)
        else REPETITIVE
    )


def _date_rank(name: str, plain: str, values: list[Any]) -> float | None:
    if OF_COLLECTING.search(plain):
        return None
    dated = cache(looks_dated)
    is_dated = _mostly(
        (dated(x) if isinstance(x, str) else not hasattr(x, "__len__") and dated(x) for x in values), values
    )
    if plain in NAMES["date"]:
        return 2 if plain in _PARTS_OF_DATES or not is_dated else NAMED - (plain == "date")
    if is_dated and OF_CHANGES.search(plain):
        return 3.5
    if {"date", "year"} & set(re.split(r"[\W_]+", name.casefold())):
        return 3 if is_dated else 4
    return 3 if is_dated and plain_name(name) and plain_name(name) not in NAMES["id"] else None


def ranks(table: Table, role: str) -> dict[int, float]:
    """Of the columns that could play a role: known names before unknown ones, and outer fields before nested ones."""
    if (settled := table.roles.get(role)) is not None:
        return dict.fromkeys(settled, NAMED)
    if role not in ("text", "date"):
        whole = [i for i, name in enumerate(table.names) if plain_name(name) in NAMES[role]]
        nested = [i for i, name in enumerate(table.names) if plain_name(name.rpartition(".")[2]) == "speaker"]
        return dict.fromkeys(whole or nested * (role == "author"), NAMED)
    found = {}
    for i, (name, values) in enumerate(zip(table.names, table.sample, strict=True)):
        plain = (
            plain_name(name)
            if any(plain_name(name) in names for names in NAMES.values())
            else plain_name(name.rpartition(".")[2])
        )
        if (rank := (_text_rank if role == "text" else _date_rank)(name, plain, values)) is not None:
            found[i] = rank - (plain in NAMES[role]) / (2 + name.count("."))
    return found


def _fullest_if_agreed(table: Table, columns: list[int]) -> list[int]:
    """Of columns of dates that never contradict each other, take the one with the fewest gaps, and then the finest."""
    rows = table.read(columns)[columns].map(cell_text).drop_duplicates()
    dated = [list(map(readings, row)) for row in rows.iloc[:: len(rows) // _COMPARED + 1].to_numpy().tolist()]
    pairs = (pair for row in dated for pair in combinations(filter(None, row), 2))
    agreed = [any(x.startswith(y) or y.startswith(x) for x, y in product(*pair)) for pair in pairs]
    if not (agreed and all(agreed)):
        return columns
    gaps = (rows == "").sum().tolist()
    return [
        min(
            zip(
                gaps,
                (-sum(len(min(x, default="")) for x in own) for own in zip(*dated, strict=True)),
                columns,
                strict=True,
            )
        )[2]
    ]


def likeliest(table: Table, role: str, taken: Collection[int] = ()) -> list[int]:
    """A title gives way to a summary, and a year that is the same in all rows to dates within it."""
    found = {i: rank for i, rank in ranks(table, role).items() if i not in taken}
    best = [i for i, rank in found.items() if rank == min(found.values())]
    if role == "text" and any(_BELOW_HEADING.search(plain_name(table.names[i])) for i in best):
        return [i for i in best if not _HEADING.search(plain_name(table.names[i]))] or best
    if role == "date" and len(best) == 1 < len(found) and len(set(map(str, own := table.sample[best[0]]))) == 1:
        year = tuple(readings(own[0]))
        finer = [i for i in found if all(x.startswith(year) for v in table.sample[i] for x in readings(v) or "?")]
        finer = [i for i in finer if len(set(map(str, table.sample[i]))) > 1]
        return finer if len(finer) == 1 and table.read(best).astype(str).nunique().max() == 1 else best
    return _fullest_if_agreed(table, best) if role == "date" and len(best) > 1 else best


def title_of(table: Table, text: int) -> int | None:
    """Find the column of the texts' titles."""
    found = (i for i, name in enumerate(table.names) if i != text and _HEADING.fullmatch(plain_name(name)))
    return next(found, None)


def _cause(table: Table, role: str) -> str:
    """Say why no column was found for a role."""
    for i, name in enumerate(table.names):
        if plain_name(name) in NAMES[role] and not table.sample[i]:
            where = "its first rows" if any(map(cell_text, table.read([i])[i].dropna().tolist())) else "every row"
            return f"{name!r} is empty in {where}; check the file, or name another"
    return "was not recognised; name it"


def separate(table: Table, names: Any) -> list[Any]:
    """A name or several, as a list. One with commas that no column has is several."""
    found: list[Any] = []
    for name in names if isinstance(names, list | tuple) else [] if names is None else [names]:
        found += (
            name.split(",") if "," in str(name) and plain_name(name) not in map(plain_name, table.names) else [name]
        )
    return found


def present(table: Table, names: Iterable[Any]) -> list[int]:
    """The columns of those names that the table has."""
    return [
        position_of(table.names, name)
        for name in names
        if name is not None and plain_name(name) in map(plain_name, table.names)
    ]


def choose(table: Table, request: Request, required: Collection[str], optional: Iterable[str] = ()) -> dict[str, int]:
    """Each role's column: the one named, or else the obvious one. One error lists all that is missing."""
    texts = separate(table, request.text)
    names = {
        role: next(iter(texts), None) if role == "text" else getattr(request, role) for role in (*required, *optional)
    }
    chosen, problems = dict[str, int](), []
    for role, name in names.items():
        try:
            chosen |= {} if name is None else {role: position_of(table.names, name)}
        except ValueError as error:
            problems.append(str(error).partition("; the columns are")[0])
    for role in (role for role, name in names.items() if name is None):
        if len(found := likeliest(table, role, {*chosen.values(), *present(table, texts)})) == 1:
            chosen[role] = found[0]
            if found[0] >= table.made:
                tell(f"Using the column {table.names[found[0]]!r} as the {role}.")
        elif role in required:
            doubt = (
                f"could be any of {listed([table.names[i] for i in found])}; name it" if found else _cause(table, role)
            )
            problems.append(f"the {role} column {doubt} with {option(role)}")
    if problems:
        none = "; it has no header" * (table.names[0] == "column 1")
        raise ValueError(f"{'; and '.join(problems)}{none}; the columns are {listed(table.names)}")
    for role in required:
        table.check(chosen[role])
    if doubt := table.doubts.get(chosen.get("date", -1), ""):
        warn_user(f"the dates are {doubt}, and were read as plain ones; check the periods, or save them as dates")
    return chosen

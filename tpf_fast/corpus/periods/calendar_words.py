"""The names of months, weekdays and seasons. Months and weekdays are known in every official language, from Babel.

A word may mean two things: "listopada" is November in Polish and October in Croatian. So a word's meaning is given by
language, and the other words of its column settle which one holds.
"""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from tpf_fast.runtime.folders import cache_folder

ORDERS = ("dmy", "mdy", "ymd")
WORD = r"[^\s!-@\[-`{-\xbf\u060c\u2010-\u2030\u3001\u3002]"  # a letter, or a mark on one
Meanings = Mapping[str, int]  # a position in the year or the week, by language

_ENGLISH = {  # so that English dates never wait for Babel
    "months": "january february march april may june july august september october november december",
    "days": "monday tuesday wednesday/weds thursday friday saturday sunday",
    "seasons": "winter/hiver/invierno/inverno spring/fruhling/printemps/primavera/lente "
    "summer/sommer/ete/verano/estate/verao/zomer autumn/fall/herbst/automne/otono/autunno/outono/herfst",
}
_FILLERS = {"st", "nd", "rd", "th", "er", "o", "of", "d", "de", "del", "feira", "the", "at", "on", "t"}
_BESIDE_BABEL = {"months": {"mrz": {"de": 2}, "janner": {"de": 0}}, "days": {"sonnabend": {"de": 5}}}
_SHORTEST = 3  # letters that a name may be cut to


def words_in(text: str) -> tuple[str, ...]:
    """Return the words in lower case and without accents."""
    return tuple(re.findall(f"{WORD}+", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))))


def _spellings(locale: Any) -> Iterator[tuple[str, str, int]]:
    """Yield the kind, the word and its position. Fillers are the words that a language writes around its dates."""
    for kind, first in (("months", 1), ("days", 0)):
        for widths in getattr(locale, kind).values():
            for position, name in (*widths["wide"].items(), *widths["abbreviated"].items()):
                if (words := words_in(name)) and not re.search(r"\d", name) and (kind == "days" or not words[1:]):
                    yield from ((kind, word, position - first) for word in words)
    for word in words_in(re.sub(r"\b(?:E+|c+|M+|d+|y+)\b", " ", locale.date_formats["full"].pattern)):
        yield "fillers", word, 0


@cache
def _names() -> dict[str, dict[str, dict[str, int]]]:
    """Return the meanings of each kind's words. They are kept on disk, since Babel takes a second to load them."""
    import babel.core

    path = cache_folder() / f"calendar-words-1-{babel.__version__}.json"
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    spoken = (item for own in babel.core.get_global("territory_languages").values() for item in own.items())
    official = {language[:2] for language, use in spoken if use["official_status"] and not language[2:3].isalpha()}
    names: dict[str, Any] = {"fillers": {}} | json.loads(json.dumps(_BESIDE_BABEL))
    for language in filter(babel.localedata.exists, sorted(official)):
        for kind, word, position in _spellings(babel.Locale(language)):
            names[kind].setdefault(word, {})[language] = position
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(names))  # one that is half written is no JSON, and is made again
    return names


@lru_cache(2**12)
def in_english(word: str, kind: str) -> int | None:
    """Return the position of a name, which may be cut short."""
    found = [i for i, name in enumerate(_ENGLISH[kind].split()) if len(word) >= _SHORTEST and f"/{word}" in f"/{name}"]
    return found[0] if len(found) == 1 else None


@cache
def _by_start(kind: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in _names()[kind]:
        found.setdefault(name[:_SHORTEST], []).append(name)
    return found


def _abroad(word: str, kind: str) -> Meanings:
    """A word that is no whole name in any language may be the start of one."""
    if word in (names := _names()[kind]) or len(word) < _SHORTEST or kind == "fillers":
        return names.get(word, {})
    starting = (name for name in _by_start(kind).get(word[:_SHORTEST], ()) if name.startswith(word))
    found = {item for name in starting for item in names[name].items()}
    uses = Counter(language for language, _ in found)
    return {language: position for language, position in found if uses[language] == 1}


@lru_cache(2**12)
def meanings(words: tuple[str, ...], kind: str = "months") -> Meanings:
    """Tell which month, day or season these words name. All but one must be weekdays or fillers of that language."""
    words = tuple(word for word in words if word not in _FILLERS)
    if kind != "days":
        words = tuple(word for word in words if in_english(word, "days") is None)
    if len(words) == 1 and (position := in_english(words[0], kind)) is not None:
        return {"en": position}
    found: dict[str, int] = {}
    for i, word in enumerate(words if kind != "seasons" and len(words) <= 4 else ()):
        others = [{*_abroad(x, "days"), *_abroad(x, "fillers")} for x in words[:i] + words[i + 1 :]]
        if word.isascii() and len(word) < _SHORTEST - (kind == "months"):
            continue
        own = _abroad(word, kind) or _abroad(word.removeprefix("\u05d1"), kind)  # Hebrew joins its "in" to the month
        found |= {language: at for language, at in own.items() if all(language in known for known in others)}
    return found


def settled(column: Sequence[Meanings]) -> list[int | None]:
    """Give each cell its meaning in the language that reads most of the column, or None if that leaves a doubt."""
    votes = Counter(language for cell in column for language in cell)

    def meaning(cell: Meanings) -> int | None:
        most = max(map(votes.__getitem__, cell), default=0)
        found = {position for language, position in cell.items() if votes[language] == most}
        return found.pop() if len(found) == 1 else None

    return list(map(meaning, column))

"""The dates in the names of files and of their folders."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from tpf_fast.data.periods.calendar_words import MONTHS, position

_YEAR = r"(?P<y>1\d{3}|20\d\d)"
_FORMS = [
    re.compile(rf"(?<!\d)(?:{form})(?!\d|s\b)")
    for form in (
        rf"{_YEAR}(?P<s>[-_./ ])(?P<m>\d\d?)(?P=s)(?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?",
        rf"(?P<a>\d\d?)(?P<s>[-_.])(?P<b>\d\d?)(?P=s){_YEAR}",
        rf"(?:(?P<d>\d\d?)\.?[-_ ]?)?(?<![^\W\d_])(?P<n>[^\W\d_]{{3,9}})[-_. ]*{_YEAR}",
        rf"(?<![^\W\d_])(?P<n>[^\W\d_]{{3,9}})[-_. ]*(?P<d>\d\d?)[-_, ]+{_YEAR}",
        rf"{_YEAR}[-_./ ]?(?P<n>[^\W\d_]{{3,9}})(?![^\W\d_])(?:[-_ /](?P<d>\d\d?))?",
        rf"{_YEAR}[-_/ ]?[Qq](?P<q>[1-4])",
        rf"{_YEAR}[-_./m]?(?P<m>\d\d)",
        _YEAR,
    )
]


class _Found(NamedTuple):
    start: int  # in the path
    year: int
    text: str  # as the period rules read it
    form: int


def _written(part: dict[str, str]) -> str:
    """Raises ValueError for what is no date."""
    year = int(part["y"])
    if "a" in part:
        low, high = sorted([int(part["a"]), int(part["b"])])
        datetime.date(year, low, high)
        return f"{part['a']}/{part['b']}/{year}"
    if "n" in part:
        if (month := position(part["n"], MONTHS)) is None:
            raise ValueError
        part["m"] = str(month + 1)
    day = datetime.date(year, int(part.get("m", 1)), int(part.get("d", 1)))
    return f"{year}Q{part['q']}" if "q" in part else day.isoformat()[: 10 if "d" in part else 7 if "m" in part else 4]


def _dates_in(path: str) -> list[_Found]:
    """From left to right, each year in the fullest form that it is part of."""
    found: dict[int, _Found] = {}
    for number, form in enumerate(_FORMS):
        for match in form.finditer(path):
            with suppress(ValueError):
                text = _written({name: value for name, value in match.groupdict().items() if value})
                found.setdefault(match.start("y"), _Found(match.start("y"), int(match["y"]), text, number))
    return sorted(found.values())


def _places(path: str) -> dict[tuple[int, int], _Found]:
    """By their level above the file, and by whether they are the first or the last date there."""
    places: dict[tuple[int, int], _Found] = {}
    for found in _dates_in(path):
        level = path.count("/", found.start)
        places.setdefault((level, 0), found)
        places[level, 1] = found
    return places


def dates_in_names(paths: Sequence[str]) -> list[str]:
    """Each file's date, or "".

    The names are read as a whole. The date stands in the same place in most of them: in the file's name rather than
    a folder's, unless the numbers there spread so much wider that they must be serial numbers. It is as precise as
    all of them allow, so that "1990_05_USA" beside "1991_46_USA" is a year.
    """
    files = [_places(path) for path in paths]
    years: dict[tuple[int, int], list[int]] = {}
    for places in files:
        for place, found in places.items():
            years.setdefault(place, []).append(found.year)
    most = max(map(len, years.values()), default=0)
    spans = {place: max(own) - min(own) for place, own in years.items() if len(own) == most}
    widest = 2 * min(filter(None, spans.values()), default=0) + 50
    order = sorted(years, key=lambda place: (not 0 < spans.get(place, 0) <= widest, -len(years[place]), place))
    chosen = [next((places[place] for place in order if place in places), None) for places in files]
    only_years = any(found and len(found.text) == 4 for found in chosen)
    return ["" if x is None else str(x.year) if only_years and len(x.text) < 8 else x.text for x in chosen]

"""Dates that stand within a text: in the names of files and of their folders, or in a line above an article.

The patterns here only find what may be one. The parser of cells says whether it is, and which.
"""

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from tpf_fast.corpus.periods.calendar_words import WORD, meanings, words_in
from tpf_fast.corpus.periods.date_forms import parsed, readings, year_last

_YEAR, _NAME = r"(?P<y>1\d{3}|20\d\d)", rf"(?<!{WORD})(?P<n>{WORD}{{3,14}})(?!{WORD})"
_DAY = r"(?P<d>\d\d?)(?:\.|st|nd|rd|th|er)?"
_FORMS = [  # the fullest first, each with how a cell would have it
    (re.compile(rf"(?<!\d)(?:{form})(?!\d|s\b)"), as_cell)
    for form, as_cell in (
        (rf"{_YEAR}(?P<s>[-_./ ])(?P<m>\d\d?)(?P=s)(?P<d>\d\d?)", "{y}-{m}-{d}"),
        (rf"{_YEAR} ?[\u5e74\ub144] ?(?P<m>\d\d?) ?[\u6708\uc6d4] ?(?P<d>\d\d?)", "{y}-{m}-{d}"),
        (rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?", "{y}-{m}-{d}"),
        (rf"(?P<a>\d\d?)(?P<s>[-_.])(?P<b>\d\d?)(?P=s){_YEAR}", "{a}/{b}/{y}"),
        (r"(?P<a>[0-3]\d)(?P<b>[0-3]\d)(?P<y>1[3-9]\d\d|20\d\d)", "{a}/{b}/{y}"),
        (rf"(?:{_DAY}[-_ ]?(?:de |of )?)?{_NAME}(?: de)?[-_., ]*{_YEAR}", "{d} {n} {y}"),
        (rf"{_NAME}[-_. ]*{_DAY}[-_, ]+{_YEAR}", "{d} {n} {y}"),
        (rf"{_YEAR}[-_./ ]{{0,2}}{_NAME}(?:\.?[-_ /]{_DAY})?", "{d} {n} {y}"),
        (rf"{_YEAR}[-_]?W(?P<w>\d\d)", "{y}-W{w}"),
        (rf"{_YEAR}[-_/ ]?[Qq](?P<q>[1-4])", "{y}Q{q}"),
        (rf"{_YEAR}[-_./m]?(?P<m>\d\d)", "{y}-{m}"),
        (_YEAR, "{y}"),
    )
]
_TIME_BEHIND = re.compile(r"[-_ T.](?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d)?(?!\d)")
_FOUR_DIGITS = re.compile(r"(?<!\d)\d{4}(?!\d)")
_TWO_YEARS = re.compile(r"(?<!\d)(1[5-9]\d\d|20\d\d)[-_]?(\d\d)(?![-_.]?\d)")
_SHAPE = str.maketrans("123456789", "0" * 9)
_MOSTLY = 0.9


class Found(NamedTuple):
    start: int  # of the year
    year: int
    text: str  # as the period rules read it
    is_whole: bool  # it names a day
    has_word: bool


@lru_cache(2**12)
def _forms_for(shape: str) -> list[tuple[re.Pattern[str], str]]:
    """Most names differ only in their digits. Any form that fits some digits also fits 1313."""
    example = re.sub("0+", lambda digits: ("13" * len(digits[0]))[: len(digits[0])], shape)
    return [pair for pair in _FORMS if pair[0].search(example)]


@lru_cache(2**14)
def _is_a_month(word: str) -> bool:
    return bool(meanings(words_in(word)))


def _candidates(text: str) -> list[tuple[re.Match[str], str]]:
    return [
        (match, as_cell.format_map(match.groupdict("")).strip())
        for form, as_cell in _forms_for(text.translate(_SHAPE))
        for match in form.finditer(text)
        if "{n}" not in as_cell or _is_a_month(match["n"])
    ]


def dates_within(texts: Sequence[str]) -> list[list[Found]]:
    """Find each text's dates from left to right, with each year in the fullest form that it is part of."""
    candidates = list(map(_candidates, texts))
    cells = list({cell: None for own in candidates for _, cell in own})
    known = {}
    for cell, date in zip(cells, parsed(cells), strict=True):
        if date and date.unit == "week":
            known[cell] = cell, True
        elif date and not (year_last(cell) or "Q" in cell[4:5]):
            known[cell] = str(date), date.unit == "day"
        elif could_be := readings(cell):  # the column's reader settles it, or refuses it
            known[cell] = cell, len(min(could_be)) > 7

    def within(text: str, own: list[tuple[re.Match[str], str]]) -> list[Found]:
        found, times = dict[int, Found](), set[int]()
        for match, cell in own:
            if cell in known and (start := match.start("y")) not in found and start not in times:
                found[start] = Found(start, int(match["y"]), *known[cell], "n" in match.re.groupindex)
                if found[start].is_whole and (time := _TIME_BEHIND.match(text, match.end())):
                    times.add(time.start() + 1)
        return sorted(found.values())

    return list(map(within, texts, candidates))


@lru_cache(2**12)
def _slots(shape: str) -> dict[int, str]:
    """Name each run of four digits, at its start, by its level and by what stands before it there."""
    starts = (digits.start() for digits in _FOUR_DIGITS.finditer(shape))
    return {at: f"{shape.count('/', at)}/{re.sub('0+', '0', shape[:at].rpartition('/')[2])}" for at in starts}


def _without_serial_numbers(paths: Sequence[str], found: list[list[Found]]) -> list[list[Found]]:
    """Four digits are no year where names of the same shape often have digits that cannot be one."""
    slots, latest = [_slots(path.translate(_SHAPE)) for path in paths], str(datetime.date.today().year + 10)
    uses = Counter(
        (x, "1" < path[at : at + 4] <= latest) for path, own in zip(paths, slots, strict=True) for at, x in own.items()
    )
    serial = {x for x, _ in uses if uses[x, False] > max(1, (1 - _MOSTLY) * (uses[x, False] + uses[x, True]))}
    pairs = zip(slots, found, strict=True)
    return [[x for x in own if x.is_whole or at.get(x.start) not in serial] for at, own in pairs] if serial else found


def _places(path: str, found: list[Found], levels: set[int]) -> dict[tuple[int, int], Found]:
    """Key dates by their level above the file, and as its first or last. At these `levels` only whole dates count."""
    places: dict[tuple[int, int], Found] = {}
    whole = {path.count("/", date.start) for date in found if date.is_whole} & levels if levels else levels
    for date in found:
        if (level := path.count("/", date.start)) not in whole or date.is_whole:
            places.setdefault((level, 0), date)
            places[level, 1] = date
    return places


def _without_closing_years(paths: Sequence[str]) -> Sequence[str]:
    """Where the two digits behind a year are nearly always the next year's, they close a fiscal year or a session."""
    pairs = [(int(x[1]) + 1) % 100 == int(x[2]) for path in paths for x in _TWO_YEARS.finditer(path)]
    is_fiscal = len(pairs) > 1 and sum(pairs) >= _MOSTLY * len(pairs)
    return [_TWO_YEARS.sub(r"\1", path) for path in paths] if is_fiscal else paths


def dates_in_names(paths: Sequence[str]) -> list[str]:
    """Return each file's date, or "".

    The names are read as a whole. The date stands in the same place in most of them: in the file's name rather than
    a folder's, unless the numbers there spread so much wider that they must be serial numbers. A whole date outranks
    a bare number beside it, unless it is the same in all names, as the day of a download is. What only looks like
    a month is dropped where other names show it up: "1990_05_USA" beside "1991_46_USA" is a year, and so is
    "MAR_25_1970" among other countries.
    """
    paths = _without_closing_years(paths)
    found, days = _without_serial_numbers(paths, dates_within(paths)), defaultdict[int, set[str]](set)
    for path, own in zip(paths, found, strict=True):
        for date in (date for date in own if date.is_whole):
            days[path.count("/", date.start)].add(date.text)
    levels = {level for level, texts in days.items() if len(texts) > 1 or len(paths) == 1}
    files = [_places(path, own, levels) for path, own in zip(paths, found, strict=True)]
    years: dict[tuple[int, int], list[int]] = {}
    for places in files:
        for place, date in places.items():
            years.setdefault(place, []).append(date.year)
    most = max(map(len, years.values()), default=0)
    spans = {place: max(own) - min(own) for place, own in years.items() if len(own) == most}
    widest = 2 * min(filter(None, spans.values()), default=0) + 50
    order = sorted(years, key=lambda place: (not 0 < spans.get(place, 0) <= widest, -len(years[place]), place))
    chosen = [next((places[place] for place in order if place in places), None) for places in files]
    bare = sum(len(x.text) == 4 for x in chosen if x) / max(sum(map(bool, chosen)), 1)

    def cell(date: Found) -> str:
        is_chance = bare > 0.25 if date.has_word else not date.is_whole and bare > 1 - _MOSTLY
        return str(date.year) if is_chance else date.text

    return [cell(date) if date else "" for date in chosen]

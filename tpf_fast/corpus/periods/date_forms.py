"""The one parser of written dates, for cells, the names of files and the lines of exports."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from tpf_fast.basics.labels import as_text, is_missing
from tpf_fast.corpus.periods import dates
from tpf_fast.corpus.periods.calendar_words import ORDERS, WORD, Meanings, in_english, meanings, settled, words_in

_ABSENT = {"", *"- -- ? . #n/a <na> n/a n.a. n.d. na nan nat none null unknown".split()}  # noqa: SIM905
_TIME = rf"(?:(?:T|,? +|_)(?:{WORD}{{1,6}}\.? ?)?\d\d?(?:[:.h]?\d\d.*| ?[AaPp][Mm])?| ?Z|[-+]\d\d:\d\d)?"
_WEEKDAY = rf"(?: ?\(?{WORD}{{1,3}}\)?(?!\d))??"  # behind a Chinese, Japanese or Korean date
_YEAR_FIRST = re.compile(
    rf"(\d{{4}})[-/. \u5e74\ub144]+(\d\d?)"
    rf"(?:[-/. \u6708\uc6d4]+(\d\d?)(?:\.| ?[\u65e5\uc77c]{_WEEKDAY})?{_TIME}| ?[\u6708\uc6d4])?"
)
PACKED = re.compile(rf"([12]\d{{3}})(\d\d)(\d\d)(?:[012]\d[0-5]\d(?:[0-5]\d)?|{_TIME})")
_YEAR_LAST = re.compile(rf"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{{4}}|\d\d)\.?(?: ?[\u0433\u0440r]\.)?{_TIME}")
_PACKED_YEAR_LAST = re.compile(r"([0-3]?\d)()([0-3]\d)((?:1[3-9]|20)\d\d)(?:\.0)?")  # no month is 13 to 20
_MONTH_FIRST = re.compile(r"(\d\d?)[-/.](\d{4})")
_QUARTER = re.compile(r"(\d{4})[-/ ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_STATA = re.compile(r"(\d{4})([mMw])(\d\d?)")
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d?)(?:-?([1-7]))?")
_VIETNAMESE = re.compile(r"(?i)(?:\D{1,20} )?(\d\d?) th(?:\xe1n)?g (\d\d?),? (?:n\u0103m )?(\d{4})")
_RIS = re.compile(r"(\d{4})/(\d\d?)?/(\d\d?)?(?:/.*)?")  # its parts may be empty, and the last is a remark
_GROUPED = re.compile(r"[12][, ]\d{3}|[12]\d([,. ])\d{3}\1\d{3}")  # a year or a packed day, formatted as an amount

_CLOCK = re.compile(
    r"(?<!\d)\d\d?(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\b)?| ?[AaPp]\.?[Mm]\b)"
    r"(?: ?(?:Z|UTC|Uhr|[A-Z]{1,4}T)\b)?(?: ?[-+]\d\d?(?::?\d\d)?(?!\d))?"
)
_BEFORE_REMARK = re.compile(rf"(?=\D*\d\d?\D+\d{{4}})(?=[^,;]*?{WORD}{{3}})\D*\d+\D+\d{{4}}(?=[ ,;])")
_SHORT_YEAR = re.compile(rf"(\d\d?[-/ ]{WORD}+\.?[-/ ]|{WORD}+\.? \d\d?, )(\d\d)")
_MONTH_AND_NUMBER = re.compile(rf"({WORD}+)\.?(-|/| ?['\u2019]| )?(\d\d)|(\d\d)-({WORD}+)\.?")
_SESSION = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})|(\d{4})[Hh][12]")  # or Stata's half-year
_RANGE = re.compile(rf"(\d{{4}} ({WORD}+)(?: \d\d?)?)(?: ?[-/] ?[\w ]+)?")  # PubMed
_LONGEST_SESSION = 5  # years
_LONGEST = 80  # characters of a date with its remark


class Date(NamedTuple):
    first_day: datetime.date
    unit: str = "day"  # how precisely it was given

    def __str__(self) -> str:
        return str(self.first_day)[: {"day": 10, "week": 10, "year": 4}.get(self.unit, 7)]


def tidy(value: Any) -> str:
    """Return any cell as plain text. A time keeps the day on its own clock."""
    if not isinstance(value, str):
        if is_missing(value):
            return ""
        value = dates.as_day(value) if dates.is_date(value) and not isinstance(value, bytes) else value
    text = " ".join(unicodedata.normalize("NFKC", as_text(value)).split()).lstrip("'")
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b-\u200f\ufeff]", "", text))
    text = text[2:-1].strip() if text[:2] == '="' and text[-1] == '"' else text  # which keeps Excel from changing it
    if _GROUPED.fullmatch(text):
        return re.sub(r"\D", "", text)
    return "" if text.casefold() in _ABSENT else text


def full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    now = datetime.date.today().year
    return int(digits) if len(digits) > 2 else now - (now - int(digits)) % 100


def year_last(text: str) -> re.Match[str] | None:
    """Match a date such as 01/02/2015 or 01022015, which needs an order of day and month."""
    return _YEAR_LAST.fullmatch(text) or _PACKED_YEAR_LAST.fullmatch(text)


def has_short_year(text: str) -> bool:
    return bool(_SHORT_YEAR.fullmatch(text) or ((match := year_last(text)) and len(match[4]) == 2))


def _from_stata(year: int, unit: str, number: int) -> Date:
    """Its weeks start on 1 January."""
    if unit == "m":
        return Date(datetime.date(year, number, 1), "month")
    if not 1 <= number <= 53:
        raise ValueError
    return Date(datetime.date(year, 1, 1) + datetime.timedelta(weeks=number - 1))


def _of(year: Any, month: Any = None, day: Any = None) -> Date:
    return Date(
        datetime.date(int(year), int(month or 1), int(day or 1)), "day" if day else "month" if month else "year"
    )


def in_figures(text: str, order: str) -> Date | None:
    """Parse a date that names no month."""
    try:
        if match := year_last(text):
            part = dict(zip(order, match.group(1, 3, 4), strict=True))
            return _of(full_year(part["y"]), part["m"], part["d"])
        whole = text.removesuffix(".0")
        if match := _RIS.fullmatch(text) or _YEAR_FIRST.fullmatch(whole) or PACKED.fullmatch(whole):
            return _of(match[1], match[2], match[2] and match[3])
        if match := _MONTH_FIRST.fullmatch(text):
            return _of(match[2], match[1])
        if match := _QUARTER.fullmatch(text):
            return _of(match[1] or match[4], 3 * int(match[2] or match[3]) - 2)._replace(unit="quarter")
        if match := _ISO_WEEK.fullmatch(text):
            day = datetime.date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
            return Date(day, "day" if match[3] else "week")
        if match := _VIETNAMESE.fullmatch(text):
            return _of(match[3], match[2], match[1])
        if match := _STATA.fullmatch(text):
            return _from_stata(int(match[1]), match[2].lower(), int(match[3]))
        return _of(whole) if re.fullmatch(r"\d{3,4}", whole) else None
    except ValueError:
        return None


class _Named(NamedTuple):
    """This is a text with a year, perhaps a day, and words that may name a month."""

    year: int = 0
    day: str | None = None
    months: Meanings = {}  # noqa: RUF012

    def date(self, month: int | None) -> Date | None:
        try:
            return None if month is None else _of(self.year, month + 1, self.day)
        except ValueError:
            return None


@lru_cache(2**12)
def _named(text: str) -> _Named:
    if len(text) >= _LONGEST:
        return _Named()
    if short := _SHORT_YEAR.fullmatch(text):
        text = f"{short[1]}{full_year(short[2])}"
    text = _CLOCK.sub(" ", text)
    text = whole[0] if (whole := _BEFORE_REMARK.match(text)) else text
    *day, year = sorted(re.findall(r"\d+", text), key=len) or [""]
    if len(year) != 4 or int(year) < 1000 or day[1:] or (day and not (len(day[0]) < 3 and 1 <= int(day[0]) <= 31)):
        return _Named()
    return _Named(int(year), next(iter(day), None), meanings(words_in(re.sub(r"\d", " ", text))))


def parsed(texts: Sequence[str], order: str = "dmy") -> list[Date | None]:
    """Parse texts that belong together, so that they settle the language of each other's months."""
    found = [in_figures(text, order) for text in texts]
    named = {i: _named(text) for i, text in enumerate(texts) if found[i] is None}
    for (i, own), month in zip(named.items(), settled([own.months for own in named.values()]), strict=True):
        found[i] = own.date(month)
    return found


def short_months(texts: Sequence[str]) -> list[Date] | None:
    """Return the months if all the texts are like Excel's Jan-90. In "Jan 15" and "15-Jan" the number may be a day."""
    matches = [match for text in texts if (match := _MONTH_AND_NUMBER.fullmatch(text))]
    has_years = any(x[2] not in (None, " ") or not 1 <= int(x[3] or x[4]) <= 31 for x in matches)
    if len(matches) < len(texts) or not has_years:
        return None
    months = settled([meanings(words_in(x[1] or x[5])) for x in matches])
    found = [_of(full_year(x[3] or x[4]), at + 1) for x, at in zip(matches, months, strict=True) if at is not None]
    return found if len(found) == len(texts) else None


def start_of_span(text: str) -> Date | None:
    """Parse a session such as 1998-99, a season, or a range such as 1992 Jan-Feb."""
    if match := _SESSION.fullmatch(text):
        first = int(match[1] or match[3])
        length = 0 if match[3] else (int(match[2]) - first) % 10 ** len(match[2])
        return in_figures(str(first), "ymd") if length <= _LONGEST_SESSION else None
    if match := _RANGE.fullmatch(text):
        return parsed([text[:4] if in_english("".join(words_in(match[2])), "seasons") is not None else match[1]])[0]
    return None


def readings(value: Any) -> set[str]:
    """Return the dates that a cell could be, as YYYY, YYYY-MM or YYYY-MM-DD."""
    text = tidy(value) if not isinstance(value, str) or len(value) < _LONGEST else ""
    found = {in_figures(text, order) for order in ORDERS[: 3 if _YEAR_LAST.fullmatch(text) else 1 + text.isdigit()]}
    if not any(found):
        found = set(map((named := _named(text)).date, named.months.values()))
    return {str(date) for date in found if date and 1000 <= date.first_day.year <= 2200}


def looks_dated(value: Any) -> bool:
    """Tell whether a cell could be a date or a year."""
    return bool(readings(value) or (isinstance(value, str) and len(value) < _LONGEST and short_months([tidy(value)])))

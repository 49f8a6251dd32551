"""A column of dates as people and spreadsheets write them, as values for the period rules.

The column is read as a whole: one row's 25/12/1990 settles that another's 01/02/1990 is in February.
"""

import datetime
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import are_codes, as_numbers, as_text, as_vector, from_arrow, is_missing
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.data.periods import dates
from tpf_fast.data.periods.axis import Axis
from tpf_fast.data.periods.calendar_words import MONTHS, ORDERS, SEASONS, full_year, plain, position, short_months
from tpf_fast.data.periods.dates import Dates
from tpf_fast.data.periods.origins import SPREADSHEET, Origin
from tpf_fast.data.periods.rules import Periods, as_periods, lists_labels
from tpf_fast.data.periods.span import UNITS, choose_freq

_ABSENT = {
    "",
    "-",
    "--",
    "?",
    ".",
    "#n/a",
    "<na>",
    "n/a",
    "n.a.",
    "n.d.",
    "na",
    "nan",
    "nat",
    "none",
    "null",
    "unknown",
}
_TIME = r"(?:(?:T|,? +)\d\d?(?:[:.h]?\d\d.*| ?[AaPp][Mm])?| ?Z|[-+]\d\d:\d\d)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/. \u5e74]+(\d\d?)(?:[-/. \u6708]+(\d\d?)[.\u65e5]?{_TIME}|\u6708)?")
_PACKED = re.compile(rf"([12]\d{{3}})(\d\d)(\d\d)(?:[012]\d[0-5]\d[0-5]\d|{_TIME})")
_YEAR_LAST = re.compile(rf"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{{4}}|\d\d)\.?{_TIME}")
_MONTH_FIRST = re.compile(r"(\d\d?)[-/.](\d{4})")
_QUARTER = re.compile(r"(\d{4})[-/ ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"(\d\d?[-/ ][^\W\d]+\.?[-/ ]|[^\W\d]+\.? \d\d?, )(\d\d)")
_GROUPED = re.compile(r"[12][, ]\d{3}|[12]\d([,. ])\d{3}\1\d{3}")  # a year or a packed day, formatted as an amount
_STATA = re.compile(r"(\d{4})([mw])(\d\d?)", re.IGNORECASE)
_WITH_REMARK = re.compile(r"((?:\w+,? )?(?:[^\W\d]+\.? \d\d?,?|\d\d?\.? [^\W\d]+\.?,?) \d{4})[ ,;].*")  # Nexis
_SESSION = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})|(\d{4})[Hh][12]")  # or Stata's half-year
_RANGE = re.compile(r"(\d{4} ([^\W\d]+)(?: \d\d?)?)(?: ?[-/] ?[\w ]+)?")  # PubMed
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE]\+?\d\d?)?")
_LONGEST_SESSION = 5  # years


class _Date(NamedTuple):
    first_day: datetime.date
    unit: str = "day"  # how precisely it was given


def _cell(value: Any) -> str:
    """Any cell as tidy text; a time keeps the day on its own clock."""
    if not isinstance(value, str):
        if is_missing(value):
            return ""
        value = dates.as_day(value) if dates.is_date(value) and not isinstance(value, bytes) else value
    text = " ".join(unicodedata.normalize("NFKC", as_text(value)).split()).lstrip("'")
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b-\u200f\ufeff]", "", text))
    if _GROUPED.fullmatch(text):
        return re.sub(r"\D", "", text)
    return "" if text.casefold() in _ABSENT else text


@cache
def _parser() -> Any:
    parser = require("dateutil.parser", "text")
    months = [(*own, *other.split()) for own, other in zip(parser.parserinfo.MONTHS, MONTHS, strict=True)]
    words = {"MONTHS": months, "JUMP": [*parser.parserinfo.JUMP, "de", "er", "the"]}
    return parser.parser(type("Words", (parser.parserinfo,), words)())


def _with_month_name(text: str) -> _Date:
    if short := _SHORT_YEAR.fullmatch(text):
        text = f"{short[1]}{full_year(short[2])}"
    text = plain(text) if len(text) < 60 else ""
    if not any(_parser().info.month(word) for word in re.findall("[A-Za-z]+", text)):
        raise ValueError
    # What the text leaves open shows as a difference between two defaults.
    one, other = (_parser().parse(text, datetime.datetime(4 * n, n, n), ignoretz=True) for n in (1, 2))
    if one.month != other.month or str(one.year) not in text or one.year < 1000:
        raise ValueError
    return (
        _Date(one.date()) if re.search(r"(?<![\d:])\d\d?(?![\d:])", text) else _Date(one.date().replace(day=1), "month")
    )


def _from_stata(year: int, unit: str, number: int) -> _Date:
    """Its weeks start on 1 January."""
    if unit == "m":
        return _Date(datetime.date(year, number, 1), "month")
    if not 1 <= number <= 53:
        raise ValueError
    return _Date(datetime.date(year, 1, 1) + datetime.timedelta(weeks=number - 1))


def _parse(text: str, order: str) -> _Date | None:
    try:
        if match := _YEAR_FIRST.fullmatch(text.removesuffix(".0")) or _PACKED.fullmatch(text.removesuffix(".0")):
            return _Date(
                datetime.date(int(match[1]), int(match[2]), int(match[3] or 1)), "day" if match[3] else "month"
            )
        if match := _YEAR_LAST.fullmatch(text):
            part = dict(zip(order, match.group(1, 3, 4), strict=True))
            return _Date(datetime.date(full_year(part["y"]), int(part["m"]), int(part["d"])))
        if match := _MONTH_FIRST.fullmatch(text):
            return _Date(datetime.date(int(match[2]), int(match[1]), 1), "month")
        if match := _QUARTER.fullmatch(text):
            return _Date(datetime.date(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1), "quarter")
        if re.fullmatch(r"\d{3,4}(\.0)?", text):
            return _Date(datetime.date(int(float(text)), 1, 1), "year")
        if match := _STATA.fullmatch(text):
            return _from_stata(int(match[1]), match[2].lower(), int(match[3]))
        if match := _WITH_REMARK.fullmatch(text):
            with suppress(ValueError):
                return _with_month_name(match[1])
        return _with_month_name(text)
    except (ValueError, ArithmeticError):  # dateutil lets the decimal module's through
        return None


def _start_of_span(text: str) -> _Date | None:
    """Of a session such as 1998-99, a season, or a range such as 1992 Jan-Feb. A column of these alone holds labels."""
    if match := _SESSION.fullmatch(text):
        first = int(match[1] or match[3])
        length = 0 if match[3] else (int(match[2]) - first) % 10 ** len(match[2])
        return _parse(str(first), "ymd") if length <= _LONGEST_SESSION else None
    if match := _RANGE.fullmatch(text):
        return _parse(text[:4] if position(match[2], SEASONS) is not None else match[1], "ymd")
    return None


def readings(value: Any) -> set[str]:
    """The dates that a cell could be, as YYYY, YYYY-MM or YYYY-MM-DD."""
    text = _cell(value) if not isinstance(value, str) or len(value) < 80 else ""
    found = filter(None, (_parse(text, order) for order in ORDERS[: 3 if _YEAR_LAST.fullmatch(text) else 1]))
    return {str(day)[: {"day": 10, "year": 4}.get(unit, 7)] for day, unit in found if 1000 <= day.year <= 2200}


def looks_dated(value: Any) -> bool:
    """Whether a cell could be a date or a year."""
    return bool(readings(value) or (isinstance(value, str) and len(value) < 80 and short_months([_cell(value)])))


def _order(texts: list[str], place: Callable[[str], str]) -> str:
    """The one order of day, month and year under which the most of these are dates."""
    texts = [text for text in texts if _YEAR_LAST.fullmatch(text)]
    orders = ORDERS if texts and all(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts) else ORDERS[:2]
    readings = {order: [_parse(text, order) for text in texts] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    first, *others = (order for order, days in readings.items() if days.count(None) == fewest)
    for other in others if fewest == 0 else ():
        for text, one, two in zip(texts, readings[first], readings[other], strict=True):
            if one and two and one != two:
                raise ValueError(
                    f"the date in {place(text)}, {text!r}, could be {one.first_day} or {two.first_day}; "
                    f"say which with {option('date_order', first)} or {option('date_order', other)}"
                )
    return first


def _from_numbers(numbers: Array, texts: list[str], freq: Any, place: Callable[[str], str], origin: Origin) -> Array:
    """Those that count from an origin become dates. Other numbers are left to the period rules."""
    top, ticks = np.abs(numbers).max(), dates.ticks_a_second(numbers)
    are_days = 10_000 <= numbers.max() < 80_000 and (numbers.min() >= 10_000 or isinstance(freq, str))
    if not (are_days or (ticks and ticks == origin.ticks) or (origin.is_given and (ticks or top < 10**6))):
        return numbers
    if are_days and not origin.is_given and (doubtful := numbers <= 2200).any():
        small, large = texts[doubtful.argmax()], texts[numbers.argmax()]
        raise ValueError(f"{place(small)} has {small} and {place(large)} has {large}; write all dates as YYYY-MM-DD")
    days = origin.days(numbers / (86_400 * ticks) if ticks else numbers)
    other = option("date_origin", "r" if origin.whose != "R's" else "excel")
    tell(
        f"Reading the dates as {origin.whose} {'clock times' if ticks else 'day numbers'}, from {days.min()} to "
        f"{days.max()}.{f' If they count from another day, give it, as in {other}.' * (not origin.is_given)}"
    )
    return days


def _are_labels(texts: list[str], found: list[_Date | None]) -> bool:
    if all(re.fullmatch(r"\d{4}[-/]\d\d", text) and (int(text[:4]) + 1) % 100 == int(text[5:]) for text in texts):
        return True  # sessions such as 2009-10
    return None in found and 2 * found.count(None) > len(found) and not any(day and day.unit == "day" for day in found)


def _from_texts(
    texts: list[str], documents: Array, freq: Any, order: str | None, place: Callable[[str], str], origin: Origin
) -> tuple[Array | Dates, Any]:
    """Return a value for each distinct text, which so many `documents` have, and the `freq` that bins them."""
    if lists_labels(freq, texts):
        return np.array(texts, object), freq
    if all(map(_NUMBER.fullmatch, texts)) and not are_codes(texts):
        numbers = np.array([int(text) if text.isdigit() and len(text) < 19 else float(text) for text in texts])
        is_plain = numbers.max() < 1e7 or (numbers.min() >= 1e7 and not all(map(_PACKED.fullmatch, texts)))
        if is_plain or not any(map(_PACKED.fullmatch, texts)):
            values = _from_numbers(numbers, texts, freq, place, origin)
            are_dates = values.dtype.kind == "M" or dates.packed_days(as_numbers(values)) is not None  # type: ignore[arg-type]
            return values, "auto" if freq is None and are_dates else freq
    order = order or _order(texts, place)
    months = short_months(texts)
    found: list[_Date | None] = [_Date(day, "month") for day in months] if months else [_parse(x, order) for x in texts]
    by_span = isinstance(freq, str) and freq == "auto"
    if (freq is None or by_span) and _are_labels(texts, found):
        return np.array(texts, object), None
    found = [day or _start_of_span(text) for day, text in zip(found, texts, strict=True)]
    if None in found:
        text = texts[found.index(None)]
        how = f" in the order {order}" if _YEAR_LAST.fullmatch(text) else ""
        raise ValueError(f"{place(text)} has {text[:60]!r}, which is not a date{how}; write it as YYYY-MM-DD")
    days = [day for day in found if day]
    units = {day.unit for day in days}
    first_days = np.array([day.first_day for day in days], "datetime64[D]")
    if freq is None and len(units) == 1 and units != {"day"}:
        freq = units.pop()
    elif freq is None or by_span:
        freq = choose_freq(first_days, max(units, key=UNITS.index), documents)
    unit = dates.parse_freq(freq)[1] if isinstance(freq, str) else freq.unit if isinstance(freq, Axis) else "decade"
    for text, day in zip(texts, days, strict=True):
        if UNITS.index(day.unit) > UNITS.index(unit):
            raise ValueError(
                f"{place(text)} has {text!r}, which names no {unit}; complete it, or lengthen {option('freq')}"
            )
    for text, day in zip(texts, days, strict=True):
        if months or _SHORT_YEAR.fullmatch(text) or ((match := _YEAR_LAST.fullmatch(text)) and len(match[4]) == 2):
            warn_user(
                f"years of two digits were taken to lie in the past hundred years, so {text!r} in {place(text)} "
                f"is {day.first_day}; if that is wrong, write years in full"
            )
            break
    months_long = np.array([dates.MONTHS_IN.get(day.unit, 0) for day in days])
    return Dates(first_days, dates.days_in(first_days, months_long)), freq


def read_periods(
    column: Any,
    freq: Any,
    order: str | None,
    skip_undated: bool | None,
    name_row: Callable[[int], str],
    origin: Origin = SPREADSHEET,
) -> tuple[Periods, Array]:
    """The periods of the rows that have a date, and which rows those are.

    `skip_undated` is None for a caller that has no such option.
    """
    if order is not None:
        check_choice("date_order", order, ORDERS)
    column = from_arrow(column)
    categorical = getattr(column, "array", column)
    ordered = getattr(categorical, "ordered", False) and freq is None
    values = as_vector("period", column)
    if len(values) == 0:
        raise ValueError("there are no documents")
    raw, distinct = require("pandas", "text").factorize(values, use_na_sentinel=False)
    check_labels(distinct, "date", lambda code: name_row(int(np.argmax(raw == code))))
    code_of = {"": -1}
    codes = np.array([code_of.setdefault(_cell(value), len(code_of) - 1) for value in distinct])[raw]
    dated = codes >= 0
    if not dated.all():
        gaps = f"{np.count_nonzero(~dated):,} of {len(dated):,} rows"
        first = name_row(int(dated.argmin()))
        if not (skip_undated and dated.any()):
            fix = "fill it in, or leave such rows out"
            fix += "" if skip_undated is None else f" with {option('skip_undated', True)}"
            raise ValueError(f"the date is missing in {first} ({gaps}); {fix if dated.any() else 'check the column'}")
        warn_user(f"skipped {gaps} for having no date; the first is {first}")
    if ordered:
        return as_periods(categorical[dated]), dated
    if dates.are_durations(distinct):
        return as_periods(values[dated], freq), dated

    def place(text: str) -> str:
        return name_row(int(np.argmax(codes == code_of[text])))

    own, rows = dates.own_freq(distinct), codes[dated]
    times, freq = _from_texts(
        list(code_of)[1:], np.bincount(rows), freq if freq is not None else own, order, place, origin
    )
    if own and isinstance(times, Dates):  # pandas' periods know their own length
        times = Dates.of("period", values[np.unique(codes, return_index=True)[1][-len(times.first) :]])
    return as_periods(times.of_rows(rows) if isinstance(times, Dates) else times[rows], freq), dated

"""Calendar days from the ways that programs hold dates, and calendar bins for them."""

import datetime
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_numbers, as_text, is_missing

_ISO = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?)(?:[T ]\d\d?(?::?\d\d.*)?)?)?)?")
_SPELLED_OUT = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?([T ].*)?|\d\d?([-/.])\d\d?\3\d{2,4}( .*)?")
_UNITS = {
    **dict.fromkeys(["d", "day", "days", "daily"], "day"),
    **dict.fromkeys(["w", "week", "weeks", "weekly"], "week"),
    **dict.fromkeys(["m", "me", "ms", "month", "months", "monthly"], "month"),
    **dict.fromkeys(["q", "qe", "qs", "quarter", "quarters", "quarterly"], "quarter"),
    **dict.fromkeys(["y", "ye", "ys", "year", "years", "yearly", "annual"], "year"),
    **dict.fromkeys(["decade", "decades"], "decade"),
}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12, "decade": 120}
_ENDS = dict.fromkeys(["year", "quarter"], "jan feb mar apr may jun jul aug sep oct nov dec".split()) | {  # noqa: SIM905
    "week": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
}
_FIRST_MONDAY = 4  # 1970-01-05


class Dates(NamedTuple):
    """These say when documents were written. A date such as 1990-03 stands for all of its days."""

    first: Array  # datetime64[D], [D]; NaT where only the period is known
    days: Array  # int16 [D]
    freq: str | None = None  # the length of the periods that they were put in

    @classmethod
    def of(cls, name: str, values: Array) -> Self:
        """Take what `as_days` takes."""
        first, numbers = as_days(name, values), None if values.dtype.kind == "M" else as_numbers(values)
        if numbers is not None:
            is_whole, top = numbers.dtype.kind == "i", np.abs(numbers).max()
            return cls(first, days_in(first, 12 if is_whole and top < 10**4 else int(is_whole and top < 10**6)))
        if values.dtype.kind == "M":
            return cls(first, days_in(first, _months_of(values[0])))
        months = {value: _months_of(value) for value in set(values.tolist())}
        days = days_in(first, np.fromiter(map(months.__getitem__, values), int, len(values)))
        if any(map(_is_period, months)):
            days[:] = [
                (as_day(x + 1) - as_day(x)).days if _is_period(x) else n for x, n in zip(values, days, strict=True)
            ]
        return cls(first, days)

    @property
    def last(self) -> Array:
        return np.asarray(later(self.first, self.days - 1))

    def of_rows(self, rows: Array) -> Self:
        return self._replace(first=self.first[rows], days=self.days[rows])


def later(times: Any, steps: Any) -> Any:
    """Go on by so many of the times' own unit. NumPy no longer wants bare numbers added to dates."""
    return times + np.asarray(steps, np.int64).astype(f"timedelta64[{np.datetime_data(times.dtype)[0]}]")


def _months_of(value: Any) -> int:
    """Tell how many months a date spans, with 0 for a single day."""
    if isinstance(value, np.datetime64):
        return {"Y": 12, "M": 1}.get(np.datetime_data(value.dtype)[0], 0)
    match = None if isinstance(value, datetime.date) else _ISO.fullmatch(as_text(value).strip())
    return 0 if match is None or match[3] else 1 if match[2] else 12


def days_in(first: Array, months: Any) -> Array:
    """Count the days of dates that span so many months, or that are one day where that is 0."""
    if not np.any(months):
        return np.ones(len(first), np.int16)
    ends = later(first.astype("datetime64[M]"), months).astype(first.dtype)
    return np.where(months, (ends - first).astype(np.int64), 1).astype(np.int16)


def _is_period(value: Any) -> bool:
    return hasattr(value, "asfreq") and hasattr(value, "ordinal")


def is_date(value: Any) -> bool:
    """Whether a value is a date, or text that spells out a day, a month and a year."""
    if isinstance(value, str | bytes):
        return bool(_SPELLED_OUT.fullmatch(as_text(value).strip()))
    return isinstance(value, datetime.date | np.datetime64) or _is_period(value)


def own_freq(values: Iterable[Any]) -> str | None:
    """The length of pandas' Periods, if the values are such and agree on it."""
    lengths = {value.freqstr if _is_period(value) else None for value in values if not is_missing(value)}
    match = re.fullmatch(r"(\d*)([DWMQY])(-\w+)?", lengths.pop() or "") if len(lengths) == 1 else None
    return match and match[0].removesuffix("-DEC").removesuffix("-SUN")


def are_durations(values: Array) -> bool:
    present = (value for value in values if not is_missing(value))
    return values.dtype.kind == "m" or all(isinstance(x, datetime.timedelta | np.timedelta64) for x in present)


def _from_parts(year: Array, month: Any, day: Any) -> Array | None:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = later(months.astype("datetime64[D]"), day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return days if np.all(valid) else None


def ticks_a_second(numbers: Array) -> int:
    """If the numbers are as large as a clock's, in seconds or finer; else 0."""
    top = max(-float(numbers.min()), float(numbers.max()))
    return next((ticks for ticks in (1, 10**3, 10**6, 10**9) if 10**8 * ticks <= top < 10**10 * ticks), 0)


def packed_days(numbers: Array) -> Array | None:
    """The days, if all the numbers read as YYYYMM, as YYYYMMDD, or as Unix time in seconds or finer."""
    low, high = float(numbers.min()), float(numbers.max())
    if numbers.dtype.kind == "i" and low >= 1000_01 and high <= 2999_12:
        return _from_parts(numbers // 100, numbers % 100, 1)
    if numbers.dtype.kind == "i" and low >= 1000_01_01 and high <= 2999_12_31:
        return _from_parts(numbers // 10_000, numbers // 100 % 100, numbers % 100)
    ticks = ticks_a_second(numbers)
    return (numbers // (86_400 * ticks)).astype(np.int64).astype("datetime64[D]") if ticks else None


def as_day(value: Any) -> Any:
    if _is_period(value):
        value = value.asfreq("D", "start")  # its start_time ends in 1677
    if isinstance(value, datetime.date) or _is_period(value):
        return datetime.date(value.year, value.month, value.day)  # on the clock of its own time zone
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[D]")
    match = _ISO.fullmatch(as_text(value).strip())
    if match is None:
        raise ValueError("write dates as YYYY-MM-DD")
    return datetime.date(*(int(part or 1) for part in match.groups()))


def as_days(name: str, values: Array) -> Array:
    """datetime64[D] for dates, ISO text, years, or the numbers of `packed_days`."""
    if values.dtype.kind == "M":
        return values.astype("datetime64[D]")
    if (numbers := as_numbers(values)) is not None:
        is_year = numbers.dtype.kind == "i" and numbers.min() >= -9999 and numbers.max() <= 9999
        days = _from_parts(numbers, 1, 1) if is_year else packed_days(numbers)
        if days is None:
            raise ValueError(
                f"{name} runs from {numbers.min()} to {numbers.max()}, which are not all years, YYYYMM, YYYYMMDD "
                "or Unix times; pass dates, or give `freq` a list of breaks"
            )
        return days
    known: dict[str, Any] = {}
    days = np.empty(len(values), "datetime64[D]")
    for row, value in enumerate(values):
        try:
            if isinstance(value, str):
                days[row] = known.get(value) or known.setdefault(value, as_day(value))
            else:
                days[row] = as_day(value)
        except ValueError as error:
            raise ValueError(f"{name} in row {row} is {value!r}, which is not a date: {error}") from None
    return days


def parse_freq(freq: str) -> tuple[int, str]:
    match = re.fullmatch(r"(\d{0,6})\s*([a-z]+)(?:-([a-z]{3}))?", freq.strip().lower())
    unit = _UNITS.get(match[2]) if match else None
    if match is None or unit is None or int(match[1] or 1) == 0 or match[3] not in (None, *_ENDS.get(unit, ())):
        raise ValueError(
            f"freq must be day, week, month, quarter, year, decade, a multiple such as '2Y', or a list of breaks, "
            f"not {freq!r}"
        )
    return int(match[1] or 1), unit


def shift_of(freq: str | None) -> int:
    """Tell by how many months, or for weeks days, periods such as pandas' "Y-JUN" start before the calendar's."""
    if not (freq and "-" in freq):
        return 0
    return _ENDS[parse_freq(freq)[1]][::-1].index(freq.strip().lower()[-3:])


def calendar_bins(days: Array, freq: str) -> tuple[Array, Array]:
    """Each day's bin, and the first day or month of every bin.

    Weeks start on Monday. A multiple such as "2Y" starts with the first unit that has a document.
    """
    multiple, unit = parse_freq(freq)
    if unit in MONTHS_IN:
        ticks, size, origin, kind = days.astype("datetime64[M]").astype(np.int64), MONTHS_IN[unit], 0, "M"
    else:
        ticks, size, origin, kind = days.astype(np.int64), 7 if unit == "week" else 1, _FIRST_MONDAY, "D"
    origin -= shift_of(freq)
    first = (ticks.min() - origin) // size * size + origin
    codes = (ticks - first) // (size * multiple)
    return codes, (first + size * multiple * np.arange(codes.max() + 1)).astype(f"datetime64[{kind}]")


def bin_labels(starts: Array, freq: str) -> Array:
    """1990 for years and decades, "1990Q1", "1990-01" for months, "1990-01-01" for weeks and days.

    As in pandas, a fiscal year or quarter is named after the year in which that year ends.
    """
    unit = parse_freq(freq)[1]
    starts = later(starts, shift_of(freq) * (unit in MONTHS_IN))
    years = starts.astype("datetime64[Y]").astype(np.int64) + 1970
    if unit in ("year", "decade"):
        return years
    if unit == "quarter":
        quarters = starts.astype(np.int64) % 12 // 3 + 1
        return np.array([f"{year}Q{quarter}" for year, quarter in zip(years, quarters, strict=True)], object)
    return starts.astype(str).astype(object)

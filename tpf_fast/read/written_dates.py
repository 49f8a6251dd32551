"""A column of dates as people and spreadsheets write them, as values for the period rules.

The column is read as a whole: one row's 25/12/1990 settles that another's 01/02/1990 is in February.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import are_codes, as_numbers, as_vector, from_arrow
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.periods import date_forms, dates
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.calendar_words import ORDERS
from tpf_fast.corpus.periods.date_forms import PACKED, Date, in_figures, year_last
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.rules import Periods, as_periods, lists_labels
from tpf_fast.corpus.periods.span import UNITS, choose_freq
from tpf_fast.read.date_origins import SPREADSHEET, Origin

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE]\+?\d\d?)?")


def _order(texts: list[str], place: Callable[[str], str]) -> str:
    """The one order of day, month and year under which the most of these are dates."""
    texts = [text for text in texts if year_last(text)]
    orders = ORDERS if texts and all(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts) else ORDERS[:2]
    readings = {order: [in_figures(text, order) for text in texts] for order in orders}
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


def _end_in_years(numerals: list[str]) -> bool:
    """Tell whether most are like 31012015. A spreadsheet drops the zero of 01022015."""
    return 2 * sum(map(bool, map(year_last, numerals))) > len(numerals)


def _are_labels(texts: list[str], found: list[Date | None]) -> bool:
    if all(re.fullmatch(r"\d{4}[-/]\d\d", text) and (int(text[:4]) + 1) % 100 == int(text[5:]) for text in texts):
        return True  # sessions such as 2009-10
    units = {day.unit for day in found if day}  # as months, "Gas 1990" and the like may be a chance in some language
    return None in found and 2 * found.count(None) + (units == {"month"}) > len(found) and "day" not in units


def _from_texts(
    texts: list[str], documents: Array, freq: Any, order: str | None, place: Callable[[str], str], origin: Origin
) -> tuple[Array | Dates, Any]:
    """Return a value for each distinct text, which so many `documents` have, and the `freq` that bins them."""
    if lists_labels(freq, texts):
        return np.array(texts, object), freq
    if all(map(_NUMBER.fullmatch, texts)) and not (are_codes(texts) or _end_in_years(texts)):
        numbers = np.array([int(text) if text.isdigit() and len(text) < 19 else float(text) for text in texts])
        is_plain = numbers.max() < 1e7 or (numbers.min() >= 1e7 and not all(map(PACKED.fullmatch, texts)))
        if is_plain or not any(map(PACKED.fullmatch, texts)):
            values = _from_numbers(numbers, texts, freq, place, origin)
            are_dates = values.dtype.kind == "M" or dates.packed_days(as_numbers(values)) is not None  # type: ignore[arg-type]
            return values, "auto" if freq is None and are_dates else freq
    order = order or _order(texts, place)
    months = date_forms.short_months(texts)
    found: list[Date | None] = [*months] if months else date_forms.parsed(texts, order)
    by_span = isinstance(freq, str) and freq == "auto"
    if (freq is None or by_span) and _are_labels(texts, found):
        return np.array(texts, object), None
    found = [day or date_forms.start_of_span(text) for day, text in zip(found, texts, strict=True)]
    if None in found:
        text = texts[found.index(None)]
        could_be = sorted(date_forms.readings(text))
        how = f"could be {' or '.join(could_be)}" if could_be[1:] else "is not a date that we can read"
        how = f"is not a date in the order {order}" if year_last(text) else how
        raise ValueError(f"{place(text)} has {text[:60]!r}, which {how}; write it as YYYY-MM-DD")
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
        if months or date_forms.has_short_year(text):
            warn_user(
                f"years of two digits were taken to lie in the past hundred years, so {text!r} in {place(text)} "
                f"is {day.first_day}; if that is wrong, write years in full"
            )
            break
    months_long = np.array([dates.MONTHS_IN.get(day.unit, 0) for day in days])
    return Dates(first_days, dates.days_in(first_days, months_long)), freq


def _whereabouts(periods: Periods, dated: Array) -> str:
    """Say when the undated rows seem to be from, going by their neighbours. Leaving them out biases those periods."""
    steps = np.sign(np.diff(periods.codes))
    if len(periods.labels) < 2:
        return ""
    if len(steps) < 3 or min((steps > 0).sum(), (steps < 0).sum()) > len(steps) // 20:
        return "; the rows are not in order of time, so nothing shows whether some period has more than its share"
    above = np.cumsum(dated)[~dated]
    sides = [periods.codes[np.clip(above - shift, 0, len(steps))] for shift in (1, 0)]
    lost = np.bincount(np.concatenate(sides), minlength=len(periods.labels)) / 2
    kept, (first, *_, last) = np.bincount(periods.codes, minlength=len(lost)), np.flatnonzero(lost).repeat(2)
    worst = int(np.argmax(lost / np.maximum(lost + kept, 1)))
    span = "" if first == last else f"{periods.labels[first]} to {periods.labels[last]}, above all in "
    at_an_end = " or beyond" * bool(worst in periods.codes[[0, -1]][~dated[[0, -1]]])
    return (
        f"; going by the order of the rows, they lie in {span}{periods.labels[worst]}{at_an_end}, "
        f"which has {kept[worst]:,} dated row{'s' * int(kept[worst] != 1)}"
    )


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
    codes = np.array([code_of.setdefault(date_forms.tidy(value), len(code_of) - 1) for value in distinct])[raw]
    dated = codes >= 0
    if not dated.any():
        raise ValueError(
            f"the date is missing in {name_row(0)} ({len(dated):,} of {len(dated):,} rows); check the column"
        )

    def place(text: str) -> str:
        return name_row(int(np.argmax(codes == code_of[text])))

    if ordered:
        periods = as_periods(categorical[dated])
    elif dates.are_durations(distinct):
        periods = as_periods(values[dated], freq)
    else:
        own, rows = dates.own_freq(distinct), codes[dated]
        freq = freq if freq is not None else own
        times, freq = _from_texts(list(code_of)[1:], np.bincount(rows), freq, order, place, origin)
        if own and isinstance(times, Dates):  # pandas' periods know their own length
            times = Dates.of("period", values[np.unique(codes, return_index=True)[1][-len(times.first) :]])
        periods = as_periods(times.of_rows(rows) if isinstance(times, Dates) else times[rows], freq)
    if not dated.all():
        gaps, first = f"{np.count_nonzero(~dated):,} of {len(dated):,} rows", name_row(int(dated.argmin()))
        where = _whereabouts(periods, dated)
        if not skip_undated:
            flag = "" if skip_undated is None else f" with {option('skip_undated', True)}"
            raise ValueError(
                f"the date is missing in {first} ({gaps}){where}; fill it in, or leave such rows out{flag}"
            )
        warn_user(f"skipped {gaps} for having no date; the first is {first}{where}")
    return periods, dated


def shown_order(column: Any, periods: Periods, dated: Array) -> str | None:
    """Say in which order a column that has been read writes day and month, going by a day past the twelfth."""
    if periods.dates is None:
        return None
    days = periods.dates.first
    is_clear = (days - days.astype("datetime64[M]")).astype(np.int64) >= 12
    if not is_clear.any():
        return None
    first = int(is_clear.argmax())
    text = date_forms.tidy(as_vector("period", from_arrow(column))[np.flatnonzero(dated)[first]])
    readings = {order: in_figures(text, order) for order in ORDERS if year_last(text)}
    return next((order for order, day in readings.items() if day and np.datetime64(day.first_day) == days[first]), None)

"""A column of dates as people and spreadsheets write them, as values for the period rules.

The column is read as a whole: one row's 25/12/1990 settles that another's 01/02/1990 is in February.
"""

import re
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import are_codes, as_numbers, as_vector, from_arrow
from tpf_fast.basics.limits import check_labels
from tpf_fast.basics.notices import option, silenced, tell, warn_user
from tpf_fast.corpus.periods import date_forms, dates
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.calendar_words import ORDERS
from tpf_fast.corpus.periods.date_forms import PACKED, Date, in_figures, year_last
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.label_order import refuse_unread_dates
from tpf_fast.corpus.periods.rules import Periods, as_periods, lists_labels
from tpf_fast.corpus.periods.span import UNITS, choose_freq
from tpf_fast.read.date_origins import SPREADSHEET, Origin
from tpf_fast.read.finding.name_dates import dates_within

_FEW = 0.1  # of the rows
_LONGEST = 200  # characters of a cell that are searched for a date
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE]\+?\d\d?)?")


class _Odd(ValueError):
    """Some texts of a column cannot serve as its dates."""

    def __init__(self, texts: list[str], cause: str, fix: str = "write it as YYYY-MM-DD") -> None:
        self.texts, self.cause, self.fix = texts, cause, fix  # the cause is that of the first


def _order(texts: list[str], place: Callable[[str], str]) -> str:
    """The one order of day, month and year under which the most of these are dates."""
    texts = [text for text in texts if year_last(text)]
    orders = ORDERS if texts and all(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts) else ORDERS[:2]
    readings = {order: [in_figures(text, order) for text in texts] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    first, *others = (order for order, days in readings.items() if days.count(None) == fewest)
    for other in others:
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


def _are_labels(texts: list[str], found: list[Date | None], documents: Array) -> bool:
    if all(re.fullmatch(r"\d{4}[-/]\d\d", text) and (int(text[:4]) + 1) % 100 == int(text[5:]) for text in texts):
        return True  # sessions such as 2009-10
    units = {day.unit for day in found if day}  # as months, "Gas 1990" and the like may be a chance in some language
    unread = documents[[day is None for day in found]].sum()
    return bool(unread and 2 * unread + (units == {"month"}) > documents.sum() and "day" not in units)


def _unreadable(texts: list[str], order: str, place: Callable[[str], str]) -> ValueError:
    """Dates in another order cannot be skipped, since those of them that fit both orders would be misread."""
    if turned := [text for text in texts if year_last(text) and date_forms.readings(text)]:
        return ValueError(
            f"{place(turned[0])} has {turned[0]!r}, which is not a date in the order {order}; write all as YYYY-MM-DD"
        )
    could_be = sorted(date_forms.readings(texts[0]))
    return _Odd(texts, f"could be {' or '.join(could_be)}" if could_be[1:] else "is not a date that we can read")


def _check_precision(texts: list[str], units: list[str], freq: Any) -> str:
    """Return the unit of `freq`, if no date is longer than that."""
    unit = dates.parse_freq(freq)[1] if isinstance(freq, str) else freq.unit if isinstance(freq, Axis) else "decade"
    if coarse := [text for text, own in zip(texts, units, strict=True) if UNITS.index(own) > UNITS.index(unit)]:
        is_in_weeks = isinstance(freq, Axis) and freq.step % 7 == 0 and set(units) <= {"day", "week"}
        if not is_in_weeks:
            raise _Odd(coarse, f"names no {unit}", f"complete it, or lengthen {option('freq')}")
    return unit


def _chosen_freq(texts: list[str], days: list[Date], documents: Array, place: Callable[[str], str]) -> str:
    """The least precise dates set the shortest period. Where they are few, they are shown, and never make it one."""
    first_days, ranks = np.array([day.first_day for day in days], "datetime64[D]"), [UNITS.index(x.unit) for x in days]
    is_coarse, coarsest = np.equal(ranks, max(ranks)), UNITS[max(ranks)]
    if documents[is_coarse].sum() <= _FEW * documents.sum():
        with silenced():
            wanted = choose_freq(first_days, UNITS[max(np.array(ranks)[~is_coarse])], documents)
        if UNITS.index(dates.parse_freq(wanted)[1]) < max(ranks):
            odd = list(compress(texts, is_coarse))
            if dates.calendar_bins(first_days, coarsest)[0].max() == 0:
                raise _Odd(odd, f"names no {wanted}, as the others do", "complete it")
            warn_user(
                f"periods could be {wanted}s, but for {documents[is_coarse].sum():,} dates such as {odd[0]!r} in "
                f"{place(odd[0])}; complete those"
            )
    return choose_freq(first_days, coarsest, documents)


def _of_numerals(texts: list[str], freq: Any, place: Callable[[str], str], origin: Origin) -> tuple[Array, Any] | None:
    """As `_from_texts`, unless the numbers are dates in a form that only the parser knows."""
    numbers = np.array([int(text) if text.isdigit() and len(text) < 19 else float(text) for text in texts])
    is_plain = numbers.max() < 1e7 or (numbers.min() >= 1e7 and not all(map(PACKED.fullmatch, texts)))
    if not is_plain and any(map(PACKED.fullmatch, texts)):
        return None
    values = _from_numbers(numbers, texts, freq, place, origin)
    are_dates = values.dtype.kind == "M" or dates.packed_days(as_numbers(values)) is not None  # type: ignore[arg-type]
    if not are_dates and isinstance(freq, str) and freq != "auto" and numbers.max() < 10**4:
        _check_precision(texts, ["year"] * len(texts), freq)
    return values, "auto" if freq is None and are_dates else freq


def _with_remarks(texts: list[str], found: list[Date | None], order: str) -> list[Date | None]:
    """Where most cells are no dates, they may hold one, as "Oral Argument - December 07, 1971" does."""
    if 2 * found.count(None) <= len(found):
        return found
    whole = [[date.text for date in own if date.is_whole] for own in dates_within([text[:_LONGEST] for text in texts])]
    within = date_forms.parsed([own[0] if len(own) == 1 and not year_last(own[0]) else "" for own in whole], order)
    return [x or y for x, y in zip(found, within, strict=True)] if 2 * within.count(None) < len(found) else found


def _from_texts(
    texts: list[str], documents: Array, freq: Any, order: str | None, place: Callable[[str], str], origin: Origin
) -> tuple[Array | Dates, Any]:
    """Return a value for each distinct text, which so many `documents` have, and the `freq` that bins them."""
    if lists_labels(freq, texts):
        return np.array(texts, object), freq
    is_number = np.array([bool(_NUMBER.fullmatch(text)) for text in texts])
    is_count = is_number & [len(text.partition(".")[0]) in (5, 9, 10, 13) for text in texts]  # of days or seconds
    if not is_number.all() and 2 * documents[is_count].sum() > documents.sum():
        raise _Odd(list(compress(texts, ~is_number)), "is no number, as the others are", "mend it")
    if (
        is_number.all()
        and not (are_codes(texts) or _end_in_years(texts))
        and (read := _of_numerals(texts, freq, place, origin))
    ):
        return read
    order = order or _order(texts, place)
    months = date_forms.short_months(texts)
    found: list[Date | None] = [*months] if months else _with_remarks(texts, date_forms.parsed(texts, order), order)
    by_span = isinstance(freq, str) and freq == "auto"
    if (freq is None or by_span) and _are_labels(texts, found, documents):
        refuse_unread_dates(sorted(texts, key=lambda text: re.findall(r"\d{4}", text)), 2 * len(texts))
        return np.array(texts, object), None
    found = [day or date_forms.start_of_span(text) for day, text in zip(found, texts, strict=True)]
    if unread := [text for text, day in zip(texts, found, strict=True) if day is None]:
        raise _unreadable(unread, order, place)
    days = [day for day in found if day]
    units = [day.unit for day in days]
    if freq is None and len(set(units)) == 1 and units[0] != "day":
        freq = units[0]
    elif freq is None or by_span:
        freq = _chosen_freq(texts, days, documents, place)
    unit = _check_precision(texts, units, freq)
    for text, day in zip(texts, days, strict=True):
        if months or date_forms.has_short_year(text):
            warn_user(
                f"years of two digits were taken to lie in the past hundred years, so {text!r} in {place(text)} "
                f"is {day.first_day}; if that is wrong, write years in full"
            )
            break
    first_days, is_week = np.array([day.first_day for day in days], "datetime64[D]"), np.equal(units, "week")
    if unit not in ("day", "week"):  # a week belongs to the month and the year of its Thursday
        first_days, is_week = dates.later(first_days, 3 * is_week), np.zeros_like(is_week)
    lengths = dates.days_in(first_days, np.array([dates.MONTHS_IN.get(own, 0) for own in units]))
    return Dates(first_days, np.where(is_week, 7, lengths).astype(np.int16)), freq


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


def _leaving_out(lost: int, rows: int, skip_undated: bool | None) -> str:
    """Offer to skip rows, unless they are most of the corpus."""
    if skip_undated is None:
        return "" if 2 * lost > rows else ", or leave such rows out"
    if 2 * lost > rows:
        return f", or take the dates from elsewhere, with {option('date')} or {option('period')}"
    return f", or leave such rows out with {option('skip_undated', True)}"


def _tell_of_gaps(
    periods: Periods, gaps: Array, dated: Array, skip_undated: bool | None, name_row: Callable[[int], str]
) -> None:
    how_many, first = f"{np.count_nonzero(gaps):,} of {len(gaps):,} rows", name_row(int(gaps.argmax()))
    where = _whereabouts(periods, dated[gaps | dated])
    if not skip_undated:
        fix = _leaving_out(int(gaps.sum()), len(gaps), skip_undated)
        raise ValueError(f"the date is missing in {first} ({how_many}){where}; fill it in{fix}")
    warn_user(f"skipped {how_many} for having no date; the first is {first}{where}")


def read_periods(
    column: Any,
    freq: Any,
    order: str | None,
    skip_undated: bool | None,
    name_row: Callable[[int], str],
    origin: Origin = SPREADSHEET,
    has_text: Callable[[], Array] | None = None,
) -> tuple[Periods, Array]:
    """The periods of the rows that have a date, and which rows those are.

    `skip_undated` is None for a caller that has no such option. Rows that have neither date nor text go unasked.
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
    tidied, own = list(map(date_forms.tidy, distinct)), dates.own_freq(distinct)
    gaps = np.array([not text for text in tidied])[raw]
    if gaps.all():
        raise ValueError(
            f"the date is missing in {name_row(0)} ({len(gaps):,} of {len(gaps):,} rows); check the column"
        )

    def place(text: str) -> str:
        return name_row(int(np.argmax(raw == tidied.index(text))))

    def periods_of(dated: Array) -> Periods:
        if ordered:
            return as_periods(categorical[dated])
        if dates.are_durations(distinct):
            return as_periods(values[dated], freq)
        code_of, used = dict[str, int](), np.flatnonzero(np.bincount(raw[dated]))
        (codes := np.zeros(len(distinct), np.int64))[used] = [code_of.setdefault(tidied[n], len(code_of)) for n in used]
        rows = codes[raw[dated]]
        times, length = _from_texts(
            list(code_of), np.bincount(rows), own if freq is None else freq, order, place, origin
        )
        if own and isinstance(times, Dates):  # pandas' periods know their own length
            times = Dates.of("period", values[dated][np.unique(rows, return_index=True)[1]])
        return as_periods(times.of_rows(rows) if isinstance(times, Dates) else times[rows], length)

    dated, periods = ~gaps, None
    while periods is None:
        try:
            periods = periods_of(dated)
        except _Odd as odd:
            is_odd = np.fromiter(map(set(odd.texts).__contains__, tidied), bool)[raw]
            said = f"{place(odd.texts[0])} has {odd.texts[0][:60]!r}, which {odd.cause}"
            how_many = f"{np.count_nonzero(is_odd):,} of {len(raw):,} rows"
            if not skip_undated or 2 * is_odd.sum() > dated.sum():
                fix = _leaving_out(int(is_odd.sum()), int(dated.sum()), skip_undated)
                raise ValueError(f"{said} ({how_many}); {odd.fix}{fix}") from None
            warn_user(f"skipped {how_many} for their dates; {said}")
            dated &= ~is_odd
    if gaps.any() and has_text and (empty := gaps & ~has_text()).any():
        tell(f"Leaving out {empty.sum():,} of {len(gaps):,} rows, which have neither text nor date.")
        gaps &= ~empty
    if gaps.any():
        _tell_of_gaps(periods, gaps, dated, skip_undated, name_row)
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

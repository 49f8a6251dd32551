"""The rules that turn what users call a document's time into period codes and labels."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_labels, as_numbers, as_text, as_texts, as_vector, factorise, from_arrow, missing
from tpf_fast.basics.notices import option
from tpf_fast.corpus.periods import dates
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.label_order import in_time_order
from tpf_fast.corpus.periods.span import MOST_YEARS, choose_freq

MAX_PERIODS = 5000


class Periods(NamedTuple):
    codes: Array  # [D], zero-based int32
    labels: Array  # [T], int64 or text
    dates: Dates | None = None  # None where the periods were labels or plain numbers

    def of_rows(self, rows: Array) -> Self:
        return self._replace(codes=self.codes[rows], dates=self.dates and self.dates.of_rows(rows))


def single_period(documents: int) -> Periods:
    return Periods(np.zeros(documents, np.int32), np.array(["all"], object))


def _how_to_bin() -> str:
    return f"set `freq` to say how long a period is, as in {option('freq', 'year')}"


def _check_size(periods: int) -> None:
    if periods > MAX_PERIODS:
        raise ValueError(f"period would give {periods:,} periods, and the limit is {MAX_PERIODS:,}; {_how_to_bin()}")


def _check_present(gaps: Array) -> None:
    if gaps.any():
        raise ValueError(
            f"period is missing or infinite in row {gaps.argmax()} ({gaps.sum():,} of {len(gaps):,} rows); "
            "fill it in or drop those documents"
        )


def _on_grid(numbers: Array) -> Periods:
    if dates.packed_days(numbers) is not None:
        raise ValueError(f"period holds numbers such as {numbers[0]} that look like dates; {_how_to_bin()}")
    if numbers.dtype.kind == "f":
        row = int((numbers != np.floor(numbers)).argmax())
        raise ValueError(
            f"period in row {row} is {numbers[row]}, not a whole number; round it, or give `freq` a list of breaks"
        )
    first, distinct = int(numbers.min()), np.unique(numbers)
    step = int(np.gcd.reduce(np.diff(distinct))) or 1
    size = (int(distinct[-1]) - first) // step + 1
    _check_size(size)
    return Periods((numbers - first) // step, first + step * np.arange(size, dtype=np.int64))


def _between_breaks(values: Array, freq: Any) -> Periods:
    """Each break opens a period. Periods after the last document are left out, so a closing break does no harm."""
    breaks = as_vector("freq", freq)
    if len(breaks) == 0 or missing(breaks).any():
        raise ValueError("the breaks in `freq` must be the starts of the periods, with none missing")
    edges, points = as_numbers(breaks), as_numbers(values)
    labels, known = edges, None
    dated = points is None or edges is None or (dates.packed_days(points) is not None and edges.max() <= 9999)
    if dated or edges is None or points is None:
        edges, points = dates.as_days("freq", breaks), (known := Dates.of("period", values)).first
    if (edges[1:] <= edges[:-1]).any():
        raise ValueError("the breaks in `freq` must increase")
    codes = np.searchsorted(edges, points, "right") - 1
    if codes.min() < 0:
        row = int((codes < 0).argmax())
        raise ValueError(f"period in row {row} is {points[row]}, before the first break in `freq`; add an earlier one")
    return Periods(codes, as_labels("freq", edges if labels is None else labels)[: codes.max() + 1], known)


def lists_labels(freq: Any, values: Iterable[Any]) -> bool:
    """Whether `freq` gives the order of labels such as these, rather than the dates on which periods start."""
    if freq is None or np.isscalar(freq) or isinstance(freq, Axis):
        return False
    if as_numbers(listed := as_vector("freq", freq)) is not None:
        return False
    try:
        dates.as_days("freq", listed)
    except ValueError:
        return not set(map(as_text, listed)).isdisjoint(map(as_text, values))
    return False


def _in_listed_order(texts: Array, labels: Array) -> Periods:
    code_of = {label: code for code, label in enumerate(labels)}
    if len(code_of) < len(labels):
        raise ValueError("the labels in `freq` repeat; list each once")
    if unlisted := [text for text in dict.fromkeys(texts) if text not in code_of]:
        raise ValueError(f"the period {unlisted[0][:60]!r} is not among the labels in `freq`; add it in its place")
    return Periods(np.array([code_of[text] for text in texts]), labels)


def _are_dates(values: Array, numbers: Array | None) -> bool:
    if numbers is not None:
        return dates.packed_days(numbers) is not None
    return values.dtype.kind == "M" or any(map(dates.is_date, set(values)))


def _suitable_freq(values: Array, numbers: Array | None) -> str | None:
    """Years keep their own grid unless it is long."""
    if numbers is None:
        return choose_freq(dates.as_days("period", values)) if _are_dates(values, None) else None
    if (days := dates.packed_days(numbers)) is not None:
        return choose_freq(days, "month" if 0 < numbers.max() < 10**6 else "day")
    are_years = numbers.dtype.kind == "i" and numbers.min() >= 500 and numbers.max() <= 2999
    is_long = are_years and len(_on_grid(numbers).labels) > MOST_YEARS
    return choose_freq(dates.as_days("period", numbers), "year") if is_long else None


def _from_values(values: Array, freq: Any) -> Periods:
    numbers = as_numbers(values)
    _check_present(missing(values) if numbers is None else ~np.isfinite(numbers))
    if isinstance(freq, Axis):
        if _are_dates(values, numbers) or (freq.unit == "year" and numbers is not None and numbers.dtype.kind == "i"):
            known = Dates.of("period", values)._replace(freq=freq.freq or None)
            return Periods(*freq.bins(known.first), known)
        freq = None
    if freq is None and numbers is None and values.dtype == object:
        freq = dates.own_freq(values)
    if isinstance(freq, str) and freq == "auto":
        freq = _suitable_freq(values, numbers)
    if isinstance(freq, str):
        codes, starts = dates.calendar_bins((known := Dates.of("period", values)).first, freq)
        _check_size(len(starts))
        return Periods(codes, dates.bin_labels(starts, freq), known._replace(freq=freq))
    if np.isscalar(freq):
        raise ValueError(f"freq must be text such as 'year' or '2Y', or a list of breaks, not {freq!r}")
    if numbers is None and lists_labels(freq, values):
        return _in_listed_order(as_texts("period", values), as_texts("freq", as_vector("freq", freq)))
    if freq is not None:
        return _between_breaks(values, freq)
    if numbers is not None:
        return _on_grid(numbers)
    if _are_dates(values, None):
        raise ValueError(f"period holds dates; {_how_to_bin()}")
    texts = as_texts("period", values)
    _check_present(np.array([not text.strip() for text in texts]))
    if dates.are_durations(values):
        _, first, codes = np.unique(values, return_index=True, return_inverse=True)
        return Periods(codes, texts[first])
    _check_size(len(set(texts)))
    return Periods(*factorise(texts, partial(in_time_order, documents=len(texts))))


def from_codes(codes: Array, labels: Any) -> Periods:
    """Periods whose order is given. Labels without documents stay, as empty periods."""
    _check_present(codes < 0)
    labels = as_labels("period_labels", labels)
    _check_size(len(labels))
    if len(set(labels)) < len(labels):
        raise ValueError("period_labels repeats a label; every period needs its own")
    if (beyond := codes >= len(labels)).any():
        row = int(beyond.argmax())
        raise ValueError(f"period in row {row} is {codes[row]}, but there are only {len(labels)} period_labels")
    return Periods(codes.astype(np.int32), labels)


def as_periods(period: Any, freq: Any = None) -> Periods:
    """Apply the period rules of docs/data.md."""
    if isinstance(period, Periods) and freq is None:
        return period
    if isinstance(period, Periods):
        is_dated = period.dates and not lists_labels(freq, period.labels)
        period = period.dates if is_dated else period.labels[period.codes]
    if isinstance(period, Dates):
        codes, labels, known = as_periods(period.first, freq)
        return Periods(codes, labels, known and known._replace(days=period.days))
    period = from_arrow(period)
    categorical = getattr(period, "array", period)  # the values of a pandas Series or Index
    if getattr(categorical, "ordered", False) and freq is None:
        return from_codes(np.asarray(categorical.codes), categorical.categories)
    codes, labels, known = _from_values(as_vector("period", period), freq)
    _check_size(len(labels))
    return Periods(codes.astype(np.int32), labels, known)


def period_index(labels: Array, label: Any) -> int:
    """The position of the period with this label."""
    text = as_text(int(label) if isinstance(label, float) and label.is_integer() else label)
    texts = [str(known) for known in labels]
    if text not in texts:
        shown = texts if len(texts) <= 8 else [*texts[:3], "...", *texts[-2:]]
        raise ValueError(f"there is no period labelled {label!r}; the labels are {', '.join(shown)}")
    return texts.index(text)

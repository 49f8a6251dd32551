"""In a formula, dates and periods are numbers that can also be compared with text, such as '2020-03'."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import warn_user
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import Dates, is_date, later
from tpf_fast.corpus.periods.named_times import NotATime, edges_of
from tpf_fast.corpus.periods.rules import period_index
from tpf_fast.read.written_dates import read_periods


def in_years(days: Array) -> Array:
    """Return 2020.0 for the first day of 2020, and 2020.5 for its middle."""
    years = days.astype("datetime64[Y]")
    first, following = years.astype(days.dtype), later(years, 1).astype(days.dtype)
    return np.asarray(1970 + years.astype(np.int64) + (days - first) / (following - first))


class Scale(ABC):
    """This says where other ways to name a time lie among a variable's numbers."""

    @abstractmethod
    def span(self, time: Any) -> tuple[float, float]:
        """Return the least number within it, and the least behind it."""

    @abstractmethod
    def as_time(self, number: float) -> str | None:
        """Return the time that a number in a comparison names, unless it stands for itself."""

    def comparable(self, values: Any) -> Any:
        (series := _series_class()(values)).scale = self
        return series


class DateScale(Scale):
    def __init__(self, dates: Dates) -> None:
        self._vague, self._told = dates.of_rows(np.flatnonzero(dates.days > 1)), set[str]()

    def span(self, time: Any) -> tuple[float, float]:
        edges, first, last = edges_of(time), self._vague.first[:, None], self._vague.last[:, None]
        if (cut := ((first < edges) & (edges <= last)).any(axis=1).sum()) and str(time) not in self._told:
            self._told.add(str(time))
            warn_user(
                f"the dates of {cut:,} documents are too rough to be compared with {time!r}, so each counts as its "
                "first day; compare with the start of a month or a year, as those dates have"
            )
        low, high = in_years(edges)
        return low, high

    def as_time(self, number: float) -> str | None:
        """A whole number is a year, with all its days."""
        return f"{number:04d}" if isinstance(number, numbers.Integral) and 0 < number < 10_000 else None


class PeriodScale(Scale):
    def __init__(self, names: Names) -> None:
        self._labels, self._axis = names.period_labels, names.axis
        self.values = self._labels if self._labels.dtype.kind == "i" else np.arange(len(self._labels))

    def span(self, time: Any) -> tuple[float, float]:
        """Beside a label, this takes a date that holds whole periods."""
        if self._axis and str(time) not in map(str, self._labels):
            spans, edges = self._axis.spans(), edges_of(time)
            if ((spans.first[:, None] < edges) & (edges <= spans.last[:, None])).any():
                raise NotATime(f"{time!r} lies within a period; compare `date` with it, or `period` with a label")
            low, high = np.append(self.values, np.inf)[np.searchsorted(spans.first, edges)]
            return low, high
        try:
            value = self.values[period_index(self._labels, time)]
        except ValueError as error:
            raise NotATime(str(error)) from None
        return value, value + 1

    def as_time(self, number: float) -> str | None:
        if self._labels.dtype == object and number >= max(len(self._labels), 1000):
            raise NotATime(
                f"as a number, period is a position from 0 to {len(self._labels) - 1}; to name a time, put it in "
                f"quotes, as in {self._labels[-1]!r} or '{number}'"
            )
        return None


@cache
def _series_class() -> Any:
    series = require("pandas", "effects").Series

    def comparison(name: str, within: Callable[[Any, float, float], Any]) -> Any:
        def compare(self: Any, other: Any) -> Any:
            if isinstance(other, numbers.Real):
                other = self.scale.as_time(other) or other
            if isinstance(other, str) or is_date(other):
                return within(series(self), *self.scale.span(other))
            return getattr(series, name)(self, other)

        return compare

    def isin(self: Any, times: Iterable[Any]) -> Any:
        return sum((self == time for time in times), series(0, self.index)) > 0

    tests: dict[str, Callable[[Any, float, float], Any]] = {
        "lt": lambda x, low, _: x < low,
        "le": lambda x, _, high: x < high,
        "gt": lambda x, _, high: x >= high,
        "ge": lambda x, low, _: x >= low,
        "eq": lambda x, low, high: (x >= low) & (x < high),
        "ne": lambda x, low, high: (x < low) | (x >= high),
    }
    methods = {
        form.format(x): comparison(form.format(x), test) for x, test in tests.items() for form in ("__{}__", "{}")
    }
    return type("Times", (series,), {**methods, "isin": isin, "_metadata": [*series._metadata, "scale"]})


def column_dates(values: Array) -> Dates | None:
    """Read the distinct values of a column as dates, if each spells out a day and they leave no doubt."""
    if values.dtype != object or len(values) == 0 or not all(map(is_date, values)):
        return None
    try:
        return read_periods(values, "10decades", None, None, str)[0].dates
    except ValueError:
        return None

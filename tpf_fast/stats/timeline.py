"""Shares of the topics can be told by the model's periods, or by any other length of time without a new fit."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.dates import bin_labels, calendar_bins, parse_freq
from tpf_fast.corpus.periods.named_times import edges_of, periods_in
from tpf_fast.corpus.periods.rules import as_periods
from tpf_fast.corpus.periods.span_names import period_names
from tpf_fast.stats.overview import THIN_WORDS, Overview

_MOST_TIMES = 30_000
NO_DATES = (
    "the model has no dates, as its periods were labels or plain numbers, or it was made before release 0.4; "
    "read the documents with their dates and fit again"
)


def binned(names: Names, freq: Any) -> tuple[Array, Array]:
    """Return each document's time [D], which is -1 if its date could lie in several, and the times' labels."""
    if (dates := names.times()) is None:
        raise ValueError(f"{option('freq')} needs dates, and {NO_DATES}")
    dated = np.flatnonzero(~np.isnat(dates.first))
    days = np.concatenate([dates.first[dated], dates.last[dated]])
    if isinstance(freq, str):
        ends, starts = calendar_bins(days, freq)
        labels = bin_labels(starts, freq)
    else:
        ends, labels, _ = as_periods(days, freq)
    first, last = ends.reshape(2, -1)
    if not (fits := first == last).any():
        known = "the dates are less exact than that; choose a longer time"
        raise ValueError(f"no document can be placed by {option('freq', freq)}: {known if names.dates else NO_DATES}")
    low, high = int(first[fits].min()), int(first[fits].max()) + 1
    if high - low > _MOST_TIMES:
        raise ValueError(
            f"{option('freq', freq)} gives {high - low:,} times, over {_MOST_TIMES:,}; choose a longer one"
        )
    (codes := np.full(len(names.period), -1, np.int32))[dated[fits]] = first[fits] - low
    return codes, labels[low:high]


class Timeline:
    """This puts the documents in S consecutive times.

    Attributes
    ----------
    codes : each document's time [D], or -1
    labels : [S]
    unit : what one of the times is called
    """

    def __init__(self, overview: Overview, codes: Array, labels: Array, unit: str = "period", freq: Any = None) -> None:
        self._overview, self.codes, self.labels, self.unit = overview, codes, labels, unit
        self.texts, self.are_periods = list(map(str, labels)), codes is overview.posterior.names.period
        self._freq = freq

    @classmethod
    def of(cls, overview: Overview, freq: Any = None) -> Self:
        names = overview.posterior.names
        if freq is None:
            return cls(overview, names.period, names.period_labels)
        multiple, unit = parse_freq(freq) if isinstance(freq, str) else (1, "period")
        return cls(overview, *binned(names, freq), unit if multiple == 1 else f"span of {multiple} {unit}s", freq)

    def place_of(self, time: Any) -> float:
        """Say where a time begins on a chart that has our time t from t - 0.5 to t + 0.5."""
        axis = self._overview.posterior.names.axis if self.are_periods else Axis.of(self.labels)
        t = periods_in(self.labels, axis, time).start
        if axis is None:
            return float(t - 0.5)
        spans = axis.spans()
        return float(t - 0.5 + max((edges_of(time)[0] - spans.first[t]).astype(int), 0) / spans.days[t])

    def pooled(self, starts: Array) -> Self:
        """Join the times into runs, which begin at these positions."""
        codes = np.searchsorted(starts, self.codes, "right") - 1
        return type(self)(self._overview, codes, self.labels[starts])

    @cached_property
    def _documents(self) -> csr_array:
        """These are the numbers of documents [S, T] in each time and period."""
        placed, shape = self.codes >= 0, (len(self.labels), self._overview.T)
        cells = self.codes[placed], self._overview.posterior.names.period[placed]
        return csr_array((np.ones(len(cells[0])), cells), shape)

    @cached_property
    def thin(self) -> Array:
        """Mark where a topic has few words in all the periods that a time draws its terms from, [K, S]."""
        if self.are_periods:
            return self._overview.thin
        words = (self._documents > 0) @ self._overview.words.T
        return np.asarray((words.T < THIN_WORDS) & words.any(axis=1))

    @cached_property
    def off_theme(self) -> Array:
        """Mark where most of a time's documents lie in periods in which the topic is off theme, [K, S]."""
        if self.are_periods:
            return self._overview.off_theme
        return np.asarray((self._documents @ (2.0 * self._overview.off_theme.T - 1)).T > 0)

    def marked(self, k: int) -> list[str]:
        names = period_names(self.labels, self._overview.posterior.names.dates, self._freq)
        marks = zip(names, self.thin[k].tolist(), self.off_theme[k].tolist(), strict=True)
        return [text + " (thin)" * thin + " (off theme)" * off_theme for text, thin, off_theme in marks]

    def notes(self) -> list[str]:
        vague = np.count_nonzero(self.codes < 0)
        return [f"{vague:,} documents are left out, as their dates name no single {self.unit}."] * bool(vague)

"""A model's own periods are an axis of time, which goes on in both directions. New dates fall into it."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.periods import dates
from tpf_fast.corpus.periods.dates import Dates

_UNITS = {"year": r"[5-9]\d\d|[12]\d{3}", "quarter": r"\d{4}Q[1-4]", "month": r"\d{4}-\d\d", "day": r"\d{4}-\d\d-\d\d"}


@dataclass(frozen=True)
class Axis:
    """This is a value for `freq`. Each label is the start of its period, to the precision `unit`."""

    starts: Array  # datetime64, of days or of months
    unit: str
    step: int  # the days or months of a period; 0 if they differ
    freq: str = ""  # if the years are fiscal ones, such as "Y-JUN"

    @classmethod
    def of(cls, labels: Array, known: Dates | None = None) -> Self | None:
        """Return None unless the labels are rising dates. Only the `known` dates tell how long a single period is."""
        texts = [str(label) for label in labels]
        unit = next((unit for unit, form in _UNITS.items() if all(re.fullmatch(form, text) for text in texts)), None)
        texts = [re.sub(r"Q(\d)", lambda quarter: f"-{3 * int(quarter[1]) - 2:02}", text) for text in texts]
        try:
            starts = np.array(texts if unit else [], "datetime64[D]" if unit == "day" else "datetime64[M]")
        except ValueError:  # such as the session 2012-13
            return None
        if not unit or ((steps := np.unique(np.diff(starts)).astype(np.int64)) <= 0).any():
            return None
        fiscal = known.freq if known and known.freq and unit != "day" and dates.shift_of(known.freq) else ""
        starts = dates.later(starts, -dates.shift_of(fiscal))
        if len(steps):
            return cls(starts, unit, int(steps[0]) * (len(steps) == 1), fiscal)
        multiple, length = dates.parse_freq(known.freq if known and known.freq else unit)
        return cls(starts, unit, multiple * (dates.MONTHS_IN | {"week": 7, "day": 1})[length], fiscal)

    def positions(self, days: Array) -> Array:
        """Periods of one length go on before 0 and past the last. Of others, the first and the last have no end."""
        own = days.astype(self.starts.dtype)
        if self.step:
            return np.asarray((own - self.starts[0]).astype(np.int64) // self.step)
        return np.maximum(np.searchsorted(self.starts, own, "right") - 1, 0)

    def bins(self, days: Array) -> tuple[Array, Array]:
        """Return codes and labels, on as much more of the axis as these days need."""
        positions = self.positions(days)
        needed = np.arange(min(positions.min(), 0), max(positions.max() + 1, len(self.starts)))
        starts = dates.later(self.starts[0], self.step * needed) if self.step else self.starts
        return positions - needed[0], dates.bin_labels(starts, self.freq or self.unit)

    def spans(self) -> Dates:
        """Return the days of each period. A last one of unknown length counts as long as the one before."""
        end = dates.later(self.starts[-1], self.step or int(np.diff(self.starts[-2:]).astype(np.int64)[0]))
        edges = np.append(self.starts, end).astype("datetime64[D]")
        return Dates(edges[:-1], np.diff(edges).astype(np.int64))

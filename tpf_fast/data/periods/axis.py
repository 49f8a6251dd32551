"""A model's own periods, into which new dates fall."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.data.periods import dates

_UNITS = {"year": r"[5-9]\d\d|[12]\d{3}", "quarter": r"\d{4}Q[1-4]", "month": r"\d{4}-\d\d", "day": r"\d{4}-\d\d-\d\d"}


@dataclass(frozen=True)
class Axis:
    """A value for `freq`. Each label is the start of its period, to the precision `unit`."""

    starts: Array  # datetime64, of days or of months
    unit: str

    @classmethod
    def of(cls, labels: Array) -> Self | None:
        """None unless the labels are rising dates."""
        texts = [str(label) for label in labels]
        unit = next((unit for unit, form in _UNITS.items() if all(re.fullmatch(form, text) for text in texts)), None)
        texts = [re.sub(r"Q(\d)", lambda quarter: f"-{3 * int(quarter[1]) - 2:02}", text) for text in texts]
        try:
            starts = np.array(texts if unit else [], "datetime64[D]" if unit == "day" else "datetime64[M]")
        except ValueError:  # such as the session 2012-13
            return None
        return cls(starts, unit) if unit and (starts[1:] > starts[:-1]).all() else None

    def bins(self, days: Array) -> tuple[Array, Array]:
        """Codes and labels. Periods of one length go on past the last; of others, the last has no end."""
        own, steps = days.astype(self.starts.dtype), np.unique(np.diff(self.starts))
        if own.min() < self.starts[0]:
            first = dates.bin_labels(self.starts[:1], self.unit)[0]
            raise ValueError(f"the date {days.min()} lies before the model's first period, {first}; leave it out")
        if len(steps) > 1:
            starts = self.starts[np.searchsorted(self.starts, own, "right") - 1]
        else:
            step = steps.astype(np.int64)[0] if len(steps) else {"year": 12, "quarter": 3}.get(self.unit, 1)
            starts = self.starts[0] + (own - self.starts[0]).astype(np.int64) // step * step
        starts, codes = np.unique(starts, return_inverse=True)
        return codes, dates.bin_labels(starts, self.unit)

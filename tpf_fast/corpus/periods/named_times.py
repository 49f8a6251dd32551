"""A user names a time by a period's label, by a date, or by a range of those."""

import re
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.rules import period_index


class NotATime(ValueError):
    """Something that should name a time is none."""


def edges_of(text: Any) -> Array:
    """Return the first day of a date such as 2020, 2020Q1 or 2020-03-15, and the day after its last."""
    quarter = re.fullmatch(r"(\d{4})-?Q([1-4])", str(text))
    try:
        if quarter:
            return (np.datetime64(quarter[1], "M") + 3 * (int(quarter[2]) + np.array([-1, 0]))).astype("datetime64[D]")
        first, days, _ = Dates.of("date", np.array([text], object))
    except ValueError:
        raise NotATime(f"{text!r} is not a date; write it as '2020-03-15', '2020-03', '2020Q1' or '2020'") from None
    return np.concatenate([first, first + days])


def _touched(labels: Array, axis: Axis | None, time: Any) -> tuple[int, int]:
    """Return the first period that has a day of this time, and the one after the last. They may lie past the ends."""
    try:
        t = period_index(labels, time)
    except ValueError as unknown:
        if axis is None:
            raise
        try:
            first, end = edges_of(time)
        except NotATime:
            raise unknown from None
        spans = axis.spans()
        return int(np.searchsorted(spans.last, first)), int(np.searchsorted(spans.first, end))
    return t, t + 1


def periods_in(labels: Array, axis: Axis | None, time: Any) -> slice:
    """A pair is a range with both its ends, of which None is open. A longer list must name consecutive periods."""
    times = list(time) if isinstance(time, tuple | list | range | np.ndarray) else [time]
    spans = [(0, len(labels)) if x is None else _touched(labels, axis, x) for x in times]
    if not spans or spans[0][0] >= spans[-1][1]:
        raise ValueError(
            f"there is no period labelled {time!r}, nor one that holds it; they run from {labels[0]} to {labels[-1]}"
        )
    if len(spans) > 2 and any(spans[i][1] != spans[i + 1][0] for i in range(len(spans) - 1)):
        raise ValueError(f"the periods {time!r} do not follow each other; give a range as (first, last)")
    return slice(spans[0][0], spans[-1][1])


def period_holding(labels: Array, axis: Axis | None, time: Any) -> int:
    span = periods_in(labels, axis, time)
    if span.stop - span.start > 1:
        raise ValueError(f"{time!r} covers the periods {labels[span.start]} to {labels[span.stop - 1]}; name one")
    return int(span.start)

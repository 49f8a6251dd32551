"""The two sets of documents whose wording is compared: two groups, or the two sides of a date."""

from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.notices import option
from tpf_fast.corpus.groups import groups_of, two_groups
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import MONTHS_IN, later, parse_freq
from tpf_fast.corpus.periods.named_times import edges_of
from tpf_fast.corpus.periods.rules import period_index

_CUTS = 10  # without a window, the other dates lie at each such part of the words
_WINDOWS = 12  # at most, on either side


class Dated(NamedTuple):
    """Time is cut into consecutive slices. The event, and the other dates that it is compared with, lie between."""

    slices: Array  # [D]; -1 for none
    dates: list[str]  # on which the slices after the first begin
    event: int  # its place among those
    window: str | None  # without one, a side has all the slices up to the end
    vague: int  # documents whose dates could lie on either side


class Sides(NamedTuple):
    side: Array  # int8 [D]: 0 for a, 1 for b, and -1
    names: tuple[str, str]
    dated: Dated | None = None

    def is_like(self, other: "Sides") -> bool:
        ours, theirs = (x.dated and (x.dated.dates, x.dated.window) for x in (self, other))
        return ours == theirs and np.array_equal(self.side, other.side)

    def swapped(self) -> "Sides":
        return Sides(np.array([1, 0, -1], np.int8)[self.side], self.names[::-1])


def of_groups(names: Names, groups: Any, a: Any, b: Any, periods: slice | None = None) -> Sides:
    codes, labels, _ = groups_of(names, groups)
    side, pair = np.full(len(codes), -1, np.int8), two_groups(labels, a, b)
    is_within = periods is None or (names.period >= periods.start) & (names.period < periods.stop)
    for own, group in enumerate(pair):
        if not (rows := (codes == group) & is_within).any():
            when = " to ".join(dict.fromkeys(map(str, names.period_labels[periods][[0, -1]])))
            raise ValueError(f"the group {(a, b)[own]!r} has no documents in {when}; choose another period")
        side[rows] = own
    return Sides(side, (str(labels[pair[0]]), str(labels[pair[1]])))


def _windows(start: Any, window: Any) -> Array:
    """Return the edges of the windows on both sides of a day, or of a period's number."""
    steps = np.arange(-_WINDOWS, _WINDOWS + 1)
    if not isinstance(start, np.datetime64):
        return np.asarray(start + steps * check_integer("without dates, window counts periods, and", window, 1))
    try:
        multiple, unit = parse_freq(str(window))
    except ValueError:
        raise ValueError(f"window must be a length of time such as '5Y', '6M' or '30D', not {window!r}") from None
    if unit not in MONTHS_IN:
        return np.asarray(later(start, steps * multiple * (7 if unit == "week" else 1)))
    month = start.astype("datetime64[M]")
    return np.asarray(later(month, steps * multiple * MONTHS_IN[unit]).astype(start.dtype) + (start - month))


def _cuts(time: Array, lengths: Array, start: Any) -> Array:
    """Return edges at the start, at both ends, and at even parts of the words that are not near one of those."""
    times, index = np.unique(time, return_inverse=True)
    words = np.bincount(index, lengths)
    before = (np.cumsum(words) - words) / words.sum()
    chosen = np.abs(before - np.arange(1, _CUTS)[:, None] / _CUTS).argmin(axis=1)
    taken = [0, words[times < start].sum() / words.sum(), 1]
    chosen = chosen[np.abs(before[chosen, None] - taken).min(axis=1) > 0.5 / _CUTS]
    return np.unique([times[0], start, *times[chosen], times[-1] + np.ones((), np.diff(times).dtype)])


def of_date(names: Names, lengths: Array, at: Any, window: Any) -> Sides:
    """Without dates, `at` is a period's label."""
    dates, labels = names.times(), names.period_labels
    if dates is None or np.isnat(dates.first).any():
        first = last = names.period
        start, dates = period_index(labels, at), None
    else:
        first, last, start = dates.first, dates.last, edges_of(at)[0]
    is_vague = (first < start) & (start <= last) & (lengths > 0)
    rows = np.flatnonzero(~is_vague & (lengths > 0))
    if len(rows) == 0 or not first[rows].min() < start <= first[rows].max():
        ends = (first.min(), last.max()) if dates else labels[[0, -1]]
        raise ValueError(f"no documents lie on one side of {at!r}; they run from {ends[0]} to {ends[1]}")
    edges = _cuts(first[rows], lengths[rows], start) if window is None else _windows(start, window)
    edges = edges[max(np.searchsorted(edges, first[rows].min(), "right") - 1, 0) :]
    edges = edges[: np.searchsorted(edges, first[rows].max(), "right") + 1]
    slices, after = np.full(len(first), -1), int(np.searchsorted(edges, start))
    slices[rows] = np.searchsorted(edges, first[rows], "right") - 1
    slices[slices == len(edges) - 1] = -1
    side = np.where((slices < 0) | (window is not None and np.abs(slices - after + 0.5) > 1), -1, slices < after)
    if not ((side == 0).any() and (side == 1).any()):
        raise ValueError(f"no documents lie within {window} on one side of {at!r}; give a longer {option('window')}")
    texts = [str(x) for x in (edges[1:-1] if dates else labels[edges[1:-1]])]
    dated = Dated(slices, texts, after - 1, None if window is None else str(window), int(is_vague.sum()))
    return Sides(side.astype(np.int8), (f"since {at}", f"before {at}"), dated)

"""An axis of many times is labelled at round dates, or at round numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.periods.axis import Axis

Ticks = list[tuple[int, str]]  # positions, with their texts
_MONTHS = 1, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 25, 50, 100, 200, 500))


def _at_round_dates(axis: Axis) -> Iterator[Ticks]:
    months = axis.starts.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    for step in _MONTHS:
        is_round = (months % step == 0) & (axis.starts == axis.starts.astype("datetime64[M]"))
        opens = np.append(is_round[0], np.diff(months // step) > 0)  # a week need not begin on the first
        at = np.flatnonzero(opens if axis.unit == "day" else is_round).tolist()
        yield [
            (t, f"{months[t] // 12}" + f"-{months[t] % 12 + 1:02}" * (step < 12 and axis.unit != "year")) for t in at
        ]


def tick_sets(labels: Sequence[str] | Array) -> Iterator[Ticks]:
    """Yield choices of ticks from the densest on. The last has only one."""
    every = [(t, str(label)) for t, label in enumerate(labels)]
    yield every
    axis, fewest = Axis.of(np.array(labels, object)), len(every)
    for ticks in _at_round_dates(axis) if axis and axis.step else ():
        if 2 <= len(ticks) < fewest:
            fewest = len(ticks)
            yield ticks
    for step in (n * 10**power for power in range(6) for n in (1, 2, 5)):
        if len(ticks := every[::step]) < fewest:
            fewest = len(ticks)
            yield ticks

"""Shares by group, and differences between two groups, as tables."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.stats.bands import Band
from tpf_fast.stats.timeline import Timeline
from tpf_fast.tables import formatting
from tpf_fast.tables.tidy import Columns, by_cell

_COLUMNS_A_BLOCK = 3


class Series(NamedTuple):
    """Groups, or one difference."""

    names: Array  # [G]
    band: Band  # [G, K, T]
    sizes: Columns  # [G, T]


def tidy(series: Series, measure: str, labels: list[str], timeline: Timeline) -> Columns:
    k, g, t = np.indices(series.band.estimate.swapaxes(0, 1).shape).reshape(3, -1)
    band = {name: values[g, k, t] for name, values in zip((measure, "lower", "upper"), series.band, strict=True)}
    sizes = {name: x[g, t] for name, x in series.sizes.items()}
    return by_cell(labels, timeline, k, t, {"group": series.names[g]} | band | sizes)


def by_period(parts: list[Series], k: int, periods: list[str], title: str, style: str) -> str:
    """Periods are rows and groups are columns, in blocks that fit a page."""
    columns = [
        [
            str(name),
            *(formatting.banded(*x, digits=1) for x in 100 * np.transpose([values[g, k] for values in series.band])),
        ]
        for series in parts
        for g, name in enumerate(series.names)
    ]
    blocks = []
    for start in range(0, len(columns), _COLUMNS_A_BLOCK):
        head, *rows = zip(["Period", *periods], *columns[start : start + _COLUMNS_A_BLOCK], strict=True)
        blocks.append(formatting.table(head, rows, "l" + "r" * (len(head) - 1), style))
    return formatting.captioned(title, blocks, style)

"""Shares by group, and differences between two groups, as tables."""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.report import escaping
from tpf_fast.report.tables import Columns, grid
from tpf_fast.results.bands import Band

_COLUMNS_A_BLOCK = 3


class Series(NamedTuple):
    """Groups, or one difference."""

    names: Array  # [G]
    band: Band  # [G, K, T]
    sizes: Columns  # [G, T]


def tidy(series: Series, measure: str, labels: list[str], periods: Array, marks: Columns) -> Columns:
    """`marks` are [K, T]."""
    k, g, t = np.indices(series.band.estimate.swapaxes(0, 1).shape).reshape(3, -1)
    columns = {"topic": k, "label": np.array(labels, object)[k], "period": periods[t], "group": series.names[g]}
    columns |= {name: values[g, k, t] for name, values in zip((measure, "lower", "upper"), series.band, strict=True)}
    return columns | {name: x[g, t] for name, x in series.sizes.items()} | {name: x[k, t] for name, x in marks.items()}


def by_period(parts: list[Series], k: int, periods: list[str], title: str, style: str) -> str:
    """Periods are rows and groups are columns, in blocks that fit a page."""
    check_choice("format", style, ("markdown", "latex"))
    escape, minus = (escaping.latex, "$-$") if style == "latex" else (escaping.markdown, "\u2212")

    def cell(estimate: float, lower: float, upper: float) -> str:
        shown = [f"{round(100 * x, 1) + 0:.1f}".replace("-", minus) for x in (estimate, lower, upper)]
        return "" if np.isnan(estimate) else shown[0] if np.isnan(lower) else "{} ({}, {})".format(*shown)

    columns = [
        [escape(name), *map(cell, *(values[g, k] for values in series.band))]
        for series in parts
        for g, name in enumerate(series.names)
    ]
    first, blocks = ["Period", *map(escape, periods)], []
    for start in range(0, len(columns), _COLUMNS_A_BLOCK):
        head, *rows = map(list, zip(first, *columns[start : start + _COLUMNS_A_BLOCK], strict=True))
        blocks.append(grid(head, rows, style, "l" + "r" * (len(head) - 1)))
    return "\n\n".join([escape(title), *blocks]) + "\n"

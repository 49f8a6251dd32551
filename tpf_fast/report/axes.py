"""What the plots share. Topics and terms are named beside their marks, so colour never has to carry a name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.report.escaping import plot_label
from tpf_fast.results.overview import THIN_WORDS

# Palettes for colour-blind readers: Paul Tol's muted one, and Okabe and Ito's.
FILLS = ("#332288", "#88ccee", "#117733", "#ddcc77", "#882255", "#44aa99", "#cc6677", "#999933", "#aa4499")
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_THIN = f"thin: under {THIN_WORDS} words"
_KEY = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8, "borderaxespad": 0}
_FONT_SIZE = 8


def new_axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=(width, min(height, 60)), layout="constrained")[1]


def label_periods(ax: Any, periods: Sequence[str], title: str = "Period") -> None:
    labels = [plot_label(period, 16) for period in periods]
    every = -(-len(labels) * (max(map(len, labels)) + 3) // 90)
    ax.set_xticks(range(0, len(labels), every), labels[::every], fontsize=9)
    ax.set_xlabel(title)


def mark_thin(ax: Any, thin: Array, heights: Array | None = None) -> None:
    """A dot in each thin cell [rows, columns], at its row or at its entry of `heights`."""
    rows, x = np.nonzero(thin)
    if len(x):
        y, size = rows if heights is None else heights[thin], 5 if thin.shape[1] > 40 else 10
        dots = ax.scatter(x, y, size, "white", edgecolors="black", linewidths=0.4, label=_THIN, zorder=3)
        ax.legend(handles=[dots], **_KEY)


def shade_thin(ax: Any, thin: Array) -> None:
    spans = [ax.axvspan(t - 0.5, t + 0.5, color="0.9", lw=0, zorder=0, label=_THIN) for t in np.flatnonzero(thin)]
    if spans:
        ax.legend(handles=spans[:1], **_KEY)


def label_at_right(ax: Any, names: Sequence[str], heights: Array, colours: Sequence[str]) -> None:
    """Names that do not overlap, each tied by a line to its height, from 0 to 1, on the right edge."""
    points = ax.get_position().height * ax.figure.get_figheight() * 72
    gap, order = min(1.4 * _FONT_SIZE / points, 1 / len(names)), np.argsort(heights, kind="stable")
    steps = gap * np.arange(len(names))
    places = np.minimum(np.maximum.accumulate(heights[order] - steps), 1 - steps[-1]) + steps
    for i, place in zip(order, places, strict=True):
        tie = {"arrowstyle": "-", "color": colours[i % len(colours)], "lw": 1.5, "relpos": (0, 0.5), "shrinkB": 0}
        options = {"xycoords": "axes fraction", "va": "center", "fontsize": _FONT_SIZE, "arrowprops": tie}
        ax.annotate(names[i], (1, heights[i]), (1.04, place), **options)

"""What the plots share. Topics and terms are named beside their marks, so colour never has to carry a name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.escaping import plot_label
from tpf_fast.basics.extras import require
from tpf_fast.report.ticks import tick_sets
from tpf_fast.stats.overview import THIN_WORDS, Overview
from tpf_fast.stats.timeline import Timeline

# Palettes for colour-blind readers: Paul Tol's muted one, and Okabe and Ito's.
FILLS = ("#332288", "#88ccee", "#117733", "#ddcc77", "#882255", "#44aa99", "#cc6677", "#999933", "#aa4499")
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_THIN = f"thin: under {THIN_WORDS} words"
_OFF_THEME = "off theme"
MARKS = f"Grey: thin, under {THIN_WORDS} words.", f"Hatched: {_OFF_THEME}."
_KEY = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8, "borderaxespad": 0}
_FONT_SIZE = 8
MANY = 100  # points on a line


def new_axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=(width, min(height, 60)), layout="constrained")[1]


def new_panels(ax: Any, count: int, width: float, height: float, margin: float = 0.3) -> Array:
    """So many axes: those given, or new ones of about this size in rows of up to five."""
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(f"ax has {np.size(ax)} axes for {count} panels; give one for each, or leave it out")
        return np.ravel(ax)
    columns = -(-count // (rows := -(-count // 5)))
    size = max(columns * width + margin, 6.5), min(max(rows * height + 0.4, 3.2), 120)
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def topic_names(overview: Overview, labels: Any) -> list[str]:
    return [f"{k} {plot_label(label)}" for k, label in enumerate(overview.labels(labels))]


def label_periods(ax: Any, periods: Sequence[str], title: str = "Period", room: int = 90) -> None:
    """`room` is the width of the axis in letters."""
    ticks = next(x for x in tick_sets(periods) if len(x) * (min(max(len(text) for _, text in x), 16) + 3) <= room)
    ax.set_xticks([t for t, _ in ticks], [plot_label(text, 16) for _, text in ticks], fontsize=9)
    ax.set_xlabel(title)


def mark_event(ax: Any, timeline: Timeline, at: Any, shift: float = 0) -> None:
    """Draw a line where `at` begins, if it is given. `shift` is the place of the first time."""
    if at is not None:
        event_line(ax, timeline.place_of(at) + shift, at)


def event_line(ax: Any, x: float, name: Any) -> None:
    ax.axvline(x, color="0.1", lw=0.8, ls="--", zorder=4)
    place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "rotation": 90, "va": "top"}
    ax.annotate(plot_label(name), (x, 1), (2, -2), fontsize=7, **place)


def draw_line(
    ax: Any, values: Array, colour: str, marker: str = "o", size: float = 3, width: float | None = None
) -> None:
    """Of many points, only those that no line reaches get a marker."""
    known = np.pad(np.isfinite(values), 1)
    marked = known[1:-1] & ~known[:-2] & ~known[2:] if len(values) > MANY else None
    width = width or (0.8 if len(values) > MANY else 1.3)
    ax.plot(values, color=colour, marker=marker, markersize=size, markevery=marked, lw=width)


def _key(ax: Any, handles: list[Any], note: str | None = None) -> None:
    if handles or note:
        handles = [*handles, *(ax.plot([], [], " ", label=note) if note else ())]
        ax.legend(handles=handles, ncols=len(handles), **_KEY)


def mark_cells(ax: Any, thin: Array, off_theme: Array, heights: Array | None = None) -> None:
    """A dot or a cross in each such cell [rows, columns], at its row or at its entry of `heights`."""
    handles, size = [], 5 if thin.shape[1] > 40 else 10
    for cells, label, marker, scale in ((thin, _THIN, "o", 1), (off_theme, _OFF_THEME, "X", 3)):
        rows, x = np.nonzero(cells)
        if len(x):
            style = {"marker": marker, "edgecolors": "black", "linewidths": 0.4, "label": label, "zorder": 3}
            handles.append(ax.scatter(x, rows if heights is None else heights[cells], scale * size, "white", **style))
    _key(ax, handles)


def shade_periods(ax: Any, thin: Array, off_theme: Array, note: str, keyed: bool = True) -> None:
    handles = []
    for cells, label, style in (
        (thin, _THIN, {"color": "0.9"}),
        (off_theme, _OFF_THEME, {"facecolor": "none", "edgecolor": "#e0b48a", "hatch": "//"}),
    ):
        runs = np.flatnonzero(np.diff(cells, prepend=False, append=False)).reshape(-1, 2) - 0.5
        spans = [ax.axvspan(*run, lw=0, zorder=0, label=label, **style) for run in runs]
        handles += spans[:1]
    if keyed:
        _key(ax, handles, note or None)


def fill_band(ax: Any, lower: Array, upper: Array, drawn: Array, colour: str, alpha: float = 0.13) -> None:
    times = (np.arange(len(drawn))[:, None] + [-0.1, 0.1]).reshape(-1)  # a lone period still has a width
    rgba = require("matplotlib.colors", "plot").to_rgba
    style = {"facecolor": rgba(colour, alpha), "edgecolor": rgba(colour, 0.5), "lw": 0.4}  # overlaps mix to grey
    ax.fill_between(times, *(np.repeat(x, 2) for x in (lower, upper, drawn)), **style)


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

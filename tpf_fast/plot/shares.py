"""Figures of the topics' shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.basics.escaping import plot_label
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.groups import group_index
from tpf_fast.findings.shares import Shares, shares_of
from tpf_fast.plot import axes as drawing
from tpf_fast.plot.fonts import with_fonts
from tpf_fast.stats.timeline import Timeline


def prevalence(model: Model, *, at: Any = None, labels: Any = None, ax: Any = None) -> Any:
    """Stack each topic's share of each period's words. A period without documents is a gap.

    Parameters
    ----------
    model : Model
    at : date, optional
        An event, to be marked by a line.
    labels : sequence [K] or mapping, optional
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    shares, names = model.prevalence(), drawing.topic_names(model._overview, labels)
    K, T = shares.shape
    ax = drawing.new_axes(ax, 11, max(4, 0.2 * K + 1.5))
    tops = np.cumsum(shares[::-1], axis=0)[::-1]  # topic 0 lies on top, as in a list
    centres = tops - shares / 2
    times = (np.arange(T)[:, None] + [-0.2, 0.2]).reshape(-1)  # a lone period still has a width
    for k in range(K):
        edges = (np.repeat(values, 2) for values in (tops[k] - shares[k], tops[k]))
        ax.fill_between(times, *edges, facecolor=drawing.FILLS[k % len(drawing.FILLS)], edgecolor="white", lw=0.5)
    drawing.mark_cells(ax, model.thin() & np.isfinite(shares), model.off_theme(), centres)
    last = np.flatnonzero(np.isfinite(shares[0]))[-1]
    ax.set(xlim=(-0.2, T - 0.8), ylim=(0, 1), ylabel="Share of the period's words")
    ax.yaxis.set_major_formatter("{x:.0%}")
    drawing.label_periods(ax, model._overview.periods)
    drawing.mark_event(ax, Timeline.of(model._overview), at)
    drawing.label_at_right(ax, names, centres[:, last], drawing.FILLS)
    return with_fonts(ax)


def _group_lines(model: Model, k: int, shares: Shares, bands: Sequence[Any], at: Any, labels: Any, ax: Any) -> Any:
    """Each band is an estimate, a lower and an upper end, [T]."""
    ax, title = drawing.new_axes(ax, 9, 4.5), f"Topic {drawing.topic_names(model._overview, labels)[k]}"
    for i, (estimate, lower, upper) in enumerate(bands):
        colour = drawing.LINES[i % len(drawing.LINES)]
        drawing.draw_line(ax, estimate, colour, "osD^v<>"[i % 7])
        drawing.fill_band(ax, lower, upper, np.isfinite(lower), colour)
    lacks = any((np.isfinite(estimate) & np.isnan(lower)).any() for estimate, lower, _ in bands)
    timeline = shares._timeline
    drawing.shade_periods(ax, timeline.thin[k], timeline.off_theme[k], "no band: too few clusters" * lacks)
    drawing.mark_event(ax, timeline, at)
    ax.set_xlim(-0.5, len(timeline.labels) - 0.5)
    ax.set_title(title, loc="left", pad=18)
    method = f"{timeline.unit.capitalize()}. Bands: {100 * shares.level:g}%, clustered by {plot_label(shares.cluster)}"
    drawing.label_periods(ax, timeline.texts, method)
    return ax


def prevalence_by(
    model: Model,
    k: int,
    groups: Any,
    *,
    only: Sequence[Any] | None = None,
    cluster: Any = None,
    level: float = 0.95,
    freq: Any = None,
    at: Any = None,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """Draw topic k's share of each group's words, with its band.

    Parameters
    ----------
    model : Model
    k : int
    groups, cluster, level, freq
        As in `Model.prevalence_by`. `groups` may also be what that returned.
    only : sequence of labels, optional
        The groups to draw. By default all, or the seven with the most documents.
    at, labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    k, shares = model._topic(k), shares_of(model, groups, cluster, level, freq)
    drawn = shares._largest(len(drawing.LINES))
    if only is not None:
        drawn = [group_index(shares.groups, label) for label in ([only] if np.isscalar(only) else only)]
    elif len(drawn) < len(shares.groups):
        tell(f"Drawing the {len(drawn)} largest of {len(shares.groups):,} groups; choose others with only=.")
    if not drawn:
        raise ValueError("only is empty; name at least one group")
    bands = [(shares.estimate[g, k], shares.lower[g, k], shares.upper[g, k]) for g in drawn]
    ax, top = _group_lines(model, k, shares, bands, at, labels, ax), min(1.4 * np.nanmax(shares.estimate[drawn, k]), 1)
    ax.set(ylim=(0, top), ylabel="Share of the group's words")
    ax.yaxis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))
    ends = np.array([estimate[np.isfinite(estimate)][-1] for estimate, _, _ in bands]) / top
    drawing.label_at_right(ax, [plot_label(shares.groups[g]) for g in drawn], ends, drawing.LINES)
    return with_fonts(ax)


def difference(
    model: Model,
    k: int,
    groups: Any,
    a: Any,
    b: Any,
    *,
    cluster: Any = None,
    level: float = 0.95,
    freq: Any = None,
    at: Any = None,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """Draw topic k's share of group `a`'s words less its share of `b`'s, with the band of that difference.

    Parameters
    ----------
    a, b : label
    model, k, groups, cluster, level, freq, at, labels, ax
        As in `prevalence_by`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    k, shares = model._topic(k), shares_of(model, groups, cluster, level, freq)
    ax = _group_lines(model, k, shares, [[100 * x[k] for x in shares.difference(a, b)]], at, labels, ax)
    ax.axhline(0, color="0.4", lw=0.8, zorder=1)
    ax.set_ylabel(f"{plot_label(a, 24)} minus {plot_label(b, 24)}, in percentage points")
    return with_fonts(ax)

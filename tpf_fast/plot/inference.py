"""Figures of trends, drift and effects, with their bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.escaping import plot_label
from tpf_fast.findings.effects import Effects, effects_of
from tpf_fast.findings.refits import Refits, fits_of
from tpf_fast.findings.trends import Trends
from tpf_fast.findings.wording import Wording
from tpf_fast.plot import axes as drawing
from tpf_fast.plot.fonts import with_fonts
from tpf_fast.report.story import Story, story_clusters
from tpf_fast.report.ticks import tick_sets
from tpf_fast.stats.significance import RATE
from tpf_fast.stats.timeline import Timeline

_POOLED = 40  # points at most


def _chosen(model: Model, topics: Any) -> list[int]:
    listed: Any = range(model._overview.K) if topics is None else [topics] if np.isscalar(topics) else topics
    if len(listed) == 0:
        raise ValueError("topics is empty; name at least one")
    return [model._topic(k) for k in listed]


class _Times(NamedTuple):
    texts: list[str]
    thin: Array  # [K, T], like the next
    off_theme: Array


def _small_multiples(
    model: Model,
    times: Timeline | _Times,
    topics: list[int],
    band: Any,
    labels: Any,
    ax: Any,
    note: str,
    faint: Any = None,
) -> Any:
    """`band` is three arrays [K, T], and a `faint` line may lie under it. Thin periods do not set a panel's scale."""
    overview, panels = model._overview, drawing.new_panels(ax, len(topics), 2.3, 1.7)
    names = drawing.topic_names(overview, labels)
    for own, k in zip(panels, topics, strict=True):
        estimate, lower, upper = (values[k] for values in band)
        if faint is not None:
            drawing.draw_line(own, faint[k], "0.8", size=1, width=0.4)
        drawing.draw_line(own, estimate, drawing.LINES[0], size=1.8, width=None if faint is None else 1.3)
        drawing.fill_band(own, lower, upper, np.isfinite(lower), drawing.LINES[0], alpha=0.25)
        drawing.shade_periods(own, times.thin[k], times.off_theme[k], "", keyed=False)
        drawing.label_periods(own, times.texts, "", room=90 if len(topics) == 1 else 28)
        known = np.isfinite(estimate)
        solid = known & ~times.thin[k] if (known & ~times.thin[k]).any() else known
        top = np.max(np.fmin(upper, 1.5 * np.abs(estimate))[solid], initial=1e-3)
        own.set(xlim=(-0.5, len(known) - 0.5), ylim=(min(1.1 * np.min(estimate[solid], initial=0), 0), 1.05 * top))
        own.set_title(
            names[k] if len(topics) == 1 else plot_label(f"{k} {overview.labels(labels)[k]}", 30),
            loc="left",
            fontsize=8,
        )
        own.tick_params(labelsize=7)
        own.spines[["top", "right"]].set_visible(False)
    marks = [
        f" {text}"
        for text, cells in zip(drawing.MARKS, (times.thin, times.off_theme), strict=True)
        if cells[topics].any()
    ]
    if ax is None:
        panels[0].figure.supxlabel(note + "\n" * bool(marks) + "".join(marks).strip(), fontsize=8)
    return panels


def _is_noisy(found: Trends, topics: list[int]) -> bool:
    """Tell whether most of these lines have many points, and go up and down mostly by chance."""
    shares, errors = found.estimate[topics], (found.upper - found.lower)[topics] / 4
    if np.count_nonzero(used := found.documents) <= drawing.MANY:
        return False
    noise = np.median(np.nan_to_num(errors[:, used > 0], nan=1), axis=1)
    return bool(np.mean(noise > np.nanstd(shares, axis=1) / 2) > 0.5)


def _pooled(found: Trends) -> tuple[list[Array], _Times, int]:
    """Pool the times between round dates. Return a band [K, T] through the runs' middles, their marks and length."""
    timeline, T = found._timeline, len(found.documents)
    starts = np.union1d(0, [t for t, _ in next(x for x in tick_sets(timeline.texts) if len(x) <= _POOLED)])
    runs, sizes = timeline.pooled(starts), np.diff(starts, append=T)
    band = found._shares(runs).band(found.level)
    lines = [np.array([np.interp(range(T), starts + (sizes - 1) / 2, row) for row in x[0]]) for x in band]
    times = _Times(timeline.texts, runs.thin.repeat(sizes, axis=1), runs.off_theme.repeat(sizes, axis=1))
    return lines, times, int(np.median(sizes))


def _returned(panels: Any, topics: Any) -> Any:
    for own in panels:
        with_fonts(own)
    return panels[0] if np.isscalar(topics) else panels


def trends(
    model: Model,
    topics: int | Sequence[int] | None = None,
    *,
    cluster: Any = None,
    level: float = 0.95,
    freq: Any = None,
    refits: Refits | None = None,
    at: Any = None,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """A small panel for each topic's share of each period's words, with its band. Each says if it rose or fell.

    Where over a hundred points are mostly noise, they are drawn faintly, under a line that pools runs of them.

    Parameters
    ----------
    model : Model
    topics : int or sequence of int, optional
        By default all.
    cluster, level, freq, refits
        As in `Model.trends`. By default the clusters of `Model.changes`, if the model has kept those.
    at, labels
        As in `prevalence`.
    ax : Axes or sequence of Axes, optional
        One for each topic.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        Or one, for one topic that is not in a list.
    """
    chosen, story = _chosen(model, topics), Story(model, cluster, level, freq, fits_of(model._posterior, refits))
    found, ways = story.series, {move.topic: way for way in ("rose", "fell") for move in getattr(story, way)}
    band, faint, note = [found.estimate, found.lower, found.upper], None, f"Share of a {found._timeline.unit}'s words"
    times: Timeline | _Times = found._timeline
    if _is_noisy(found, chosen):
        (band, times, size), faint = _pooled(found), found.estimate
        note += f" (faint), and of {size} together"
    note += (
        f". Bands: {100 * found.level:g}%, clustered by {plot_label(found.cluster)}{', with refits' * bool(refits)}."
    )
    note += " None where clusters are too few." * bool(np.isnan(band[1][0, found.clusters > 0]).any())
    panels = _small_multiples(model, times, chosen, band, labels, ax, note, faint)
    for own, k in zip(panels, chosen, strict=True):
        drawing.mark_event(own, found._timeline, at)
        own.set_ylim(0, min(own.get_ylim()[1], 1))
        own.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        side = (0.97, "right") if ways.get(k) == "fell" else (0.03, "left")
        own.text(side[0], 0.96, ways.get(k, ""), transform=own.transAxes, ha=side[1], va="top", fontsize=7)
    return _returned(panels, topics)


def drift(
    model: Model, topics: int | Sequence[int] | None = None, *, at: Any = None, labels: Any = None, ax: Any = None
) -> Any:
    """A small panel for how far each topic's terms moved since the period before, with its band and change points.

    It draws what `Model.changes` found, so call that first. Steps into and out of thin periods are left out.

    Parameters
    ----------
    model, topics, at, labels, ax
        As in `trends`, which also says what is returned.
    """
    chosen, found = _chosen(model, topics), model.changes()
    drawn = found.points | ~(model.thin()[:, 1:] | model.thin()[:, :-1])
    band = [np.pad(np.where(drawn, x, np.nan), ((0, 0), (1, 0)), constant_values=np.nan) for x in found.drift]
    note = f"Drift since the period before. Bands: 95%, clustered by {plot_label(found.cluster)}. Rings: change points."
    panels = _small_multiples(model, Timeline.of(model._overview), chosen, band, labels, ax, note)
    for own, k in zip(panels, chosen, strict=True):
        own.axhline(0, color="0.4", lw=0.6, zorder=1)
        drawing.mark_event(own, Timeline.of(model._overview), at)
        points = 1 + np.flatnonzero(found.points[k])
        own.scatter(points, band[0][k, points], 45, "none", edgecolors=drawing.LINES[1], zorder=3)
    return _returned(panels, topics)


def wording(
    model: Model,
    found: Wording,
    topics: int | Sequence[int] | None = None,
    *,
    at: Any = None,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """A small panel for each topic's gap in wording over time, with its band.

    For groups that is each period's gap, without the thin ones. For a date it is the gap there and at the other dates.

    Parameters
    ----------
    found : Wording
        What `Model.wording` returned.
    model, topics, at, labels, ax
        As in `trends`, which also says what is returned.
    """
    chosen, timeline = _chosen(model, topics), Timeline.of(model._overview)
    times: Timeline | _Times = timeline
    note = f"Gap in wording, {plot_label(found.a)} against {plot_label(found.b)}"
    if found.dates is not None:
        years = [date.removesuffix("-01-01") for date in found.dates]
        times, note = (
            _Times(years, *np.zeros((2, *found._series.estimate.shape), bool)),
            "Gap in wording across each date",
        )
    band = [np.where(times.thin, np.nan, x) for x in found._series]
    note += f". Bands: 95%, clustered by {plot_label(found.cluster)}."
    panels = _small_multiples(model, times, chosen, band, labels, ax, note)
    for own in panels:
        own.axhline(0, color="0.4", lw=0.6, zorder=1)
        if found.dates is None:
            drawing.mark_event(own, timeline, at)
        else:
            drawing.event_line(own, found._event, found.dates[found._event])
    return _returned(panels, topics)


def effects(
    model: Model,
    effects: Effects | str,
    names: str | Sequence[str] | None = None,
    *,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """A panel for each coefficient, with every topic's estimate and band. Those with q <= 0.05 are filled.

    Parameters
    ----------
    model : Model
    effects : Effects or str
        What `Model.effects` returned, or a formula for it.
    names : str or sequence of str, optional
        Among `effects.names`. By default all but the intercept and the coefficients of splines.
    labels
        As in `prevalence`.
    ax : Axes or sequence of Axes, optional
        One for each name.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        Or one, for one name that is not in a list.
    """
    found = effects_of(model, effects, story_clusters(model, None))
    wanted = [found.names[j] for j in found._terms() or [0]] if names is None else np.atleast_1d(names).tolist()
    columns, topics = list(map(found._column, wanted)), drawing.topic_names(model._overview, labels)
    if not columns:
        raise ValueError("names is empty; name at least one")
    panels = drawing.new_panels(ax, len(columns), 3, 0.2 * len(topics) + 1, margin=2.5)
    order, rows = np.argsort(found.estimate[:, columns[0]], kind="stable"), np.arange(len(topics))
    for own, j in zip(panels, columns, strict=True):
        estimate, lower, upper = (100 * x[order, j] for x in (found.estimate, found.lower, found.upper))
        own.hlines(rows, lower, upper, color=drawing.LINES[0], lw=1.2)
        fills = np.where(found.q[order, j] <= RATE, drawing.LINES[0], "#ffffff")
        own.scatter(estimate, rows, 18, fills, edgecolors=drawing.LINES[0], zorder=3)
        own.axvline(0, color="0.4", lw=0.8, zorder=1)
        is_first = ax is not None or own.get_subplotspec().is_first_col()
        own.set_yticks(rows, [topics[k] * is_first for k in order], fontsize=8)
        own.set(
            ylim=(-0.7, len(rows) - 0.3),
            xlabel="Percentage points" + "; too few clusters for bands" * bool(np.isnan(found.df[j])),
        )
        own.set_title(plot_label(found.names[j]), loc="left", fontsize=9)
    if ax is None:
        note = f"Bands: {100 * found.level:g}%, clustered by {plot_label(found.cluster)}. Filled: q \u2264 {RATE}."
        panels[0].figure.supxlabel(note, fontsize=8)
    return _returned(panels, names)

"""Figures of the topics' terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.escaping import plot_label
from tpf_fast.basics.extras import require
from tpf_fast.plot import axes as drawing
from tpf_fast.plot.fonts import with_fonts
from tpf_fast.stats.term_ranks import frex_paths
from tpf_fast.stats.timeline import Timeline

_NO_BAND = "no band: too few uses to trust one"


def _heat_map(ax: Any, values: Array, trusted: Array, names: Sequence[str]) -> None:
    """On a log scale that the trusted cells set."""
    positive = values[values > 0]
    scale = (
        values[trusted & (values > 0)] if (trusted & (values > 0)).any() else positive if len(positive) else np.ones(1)
    )
    norm = require("matplotlib.colors", "plot").LogNorm(scale.min(), max(scale.max(), 1.01 * scale.min()))
    image = ax.imshow(
        np.ma.masked_less_equal(values, 0), cmap="viridis", norm=norm, aspect="auto", interpolation="none"
    )
    ax.figure.colorbar(image, ax=ax, label="Dissimilarity of topical content (DTC)")
    ax.set_yticks(range(len(names)), names, fontsize=8)


def dtc_over_time(model: Model, *, at: Any = None, labels: Any = None, ax: Any = None) -> Any:
    """A heat map of how far each topic's terms moved from each period to the next.

    Parameters
    ----------
    model, at, labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = model.dtc_over_time()
    if values.size == 0:
        raise ValueError("the model has one period, so there is no change over time to draw")
    ax = drawing.new_axes(ax, 11, max(3, 0.2 * len(values) + 1.5))
    thin, off_theme = (cells[:, 1:] | cells[:, :-1] for cells in (model.thin(), model.off_theme()))
    _heat_map(ax, values, ~thin, drawing.topic_names(model._overview, labels))
    drawing.mark_cells(ax, thin, off_theme)
    drawing.label_periods(ax, model._overview.periods[1:], "Period, against the one before")
    drawing.mark_event(ax, Timeline.of(model._overview), at, -1)
    return with_fonts(ax)


def dtc_between_topics(model: Model, period: Any = None, *, labels: Any = None, ax: Any = None) -> Any:
    """A heat map of how far the topics are from each other.

    Parameters
    ----------
    period : label, optional
        By default across all periods, where a topic is marked if it is thin, or off theme, in most.
    model, labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values, t = model.dtc_between_topics(period), model._period(period)
    by_topic = (cells.mean(axis=1) > 0.5 if t is None else cells[:, t] for cells in (model.thin(), model.off_theme()))
    size, (thin, off_theme) = max(3, 0.22 * len(values) + 1.5), (topics[:, None] | topics for topics in by_topic)
    ax = drawing.new_axes(ax, size + 3.5, size)
    _heat_map(ax, values, ~thin, drawing.topic_names(model._overview, labels))
    drawing.mark_cells(ax, thin, off_theme)
    ax.set_xticks(range(len(values)), range(len(values)), fontsize=8)
    ax.set_xlabel("Topic, across all periods" if period is None else f"Topic, in {plot_label(period)}")
    return with_fonts(ax)


def term_paths(
    model: Model,
    k: int,
    terms: Sequence[str] | None = None,
    *,
    measure: str = "intensity",
    level: float = 0.95,
    at: Any = None,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """Draw terms of topic k over the periods.

    Parameters
    ----------
    model : Model
    k : int
    terms : sequence of str, optional
        By default the topic's top six.
    measure : {"intensity", "share", "frex"}
        exp(h) on a log scale, exp(h) as a share of the topic's words, or FREX.
    level : float
        Of the credible bands. A band is left out in thin and off-theme periods, and where the topic
        uses the term less than once. FREX has none.
    at, labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_choice("measure", measure, ("intensity", "share", "frex"))
    terms = model.top_terms(k, n=6) if terms is None else [terms] if isinstance(terms, str) else list(terms)
    if not terms:
        raise ValueError("terms is empty; name at least one")
    bands = [model._term_band(k, term, level, measure == "share") for term in terms]
    paths = np.array([band.estimate for band in bands])
    columns = np.array([model._column(term) for term in terms])
    if measure == "frex":
        paths = frex_paths(model._posterior, k, columns)
    ax, thin = drawing.new_axes(ax, 9, 4.5), model.thin()[k]
    has_band = model._overview.has_band(k, columns).T
    for i, (path, band) in enumerate(zip(paths, bands, strict=True)):
        colour = drawing.LINES[i % len(drawing.LINES)]
        drawing.draw_line(ax, path, colour, "osD^v<>"[i % 7])
        if measure != "frex":
            drawing.fill_band(ax, band.lower, band.upper, has_band[i], colour)
    drawing.shade_periods(ax, thin, model.off_theme()[k], _NO_BAND * (measure != "frex" and not has_band.all()))
    trusted = paths if thin.all() else paths[:, ~thin]
    if measure == "intensity":
        ax.set(yscale="log", ylim=(max(trusted.min() / 3, trusted.max() / 1e5), 3 * trusted.max()), ylabel="Intensity")
    elif measure == "share":
        ax.set(ylim=(0, 1.3 * trusted.max()), ylabel="Share of the topic's words")
    else:
        ax.set_ylabel("FREX")
    drawing.mark_event(ax, Timeline.of(model._overview), at)
    ax.set_xlim(-0.5, len(thin) - 0.5)
    ax.set_title(f"Topic {drawing.topic_names(model._overview, labels)[k]}", loc="left", pad=18)  # above the key
    drawing.label_periods(ax, model._overview.periods)
    heights = (ax.transScale + ax.transLimits).transform(np.c_[np.zeros(len(paths)), paths[:, -1]])[:, 1]
    drawing.label_at_right(ax, list(map(plot_label, terms)), np.clip(heights, 0, 1), drawing.LINES)
    return with_fonts(ax)

"""The paper's figures, drawn with Matplotlib (the `plot` extra).

Each function draws on `ax`, or on a new figure of a fitting size, and returns the axes. `labels` names
the topics: one for each, or a mapping from some topics' numbers; the others keep the model's `labels`.
Where a topic has almost no words in a period, the cell is marked as thin, and where its terms have left
its theme, as off theme.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import tell
from tpf_fast.model import Model
from tpf_fast.model.shares import Shares, shares_of
from tpf_fast.report import axes as drawing
from tpf_fast.report.escaping import plot_label
from tpf_fast.report.fonts import with_fonts
from tpf_fast.results.groups import group_index
from tpf_fast.results.terms import frex_paths

__all__ = ["difference", "dtc_between_topics", "dtc_over_time", "elbo", "prevalence", "prevalence_by", "term_paths"]
_NO_BAND = "no band: too few uses to trust one"


def _names(model: Model, labels: Any) -> list[str]:
    return [f"{k} {plot_label(label)}" for k, label in enumerate(model._overview.labels(labels))]


def prevalence(model: Model, *, labels: Any = None, ax: Any = None) -> Any:
    """Stack each topic's share of each period's words. A period without documents is a gap.

    Parameters
    ----------
    model : Model
    labels : sequence [K] or mapping, optional
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    shares, names = model.prevalence(), _names(model, labels)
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
    drawing.label_at_right(ax, names, centres[:, last], drawing.FILLS)
    return with_fonts(ax)


def _group_lines(model: Model, k: int, shares: Shares, bands: Sequence[Any], labels: Any, ax: Any) -> Any:
    """Each band is an estimate, a lower and an upper end, [T]."""
    ax, title = drawing.new_axes(ax, 9, 4.5), f"Topic {_names(model, labels)[k]}"
    for i, (estimate, lower, upper) in enumerate(bands):
        colour = drawing.LINES[i % len(drawing.LINES)]
        ax.plot(estimate, color=colour, marker="osD^v<>"[i % 7], markersize=3, lw=1.4)
        drawing.fill_band(ax, lower, upper, np.isfinite(lower), colour)
    lacks = any((np.isfinite(estimate) & np.isnan(lower)).any() for estimate, lower, _ in bands)
    drawing.shade_periods(ax, model.thin()[k], model.off_theme()[k], "no band: too few clusters" * lacks)
    ax.set_xlim(-0.5, model._overview.T - 0.5)
    ax.set_title(title, loc="left", pad=18)
    method = f"Period. Bands: {100 * shares.level:g}%, clustered by {plot_label(shares.cluster)}"
    drawing.label_periods(ax, model._overview.periods, method)
    return ax


def prevalence_by(
    model: Model,
    k: int,
    groups: Any,
    *,
    only: Sequence[Any] | None = None,
    cluster: Any = None,
    level: float = 0.95,
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """Draw topic k's share of each group's words, with its band.

    Parameters
    ----------
    model : Model
    k : int
    groups, cluster, level
        As in `Model.prevalence_by`. `groups` may also be what that returned.
    only : sequence of labels, optional
        The groups to draw. By default all, or the seven with the most documents.
    labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    k, shares = model._topic(k), shares_of(model, groups, cluster, level)
    drawn = sorted(np.argsort(-shares.documents.sum(axis=1), kind="stable")[: len(drawing.LINES)].tolist())
    if only is not None:
        drawn = [group_index(shares.groups, label) for label in ([only] if np.isscalar(only) else only)]
    elif len(drawn) < len(shares.groups):
        tell(f"Drawing the {len(drawn)} largest of {len(shares.groups):,} groups; choose others with only=.")
    if not drawn:
        raise ValueError("only is empty; name at least one group")
    bands = [(shares.estimate[g, k], shares.lower[g, k], shares.upper[g, k]) for g in drawn]
    ax, top = _group_lines(model, k, shares, bands, labels, ax), min(1.4 * np.nanmax(shares.estimate[drawn, k]), 1)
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
    labels: Any = None,
    ax: Any = None,
) -> Any:
    """Draw topic k's share of group `a`'s words less its share of `b`'s, with the band of that difference.

    Parameters
    ----------
    a, b : label
    model, k, groups, cluster, level, labels, ax
        As in `prevalence_by`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    k, shares = model._topic(k), shares_of(model, groups, cluster, level)
    ax = _group_lines(model, k, shares, [[100 * x[k] for x in shares.difference(a, b)]], labels, ax)
    ax.axhline(0, color="0.4", lw=0.8, zorder=1)
    ax.set_ylabel(f"{plot_label(a, 24)} minus {plot_label(b, 24)}, in percentage points")
    return with_fonts(ax)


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


def dtc_over_time(model: Model, *, labels: Any = None, ax: Any = None) -> Any:
    """A heat map of how far each topic's terms moved from each period to the next.

    Parameters
    ----------
    model, labels, ax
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
    _heat_map(ax, values, ~thin, _names(model, labels))
    drawing.mark_cells(ax, thin, off_theme)
    drawing.label_periods(ax, model._overview.periods[1:], "Period, against the one before")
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
    _heat_map(ax, values, ~thin, _names(model, labels))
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
    labels, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_choice("measure", measure, ("intensity", "share", "frex"))
    terms = model.top_terms(k, n=6) if terms is None else [terms] if isinstance(terms, str) else list(terms)
    if not terms:
        raise ValueError("terms is empty; name at least one")
    bands = [model.term_band(k, term, level=level, relative=measure == "share") for term in terms]
    paths = np.array([band.estimate for band in bands])
    columns = np.array([model._column(term) for term in terms])
    if measure == "frex":
        paths = frex_paths(model._posterior, k, columns)
    ax, times, thin = drawing.new_axes(ax, 9, 4.5), np.arange(paths.shape[1]), model.thin()[k]
    has_band = model._overview.has_band(k, columns).T
    for i, (path, band) in enumerate(zip(paths, bands, strict=True)):
        colour = drawing.LINES[i % len(drawing.LINES)]
        ax.plot(times, path, color=colour, marker="osD^v<>"[i % 7], markersize=3, lw=1.4)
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
    ax.set_xlim(-0.5, len(times) - 0.5)
    ax.set_title(f"Topic {_names(model, labels)[k]}", loc="left", pad=18)  # above the key
    drawing.label_periods(ax, model._overview.periods)
    heights = (ax.transScale + ax.transLimits).transform(np.c_[np.zeros(len(paths)), paths[:, -1]])[:, 1]
    drawing.label_at_right(ax, list(map(plot_label, terms)), np.clip(heights, 0, 1), drawing.LINES)
    return with_fonts(ax)


def elbo(model: Model, *, ax: Any = None) -> Any:
    """Draw the ELBO after each epoch.

    Parameters
    ----------
    model, ax
        As in `prevalence`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = model.history["elbo"]
    if len(values) == 0:
        raise ValueError("the model has no history: it ran no epoch here")
    ax = drawing.new_axes(ax, 6.5, 3.8)
    ax.plot(np.arange(1, len(values) + 1), values, ".-", color=drawing.LINES[0], markersize=3)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="Epoch", ylabel="ELBO")
    return ax

"""What `Model.trends` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.checks import check_level
from tpf_fast.basics.notices import option
from tpf_fast.basics.pickles import portable
from tpf_fast.findings.result import Result
from tpf_fast.findings.tested import Tested, spread_note
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.stats.bands import Band
from tpf_fast.stats.clusters import clusters_of, finer_column
from tpf_fast.stats.group_shares import GroupShares, period_shares
from tpf_fast.stats.regression import SLOPE, Linear, Words
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.seams import seam_notes
from tpf_fast.stats.timeline import Timeline
from tpf_fast.storage.overwriting import spare_inputs
from tpf_fast.tables import csv_file, formatting, tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters


class OverTime(Result):
    """This is a result for each of the model's periods, or for each time of another `freq`."""

    _model: Parameters
    _freq: Any

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline.of(self._model._overview, self._freq)

    @property
    def period_labels(self) -> Array:
        """The names of the times, [T]."""
        return read_only(self._timeline.labels)


@portable
class Trends(OverTime, Tested):
    """Each topic's share of each period's words, and whether it rose or fell.

    Attributes
    ----------
    period_labels : ndarray, [T]
        The model's periods, or the times that `freq` gave.
    estimate, lower, upper : ndarray, [K, T]
        All are NaN in a period without words, and the last two in one with fewer than five clusters.
    slope : Band, each [K]
        The share's change from one of these to the next, on the straight line that fits best.
    q : ndarray, [K]
        The slope's p-value, adjusted for testing K topics. With refits, it is what this fit and nine in ten of the
        others reach with the same sign.
    holds : ndarray [K] or None
        With refits, the share of them in which the topic recurs, and its slope has the same sign and q <= 0.05.
    documents, clusters : ndarray, [T]
        Those that have words.
    cluster : str
        What the bands take as independent.
    level : float
    """

    def __init__(
        self, model: Parameters, cluster: Any, level: float, freq: Any = None, fits: OtherFits | None = None
    ) -> None:
        self._model, self.level, self._freq, self._fits = model, check_level(level), freq, fits
        self._clustering = clusters_of(model._posterior.names, cluster)
        self.cluster = self._clustering.name
        periods = self._shares(self._timeline)
        self.estimate, self.lower, self.upper = (read_only(values[0]) for values in periods.band(self.level))
        self.documents, self.clusters = read_only(periods.documents[0]), read_only(periods.clusters[0])
        own, line, across = self._estimated(SLOPE)
        self.slope = Band(*(read_only(x[:, 0]) for x in line.band(self.level)))
        self._keep(own, line, across, 0)

    def _ends(self) -> tuple[Array, Array]:
        return self.slope.lower, self.slope.upper

    def _shares(self, timeline: Timeline) -> GroupShares:
        posterior, times = self._model._posterior, timeline.codes
        shares = period_shares(posterior, self._clustering, times, len(timeline.labels))
        return (
            shares.across(self._fits, Words.of(posterior), np.zeros(len(times), int), times) if self._fits else shares
        )

    def _regression(self) -> tuple[Linear | None, Array, list[str]]:
        return Linear.over_time(self._model._posterior.lengths, self._timeline.codes), SLOPE, ["slope"]

    def _tidy(self, labels: Any) -> list[tidy.Columns]:
        k, t = np.indices(self.estimate.shape).reshape(2, -1)
        shares = {"prevalence": self.estimate[k, t], "lower": self.lower[k, t], "upper": self.upper[k, t]}
        shares |= {"documents": self.documents[t], "clusters": self.clusters[t]}
        line = dict(
            zip(("slope", "slope_lower", "slope_upper", "q"), (x[k] for x in (*self.slope, self.q)), strict=True)
        )
        line |= {} if self.holds is None else {"holds": self.holds[k]}
        return [tidy.by_cell(self._model._overview.labels(labels), self._timeline, k, t, shares | line)]

    def to_frame(self, *, labels: Any = None) -> Any:
        """A tidy pandas DataFrame, with a row for each topic and period. `labels` are as in `Model.to_frame`."""
        return tidy.as_frame(self._tidy(labels))

    def to_csv(self, path: PathLike, *, labels: Any = None) -> None:
        """Write the table of `to_frame`."""
        spare_inputs(path, self._model._inputs)
        csv_file.write_csv(path, self._tidy(labels))

    def table(self, k: int | None = None, *, format: str = "markdown", labels: Any = None) -> str:
        """Topic k's shares in per cent or, without k, every topic's slope, for a paper.

        Parameters
        ----------
        k : int, optional
        format : {"markdown", "latex"}
        labels
            As in `Model.to_frame`.
        """
        overview = self._model._overview
        if k is None:
            block = formatting.table(head := self._head(), self._rows(labels), "l" + "r" * len(head[1:]), format)
            return formatting.captioned(self._caption(), [block], format)
        names, lines = overview.labels(labels), self._slopes()
        k = self._model._topic(k)
        shares = (formatting.banded(*x, digits=1) for x in 100 * np.c_[self.estimate[k], self.lower[k], self.upper[k]])
        rows = (list(row) for row in zip(self._timeline.marked(k), shares, strict=True))
        title = f"Topic {k} ({names[k]}), in per cent of the words."
        title += (
            f" Its slope is {lines[k]} points a {self._timeline.unit}, q {formatting.probability(self.q[k])}."
            * bool(np.isfinite(self.q[k]))
        )
        return formatting.captioned(
            f"{title} {self._method()}", [formatting.table(["Period", "Share"], rows, "lr", format)], format
        )

    def _head(self) -> list[str]:
        return ["Topic", "Slope", "q", *["Holds in"] * bool(self._fits)]

    def _rows(self, labels: Any) -> list[list[str]]:
        lines = zip(self._model._overview.labels(labels), self._slopes(), self.q, strict=True)
        return [
            [f"{k} {name}", slope, formatting.probability(q), *self._held(k)]
            for k, (name, slope, q) in enumerate(lines)
        ]

    def _slopes(self) -> list[str]:
        """In percentage points, all equally exact."""
        points = 100 * np.transpose(self.slope)
        digits = formatting.decimals(*np.fmin(np.abs(points[:, 0]), points[:, 2] - points[:, 0]))
        return [formatting.banded(*row, digits=digits) for row in points]

    def _caption(self) -> str:
        title = f"The trends of the topics' shares, in percentage points a {self._timeline.unit}"
        return f"{title}; q is adjusted over the topics. {self._method()}"

    def _method(self) -> str:
        used, bare = np.count_nonzero(self.clusters), np.count_nonzero(np.isnan(self.lower[0]) & (self.clusters > 0))
        notes = [
            f"Bands are {100 * self.level:g}% intervals, clustered by {self.cluster}{spread_note(self._likeness)}."
        ]
        if bare:
            finer = (
                finer_column(self._model._posterior.names, self._clustering.first.codes, FEWEST_CLUSTERS)
                if 2 * bare > used and self._clustering.ways
                else None
            )
            fix = (
                f"{option('cluster', finer)} gives bands, if those are independent"
                if finer
                else "longer periods or smaller clusters would give them one"
            )
            notes.append(
                f"{bare:,} of {used:,} periods have fewer than {FEWEST_CLUSTERS} clusters, and so no band; {fix}."
            )
        if used > 1 and np.isnan(self.q).all():
            notes.append("There are too few clusters to test the slopes.")
        return " ".join([*notes, *self._refit_notes, *self._timeline.notes(), *seam_notes(self._model._posterior)])

    def _repr_html_(self) -> str:
        return notebook.table(
            self._caption(), head := self._head(), self._rows(None), len(self.q), "l" + "r" * len(head[1:])
        )

    def __repr__(self) -> str:
        K, T = self.estimate.shape
        return f"<Trends: {K} topics, {T:,} periods. {self._method()}>"


def trends_of(model: Parameters, cluster: Any, level: float, freq: Any, fits: OtherFits | None) -> Trends:
    """The console, the report and the tables tell of the same trends. While one holds them, the others get those."""
    clustering = clusters_of(model._posterior.names, cluster)
    for trends in model._trends:
        is_alike = (trends.level, repr(trends._freq)) == (level, repr(freq)) and trends._fits is fits
        if is_alike and trends._clustering.is_like(clustering):
            return trends
    trends = Trends(model, clustering, level, freq, fits)
    model._trends.add(trends)
    return trends

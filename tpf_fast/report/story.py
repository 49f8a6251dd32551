"""What changed, as the report and the console tell it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpf_fast.basics.notices import option
from tpf_fast.findings.changes import kept_changes
from tpf_fast.findings.trends import trends_of
from tpf_fast.fitted.likeness import RECURS
from tpf_fast.fitted.posterior import OtherFits
from tpf_fast.report.page import axis_data, numbers
from tpf_fast.stats.clusters import Clustering, Clusters
from tpf_fast.stats.significance import RATE
from tpf_fast.tables import formatting

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_STEP_TERMS, _TREND_TERMS = 8, 25
FRAIL = "Some refits had no such trend, or the topic was not there again in half of them."


class Move(NamedTuple):
    """Of a topic's share."""

    topic: int
    slope: str  # in points a period, with its band
    q: str
    halves: str  # its shares of the words before and after their mean time
    held: str  # in how many refits, if there were any
    caveat: str  # what those say against it


class Point(NamedTuple):
    topic: int
    period: int  # that the step leads into
    came: list[int]  # columns
    went: list[int]


def story_clusters(model: Parameters, given: Any) -> Any:
    """Those that were given, or else those of the tests that the model has kept."""
    findings = model._posterior.run.findings
    if given is not None or findings is None or findings.cluster.size == 0:
        return given
    codes = findings.cluster.astype(np.int64)
    return Clustering(tuple(map(Clusters, codes, findings.cluster_name.split(" and ", len(codes) - 1))))


class Story:
    """A topic counts as having risen or fallen only if `trends` says so, and `changes` too if the model has them.

    One that does not come back in the refits is `frail` instead. The tests go by the model's periods.
    Only the series that is drawn goes by `freq`.
    """

    def __init__(
        self,
        model: Parameters,
        cluster: Any = None,
        level: float = 0.95,
        freq: Any = None,
        fits: OtherFits | None = None,
        omitted: Sequence[int] = (),
    ) -> None:
        self.omitted = omitted
        self._model, self.changes = model, (changes := kept_changes(model))
        self.trends = trends = trends_of(model, story_clusters(model, cluster), level, None, fits)
        self.series = trends if freq is None else trends_of(model, trends._clustering, level, freq, fits)
        slope, confirmed, rate = (
            trends.slope.estimate,
            changes._findings.slope_q if changes else 0,
            changes.rate if changes else RATE,
        )
        self._q, is_found = np.maximum(trends.q, confirmed), np.maximum(trends._own_q, confirmed) <= rate
        passing = [k for k in np.argsort(-np.abs(slope)).tolist() if is_found[k] and k not in omitted]
        frail = [k for k in passing if self._q[k] > rate]
        self.rose, self.fell = (
            [self._move(k) for k in passing if sign * slope[k] > 0 and k not in frail] for sign in (1, -1)
        )
        self.frail = list(map(self._move, frail))
        steps = np.argwhere(changes.points.T).tolist() if changes else []
        self.points = [
            Point(k, t + 1, *(x.tolist() for x in changes._step(k, t, _STEP_TERMS)))
            for t, k in steps
            if changes and k not in omitted
        ]

    def middle(self, k: int) -> int:
        """Return the first period with documents after the mean time of the words, since topic k began."""
        used = np.flatnonzero(np.isfinite(self.trends.estimate[k]))
        return int(used[used > np.average(used, weights=self._model._overview.assigned.sum(axis=0)[used])][0])

    @cached_property
    def rests_on(self) -> dict[int, str]:
        """These are the clusters without which a topic's trend is gone."""
        moved = {move.topic for move in (*self.rose, *self.fell, *self.frail)}
        return {k: name for (k, _), name in self.trends._rests_on.items() if k in moved} if moved else {}

    def _move(self, k: int) -> Move:
        words, trends = self._model._overview.assigned, self.trends
        middle = self.middle(k)
        totals, shares = words.sum(axis=0) * np.isfinite(trends.estimate[k]), np.nan_to_num(trends.estimate[k])
        early, since = (
            shares[x] @ totals[x] / max(totals[x].sum(), 1e-300) for x in (slice(middle), slice(middle, None))
        )
        halves = f"{early:.1%} before {self._model._overview.periods[middle]}, {since:.1%} since"
        return Move(
            k,
            trends._slopes()[k],
            formatting.probability(self._q[k]),
            halves,
            "".join(trends._held(k)),
            trends._caveat(k),
        )

    def headline(self) -> str:
        trends, changes = self.trends, self.changes
        if np.count_nonzero(trends.documents) < 2:
            return "All words lie in one period, so nothing can have changed."
        if np.isnan(trends.q).all():
            fix = f"{option('cluster')} names others"
            return f"Nothing could be tested: there are too few clusters by {trends.cluster}; {fix}."
        moved = f"Of {len(trends.q) - len(self.omitted)} topics, {len(self.rose)} rose and {len(self.fell)} fell."
        moved += f" {_counted(len(self.frail), 'further trend')} did not come back in the refits." * bool(self.frail)
        if changes is None:
            return moved if self.rose or self.fell or self.frail else "No topic's share passed the test for a trend."
        found, points = np.delete(changes.q, list(self.omitted), axis=0) <= changes.rate, len(self.points)
        topics = np.count_nonzero(found.any(axis=1))
        terms = f"{_counted(found.sum(), 'term')} rose or fell, within {_counted(topics, 'topic')}."
        if self.rose or self.fell or self.frail or points or topics > 2 * changes.rate * len(found):
            return f"{moved} There {'is' if points == 1 else 'are'} {_counted(points, 'change point')}. {terms}"
        by_chance = f" {terms} Chance alone would give about as many." * bool(topics)
        return f"Nothing passed the tests: no topic's share rose or fell, and there is no change point.{by_chance}"

    def lacking(self) -> str:
        if self.changes or np.count_nonzero(self.trends.documents) < 2:
            return ""
        return (
            "Terms, drift and change points have not been tested, and these trends have not been checked against the "
            "fit's own noise: that needs the counts. Call model.changes(data) first, or give the report command "
            "--data with the corpus file."
        )

    def method(self) -> str:
        return " ".join([self.trends._method(), *([self.changes._method()] if self.changes else [])])

    def _for_report(self) -> dict[str, Any]:
        lists: dict[str, Any] = {"rose": self.rose, "fell": self.fell, "frail": self.frail, "points": self.points}
        timeline, fits = self.series._timeline, self.trends._fits
        lists["refits"] = fits and [len(fits.likeness), np.count_nonzero(fits.likeness > RECURS, axis=0).tolist()]
        lists |= {
            "times": axis_data(timeline.texts),
            "unit": timeline.unit,
            "frailNote": FRAIL,
            "timeNotes": timeline.notes(),
        }
        return lists | {"headline": self.headline(), "lacking": self.lacking(), "method": self.method()}

    def of_topic(self, k: int) -> dict[str, Any]:
        """For its page of the report."""
        trends, changes = self.trends, self.changes
        own: dict[str, Any] = {"prevalence": [numbers(x[k]) for x in (trends.estimate, trends.lower, trends.upper)]}
        if (series := self.series) is not trends:
            own["series"] = {"prevalence": [numbers(x[k]) for x in (series.estimate, series.lower, series.upper)]}
            own["series"] |= {
                "thin": series._timeline.thin[k].tolist(),
                "offTheme": series._timeline.off_theme[k].tolist(),
            }
        own["slope"] = self._move(k)[1:3] if np.isfinite(self._q[k]) else None
        if changes:
            found = {"rising": changes._columns(k, 1), "falling": changes._columns(k, -1)}
            own |= {name: columns[:_TREND_TERMS].tolist() for name, columns in found.items()}
            own |= {"found": list(map(len, found.values())), "tested": int(np.isfinite(changes.z[k]).sum())}
            own["drift"] = [numbers(x[k]) for x in changes.drift]
        return own


def _counted(count: Any, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"

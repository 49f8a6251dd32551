"""What changed, as the report and the console tell it."""

from typing import Any, NamedTuple

import numpy as np

from tpf_fast.analysis.significance import RATE
from tpf_fast.api.model.changes import kept_changes
from tpf_fast.api.model.parameters import Parameters
from tpf_fast.api.model.trends import Trends
from tpf_fast.basics.notices import option
from tpf_fast.data.groups import Clusters
from tpf_fast.report import formatting
from tpf_fast.report.page import axis_data, numbers

_STEP_TERMS, _TREND_TERMS = 8, 25


class Move(NamedTuple):
    """Of a topic's share."""

    topic: int
    slope: str  # in points a period, with its band
    q: str
    halves: str  # its shares of the words before and after their mean time


class Point(NamedTuple):
    topic: int
    period: int  # that the step leads into
    came: list[int]  # columns
    went: list[int]


def story_clusters(model: Parameters, given: Any) -> Any:
    """Those that were given, or else those of the tests that the model has kept."""
    findings = model._posterior.run.findings
    return Clusters(findings.cluster.astype(np.int64), findings.cluster_name) if given is None and findings else given


class Story:
    """A topic counts as having risen or fallen only if `trends` says so, and `changes` too if the model has them.

    The tests go by the model's periods. Only the series that is drawn goes by `freq`.
    """

    def __init__(self, model: Parameters, cluster: Any = None, level: float = 0.95, freq: Any = None) -> None:
        self._model, self.changes = model, kept_changes(model)
        self.trends = Trends(model, cluster := story_clusters(model, cluster), level)
        self.series = self.trends if freq is None else Trends(model, cluster, level, freq)
        slope, changes = self.trends.slope.estimate, self.changes
        self._q = np.maximum(self.trends.q, changes._findings.slope_q if changes else 0)
        passing = [k for k in np.argsort(-np.abs(slope)).tolist() if self._q[k] <= (changes.rate if changes else RATE)]
        self.rose, self.fell = ([self._move(k) for k in passing if sign * slope[k] > 0] for sign in (1, -1))
        steps = np.argwhere(changes.points.T).tolist() if changes else []
        self.points = [
            Point(k, t + 1, *(x.tolist() for x in changes._step(k, t, _STEP_TERMS))) for t, k in steps if changes
        ]

    def _move(self, k: int) -> Move:
        periods, words, trends = self._model._overview.periods, self._model._overview.assigned, self.trends
        used, sizes = np.flatnonzero(trends.documents), words.sum(axis=0)
        late = used > np.average(used, weights=sizes[used])
        early, since = (words[k, half].sum() / sizes[half].sum() for half in (used[~late], used[late]))
        halves = f"{early:.1%} before {periods[used[late][0]]}, {since:.1%} since"
        return Move(k, trends._slopes()[k], formatting.probability(self._q[k]), halves)

    def headline(self) -> str:
        trends, changes = self.trends, self.changes
        if np.count_nonzero(trends.documents) < 2:
            return "All words lie in one period, so nothing can have changed."
        if np.isnan(trends.q).all():
            fix = f"{option('cluster')} names others"
            return f"Nothing could be tested: there are too few clusters by {trends.cluster}; {fix}."
        moved = f"Of {len(trends.q)} topics, {len(self.rose)} rose and {len(self.fell)} fell."
        if changes is None:
            return moved if self.rose or self.fell else "No topic's share passed the test for a trend."
        found, points = changes.q <= changes.rate, len(self.points)
        topics = np.count_nonzero(found.any(axis=1))
        terms = f"{_counted(found.sum(), 'term')} rose or fell, within {_counted(topics, 'topic')}."
        if self.rose or self.fell or points or topics > 2 * changes.rate * len(found):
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
        lists: dict[str, Any] = {"rose": self.rose, "fell": self.fell, "points": self.points}
        timeline = self.series._timeline
        lists |= {"times": axis_data(timeline.texts), "unit": timeline.unit, "timeNotes": timeline.notes()}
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

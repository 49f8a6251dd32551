"""What `Model.changes` returns."""

from __future__ import annotations

from itertools import starmap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.notices import tell
from tpf_fast.basics.pickles import portable
from tpf_fast.findings.term_findings import TermFindings
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import Findings
from tpf_fast.stats.bands import Band
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.significance import Estimates, passing
from tpf_fast.stats.timeline import Timeline
from tpf_fast.tables import formatting, tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_LEVEL = 0.95


@portable
class Turnover(NamedTuple):
    """The terms that account for most of a step, the surest first."""

    came: list[str]
    went: list[str]


@portable
class Changes(TermFindings):
    """Tests of how the topics changed, on words that were assigned to them without regard to dates.

    Attributes
    ----------
    z, q : ndarray, [K, V]
        Each term's trend within each topic, in standard errors, and its p-value adjusted over the topic's terms.
        NaN where the topic has fewer than five of the term's uses, or under a tenth of them.
    drift : Band, each [K, T - 1]
        The squared distance between the terms of neighbouring periods, with a 95% band. Noise is taken out, so it is
        0 on average if nothing changed, and may be negative. NaN where a period has too few clusters.
    points : ndarray of bool, [K, T - 1]
        The steps that go far beyond the topic's usual one.
    rose, fell : list of int
        The topics whose share has a trend, both by `Model.trends` and by these words, the steepest first.
    rate : float
        The share of false ones that is allowed among a topic's rising and falling terms, and among those topics.
    cluster : str
        What the tests take as independent.
    """

    def __init__(self, model: Parameters, findings: Findings) -> None:
        self._model, self._findings, self.rate, self.cluster = model, findings, findings.rate, findings.cluster_name
        self.z, self.points = read_only(findings.z.astype(np.float64)), read_only(findings.points)
        self.q = read_only(self._term_q())
        self.drift = Band(
            *map(read_only, Estimates(findings.drift, findings.drift_se, findings.drift_freedom).band(_LEVEL))
        )
        self.rose, self.fell = (
            passing(sign * findings.slope, findings.slope_q, self.rate).tolist() for sign in (1, -1)
        )

    def _columns(self, k: int, sign: int) -> Array:
        return passing(sign * self.z[k], self.q[k], self.rate)

    def _terms(self, k: int, sign: int, n: int | None) -> list[str]:
        most = None if n is None else check_integer("n", n, 1)
        return list(self._model.vocabulary[self._columns(self._model._topic(k), sign)[:most]])

    def rising(self, k: int, n: int | None = None) -> list[str]:
        """The terms whose share of topic k rises with q <= rate, the surest first: all, or at most n. Often none."""
        return self._terms(k, 1, n)

    def falling(self, k: int, n: int | None = None) -> list[str]:
        """As `rising`, for the terms whose share falls."""
        return self._terms(k, -1, n)

    def _step(self, k: int, step: int, n: int) -> list[Array]:
        return [own[own >= 0][:n] for own in self._findings.step_terms[k, step]]

    def terms_at(self, k: int, period: Any, n: int = 10) -> Turnover:
        """The terms that `came` and `went` at topic k's step into this period: at most n of each, and at most 20.

        They say what the step consists of. It is the step that is tested, in `points`, and not each of them.
        """
        if not (t := self._model._period(period)):
            raise ValueError(
                f"no step leads into {period!r}; name a period after the first, {self._model.period_labels[0]}"
            )
        if not self.points[self._model._topic(k), t - 1]:
            tell(f"This step of topic {k} is no change point, so its terms may be noise. `wording` tests a date.")
        columns = self._step(self._model._topic(k), t - 1, check_integer("n", n, 1))
        return Turnover(*(list(self._model.vocabulary[own]) for own in columns))

    def _turnover(self, k: int, step: int, n: int) -> list[str]:
        return [", ".join(self._model.vocabulary[own]) for own in self._step(k, step, n)]

    def _tidy(self, table: str, labels: Any) -> list[tidy.Columns]:
        check_choice("table", table, ("terms", "drift"))
        overview = self._model._overview
        if table == "terms":
            k, v = self._tested()
            names = {"topic": k, "label": np.array(overview.labels(labels), object)[k], "term": overview.vocabulary[v]}
            return [names | {"z": self.z[k, v], "q": self.q[k, v], "found": self.q[k, v] <= self.rate}]
        k, t = np.indices(self.points.shape).reshape(2, -1)
        band = {name: x[k, t] for name, x in zip(("drift", "lower", "upper"), self.drift, strict=True)}
        terms = np.full((*self.points.shape, 2), None)
        for j, step in np.argwhere(self.points):
            terms[j, step] = self._turnover(j, step, 10)
        points = {"change_point": self.points[k, t], "came": terms[k, t, 0], "went": terms[k, t, 1]}
        return [tidy.by_cell(overview.labels(labels), Timeline.of(overview), k, t + 1, band | points)]

    def to_frame(self, table: str = "terms", *, labels: Any = None) -> Any:
        """A tidy pandas DataFrame.

        Parameters
        ----------
        table : {"terms", "drift"}
            A row for each topic and tested term, or for each topic and each period that a step leads into.
        labels
            As in `Model.to_frame`.
        """
        return tidy.as_frame(self._tidy(table, labels))

    def table(self, k: int | None = None, n: int = 10, *, format: str = "markdown", labels: Any = None) -> str:
        """The rising and falling terms and the change points of topic k or, without k, of all, for a paper.

        Parameters
        ----------
        k : int, optional
        n : int
            The most terms in a list.
        format : {"markdown", "latex"}
        labels
            As in `Model.to_frame`.
        """
        overview, n = self._model._overview, check_integer("n", n, 1)
        topics, names = range(overview.K) if k is None else [self._model._topic(k)], overview.labels(labels)
        lists = {j: [", ".join(self._terms(j, sign, n)) for sign in (1, -1)] for j in topics}
        terms = [[f"{j} {names[j]}", *own] for j, own in lists.items() if any(own)]
        points = [
            [
                f"{j} {names[j]}",
                overview.period_names[t + 1],
                formatting.banded(*(x[j, t] for x in self.drift)),
                *self._turnover(j, t, n),
            ]
            for j in topics
            for t in np.flatnonzero(self.points[j]).tolist()
        ]
        blocks = [formatting.table(["Topic", "Rising", "Falling"], terms, "ppp", format)] * bool(terms)
        blocks += [formatting.table(["Topic", "Period", "Drift", "Came", "Went"], points, "plrpp", format)] * bool(
            points
        )
        lacking = " No term rose or fell." * (not terms) + " There is no change point." * (not points)
        subject = "the topics" if k is None else f"topic {k} ({names[k]})"
        return formatting.captioned(f"Changes in the terms of {subject}.{lacking} {self._method()}", blocks, format)

    def _method(self) -> str:
        notes = [f"Tests are clustered by {self.cluster}, with a false discovery rate of {100 * self.rate:g}%."]
        if np.isnan(self.z).all():
            notes.append("No term could be tested: there are too few words or clusters.")
        if (bare := np.isnan(self.drift.lower).all(axis=0)).any():
            notes.append(
                f"{bare.sum():,} of {bare.size:,} steps cannot be tested for change points, as that needs "
                f"{FEWEST_CLUSTERS} clusters in both periods; longer periods or smaller clusters would help."
            )
        return " ".join(notes)

    def _repr_html_(self) -> str:
        overview, moves = self._model._overview, dict.fromkeys(self.rose, "rose") | dict.fromkeys(self.fell, "fell")

        def row(k: int, name: str) -> list[str]:
            points = ", ".join(overview.period_names[t + 1] for t in np.flatnonzero(self.points[k]))
            return [f"{k} {name}", moves.get(k, ""), *(", ".join(self._terms(k, x, 5)) for x in (1, -1)), points]

        head, rows = (
            ["Topic", "Share", "Rising", "Falling", "Change points"],
            starmap(row, enumerate(overview.labels())),
        )
        return notebook.table(repr(self)[1:-1], head, rows, overview.K, "lllll")

    def __repr__(self) -> str:
        terms, moved = np.count_nonzero(self.q <= self.rate), len(self.rose) + len(self.fell)
        return (
            f"<Changes: {moved} topics and {terms:,} terms rose or fell; {self.points.sum():,} change points. "
            f"{self._method()}>"
        )


def kept_changes(model: Parameters) -> Changes | None:
    return None if (findings := model._posterior.run.findings) is None else Changes(model, findings)

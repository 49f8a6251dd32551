"""What `Model.wording` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpf_fast.basics import notebook
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.notices import option
from tpf_fast.basics.pickles import portable
from tpf_fast.findings.term_findings import TermFindings
from tpf_fast.fitted.matching import counts_in_full
from tpf_fast.fitted.phi import read_only
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.stats.bands import Band
from tpf_fast.stats.change.gaps import Gaps, find_gaps
from tpf_fast.stats.change.sides import Sides
from tpf_fast.stats.clusters import Clustering, finer_column
from tpf_fast.stats.sandwich import FEWEST_CLUSTERS
from tpf_fast.stats.shocks import shock_times
from tpf_fast.stats.significance import RATE, adjusted, passing
from tpf_fast.tables import formatting, tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_LEVEL, _SELDOM = 0.95, 0.2
_TURNS = "The two seldom speak at the same time, so a gap also holds what changed between their turns in a period."


@portable
class SideTerms(NamedTuple):
    """The terms that each side uses more, the surest first."""

    a: list[str]
    b: list[str]


def _lack(model: Parameters, sides: Sides, clustering: Clustering, gaps: Gaps) -> str:
    """Say why no gap could be tested."""
    if not gaps.uses.any():
        return (
            "The two groups never speak in the same period, so their wording cannot be told from that of their times."
        )
    finer = finer_column(model._posterior.names, clustering.first.codes, FEWEST_CLUSTERS)
    need = "on each side" if sides.dated else "on each side, in periods in which both have three"
    fix = f"{option('cluster', finer or 'document')} gives more, if those are independent"
    return f"No gap could be tested, as that needs {FEWEST_CLUSTERS} clusters {need}; {fix}."


def _take_turns(posterior: Posterior, side: Array) -> bool:
    """Tell whether the groups meet in the periods, but hardly ever at the shorter times that the dates give."""
    rows = np.flatnonzero(side >= 0)

    def overlap(time: Array) -> float:
        words = np.bincount(2 * time[rows] + side[rows], posterior.lengths[rows], 2 * (time.max() + 1))
        return float(words.reshape(-1, 2).min(axis=1).sum())

    return overlap(shock_times(posterior.names)) < _SELDOM * overlap(posterior.names.period)


@portable
class Wording(TermFindings):
    """How differently two sides word each topic: two groups, or the documents since and before a date.

    Attributes
    ----------
    a, b : str
        The sides' names.
    gap : Band, each [K]
        The squared distance between their shares of the terms, with a 95% band. Noise is taken out, so it is
        0 on average if they speak alike, and may be negative. For groups it is the mean over the periods.
    q : ndarray, [K]
        Tests whether there is a gap, beyond the words that leak between topics. It is adjusted over the topics.
    by_period, slope : Band, [K, T] and [K]; slope_q : ndarray, [K]
        For groups: each period's gap, its change from one period to the next, and a test of that. Else None.
    by_date : Band, each [K, S]; dates : list of str, [S]
        For a date: the gap there, and the same gap at other dates. Else None.
    usual, rank : ndarray, [K]
        For a date: the median of the other dates' gaps, and its place among all, where 1 is the largest. Else None.
    z, term_q : ndarray, [K, V]
        How much more a uses each term within each topic, in standard errors, and its p-value adjusted over the
        topic's terms. NaN where the topic has fewer than five of the term's uses, or under a tenth of them.
    uses : ndarray, [2, K, V]
        Those of a and of b, in the documents that were compared.
    cluster : str
        What the tests take as independent.
    """

    by_period: Band | None = None
    slope: Band | None = None
    slope_q: Array | None = None
    by_date: Band | None = None
    dates: list[str] | None = None
    usual: Array | None = None
    rank: Array | None = None

    def __init__(self, model: Parameters, sides: Sides, clustering: Clustering, gaps: Gaps) -> None:
        self._model, (self.a, self.b), self.cluster = model, sides.names, clustering.name
        self.gap, slope, self._series = (
            Band(*map(read_only, x.band(_LEVEL))) for x in (gaps.gap, gaps.slope, gaps.series)
        )
        self.q, self.z, self.uses = map(read_only, (adjusted(gaps.p), gaps.z.astype(np.float64), gaps.uses))
        self.term_q = read_only(self._term_q())
        self._notes = [_lack(model, sides, clustering, gaps)] if np.isnan(self.q).all() else []
        if (dated := sides.dated) is None:
            self.by_period, self.slope, self.slope_q = self._series, slope, read_only(adjusted(gaps.slope.p()))
            if not self._notes and _take_turns(model._posterior, sides.side):
                self._notes.append(_TURNS)
            return
        self.by_date, self.dates, self._event, self._window = self._series, dated.dates, dated.event, dated.window
        others = np.ma.masked_invalid(np.delete(self._series.estimate, dated.event, axis=1))
        self._others = others.count(axis=1)
        self.usual = read_only(np.array([np.median(x.compressed()) if x.count() else np.nan for x in others]))
        larger = np.sum(others.data >= self.gap.estimate[:, None], axis=1)
        self.rank = read_only(np.where(np.isfinite(self.gap.estimate), 1 + larger, np.nan))
        if dated.vague:
            self._notes.append(f"{dated.vague:,} documents are left out, as their dates could lie on either side.")

    def _columns(self, k: int) -> list[Array]:
        return [passing(sign * self.z[k], self.term_q[k], RATE) for sign in (1, -1)]

    def terms(self, k: int, n: int | None = None) -> SideTerms:
        """The terms of topic k that pass with q <= 0.05, as `a` and `b`, the surest first: all, or at most n each."""
        most = None if n is None else check_integer("n", n, 1)
        return SideTerms(*(list(self._model.vocabulary[own[:most]]) for own in self._columns(self._model._topic(k))))

    def _found(self) -> list[int]:
        """List the topics with a gap, the largest first."""
        return [int(k) for k in passing(self.gap.estimate, self.q, RATE)]

    def _tidy(self, table: str, labels: Any) -> list[tidy.Columns]:
        check_choice("table", table, ("terms", "gaps", "over_time"))
        names = np.array(self._model._overview.labels(labels), object)
        if table == "terms":
            k, v = self._tested()
            own = {"term": self._model.vocabulary[v], "uses_a": self.uses[0, k, v], "uses_b": self.uses[1, k, v]}
            own |= {"z": self.z[k, v], "q": self.term_q[k, v], "found": self.term_q[k, v] <= RATE}
        elif table == "gaps":
            k, own = np.arange(len(names)), dict(zip(("gap", "lower", "upper", "q"), (*self.gap, self.q), strict=True))
            own |= dict(zip(("slope", "slope_lower", "slope_upper"), self.slope or (), strict=False))
            own |= {name: x for name in ("slope_q", "usual", "rank") if (x := getattr(self, name)) is not None}
        else:
            k, t = np.indices(self._series.estimate.shape).reshape(2, -1)
            own = {"date": np.array(self.dates, object)[t]} if self.dates else {"period": self._model.period_labels[t]}
            own |= {name: x[k, t] for name, x in zip(("gap", "lower", "upper"), self._series, strict=True)}
        sides = {"a": np.full(len(k), self.a, object), "b": np.full(len(k), self.b, object)}
        return [{"topic": k, "label": names[k]} | sides | own]

    def to_frame(self, table: str = "terms", *, labels: Any = None) -> Any:
        """A tidy pandas DataFrame.

        Parameters
        ----------
        table : {"terms", "gaps", "over_time"}
            A row for each topic and tested term; for each topic; or for each topic and period, or date.
        labels
            As in `Model.to_frame`.
        """
        return tidy.as_frame(self._tidy(table, labels))

    def _course(self, k: int) -> str:
        """Say how the gap moved, or how it compares with those at other dates."""
        if self.slope is not None and self.slope_q is not None:
            if np.isnan(self.slope_q[k]):
                return ""
            return "no trend" if self.slope_q[k] > RATE else "grew" if self.slope.estimate[k] > 0 else "shrank"
        if self.usual is None or self.rank is None or np.isnan(self.usual[k] + self.rank[k]):
            return ""
        smaller = self._others[k] + 1 - self.rank[k]
        return f"larger than at {smaller:.0f} of {self._others[k]} other dates, where {self.usual[k]:.2g} is usual"

    def _size(self, k: int) -> str:
        return formatting.banded(*(x[k] for x in self.gap))

    def _rows(self, n: int, labels: Any) -> tuple[list[str], list[list[str]]]:
        names, order = self._model._overview.labels(labels), np.argsort(-self.gap.estimate, kind="stable").tolist()
        tests = {k: [self._size(k), formatting.probability(self.q[k]), self._course(k)] for k in order}
        rows = [[f"{k} {names[k]}", *tests[k], *map(", ".join, self.terms(k, n))] for k in order]
        return ["Topic", "Gap", "q", "Over time", self.a, self.b], rows

    def table(self, k: int | None = None, n: int = 10, *, format: str = "markdown", labels: Any = None) -> str:
        """Every topic's gap and terms or, with k, that topic's terms with their uses, z and q, for a paper.

        Parameters
        ----------
        k : int, optional
        n : int
            The most terms for each side.
        format : {"markdown", "latex"}
        labels
            As in `Model.to_frame`.
        """
        n, title = check_integer("n", n, 1), f"{self.a} against {self.b}"
        if k is None:
            head, rows = self._rows(n, labels)
            blocks = [
                formatting.table([head[i] for i in own], ([row[i] for i in own] for row in rows), alignment, format)
                for own, alignment in (((0, 1, 2, 3), "prrp"), ((0, 4, 5), "ppp"))
            ]
            return formatting.captioned(f"The wording of the topics, {title}. {self._method()}", blocks, format)
        k, terms = self._model._topic(k), self._model.vocabulary
        rows = [
            [terms[v], *(f"{x:,.0f}" for x in self.uses[:, k, v]), f"{self.z[k, v]:.1f}", formatting.probability(q)]
            for own in self._columns(k)
            for v, q in zip(own[:n], self.term_q[k, own[:n]], strict=True)
        ]
        notes = [f"The wording of topic {k} ({self._model._overview.labels(labels)[k]}), {title}."]
        notes += [f"The gap is {self._size(k)}, q {formatting.probability(self.q[k])}."] * bool(np.isfinite(self.q[k]))
        words = " and ".join(f"{x:,.0f}" for x in self.uses[:, k].sum(axis=1))
        notes += [f"Uses are of {words} words." if rows else "No term passed the test.", self._method()]
        block = formatting.table(["Term", self.a, self.b, "z", "q"], rows, "lrrrr", format)
        return formatting.captioned(" ".join(notes), [block] * bool(rows), format)

    def _method(self) -> str:
        if self.dates is None:
            how = "Groups are compared within periods."
        else:
            how = f"Each side has {self._window or 'all the time up to its end'}, as at the other dates."
        clustered = f"Tests are clustered by {self.cluster}, with a false discovery rate of {RATE:.0%}."
        return " ".join([how, clustered, *self._notes])

    def _headline(self, omitted: Sequence[int] = ()) -> str:
        found = [k for k in self._found() if k not in omitted]
        if np.isnan(self.q).all():
            return "The gaps in wording could not be tested."
        if not found:
            return "No topic's wording passed the test for a gap."
        said = f"The wording differs in {len(found)} of {len(self.q) - len(omitted)} topics."
        if self.rank is None:
            grew, shrank = (sum(self._course(k) == way for k in found) for way in ("grew", "shrank"))
            return said + f" The gap grew in {grew} and shrank in {shrank}." * bool(grew or shrank)
        if not self._others.any():
            return f"{said} There is no other date to compare it with."
        first = sum(self.rank[k] == 1 and self._others[k] > 0 for k in found)
        return f"{said} Vocabulary always drifts, and in {first or 'none'} of them the gap is the largest of all dates."

    def _repr_html_(self) -> str:
        return notebook.table(repr(self)[1:-1], *self._rows(5, None), len(self.q), "lrrlll")

    def __repr__(self) -> str:
        return f"<Wording, {self.a} against {self.b}. {self._headline()} {self._method()}>"


def kept_wording(model: Parameters, sides: Sides, clustering: Clustering) -> Wording | None:
    """Return it if these sides were the model's last groups, either way round, or its last date."""
    if (last := model._last_gaps.get(sides.dated is None)) is None or not clustering.is_like(last[1]):
        return None
    known, _, gaps = last
    if sides.is_like(known):
        return Wording(model, sides, clustering, gaps)
    is_swapped = sides.dated is None and sides.swapped().is_like(known)
    return Wording(model, sides, clustering, gaps.swapped()) if is_swapped else None


def wording_of(model: Parameters, data: Any, sides: Sides, clustering: Clustering) -> Wording:
    counts = counts_in_full(model._posterior, data)
    if kept := kept_wording(model, sides, clustering):
        return kept
    gaps = find_gaps(model._overview, *counts, sides, clustering)
    model._last_gaps[sides.dated is None] = sides, clustering, gaps
    return Wording(model, sides, clustering, gaps)

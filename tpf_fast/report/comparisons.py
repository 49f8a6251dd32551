"""Where two groups differ, and what an event changed, as the report and the console tell it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpf_fast.basics.notices import option
from tpf_fast.corpus.groups import two_groups
from tpf_fast.findings.share_gaps import ShareGaps
from tpf_fast.findings.shares import Shares
from tpf_fast.findings.wording import Wording, kept_wording, wording_of
from tpf_fast.report.page import numbers
from tpf_fast.stats.change.sides import Sides, of_date
from tpf_fast.stats.clusters import Clustering, clusters_of
from tpf_fast.stats.significance import RATE
from tpf_fast.tables import formatting

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_TERMS = 15


class ShareRow(NamedTuple):
    topic: int
    more: str  # the group that uses it more
    points: str  # by so much, with the band
    q: str
    caveat: str


class Comparison(NamedTuple):
    title: str
    names: tuple[str, str]
    shares: list[ShareRow] | None  # the largest first; None for an event
    share_line: str
    wording: Wording | None  # None without the counts
    omitted: Sequence[int]

    @property
    def worded(self) -> list[int]:
        return [k for k in self.wording._found() if k not in self.omitted] if self.wording else []

    def headline(self) -> str:
        lacking = f"The wording has not been compared, as that needs the counts: give them with {option('data')}."
        return f"{self.share_line} {self.wording._headline(self.omitted) if self.wording else lacking}".strip()

    def for_report(self) -> dict[str, Any]:
        data = {"title": self.title, "names": self.names, "shares": self.shares, "headline": self.headline()}
        if (found := self.wording) is None:
            return data

        def of_topic(k: int) -> dict[str, Any]:
            own = {"size": found._size(k), "q": formatting.probability(found.q[k]), "course": found._course(k)}
            series = found.by_period and [numbers(x[k]) for x in found.by_period]
            return own | {"terms": [x[:_TERMS].tolist() for x in found._columns(k)], "series": series}

        return data | {
            "worded": self.worded,
            "method": found._method(),
            "topics": list(map(of_topic, range(len(found.q)))),
        }


def _wording(model: Parameters, data: Any, sides: Sides, clustering: Clustering) -> Wording | None:
    return kept_wording(model, sides, clustering) if data is None else wording_of(model, data, sides, clustering)


def _share_rows(gaps: ShareGaps, names: tuple[str, str], omitted: Sequence[int]) -> list[ShareRow]:
    rows, (estimate, lower, upper) = [], (100 * x[:, 0] for x in gaps.band)
    for k in np.argsort(-np.abs(estimate), kind="stable").tolist():
        if gaps.q[k, 0] <= RATE and k not in omitted:
            sign = 1 if estimate[k] > 0 else -1
            points = formatting.banded(sign * estimate[k], *sorted([sign * lower[k], sign * upper[k]]))
            rows.append(ShareRow(k, names[sign < 0], points, formatting.probability(gaps.q[k, 0]), gaps._caveat(k, 0)))
    return rows


def pair_of(groups: Any, between: Any) -> tuple[int, int]:
    if isinstance(between, str) or len(between) != 2:
        raise ValueError(f"{option('between')} takes two of the groups, not {between!r}")
    return two_groups(groups, *between)


def _of_groups(shares: Shares, between: Any, data: Any, omitted: Sequence[int]) -> Comparison | None:
    """Compare the two groups that are named, or else the largest."""
    if shares._codes is None or (len(shares.groups) < 2 and between is None):
        return None
    a, b = shares._largest(2) if between is None else pair_of(shares.groups, between)
    names = str(shares.groups[a]), str(shares.groups[b])
    sides = Sides(np.select([shares._codes == a, shares._codes == b], [0, 1], -1).astype(np.int8), names)
    if (a, b) not in shares._gaps:
        shares._gaps[a, b] = ShareGaps(shares, sides.side)
    rows = _share_rows(gaps := shares._gaps[a, b], names, omitted)
    line = f"Within the same periods, their shares differ in {len(rows)} of {len(gaps.q) - len(omitted)} topics."
    if np.isnan(gaps.q).all():
        line = "Their shares could not be compared: they have too few clusters in the same periods."
    if between is None and len(shares.groups) > 2:
        line = f"These are the largest of {len(shares.groups):,} groups; {option('between')} names others. {line}"
    wording = _wording(shares._model, data, sides, shares._clustering)
    return Comparison(f"Where {names[0]} and {names[1]} differ", names, rows, line, wording, omitted)


def _of_event(
    model: Parameters, at: Any, window: Any, clustering: Clustering, data: Any, omitted: Sequence[int]
) -> Comparison:
    sides = of_date(model._posterior.names, model._posterior.lengths, at, window)
    wording = _wording(model, data, sides, clustering)
    return Comparison(f"Since and before {at}", sides.names, None, "", wording, omitted)


def comparisons_of(
    model: Parameters,
    data: Any,
    omitted: Sequence[int],
    *,
    shares: Shares | None,
    between: Any,
    at: Any,
    window: Any,
    cluster: Any,
) -> list[Comparison]:
    """Compare the groups of `shares`, and the sides of `at` under `cluster`, as far as those are given."""
    found = [shares and _of_groups(shares, between, data, omitted)]
    if at is not None:
        found.append(_of_event(model, at, window, clusters_of(model._posterior.names, cluster), data, omitted))
    return [x for x in found if x]

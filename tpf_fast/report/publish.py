"""Gather all that a model's report tells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import option
from tpf_fast.findings.effects import Effects, effects_of
from tpf_fast.findings.refits import Refits, fits_of
from tpf_fast.findings.shares import Shares, shares_of
from tpf_fast.report.comparisons import comparisons_of
from tpf_fast.report.evidence import effects_data, story_data
from tpf_fast.report.methods import calls, paragraph
from tpf_fast.report.page import group_data, write_report
from tpf_fast.report.quotes import Quotes
from tpf_fast.report.story import Story, story_clusters
from tpf_fast.report.summary import summary

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters


class Questions(NamedTuple):
    """The arguments of `Model.report` that ask for comparisons and say how to test them."""

    by: Any
    cluster: Any
    effects: Effects | str | None
    freq: Any
    refits: Refits | None
    between: Any
    at: Any
    window: Any
    omitted: list[int]


def _groups_data(shares: Shares) -> dict[str, Any]:
    return group_data(shares._name, shares._method(), shares.groups, shares._series().band, shares.documents)


def _event_data(story: Story, at: Any) -> list[Any]:
    """Return its name, and its places among the periods and among the times of the shares."""
    return [str(at), *(x._timeline.place_of(at) for x in (story.trends, story.series))]


def check_pairs(by: Any, between: Any, at: Any, window: Any) -> None:
    for name, value, needed, given in (("between", between, "by", by), ("window", window, "at", at)):
        if value is not None and given is None:
            raise ValueError(f"{option(name)} needs {option(needed)}; give both, or neither")


def publish(
    model: Parameters,
    path: PathLike,
    heading: dict[str, str],
    quotes: Quotes | None,
    labels: Any,
    asked: Questions,
    data: Any,
) -> None:
    posterior, overview = model._posterior, model._overview
    check_pairs(asked.by, asked.between, asked.at, asked.window)
    cluster = story_clusters(model, asked.cluster)
    fits = fits_of(posterior, asked.refits) or posterior.run.refits
    groups, story_cluster, freq = None, cluster, asked.freq
    if asked.by is not None:
        groups = shares_of(model, asked.by, None if isinstance(asked.by, Shares) else cluster, 0.95, asked.freq, fits)
        story_cluster, freq = groups._clustering if cluster is None else cluster, groups._freq
    story = Story(model, story_cluster, freq=freq, fits=fits, omitted=asked.omitted)
    effects = effects_of(model, asked.effects, cluster, fits) if asked.effects else None
    sides = {"shares": groups, "between": asked.between, "at": asked.at, "window": asked.window}
    compared = comparisons_of(model, data, asked.omitted, cluster=story.trends._clustering, **sides)
    write_report(
        path,
        overview,
        quotes,
        labels,
        heading,
        [story.of_topic(k) for k in range(overview.K)],
        story=story_data(model, story, quotes),
        groups=groups and _groups_data(groups),
        effects=effects and effects_data(model, effects, quotes),
        methods=[paragraph(posterior), calls(posterior), summary(posterior)],
        comparisons=[x.for_report() for x in compared],
        omitted=asked.omitted,
        event=None if asked.at is None or overview.T == 1 else _event_data(story, asked.at),
    )

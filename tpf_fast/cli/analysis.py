"""What the flags for changes and groups ask of a model."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.basics.checks import check_integer, check_level, check_number
from tpf_fast.basics.notices import tell
from tpf_fast.basics.stderr import slow_step
from tpf_fast.corpus.groups import groups_of
from tpf_fast.corpus.names import Names
from tpf_fast.findings.changes import kept_changes
from tpf_fast.findings.effects import Effects, count_clusters
from tpf_fast.findings.shares import Shares
from tpf_fast.findings.trends import trends_of
from tpf_fast.fitted.cells import as_columns
from tpf_fast.fitted.refits import why_not
from tpf_fast.report.comparisons import Comparison, comparisons_of, pair_of
from tpf_fast.report.publish import check_pairs
from tpf_fast.report.story import Story, story_clusters
from tpf_fast.stats.change.sides import of_date
from tpf_fast.stats.clusters import clusters_of, factor_of
from tpf_fast.stats.design import Design, formula_columns
from tpf_fast.tables.tidy import TABLES

_RUNS = 4
_MOST_WORK = 2.5e9  # of a fit that is repeated unasked: about 15 s on two cores, as for 100 million words in 25 topics
_A_PATH_VALUE, _USUAL_EPOCHS, _TIGHT_EPOCHS, _ADAM = 10, 15, 100, 5  # what each weighs in that work


def columns(arguments: Namespace) -> tuple[str, ...]:
    """Those that the flags name, and so that the corpus must carry along."""
    by, cluster, formula, prior = (getattr(arguments, x, None) for x in ("by", "cluster", "effects", "share_prior"))
    others = *(as_columns(prior) or ()), *(formula_columns(formula) if formula is not None else ())
    ways = dict.fromkeys([cluster, *map(str.strip, cluster.split(","))] if cluster else [])
    return (
        *filter(None, [by, getattr(arguments, "absorb", None)]),
        *ways,
        *(name for name in others if name not in ("period", "neighbours", "none")),
    )


def check(arguments: Namespace, names: Names | None = None) -> None:
    """Before the work."""
    check_level(arguments.level, "--level")
    check_number("--rate", arguments.rate, 0, 1)
    check_pairs(arguments.by, arguments.between, arguments.at, arguments.window)
    if arguments.absorb is not None and arguments.effects is None:
        raise ValueError("--absorb needs --effects; give both, or neither")
    for k in arguments.omit if "K" in arguments else ():
        check_integer("a topic in --omit", k, 0, arguments.K - 1)
    if names is not None and arguments.at is not None:
        of_date(names, np.ones(len(names.period)), arguments.at, arguments.window)
    if names is None or not (columns(arguments) or arguments.effects):
        return
    clusters = clusters_of(names, arguments.cluster)
    if arguments.by is not None:
        labels = groups_of(names, arguments.by).labels
        if arguments.between is not None:
            pair_of(labels, arguments.between)
    if arguments.effects is not None:
        absorbed = None if arguments.absorb is None else factor_of(names, arguments.absorb)
        count_clusters(Design(names, arguments.effects, np.ones(len(names.period)), absorbed), clusters)


def _work(model: Model) -> float:
    """Measure a fit by its size and its arguments, so that every machine decides alike."""
    posterior, settings = model._posterior, model.settings
    _, V, K, T = posterior.shape
    epoch = K * round(posterior.lengths.sum(), -3) + _A_PATH_VALUE * T * (posterior.terms.used_paths or V * K)
    epochs = settings.get("epochs") or (_USUAL_EPOCHS if settings.get("tol") is None else _TIGHT_EPOCHS)
    return float(epoch * max(epochs / _USUAL_EPOCHS, 1) * (_ADAM if posterior.run.solver == "adam" else 1))


def refit(model: Model, data: Any, arguments: Namespace, is_reported: bool) -> None:
    """Give the model the refits that were asked for. For a report it gets some anyway, unless it is very large."""
    runs, run = arguments.refits, model._posterior.run
    if runs and data is None:
        raise ValueError("--refits needs the corpus that was fitted; give it with --data")
    where = {
        name: x for name in ("device", "threads", "max_memory") if (x := getattr(arguments, name, None)) is not None
    }
    refits = partial(model.refits, data, progress=not arguments.quiet, **where)
    if runs is not None:
        run.refits = refits(runs=runs)._fits if runs else None
    elif is_reported and data is not None and not (run.refits or why_not(model._posterior)):
        if _work(model) > _MOST_WORK or "max_memory" in where:
            tell(f"The findings are from one fit. --refits tests them in {_RUNS} more, each as long as the first.")
            return
        try:
            run.refits = refits(runs=_RUNS)._fits
        except (MemoryError, ValueError) as error:  # nobody asked for them, so they must not cost the report
            tell(f"The findings are from one fit, as it could not be repeated: {error}.")


@slow_step("Testing the trends")
def story(model: Model, arguments: Namespace) -> Story:
    """A report that is written while this is held shares its trends."""
    return Story(model, arguments.cluster, fits=model._posterior.run.refits, omitted=getattr(arguments, "omit", ()))


def comparisons(model: Model, arguments: Namespace) -> tuple[Shares | None, Effects | None]:
    bands, fits = (story_clusters(model, arguments.cluster), arguments.level), model._posterior.run.refits
    shares = None if arguments.by is None else Shares(model, arguments.by, *bands, arguments.times, fits)
    if shares:
        tell(shares._method())
    if arguments.effects is None:
        return shares, None
    return shares, Effects(model, arguments.effects, *bands, fits, absorb=arguments.absorb)


@slow_step("Comparing the wording")
def differences(model: Model, arguments: Namespace, shares: Shares | None, data: Any) -> list[Comparison]:
    """The model and the shares keep what is found, and the report takes it from there."""
    asked = {name: getattr(arguments, name) for name in ("between", "at", "window")}
    cluster = story_clusters(model, arguments.cluster)
    return comparisons_of(model, data, model._topics(arguments.omit), shares=shares, cluster=cluster, **asked)


def questions(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that `Model.report` takes as they are."""
    return {name: getattr(arguments, name) for name in ("passages", "cluster", "between", "at", "window", "omit")}


def tables(
    model: Model, arguments: Namespace, shares: Shares | None, effects: Effects | None, compared: list[Comparison]
) -> dict[str, Callable[..., None]]:
    """Each tidy table's name, and what writes it to a path."""
    own = *TABLES, *["sources"] * (model.source is not None)
    writers: dict[str, Callable[..., None]] = {name: partial(model.to_csv, table=name) for name in own}
    results = {
        "trends": trends_of(
            model, story_clusters(model, arguments.cluster), 0.95, arguments.times, model._posterior.run.refits
        ),
        "prevalence_by": shares,
        "effects": effects,
    }
    writers |= {name: result.to_csv for name, result in results.items() if result}
    for found in filter(None, (x.wording for x in compared)):
        name = "wording" if found.dates is None else "event"
        writers |= {f"{name}_{x}": partial(found.to_csv, table=x) for x in ("gaps", "terms", "over_time")}
    if changes := kept_changes(model):
        writers |= {"changes": changes.to_csv, "drift": partial(changes.to_csv, table="drift")}
    return writers

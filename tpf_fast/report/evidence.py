"""The report gives each finding with its passages, and says whether it survives refits and the loss of a cluster."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.findings.effects import Effects
from tpf_fast.report.quotes import Quotes
from tpf_fast.report.story import Story
from tpf_fast.stats.evidence import Side, passages
from tpf_fast.stats.significance import RATE

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters

_MOST = 100  # findings of one kind that get passages
_LETTERS = 420

Compared = list[tuple[str, Side]]  # with their headings


def _between(values: Array, low: float, high: float) -> Callable[[slice], Array]:
    return lambda rows: (values[rows] >= low) & (values[rows] <= high)


def _with_passages(
    model: Parameters, quotes: Quotes | None, compared: dict[str, Compared], cluster: Array
) -> dict[str, Any]:
    if quotes is None or quotes.excerpts is None:
        return {}
    overview, period = model._overview, model._posterior.names.period
    found = iter(passages(overview, [side for sides in compared.values() for _, side in sides], cluster, quotes.texts))

    def entry(row: int, share: float) -> list[Any]:
        return [
            round(share, 2),
            *quotes.of(np.array([row]), _LETTERS)[0],
            overview.period_names[period[row]],
        ]

    own = {key: [[title, [entry(*x) for x in next(found)]] for title, _ in sides] for key, sides in compared.items()}
    return {key: sides for key, sides in own.items() if any(entries for _, entries in sides)}


def story_data(model: Parameters, story: Story, quotes: Quotes | None) -> dict[str, Any]:
    period, labels, compared = model._posterior.names.period, model._overview.periods, dict[str, Compared]()
    for k in [move.topic for move in (*story.rose, *story.fell, *story.frail)][:_MOST]:
        middle = story.middle(k)
        early, late = (Side(k, _between(period, *span)) for span in ((0, middle - 1), (middle, len(labels))))
        compared[f"trend {k}"] = [(f"Before {labels[middle]}", early), (f"Since {labels[middle]}", late)]
    for k, t, came, went in story.points[:_MOST]:
        steps = (int(period[period < t].max()), went), (t, came)
        compared[f"point {k} {t}"] = [
            (f"In {labels[s]}", Side(k, _between(period, s, s), model.vocabulary[own].tolist())) for s, own in steps
        ]
    evidence = _with_passages(model, quotes, compared, story.trends._clustering.first.codes)
    return story._for_report() | {"evidence": evidence, "restsOn": story.rests_on}


def _ends(effects: Effects, j: int) -> list[tuple[str, Callable[[slice], Array]]]:
    """Return the documents with and without a category, or those in the highest and the lowest fifth of a number."""
    design, values = effects._design, np.full(effects._model._overview.D, np.nan, np.float32)
    values[design.rows] = own = design.matrix[:, [j]].toarray()[:, 0].astype(np.float32)
    if np.isin(own, (0, 1)).all():
        return [("With it", _between(values, 1, 1)), ("Without it", _between(values, 0, 0))]
    low, high = np.quantile(own, (0.2, 0.8), method="nearest")
    high = high if high > low else own[own > low].min(initial=own.max())
    return [("Where it is high", _between(values, high, np.inf)), ("Where it is low", _between(values, -np.inf, low))]


def effects_data(model: Parameters, effects: Effects, quotes: Quotes | None) -> dict[str, Any]:
    shown = effects._terms()
    own_q, ends = effects._own_q, cache(partial(_ends, effects))
    found = [(k, j) for k, j in np.argwhere(own_q <= RATE).tolist() if j in shown]
    surest = sorted(found, key=own_q.__getitem__)[:_MOST]
    compared = {f"{k} {j}": [(title, Side(k, holds)) for title, holds in ends(j)] for k, j in surest}
    return {
        "formula": effects.formula,
        "method": effects._method(),
        "rows": list(map(effects._rows, range(len(effects.q)))),
        "columns": effects._shown(),
        "caveats": {f"{k} {j}": effects._caveat(k, j) for k, j in found},
        "restsOn": {f"{k} {j}": name for (k, j), name in effects._rests_on.items() if (k, j) in found},
        "evidence": _with_passages(model, quotes, compared, effects._clustering.first.codes),
    }

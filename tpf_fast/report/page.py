"""The HTML report: one file with its data, style and script inside."""

import base64
import hashlib
import html
import json
import re
from importlib import resources
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.fitted.likeness import likeness
from tpf_fast.report.quotes import Quotes
from tpf_fast.report.ticks import tick_sets
from tpf_fast.stats import term_ranks
from tpf_fast.stats.bands import Band
from tpf_fast.stats.overview import THIN_WORDS, Overview
from tpf_fast.storage.atomic import replacing

_TERMS = 10
_PATH_VALUES = 400_000  # over all topics, at three bytes each
_USAGE_VALUES = 600_000  # one byte each
_GROUP_VALUES = 500_000  # six bytes each
_EXCERPTS = 6000
_LETTERS = 500_000  # of all those excerpts, unless that would make them too short
_TOPICS_A_TERM = 3
_MOST_TICKS = 30


def _packed(values: Array, dtype: str) -> str:
    """Rounded, held within the type's range, and in base 64."""
    limits = np.iinfo(dtype)
    return base64.b64encode(np.clip(np.rint(values), limits.min, limits.max).astype(dtype).tobytes()).decode()


def numbers(values: Array) -> Any:
    """To four significant digits, with null for NaN."""
    if values.ndim > 1:
        return [numbers(row) for row in values]
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values]


def axis_data(labels: list[str]) -> dict[str, Any]:
    """A chart takes the first choice of ticks that it has room for."""
    return {"labels": labels, "ticks": [ticks for ticks in tick_sets(labels) if len(ticks) <= _MOST_TICKS]}


def _top_terms(overview: Overview, spans: list[slice]) -> dict[str, Array]:
    """Return the columns [K, spans, _TERMS] under each ranking, padded with -1."""
    posterior = overview.posterior

    def rank(span: slice) -> list[Array]:
        beta = posterior.mean_beta(span)
        return [overview.top_under(beta, span, _TERMS, by) for by in term_ranks.RANKINGS]

    with posterior.pool() as pool:
        return dict(zip(term_ranks.RANKINGS, np.stack(list(pool.map(rank, spans)), axis=2), strict=True))


def _paths(overview: Overview, k: int, wanted: Array) -> dict[str, Any]:
    """The first of the wanted terms that the budget allows: log shares in thousandths, their sd in fiftieths.

    An sd of 0 stands for no band.
    """
    posterior = overview.posterior
    columns = np.array(list(dict.fromkeys(wanted.tolist()))[: max(_PATH_VALUES // (overview.K * overview.T), _TERMS)])
    rarity = np.log(posterior.term_totals[:, k]) - posterior.paths.of_topic(k, columns).log_beta.T
    sd = np.maximum(50 * np.sqrt(overview.uncertainty.log_variance(k, columns)), 1) * overview.has_band(k, columns)
    return {"terms": columns.tolist(), "rarity": _packed(1000 * rarity, "<u2"), "sd": _packed(sd.T, "u1")}


def _documents(overview: Overview, quotes: Quotes, spans: list[slice]) -> list[list[list[Any]]]:
    """Return for each topic and span a few documents as share and quotation."""
    n, step = int(np.clip(_EXCERPTS // (overview.K * len(spans)), 1, 3)), spans[0].stop
    rows, shares = overview.top_documents(n if step == 1 else 1, step=step)
    used = np.unique(rows[rows >= 0])
    known = dict(zip(used, quotes.of(used, int(np.clip(_LETTERS // max(len(used), 1), 200, 420))), strict=True))

    def cell(k: int, t: int) -> list[Any]:
        return [[round(share, 2), *known[row]] for row, share in zip(rows[k, t], shares[k, t], strict=True) if row >= 0]

    return [[cell(k, t) for t in range(len(spans))] for k in range(overview.K)]


def _search(overview: Overview) -> dict[str, Any]:
    """Each term's uses, its main topics and, for as many terms as the budget allows, its use over time."""
    posterior = overview.posterior
    by_topic, words = posterior.terms.weighted_sum(posterior.exposure), np.maximum(overview.words.sum(axis=0), 1e-300)
    uses = np.maximum(by_topic.sum(axis=1), 1e-300)
    order, main = np.argsort(-uses, kind="stable"), np.argsort(-by_topic, axis=1)[:, :_TOPICS_A_TERM]
    rates = (posterior.terms.term_words(posterior.exposure) / words[:, None]).T[order[: _USAGE_VALUES // overview.T]]
    return {
        "order": _packed(order, "<u4"),
        "uses": _packed(uses, "<u4"),
        "topics": _packed(main, "<u2"),
        "shares": _packed(100 * np.take_along_axis(by_topic, main, 1) / uses[:, None], "u1"),
        "rarity": _packed(-15 * np.log(np.maximum(rates, 1e-300)), "u1"),
    }


def _topics(
    overview: Overview, quotes: Quotes | None, labels: Any, tested: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    posterior = overview.posterior
    pooled = {by: overview.top_in(None, _TERMS, by) for by in term_ranks.RANKINGS}
    top = _top_terms(overview, spans := posterior.spans())
    documents = _documents(overview, quotes, spans) if quotes else [None] * overview.K
    recurrence, sizes = posterior.run.recurrence, numbers(overview.sizes)
    topics = [
        {
            "label": label,
            "words": numbers(overview.words[k]),
            "thin": overview.thin[k].tolist(),
            "offTheme": overview.off_theme[k].tolist(),
            "recurs": None if recurrence is None else [int(recurrence[:, k].sum()), len(recurrence)],
            "size": sizes[k],
            "overall": {by: columns[k][columns[k] >= 0].tolist() for by, columns in pooled.items()},
            "top": {by: [own[own >= 0].tolist() for own in columns[k]] for by, columns in top.items()},
            "documents": documents[k],
            **tested[k],
        }
        for k, label in enumerate(overview.labels(labels))
    ]
    if posterior.static or overview.T == 1:
        return topics
    findings = posterior.run.findings

    def add_paths(k: int) -> None:
        topic = topics[k]
        changed = np.array([*topic.get("rising", ()), *topic.get("falling", ())], int)
        at_points = findings.step_terms[k, findings.points[k], :, :_TERMS].reshape(-1) if findings else changed
        by_rank = np.stack([columns[k] for columns in top.values()]).transpose(2, 0, 1).reshape(-1)
        commonest = overview.pooled_beta[:, k].argmax()  # so that even an empty topic has a path
        wanted = np.concatenate(
            [*(columns[k] for columns in pooled.values()), changed, at_points, by_rank, [commonest]]
        )
        nearest = [j for j in np.argsort(-alike[k], kind="stable").tolist() if j != k][:3]
        topic["nearest"] = [[j, round(alike[k, j], 2)] for j in nearest]
        topic["paths"] = _paths(overview, k, wanted[wanted >= 0])

    with posterior.pool() as pool:
        alike = likeness(overview.pooled_beta, overview.pooled_beta)
        add_paths(0)  # it computes what all share
        pool.run(add_paths, range(1, overview.K))
    return topics


def group_data(name: str, method: str, labels: Array, band: Band, documents: Array) -> dict[str, Any]:
    """The largest groups that the budget allows, each [K, T] in steps of 1 / 65,000, with 65,535 for NaN."""
    by_size = np.argsort(-documents.sum(axis=1), kind="stable")
    kept = np.sort(by_size[: max(_GROUP_VALUES // band.estimate[0].size, 2)])
    return {
        "name": name,
        "method": method + f" Only the {len(kept):,} largest groups are shown." * (len(kept) < len(labels)),
        "labels": [str(label)[:300] for label in labels[kept]],
        "documents": documents[kept].sum(axis=1).tolist(),
        "shares": [_packed(np.nan_to_num(65_000 * values[kept], nan=65_535), "<u2") for values in band],
    }


def write_report(
    path: PathLike,
    overview: Overview,
    quotes: Quotes | None,
    labels: Any,
    texts: dict[str, str],
    tested: list[dict[str, Any]],
    **parts: Any,
) -> None:
    """`texts` fill the page's slots, `tested` has each topic's trends and changes, and `parts` join the data."""
    data: dict[str, Any] = {
        "periods": overview.period_names,
        "axis": axis_data(overview.periods),
        "vocabulary": overview.vocabulary.tolist(),
        "thinWords": THIN_WORDS,
    }
    data["spans"] = [[span.start, span.stop] for span in overview.posterior.spans()]
    content = json.dumps(
        data | {"topics": _topics(overview, quotes, labels, tested), "search": _search(overview)} | parts,
        ensure_ascii=False,
        allow_nan=False,
        separators=(",", ":"),
    )
    assets = resources.files("tpf_fast.report")
    script = "".join(
        (assets / name).read_text("utf-8")
        for name in ("charts.js", "groups.js", "changes.js", "comparisons.js", "page.js")
    )
    slots = {
        **{name: html.escape(str(text)) for name, text in texts.items()},
        "style": (assets / "page.css").read_text("utf-8"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "data": content.replace("<", r"\u003c"),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda slot: slots[slot[1]], (assets / "page.html").read_text("utf-8"))
    with replacing(path) as temporary:
        temporary.write_bytes(page.encode(errors="replace"))

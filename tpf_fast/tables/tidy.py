"""Tidy tables, and the paper's table of a topic's top terms by period."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from tpf_fast.basics import escaping
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.extras import require
from tpf_fast.basics.stderr import note_progress
from tpf_fast.fitted.likeness import RECURS
from tpf_fast.stats.clusters import clusters_of
from tpf_fast.stats.group_shares import prevalence_band
from tpf_fast.stats.overview import THIN_WORDS, Overview
from tpf_fast.stats.term_ranks import RANKINGS
from tpf_fast.stats.timeline import Timeline

Columns: TypeAlias = dict[str, Array]

TABLES = ("prevalence", "top_terms", "documents", "topics")
THIN_NOTE = f"Thin: the topic has fewer than {THIN_WORDS} words in this period"
OFF_THEME_NOTE = "Off theme: in this period the topic's terms have left its theme"
_PERIODS_A_BLOCK = 6


def by_cell(labels: list[str], timeline: Timeline, k: Array, t: Array, values: Columns) -> Columns:
    """Put the names of these topics and times before the `values`, and their marks behind."""
    names = {"topic": k, "label": np.array(labels, object)[k], "period": timeline.labels[t]}
    return names | values | {"thin": timeline.thin[k, t], "off_theme": timeline.off_theme[k, t]}


def _prevalence(overview: Overview, labels: Any) -> Columns:
    k, t = np.indices((overview.K, overview.T)).reshape(2, -1)
    band = prevalence_band(overview.posterior, clusters_of(overview.posterior.names, None), 0.95)
    values = {"prevalence": band.estimate, "lower": band.lower, "upper": band.upper}
    own = {name: table[k, t] for name, table in (values | {"words": overview.words}).items()}
    return by_cell(overview.labels(labels), Timeline.of(overview), k, t, own)


def _top_terms(overview: Overview, labels: Any, n: int, by: str) -> Columns:
    top, posterior = overview.top_by_period(n, by), overview.posterior
    k, t, rank = np.indices(top.shape).reshape(3, -1)
    topics = np.arange(overview.K)[:, None]
    shares = np.stack([overview.beta(i)[top[:, i], topics] for i in range(overview.T)], 1)
    own = {"rank": rank + 1, "term": np.append(overview.vocabulary, [None])[top.reshape(-1)]}
    own |= {"share": np.where(top < 0, np.nan, shares).reshape(-1) / posterior.term_totals[t, k]}
    return by_cell(overview.labels(labels), Timeline.of(overview), k, t, own | {"words": overview.words[k, t]})


def topics(overview: Overview, labels: Any, n: int) -> Columns:
    """The peak is the period with the topic's largest share, among those in which it is not thin if there are any."""
    shares = overview.assigned / np.maximum(overview.assigned.sum(axis=0), 1e-300)
    peak, run = np.argmax(shares + ~overview.thin, axis=1), overview.posterior.run
    columns = {"topic": np.arange(overview.K), "label": np.array(overview.labels(labels), object)}
    columns |= {"share": overview.sizes, "peak": np.array(overview.period_names, object)[peak]}
    for name, by in (("frequent", "frequency"), ("frex", "frex")):
        columns[name] = np.array(list(map(", ".join, overview.top_terms(n, by))), object)
    return columns | ({"recurs": np.mean(run.refits.likeness > RECURS, axis=0)} if run.refits else {})


def _described(overview: Overview, first: Columns, rows: Any, shares: Array, words: Array, **known: Any) -> Columns:
    """The main topic has the most assigned `words`. A kept column whose name is taken gets "metadata." in front."""
    names = overview.posterior.names
    t, main, filled = names.period[rows], words.argmax(axis=1), words.any(axis=1)
    known = {"id": names.document_ids, "author": names.author, **known}
    columns = first | {"period": names.period_labels[t]}
    columns |= {name: values[rows] for name, values in known.items() if values is not None}
    columns |= {"main_topic": main if filled.all() else np.ma.array(main, mask=~filled)}
    columns |= {"thin": overview.thin[main, t] & filled}
    columns |= {f"topic_{k}": shares[:, k] for k in range(overview.K)}
    columns |= {"off_theme": overview.off_theme[main, t] & filled}
    if "source" not in columns and names.source is not None:
        columns["source"] = names.source[rows]
    for name, values in (names.metadata or {}).items():
        while name in columns:
            name = f"metadata.{name}"
        columns[name] = values[rows]
    return columns


def _documents(overview: Overview) -> Iterator[Columns]:
    posterior = overview.posterior
    for rows, shares in overview.topic_shares():
        note_progress(f"row {rows.start:,} of {overview.D:,}")
        first = {"row": rows.start + np.arange(len(shares))}
        yield _described(overview, first, rows, shares, posterior.words(rows), excerpt=posterior.names.excerpts)


def _sources(overview: Overview) -> Columns:
    (rows, shares), source = overview.source_shares(), overview.posterior.names.source
    words = overview.by_source((own, overview.posterior.words(own)) for own in overview.posterior.row_blocks())[1]
    return _described(overview, {"source": rows if source is None else source[rows]}, rows, shares, words)


def tidy(overview: Overview, table: str, labels: Any, n: int, by: str) -> Iterable[Columns]:
    """A table in runs of rows."""
    check_choice("table", table, (*TABLES, "sources"))
    check_choice("by", by, RANKINGS)
    if table == "topics":
        return [topics(overview, labels, check_integer("n", n, 1))]
    if table in ("documents", "sources"):
        return _documents(overview) if table == "documents" else [_sources(overview)]
    return [
        _prevalence(overview, labels)
        if table == "prevalence"
        else _top_terms(overview, labels, check_integer("n", n, 1), by)
    ]


def as_frame(runs: Iterable[Columns]) -> Any:
    pandas = require("pandas", "text")
    return pandas.concat(map(pandas.DataFrame, runs), ignore_index=True)


def grid(head: list[str], rows: list[list[str]], style: str, alignment: str) -> str:
    """A table of cells that are escaped already. Columns are aligned to the l or the r, or are p for wrapping text."""
    if style == "markdown":
        rules = ["---:" if side == "r" else "---" for side in alignment]
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, rules, *rows))
    lines = [" & ".join(row) + r" \\" for row in (head, *rows)]
    wrapping = max(alignment.count("p"), 1)
    width = (0.95 - (0.28 * alignment.count("r") + 0.1 * alignment.count("l"))) / wrapping - 0.035
    alignment = alignment.replace("p", rf"p{{{width:.2f}\linewidth}}")
    opening = rf"\noindent\begin{{tabular}}{{{alignment}}}"
    return "\n".join([opening, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", r"\end{tabular}"])


def terms_by_period(overview: Overview, k: int, label: str, n: int, by: str, style: str, spans: list[slice]) -> str:
    """Spans of periods are columns and ranks are rows, in blocks that fit a page."""
    check_choice("format", style, ("markdown", "latex"))
    escape = escaping.latex if style == "latex" else escaping.markdown
    signs = (r"$^\dagger$", r"$^\ddagger$") if style == "latex" else (" \u2020", " \u2021")
    words = np.array([overview.words[k, span].sum() for span in spans])
    astray = np.array([overview.words[k, span] @ overview.off_theme[k, span] for span in spans])
    marks = list(zip(signs, (words < THIN_WORDS, 2 * astray > words), (THIN_NOTE, OFF_THEME_NOTE), strict=True))
    top = np.append(overview.vocabulary, "\u2013")[overview.top_by_span(spans, n, by, slice(k, k + 1))[0]]
    heads = [
        escape(overview.span_name(span)) + "".join(sign for sign, cells, _ in marks if cells[i])
        for i, span in enumerate(spans)
    ]
    title = f"Topic {k} ({escape(label)}): top terms by {'FREX' if by == 'frex' else by}."
    note = " ".join(f"{sign.strip()} {meaning}." for sign, cells, meaning in marks if cells.any())
    blocks = []
    for start in range(0, len(spans), _PERIODS_A_BLOCK):
        periods = slice(start, start + _PERIODS_A_BLOCK)
        head, rows = heads[periods], [list(map(escape, row)) for row in top[periods].T]
        blocks.append(grid(head, rows, style, "l" * len(head)))
    return "\n\n".join(filter(None, [title, *blocks, note])) + "\n"

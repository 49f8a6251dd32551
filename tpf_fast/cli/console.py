"""Plain-text summaries of corpora and models."""

import textwrap
from collections.abc import Sequence

import numpy as np

from tpf_fast.api.model import Model
from tpf_fast.basics.escaping import printable
from tpf_fast.basics.stderr import slow_step
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.engine.counts import row_blocks
from tpf_fast.findings.effects import Effects
from tpf_fast.findings.shares import Shares
from tpf_fast.findings.tested import SIZE_VARIES
from tpf_fast.fitted import memory
from tpf_fast.fitted.memory import need_of
from tpf_fast.fitted.options import Options
from tpf_fast.report.comparisons import Comparison
from tpf_fast.report.methods import calls, paragraph
from tpf_fast.report.story import FRAIL, Story
from tpf_fast.runtime.free_memory import available_bytes
from tpf_fast.runtime.threads import available_cores
from tpf_fast.stats.significance import RATE
from tpf_fast.tables.tidy import OFF_THEME_NOTE, THIN_NOTE

_PERIODS_SHOWN = 4
_GROUPS_SHOWN = 5
_FINDINGS_SHOWN = 8
_NOTABLE = 0.2  # of a topic's peak prevalence


def describe_corpus(corpus: Corpus) -> str:
    (D, V), words, sizes = corpus._counts.shape, 0, np.zeros(len(corpus.period_labels), np.int64)
    for rows, block in row_blocks(corpus._counts):
        sizes += np.bincount(corpus.period[rows][np.diff(block.indptr) > 0], minlength=len(sizes))
        words += int(block.data.sum(dtype=np.int64))
    empty, entries = D - sizes.sum(), corpus._counts.nnz
    labels = [printable(label) for label in corpus.period_labels]
    per_period = ", ".join(f"{label}:\0{size:,}" for label, size in zip(labels, sizes, strict=True))
    return "\n".join(
        [
            f"{D:,} documents ({empty:,} empty), {V:,} terms, {words:,} words, {entries:,} non-zeros",
            f"{len(sizes):,} periods ({np.count_nonzero(sizes == 0):,} empty), with this many documents each:",
            textwrap.fill(per_period, 100, initial_indent="  ", subsequent_indent="  ").replace("\0", " "),
        ]
    )


def describe_memory(corpus: Corpus, K: int) -> str:
    free = available_bytes()
    known = f"; {memory.in_words(free)} are available" if np.isfinite(free) else ""
    lines = [f"Estimated peak memory with K={K}{known}:"]
    for name, solver, covariance in (
        ("Newton", "newton", "diagonal"),
        ("Adam", "adam", "diagonal"),
        ("Adam, full", "adam", "full"),
    ):
        need = need_of(Options(K=K, covariance=covariance, solver=solver, paths="auto"), corpus)
        whole, least = need.bytes(available_cores(), False), need.bytes(1, True)
        streamed = f", or {memory.in_words(least)} from disk with --max-memory" if least < 0.9 * whole else ""
        lines.append(f"  {name}: {memory.in_words(whole)}{streamed}")
    return "\n".join(lines)


def _by_group(shares: Shares, k: int) -> str:
    """The topic's mean share over the periods, in the groups that use it most."""
    means = shares._mean_shares()[:, k]
    listed = (
        f"{printable(shares.groups[g])} {means[g]:.1%}" for g in np.argsort(-means, kind="stable")[:_GROUPS_SHOWN]
    )
    return (
        f"  In a mean period, by {printable(shares._name)}: {', '.join(listed)}{', ...' * (len(means) > _GROUPS_SHOWN)}"
    )


def _topics(model: Model, story: Story, groups: Shares | None, n: int = 8) -> str:
    """Each topic's terms overall and in a few periods, from the first to the last in which it is in real use."""
    prevalence, sizes = np.nan_to_num(story.trends.estimate), model._overview.sizes
    labels = [printable(label) for label in model._overview.period_names]
    lines, notes, recurrence = [], set(), model._posterior.run.recurrence
    marks = {"*": (model.thin(), THIN_NOTE), "!": (model.off_theme(), OFF_THEME_NOTE)}
    for k, (label, shares) in enumerate(zip(model.labels, prevalence, strict=True)):
        if k in story.omitted:
            lines += ["", printable(f"Topic {k}, {label} ({sizes[k]:.1%} of all words): set aside")]
            continue
        overall, size = printable(", ".join(model.top_terms(k, n=n))), f"{sizes[k]:.1%} of all words"
        recurs = "" if recurrence is None else f"; recurs in {recurrence[:, k].sum()} of {len(recurrence)} refits"
        name = "" if label == model._overview._top_terms[k] else f", {printable(label)}"
        lines += ["", f"Topic {k}{name} ({size}{recurs}): {overall}", *([_by_group(groups, k)] if groups else [])]
        notable = np.flatnonzero(shares >= _NOTABLE * shares.max()) if len(labels) > 1 else np.zeros(0, int)
        for t in notable[np.linspace(0, len(notable) - 1, min(_PERIODS_SHOWN, len(notable))).round().astype(int)]:
            terms = printable(", ".join(model.top_terms(k, model.period_labels[t], n))) or "-"
            own = "".join(mark for mark, (cells, _) in marks.items() if cells[k, t])
            lines.append(f"  {labels[t]:>{max(map(len, labels))}} {shares[t]:6.1%}{own:1} {terms}")
            notes |= set(own)
    key = [f"{mark} {note}." for mark, (_, note) in marks.items() if mark in notes]
    return "\n".join([printable(model), *lines, *([""] if key else []), *key])


def _first(lines: list[str]) -> list[str]:
    more = [f"  and {len(lines) - _FINDINGS_SHOWN:,} more"] * (len(lines) > _FINDINGS_SHOWN)
    return [f"  {printable(line)}" for line in lines[:_FINDINGS_SHOWN]] + more


def _caveats(held: str, caveat: str, cluster: str | None) -> str:
    notes = [
        held and f"held in {held} refits",
        caveat == SIZE_VARIES and caveat,
        cluster is not None and f"gone without {cluster}",
    ]
    return "".join(f"; {note}" for note in notes if note)


def describe_comparison(model: Model, comparison: Comparison) -> str:
    names, found = [f"{k} ({label})" for k, label in enumerate(model.labels)], comparison.wording
    shares = [
        f"Share: topic {names[x.topic]}: {x.more} by {x.points} points{_caveats('', x.caveat, None)}"
        for x in comparison.shares or ()
    ]
    lines = [printable(comparison.title), printable(comparison.headline()), *_first(shares)]
    if found is None:
        return "\n".join(lines)

    def worded(k: int) -> str:
        sides = [
            terms and f"{name}: {', '.join(terms)}"
            for name, terms in zip(comparison.names, found.terms(k, 4), strict=True)
        ]
        return "; ".join(x for x in (f"Wording: topic {names[k]}: gap {found._size(k)}", found._course(k), *sides) if x)

    return "\n".join([*lines, *_first(list(map(worded, comparison.worded))), printable(found._method())])


def _changes(model: Model, story: Story) -> str:
    """Only for a model that has been tested or refitted, as `trends` alone can be too eager."""
    names, lines = [f"{k} ({label})" for k, label in enumerate(model.labels)], ["What changed", story.headline()]
    for way, moves in (("Rose", story.rose), ("Fell", story.fell), ("Did not come back", story.frail)):
        notes = (_caveats(x.held, x.caveat, story.rests_on.get(x.topic)) for x in moves)
        lines += _first(
            [f"{way}: topic {names[x.topic]}: {x.halves}{note}" for x, note in zip(moves, notes, strict=True)]
        )
    lines += [f"  {FRAIL}"] * bool(story.frail)
    lines += _first(
        [
            f"Change point in {model._overview.period_names[x.period]}: topic {names[x.topic]}"
            + "".join(
                f"; {word} {', '.join(model.vocabulary[own[:4]])}"
                for word, own in (("came", x.came), ("went", x.went))
                if own
            )
            for x in story.points
        ]
    )
    return "\n".join([*lines, printable(story.method())])


def _effects(model: Model, effects: Effects, omitted: Sequence[int]) -> str:
    lines, labels = [printable(f"Effects of {effects.formula}, in percentage points, with q <= {RATE}")], model.labels
    rests_on = effects._rests_on
    for j in effects._terms():
        name = effects.names[j]
        found = [k for k in np.argsort(effects.p[:, j]).tolist() if effects.q[k, j] <= RATE and k not in omitted]
        none = "not tested" if np.isnan(effects.df[j]) else "no topic passed the test"
        notes = {k: _caveats("".join(effects._held(k, j)), effects._caveat(k, j), rests_on.get((k, j))) for k in found}
        own = [f"{name}: topic {k} ({labels[k]}) {effects._points(k, j)}{notes[k]}" for k in found]
        lines += _first(own or [f"{name}: {none}"])
    return "\n".join([*lines, printable(effects._method())])


@slow_step("Describing the topics")
def describe_model(
    model: Model,
    story: Story | None = None,
    groups: Shares | None = None,
    effects: Effects | None = None,
    compared: Sequence[Comparison] = (),
) -> str:
    refits = model._posterior.run.refits
    story = story or Story(model, fits=refits)
    parts = [
        _topics(model, story, groups),
        *(describe_comparison(model, x) for x in compared),
        (story.changes or refits) and _changes(model, story),
        effects and _effects(model, effects, story.omitted),
    ]
    return "\n\n".join(part for part in parts if part)


def describe_methods(model: Model) -> str:
    text, code = paragraph(model._posterior), calls(model._posterior)
    return "\n".join(["Methods", textwrap.fill(printable(text), 100), "", *map(printable, code.splitlines())])


def describe_update(old: Model, model: Model) -> str:
    """List each topic's share of the old and of the new words, with its terms in the last period."""
    (D, _, K, _), posterior = old._posterior.shape, model._posterior
    if posterior.shape[0] == D:
        return f"{printable(model)}\n\nThere were no new documents."
    words = posterior.words(np.arange(D, posterior.shape[0])).sum(axis=0)
    last, before = model.period_labels[posterior.names.period.max()], old._overview.sizes
    lines = [printable(model), "", f"Shares of the old and of the new words, and the terms of {printable(last)}:"]
    for k, label in enumerate(model.labels):
        shares = f"{f'{before[k]:.1%}' if k < K else 'new':>6} {words[k] / words.sum():6.1%}"
        lines.append(printable(f"{shares}  Topic {k} ({label}): {', '.join(model.top_terms(k, last, 6)) or '-'}"))
    return "\n".join(lines)

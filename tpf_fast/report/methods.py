"""A model tells how it was made: as a mapping, as a paragraph for a paper, and as calls that repeat it."""

import importlib
import inspect
import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.dates import parse_freq
from tpf_fast.corpus.wording import FUNCTION, Wording, placeholder
from tpf_fast.engine.settings import Adam, Priors
from tpf_fast.fitted.options import CALLS, SPECIFICATION, as_arguments
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.read.text.rules import COUNTING, Preprocessing
from tpf_fast.stats.naming import false_names

_STARTS = {"consensus": "the consensus of several short fits", "model": "an earlier model", "embeddings": "embeddings"}
_LACKING = "The first fit's seed, start and stop were not recorded, as it is from before release 0.4 or from elsewhere."


def counting_of(names: Names) -> dict[str, Any]:
    """Return the arguments of `read_corpus` or `Corpus.from_texts`, as far as they are known."""
    wording, dates = names.wording, names.dates
    own: dict[str, Any] = (
        {"freq": dates.freq or names.period_labels.tolist()} if dates and len(names.period_labels) > 1 else {}
    )
    own |= {"freq": dates.freq} if dates and dates.freq else {}
    if wording and wording.reading:
        own |= {"freq": freq} if (freq := wording.noted("freq")) else {}
        table = dict(wording.noted("table", {}))
        if wording.noted("titled"):  # titles stand in only where the column of texts is not named
            del table["text"]
        return own | table | {name: wording.noted(name) for name in COUNTING}
    return own | ({"stem": wording.stem, "ngram_range": list(wording.ngram_range)} if wording else {})


def settings_of(posterior: Posterior) -> dict[str, Any]:
    steps, keywords, prior = posterior.steps, posterior.keywords, posterior.share_prior
    own: dict[str, Any] = {"K": posterior.shape[2], "keywords": keywords and keywords.terms(posterior.names.vocabulary)}
    own |= {"share_prior": prior and list(prior.by), **vars(posterior.setting)}
    fit = next((step for step in reversed(steps) if step["call"] in CALLS.values()), steps[0])
    own |= as_arguments(fit) | {"release": fit["release"], "checksum": fit["checksum"], "steps": steps}
    own.pop("given", None), own.pop("resumed", None)
    return counting_of(posterior.names) | own


def _literal(value: Any) -> str:
    if isinstance(value, Priors | Adam):
        changed = {name: x for name, x in asdict(value).items() if x != getattr(type(value)(), name)}
        return f"tpf_fast.{type(value).__name__}({_listed(changed)})"
    if isinstance(value, str) and re.fullmatch("<[A-Z_]+>", value):
        return value[1:-1]
    return "..." if value == FUNCTION else repr(value)


def _listed(arguments: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_literal(value)}" for name, value in arguments.items())


def counting_call(names: Names) -> str | None:
    if not (names.wording and names.wording.reading):
        return None
    opening, own = "read_corpus(FILES", counting_of(names)
    if names.wording.noted("table") is None:
        opening = "Corpus.from_texts(TEXTS, DATES"
        own |= {"date_order": order} if (order := names.wording.date_order) else {}
        own |= {name: placeholder(name) for name in names.wording.noted("columns", ())}
    rows = "[ROWS]" if names.wording.noted("is_subset") else ""
    return f"corpus = tpf_fast.{opening}, {_listed(own)}){rows}"


def _call(step: Mapping[str, Any], data: str) -> str:
    call, own = step["call"], as_arguments(step)
    if call is None:
        return "model = tpf_fast.load(EARLIER_MODEL)"
    if call in CALLS.values():
        given = {name: placeholder(name) for name in own.get("given", ())}
        taken = inspect.signature(getattr(importlib.import_module("tpf_fast"), call)).parameters
        own = given | {
            name: own[name] for name in (*SPECIFICATION, "device") if name in taken and own.get(name) is not None
        }
        start = ", init=model" if own["init"] == "model" and own.pop("init") else ""
        return f"model = tpf_fast.{call}({data}, {_listed(own)}{start})"
    if call == "merge":  # names are labels, and leave the numbers as they are
        named = own.pop("topics")
        topics = dict(named) if all(name for name, _ in named) else [group for _, group in named]
        return f"model = model.merge({topics!r}, {data}, {_listed(own)})"
    first = f"{own.pop('k')}, " if call == "split" else ""
    return f"model = model.{call}({first}{', '.join(filter(None, [data, _listed(own)]))})"


def calls(posterior: Posterior) -> str:
    """`corpus` is the data of the last fit; other data get other names."""
    steps, counting = posterior.steps, counting_call(posterior.names)
    names, lines = {settings_of(posterior)["checksum"]: "corpus"}, [f"# {counting}"] if counting else []
    for number, step in enumerate(steps, 1):
        data = f"documents_{number}"
        lines.append(_call(step, names.setdefault(step["checksum"], data) if step["checksum"] else data))
    return "\n".join(["import tpf_fast", *lines])


_SHARED = "Terms that were mostly in one text were left out."


def _limit(value: Any, usual: str) -> str:
    if value is None:
        return usual
    return f"{value:,} documents of a period" if isinstance(value, int) else f"{100 * value:g}% of a period's documents"


def _on_splitting(wording: Wording) -> list[str]:
    if not (split := wording.noted("split")):
        return []
    known = {"auto": "passages of about 120 words", "paragraph": "paragraphs"}
    into, cut = known.get(split, f"passages of at most {split} words"), wording.noted("cut")
    if cut is None:
        return [f"Texts that were long enough were split into {into}."]
    return [f"Of {wording.noted('texts'):,} texts, {cut:,} were split into {into}." if cut else "No text was split."]


def _on_periods(names: Names) -> str:
    """Say how many there are, how long, and from when to when."""
    labels, dates = names.period_labels, names.dates
    if dates is None or np.isnat(dates.first).any():
        return f"{len(labels):,} periods from {labels[0]} to {labels[-1]}"
    unit = "Y" if labels.dtype.kind == "i" else "M" if dates.days.max() > 1 else "D"
    first, last = (day.astype(f"datetime64[{unit}]") for day in (dates.first.min(), dates.last.max()))
    if dates.freq is None:
        return f"{len(labels):,} periods, which begin in {', '.join(map(str, labels))}, from {first} to {last}"
    multiple, name = parse_freq(dates.freq)
    return (
        f"{len(labels):,} periods of {f'a {name}' if multiple == 1 else f'{multiple} {name}s'}, from {first} to {last}"
    )


def _on_counting(names: Names) -> list[str]:
    if (wording := names.wording) is None:
        return ["The counts were made elsewhere."]
    own, (shortest, longest) = counting_of(names), wording.ngram_range
    if not wording.reading:
        return ["The limits on the terms' frequency were not recorded, as the corpus is from before release 0.4."]
    floor = wording.noted("floor", Preprocessing.floor(np.array([len(names.period)])))
    unit = "distinct texts" if wording.noted("are_shared") else "documents"
    least = _limit(own["min_df"], f"{floor} and 0.1% of a period's {unit}, or {floor + 2} and 0.1% of all")
    sentences = len(wording.sentences or wording.sentence_keys)
    kind = "words" if longest == 1 else f"n-grams of {shortest} to {longest} words"
    removed = (
        f"{len(wording.stop_words):,} stop words were removed" if wording.stop_words else "no stop words were removed"
    )
    return [
        *_on_splitting(wording),
        *["A subset of the counted documents was fitted."] * bool(wording.noted("is_subset")),
        *["Repeated texts were dropped."] * (own["duplicates"] == "drop"),
        f"Terms are {kind}{f', stemmed as {wording.stem.title()}' if wording.stem else ''}; {removed}.",
        f"A term had to be in at least {least}, and in at most {_limit(own['max_df'], 'half of all documents')}.",
        *[_SHARED] * bool(wording.noted("are_shared")),
        *[f"{sentences:,} sentences that recur in many texts were removed."] * bool(sentences),
        *["Speakers' labels were removed."] * wording.drops_labels,
        *[f"At most the {own['max_terms'] or 0:,} commonest were kept."] * bool(own["max_terms"]),
        *[f"Documents were embedded with {own['embed']}."] * bool(own["embed"]),
    ]


def _on_step(step: Mapping[str, Any], starts: int) -> str:
    call, own = step["call"], step["arguments"]
    if call in CALLS.values():
        solver = "the paper's stochastic algorithm" if isinstance(own["solver"], dict) else "coordinate ascent"
        stop = f"the ELBO changed by less than {own['tol']:g}" if own["tol"] is not None else "the default early stop"
        length = f"until {stop}" if own["epochs"] is None else f"for {own['epochs']:,} epochs"
        start = _STARTS.get(own["init"], f"a {own['init']} guess")
        start = start.replace("several", f"{starts:,}") if starts > 1 else start
        return f"The fit of {own['K']} topics started from {start}, with seed {own['seed']}, and ran {solver} {length}."
    if call == "merge":
        return f"Topics {', and '.join(' + '.join(map(str, x)) for _, x in own['topics'])} were then merged."
    if call == "split":
        return f"Topic {own['k']} was then split in {own['parts']}."
    return {"assign": "These documents were then assigned to the topics, which stayed fixed.", None: _LACKING}.get(
        call, ""
    )


def paragraph(posterior: Posterior) -> str:
    (D, V, K, T), setting = posterior.shape, posterior.setting
    kind = "static" if posterior.static else "dynamic" if posterior.by_author else "temporal"
    steps, own = posterior.steps, settings_of(posterior)
    words = "" if posterior.by_author else f"{np.rint(posterior.lengths).sum():,.0f} words and "
    parts = [
        f"We fitted {kind} Poisson factorisation (V\u00e1vra, Gr\u00fcn and Hofmarcher, Evolving voices based on "
        f"temporal Poisson factorisation) with tpf_fast{' ' + own['release'] if own['release'] else ''}.",
        f"The model has {K} topics, and {D:,} documents with {words}{V:,} terms"
        + f", in {_on_periods(posterior.names)}" * (T > 1)
        + f" (checksum of the counts: {own['checksum']})" * bool(own["checksum"])
        + ".",
        *[f"The median document has {np.median(np.rint(posterior.lengths)):,.0f} of these words."] * bool(words),
        *_on_counting(posterior.names),
    ]
    if not posterior.static:
        dynamics = {"random_walk": "random walks", "ar": "autoregressive"}.get(
            setting.dynamics, "stationary autoregressive"
        )
        only = "" if posterior.terms.are_all else ", where a topic uses the term"
        parts.append(f"The terms' paths are {dynamics}, with a {setting.covariance} variational covariance{only}.")
    changed = _literal(setting.priors).partition("(")[2][:-1]
    parts.append(f"The priors are the paper's{f', but for {changed}' * bool(changed)}.")
    if prior := posterior.share_prior:
        parts.append(f"The expected shares of the topics were learned by {' and '.join(prior.by)}.")
    if keywords := posterior.keywords:
        parts.append(f"Keywords guided the topics {', '.join(keywords.names)}.")
        if lost := [keywords.names[k] for k in false_names(posterior, posterior.pooled_beta())]:
            parts.append(f"Of these, {', '.join(lost)} became other themes, and are not reported under those names.")
    parts += filter(None, (_on_step(step, posterior.run.starts) for step in steps))
    if (stages := posterior.run.stages) is not None:
        parts.append(
            f"After the first {stages[0, 0]:,}, documents were added by updates that left earlier periods as they were."
        )
    return " ".join(parts)


def methods_of(posterior: Posterior) -> str:
    return f"{paragraph(posterior)}\n\n{calls(posterior)}"

"""Measure a model that goes on: updates against whole fits, a topic that is born, and a jump in one month."""

import argparse
import logging
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import tpf_fast
from bench.common import read_split, report

_LAST, _MORE = 4, 0.02
_fit = partial(tpf_fast.fit, device="cpu", progress=False)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def _gap(model: tpf_fast.Model, corpus: tpf_fast.Corpus) -> float:
    """Return how far, in points, assigning eight periods' own documents moves any of their shares."""
    shares = model.trends().estimate
    periods = np.linspace(0, shares.shape[1] - 1, 8).round().astype(int)
    again = model.assign(corpus[np.isin(corpus.period, periods)]).trends().estimate
    return 100 * np.abs(again - shares)[:, periods].max()


def _real(folder: Path, name: str, K: int, seed: int) -> dict[str, float]:
    corpus, heldout = read_split(folder / f"{name}_train.npz", folder / f"{name}_heldout.npz")
    order, T = np.argsort(corpus.period, kind="stable"), len(corpus.period_labels)
    corpus, heldout = corpus[order], heldout[order]
    period, hidden = corpus.period, csr_array(heldout.multiply((corpus.period >= T - _LAST)[:, None]))
    whole, seconds = _timed(lambda: _fit(corpus, K, seed=seed))
    model = _fit(corpus[period < T - _LAST], K, seed=seed)
    for t in range(T - _LAST, T):
        model = model.update(corpus[period == t], progress=False)
    figures = {"perplexity, whole fit": whole.perplexity(hidden), "perplexity, updates": model.perplexity(hidden)}
    figures["updates / whole fit"] = figures["perplexity, updates"] / figures["perplexity, whole fit"]
    logs, words = [], hidden.sum(axis=1)
    for t in range(T - _LAST, T):  # as an update has no later periods to learn from
        own = csr_array(hidden.multiply((period == t)[:, None]))[period <= t]
        so_far = whole if t == T - 1 else _fit(corpus[period <= t], K, seed=seed)
        logs.append(words[period == t].sum() * np.log(so_far.perplexity(own)))
    figures["updates / whole fits that end with each period"] = figures["perplexity, updates"] / np.exp(
        sum(logs) / words.sum()
    )
    cut = round(len(period) / (1 + _MORE))
    model, new = _fit(corpus[:cut], K, seed=seed), corpus[cut:]
    figures["2% more / whole fit, in time"] = _timed(lambda: model.update(new, progress=False))[1] / seconds
    return figures | {
        "own documents assigned: largest gap, points": _gap(whole, corpus),
        "the same with tol=1e-4": _gap(_fit(corpus, K, seed=seed, tol=1e-4), corpus),
    }


def _planted(seed: int, tastes: Callable[[np.ndarray], np.ndarray]) -> tuple[tpf_fast.Corpus, np.ndarray, np.ndarray]:
    """Draw ten years of documents by day from drifting topics, with these `tastes` [D, K] given the days.

    Also return the last topics [K, V], and each document's true words by topic.
    """
    rng, D, V = np.random.default_rng(seed), 24_000, 3000
    days = np.datetime64("2010-01-01") + np.sort(rng.integers(3652, size=D))
    K, year = (alpha := tastes(days)).shape[1], days.astype("datetime64[Y]").astype(int) - 40
    logs, owned = -0.7 * np.log(np.arange(V) + 20.0) + rng.normal(size=(K, V)), np.flatnonzero(rng.random(V) < 0.6)
    logs[rng.integers(K, size=len(owned)), owned] += 3.5
    shares = rng.gamma(alpha) + 1e-9 * (alpha > 0)
    words = rng.multinomial(np.ceil(rng.lognormal(3.6, 0.7, D)).astype(int), shares / shares.sum(axis=1, keepdims=True))
    rows, columns = [], []
    for t in range(10):
        topics = np.exp(logs := logs + rng.normal(0, 0.15, (K, V)))
        topics /= topics.sum(axis=1, keepdims=True)
        for k, own in enumerate(words[year == t].T):
            rows.append(np.repeat(np.flatnonzero(year == t), own))
            columns.append(rng.choice(V, own.sum(), p=topics[k]))
    cells = np.concatenate(rows), np.concatenate(columns)
    return tpf_fast.Corpus(csr_array((np.ones(len(cells[0]), int), cells), (D, V)), days, freq="year"), topics, words


def _likeness(model: tpf_fast.Model, topic: np.ndarray) -> np.ndarray:
    last = model.beta[:, :, -1]
    return np.sqrt(last / last.sum(axis=1, keepdims=True)) @ np.sqrt(topic)


def _born(seed: int) -> dict[str, float]:
    birth, usual = np.datetime64("2015-01-01"), np.linspace(0.08, 0.25, 12)
    corpus, topics, words = _planted(seed, lambda days: np.c_[np.tile(usual, (len(days), 1)), 0.12 * (days >= birth)])
    late = np.asarray(corpus.dates) >= birth
    model = _fit(corpus[~late], 12, seed=seed).update(corpus[late], new_topics=1, progress=False)
    return {
        "likeness of the new topic": _likeness(model, topics[-1])[-1],
        "old topics' least likeness": min(_likeness(model, topic)[:-1].max() for topic in topics[:-1]),
        "its share, %": 100 * model.topic_words()[late, -1].sum() / words[late].sum(),
        "its true share, %": 100 * words[late, -1].sum() / words[late].sum(),
    }


def _jump(seed: int) -> dict[str, float]:
    month, usual = np.datetime64("2016-03"), np.linspace(0.08, 0.25, 12)

    def tastes(days: np.ndarray) -> np.ndarray:
        return usual + np.outer(days.astype("datetime64[M]") == month, np.eye(12)[5]) * 0.35

    corpus, topics, words = _planted(seed, tastes)
    model, inside = _fit(corpus, 12, seed=seed), np.asarray(corpus.dates, "datetime64[M]") == month
    k, true = _likeness(model, topics[5]).argmax(), [words[x, 5].sum() / words[x].sum() for x in (inside, ~inside)]
    found = model.effects(f"I(date == '{month}')")
    others = [x for x in np.arange("2010-01", "2020-01", dtype="datetime64[M]")[seed % 3 :: 3] if x != month]
    placebos = [model.effects(f"I(date == '{month}') + I(date == '{x}')").p[:, 2] for x in others]
    return {
        "jump, points": 100 * found.estimate[k, 1],
        "true jump, points": 100 * (true[0] - true[1]),
        "its band holds the truth": float(found.lower[k, 1] <= true[0] - true[1] <= found.upper[k, 1]),
        "placebo months with p < 0.05, %": 100 * np.mean(np.array(placebos) < 0.05),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files sotu_train.npz and so on, from bench.corpora")
    parser.add_argument("-K", type=int, default=25)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="CASE")
    given = parser.parse_args()
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    demo = tpf_fast.demo_corpus()
    _fit(demo[demo.period < 20], given.K).update(demo[demo.period == 20], progress=False)  # compiles the kernels
    cases = {name: partial(_real, given.folder, name, given.K) for name in ("sotu", "ungd_passages")}
    for case in given.only or (*cases, "born", "jump"):
        runs = list(map((cases | {"born": _born, "jump": _jump})[case], range(given.seeds)))
        report(f"following_{case}", {f"{case}: {name}": np.mean([run[name] for run in runs]) for name in runs[0]})


if __name__ == "__main__":
    main()

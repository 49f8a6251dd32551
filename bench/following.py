"""Measure a model that goes on: updates against whole fits, their seam, a topic that is born, and a jump."""

import argparse
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import tpf_fast
from bench.common import read_split, report

_LAST, _MORE = 4, 0.02
_MOST_SHUFFLED = 60_000  # documents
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
    cut = round(len(period) / (1 + _MORE))
    model, new = _fit(corpus[:cut], K, seed=seed), corpus[cut:]
    figures["2% more / whole fit, in time"] = _timed(lambda: model.update(new, progress=False))[1] / seconds
    figures["own documents assigned: largest gap, points"] = _gap(whole, corpus)
    whole._posterior = replace(whole._posterior, names=replace(whole._posterior.names, fingerprints=None))
    return figures | {"the same if the model did not know them": _gap(whole, corpus)}


def _seam(counts: csr_array, K: int, seed: int) -> dict[str, float]:
    """Fit the first three of seven years in which nothing changes, and add the others in several ways."""
    counts = counts[np.random.default_rng(seed).permutation(counts.shape[0])[:_MOST_SHUFFLED]]
    month = np.arange(counts.shape[0]) * 84 // counts.shape[0]
    corpus = tpf_fast.Corpus(counts, (np.datetime64("2015-01") + month).astype("datetime64[D]"), freq="year")
    later = np.flatnonzero(month >= 36)
    figures: dict[str, float] = {}
    ways: dict[str, tuple[str | None, list[np.ndarray]]] = {
        "4 updates": (None, np.array_split(later, 4)),
        "48 updates": (None, np.array_split(later, 48)),
        "150 batches of 10": (None, np.split(later[:1500], 150)),
        "48 updates, share prior": ("period", np.array_split(later, 48)),
    }
    for name, (prior, batches) in ways.items():
        model = _fit(corpus[month < 36], K, seed=seed, share_prior=prior)
        for rows in batches:
            model = model.update(corpus[rows], progress=False)
        steps = model.effects("I(date >= 2018)", "document", shocks=False).p[:, 1]
        trends = model.effects("date", "document", shocks=False).p[:, 1]
        figures |= {
            f"{name}: steps, %": 100 * np.mean(steps < 0.05),
            f"{name}: trends, %": 100 * np.mean(trends < 0.05),
        }
    return figures


def _unchanging(seed: int) -> dict[str, float]:
    rng, V = np.random.default_rng(seed), 1500
    common = rng.permutation(1 / np.arange(1, V + 1))
    topics = 0.85 * rng.dirichlet(np.full(V, 0.1), 8) + 0.15 * common / common.sum()
    mixes = rng.dirichlet(np.array([8, 4, 2, 2, 1, 1, 0.5, 0.5]) / 9.5, 25_000)
    return _seam(csr_array(rng.poisson(40 * mixes @ topics)), 8, seed)


def _shuffled(folder: Path, name: str, K: int, seed: int) -> dict[str, float]:
    return _seam(tpf_fast.read_corpus(folder / f"{name}_train.npz").counts, K, seed)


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
    inside, is_early = np.asarray(corpus.dates, "datetime64[M]") == month, corpus.period < 5
    model = _fit(corpus[is_early], 12, seed=seed).update(corpus[~is_early], progress=False)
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
    cases: dict[str, Callable[[int], dict[str, float]]]
    cases = {name: partial(_real, given.folder, name, given.K) for name in ("sotu", "ungd_passages")}
    cases |= {f"{name}_shuffled": partial(_shuffled, given.folder, name, given.K) for name in list(cases)}
    cases |= {"unchanging": _unchanging, "born": _born, "jump": _jump}
    for case in given.only or cases:
        runs = list(map(cases[case], range(given.seeds)))
        report(f"following_{case}", {f"{case}: {name}": np.mean([run[name] for run in runs]) for name in runs[0]})


if __name__ == "__main__":
    main()

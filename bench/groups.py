"""Whether bands on a difference keep their level, and what comparisons and keywords cost at the Senate's shape."""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

import tpf_fast
from bench.common import planted_file, report, side_by_side
from tpf_fast.basics.arrays import Array


def authors_corpus(authors: int, seed: int, lift: float = 1, spread: float = 1) -> tuple[tpf_fast.Corpus, Array]:
    """Five topics over four periods, and the first one's terms. Authors have tastes, and differ in how much they say.

    Even authors use that topic `lift` times as much.
    """
    rng, K, V, T, D = np.random.default_rng(seed), 5, 300, 4, 8000
    topics, tastes = rng.dirichlet(np.full(V, 0.05), K), rng.dirichlet(np.full(K, 3), authors)
    tastes[::2, 0] *= lift
    author = rng.choice(authors, D, p=(activity := rng.lognormal(0, spread, authors)) / activity.sum())
    theta = rng.gamma(1.5 * tastes[author]) + 1e-9
    counts = rng.poisson(60 * theta / theta.sum(axis=1, keepdims=True) @ topics)
    return tpf_fast.Corpus(counts, rng.integers(T, size=D), author=author), topics[0]


def alarms(model: tpf_fast.Model, groups: Array, cluster: str | None = None) -> Array:
    """Where the band leaves out zero, [K, T]; NaN without a band."""
    _, lower, upper = model.prevalence_by(groups, cluster).difference(0, 1)
    return np.where(np.isnan(lower), np.nan, (lower > 0) | (upper < 0))


def levels() -> dict[str, float]:
    figures, rng = {}, np.random.default_rng(0)
    for authors, spread in ((12, 0.0), (20, 1.0), (60, 1.0), (300, 1.5)):
        corpora = [authors_corpus(authors, seed, spread=spread)[0] for seed in range(3)]
        fits = [(tpf_fast.fit(corpus, 5, progress=False), corpus.author) for corpus in corpora]
        for cluster in ("author", "document"):
            found = [alarms(m, rng.permutation(authors)[who] % 2, cluster) for m, who in fits for _ in range(40)]
            figures[f"false alarms, {authors} authors, by {cluster}"] = float(np.nanmean(found))
    corpus, topic = authors_corpus(60, 0, lift=3)
    model = tpf_fast.fit(corpus, 5, progress=False)
    k = np.argmax(np.sqrt(model.beta[:, :, 0] / model.beta[:, :, 0].sum(axis=1, keepdims=True)) @ np.sqrt(topic))
    figures["a threefold taste among 60 authors is found in"] = alarms(model, np.asarray(corpus.author) % 2)[k].mean()
    return figures


def times() -> dict[str, float]:
    corpus, rng = tpf_fast.read_corpus(planted_file()), np.random.default_rng(0)
    model, D = tpf_fast.fit(corpus, 25, progress=False), len(corpus.period)
    author = np.array([f"Senator {n}" for n in range(400)], object)[who := rng.integers(400, size=D)]
    party = np.array(["D", "R"], object)[who % 2]
    keywords = {f"topic {k}": model.top_terms(k, n=5) for k in range(10)}
    tasks: dict[str, Callable[[], object]] = {
        "prevalence_by party, by author": partial(model.prevalence_by, party, author),
        "prevalence_by party, by document": partial(model.prevalence_by, party),
        "prevalence_by 200 groups": partial(model.prevalence_by, who % 200),
        "fit": partial(tpf_fast.fit, corpus, 25, progress=False),
        "fit with ten lists of keywords": partial(tpf_fast.fit, corpus, 25, keywords=keywords, progress=False),
    }
    seconds = side_by_side(tasks, 3)
    ratio = seconds["fit with ten lists of keywords"] / seconds["fit"]
    return {f"{name}: seconds": value for name, value in seconds.items()} | {"with keywords / without": ratio}


if __name__ == "__main__":
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    report("groups", levels() | times())

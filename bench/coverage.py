"""How large trends and gaps come out, and how often 95% bands hold the truth, where shares are unequal and move."""

import argparse
import logging
from typing import Any

import numpy as np

import tpf_fast
from bench.common import means_over, report
from bench.trending import Trending, trending_corpus
from tpf_fast.api.planted import match_topics
from tpf_fast.basics.arrays import Array

SHARES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # the corpus, and the fit
    f"{words} words, share_prior={prior}": ({"words": words}, {"share_prior": prior})
    for words in (16, 50)
    for prior in (None, "period", "period,group")
}
SHARES |= {
    f"50 words, equal in all periods, share_prior={x}": ({"trend": 0}, {"share_prior": x}) for x in (None, "period")
}
TERMS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "default": ({}, {}),
    "full covariance": ({}, {"covariance": "full"}),
    "tol=1e-4": ({}, {"tol": 1e-4}),
    "share_prior=period": ({}, {"share_prior": "period"}),
    "purer documents": ({"concentration": 0.6}, {}),
    "documents that mix all topics": ({"concentration": 8}, {}),
}


def fitted(planted: Trending, **options: Any) -> tuple[tpf_fast.Model, Array]:
    """The model, and its topic for each true one."""
    model = tpf_fast.fit(planted.corpus, len(planted.topics), device="cpu", progress=False, **options)
    return model, match_topics(planted.topics, model.beta)[0]


def _slope(estimate: Array, truth: Array) -> float:
    return float(np.sum(estimate * truth) / np.sum(truth**2))


def shares(planted: Trending, **options: Any) -> dict[str, float]:
    """Trends and changes are what is left once each topic's mean is taken out."""
    (model, found), truth = fitted(planted, **options), planted.shares
    trends, gaps = model.trends(), model.effects("group").estimate[found, 1]
    estimate, lower, upper = trends.estimate[found], trends.lower[found], trends.upper[found]
    moved = truth + np.mean(estimate - truth, axis=1, keepdims=True)
    changes = [x - x.mean(axis=1, keepdims=True) for x in (estimate, truth)]
    return ({"trend": _slope(*changes)} if np.ptp(truth, axis=1).max() > 1e-9 else {}) | {
        "gap": _slope(gaps, planted.gaps),
        "error in points": float(100 * np.sqrt(np.mean((estimate - truth) ** 2))),
        "covered": float(np.mean((lower <= truth) & (truth <= upper))),
        "changes covered": float(np.mean((lower <= moved) & (moved <= upper))),
    }


def terms(planted: Trending, **options: Any) -> dict[str, float]:
    (model, found), columns = fitted(planted, **options), np.arange(0, planted.topics.shape[1], 4)
    bands = np.array([[model.term_band(k, term, relative=True) for term in model.vocabulary[columns]] for k in found])
    drawn, truth = np.array([model._overview.has_band(k, columns).T for k in found]), planted.topics[:, columns]
    inside = (bands[:, :, 1] <= truth) & (truth <= bands[:, :, 2])
    uses = truth * (planted.shares * model.topic_words().sum() / truth.shape[2])[:, None]
    kinds = {"common terms": uses >= 5, "rare terms": (uses > 0) & (uses < 5), "drawn": drawn}
    return {name: float(inside[own].mean()) for name, own in kinds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="for the shares; the terms have three")
    seeds, figures = range(parser.parse_args().seeds), {}
    for case, (corpus, options) in SHARES.items():
        figures[case] = means_over(shares(trending_corpus(seed, **corpus), **options) for seed in seeds)
    for case, (corpus, options) in TERMS.items():
        planted = (trending_corpus(seed, 60, (20_000, 1000, 8, 12), step=0.25, **corpus) for seed in range(3))
        figures[f"terms, {case}"] = means_over(terms(own, **options) for own in planted)
    report("coverage", figures)


if __name__ == "__main__":
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    main()

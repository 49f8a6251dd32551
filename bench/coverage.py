"""How often the 95% credible bands hold the truth, on planted corpora."""

from collections import defaultdict
from typing import Any

import numpy as np

import tpf_fast
from bench.common import report
from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.planted import draw_corpus, match_topics, planted_topics

D, V, K, T = 20_000, 1000, 8, 12
CASES: dict[str, tuple[float, dict[str, Any]]] = {  # the Dirichlet parameter of the documents' shares, and the fit
    "default": (0.3, {}),
    "full covariance": (0.3, {"covariance": "full"}),
    "tol=1e-4": (0.3, {"tol": 1e-4}),
    "purer documents": (0.08, {}),
    "documents that mix all topics": (1.0, {}),
}


def covered(seed: int, mixing: float, options: dict[str, Any]) -> dict[str, Array]:
    rng = np.random.default_rng(seed)
    topics, period = planted_topics(rng, V, K, T), rng.integers(T, size=D)
    shares, words = rng.dirichlet(np.full(K, mixing), D), np.zeros((T, K))
    corpus = draw_corpus(rng, topics, shares, period, 60)
    np.add.at(words, period, shares * corpus.counts.sum(axis=1)[:, None])
    model = tpf_fast.fit(corpus, K, device="cpu", progress=False, **options)
    found = match_topics(topics, model.beta)[0]
    columns = np.arange(0, V, 4)
    bands = np.array([[model.term_band(k, term, relative=True) for term in model.vocabulary[columns]] for k in found])
    drawn, topics = np.array([model._overview.has_band(k, columns).T for k in found]), topics[:, columns]
    inside, uses = (bands[:, :, 1] <= topics) & (topics <= bands[:, :, 2]), topics * words.T[:, None]
    truth, (_, lower, upper) = words.T / words.sum(axis=1), model.prevalence_band()
    return {
        "a term used 5 times or more": inside[uses >= 5],
        "a rarer term": inside[uses < 5],
        "a band that plots draw": inside[drawn],
        "prevalence": ((lower[found] <= truth) & (truth <= upper[found])).reshape(-1),
    }


def main() -> None:
    cases = defaultdict(list)
    for case, (mixing, options) in CASES.items():
        for seed in range(3):
            for name, inside in covered(seed, mixing, options).items():
                cases[f"{case}: {name}"].append(inside)
    report("coverage", {name: f"{np.concatenate(parts).mean():.0%}" for name, parts in cases.items()})


if __name__ == "__main__":
    main()

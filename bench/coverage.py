"""How often the 95% credible bands hold the truth, on planted corpora."""

from collections import defaultdict

import numpy as np

import tpf_fast
from bench.common import report
from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.planted import draw_corpus, match_topics, planted_topics

D, V, K, T = 20_000, 1000, 8, 12


def covered(seed: int, covariance: str) -> dict[str, Array]:
    rng = np.random.default_rng(seed)
    topics, period = planted_topics(rng, V, K, T), rng.integers(T, size=D)
    shares, words = rng.dirichlet(np.full(K, 0.3), D), np.zeros((T, K))
    corpus = draw_corpus(rng, topics, shares, period, 60)
    np.add.at(words, period, shares * corpus.counts.sum(axis=1)[:, None])
    model = tpf_fast.fit(corpus, K, covariance=covariance, device="cpu", progress=False)
    found = match_topics(topics, model.beta)[0]
    bands = np.array([[model.term_band(k, term, relative=True) for term in model.vocabulary] for k in found])
    inside, uses = (bands[:, :, 1] <= topics) & (topics <= bands[:, :, 2]), topics * words.T[:, None]
    truth, (_, lower, upper) = words.T / words.sum(axis=1), model.prevalence_band()
    return {
        "a term used 5 times or more in the topic and period": inside[uses >= 5],
        "a rarer term": inside[uses < 5],
        "prevalence": ((lower[found] <= truth) & (truth <= upper[found])).reshape(-1),
    }


def main() -> None:
    cases = defaultdict(list)
    for covariance in ("diagonal", "full"):
        for seed in range(3):
            for name, inside in covered(seed, covariance).items():
                cases[f"{covariance}: {name}"].append(inside)
    report("coverage", {name: f"{np.concatenate(parts).mean():.0%}" for name, parts in cases.items()})


if __name__ == "__main__":
    main()

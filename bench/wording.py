"""Does `wording` keep its error rate and find planted gaps, among authors who have habits and tastes of their own?"""

import argparse
import logging
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

import tpf_fast
from bench.common import means_over, report
from tpf_fast.api.planted import planted_topics
from tpf_fast.basics.arrays import Array

WORDED, GROWING, USED_MORE = [0, 1], 2, [3, 4]  # topics


class Parties(NamedTuple):
    corpus: tpf_fast.Corpus  # with authors, and a "party" of 0 or 1
    topics: Array  # [2, K, V, T], before the authors' habits


def parties(
    seed: int, authors: int = 60, gap: float = 0.4, taste: float = 3, shape: tuple[int, ...] = (30_000, 1500, 10, 8)
) -> Parties:
    """`shape` is D, V, K and T. A document has about 50 words.

    Party 1's terms differ by a factor of sd `gap` in the WORDED topics, and by one that grows from none to twice that
    in the next. It has so many times the `taste` for those that are USED_MORE, and speaks more in the later periods.
    An author's habits are a factor of sd 0.3 for each term, and of 0.3 for each topic. All terms drift.
    """
    rng, (D, V, K, T) = np.random.default_rng(seed), shape
    sizes = np.zeros((K, 1, T))
    sizes[WORDED], sizes[GROWING] = gap, gap * np.linspace(0, 2, T)
    topics = planted_topics(rng, V, K, T, 0.15) * np.exp(
        np.multiply.outer([-0.5, 0.5], sizes * rng.normal(size=(K, V, 1)))
    )
    topics /= topics.sum(axis=2, keepdims=True)
    tastes, parts, columns = rng.lognormal(0, 0.4, K), [], []
    for author in range(authors):
        party, habits = author % 2, rng.lognormal(0, 0.3, V)
        own = tastes * rng.lognormal(0, 0.3, K) * np.where(np.isin(np.arange(K), USED_MORE), taste**party, 1)
        for t, n in enumerate(rng.poisson(D / authors / T * np.linspace(1.4, 0.6, T)[:: 1 - 2 * party])):
            terms = topics[party, :, :, t] * habits
            rates = rng.dirichlet(2 * own / own.sum(), n) @ (terms / terms.sum(axis=1, keepdims=True))
            parts.append(csr_array(rng.poisson(50 * rates)))
            columns += [(t, author, party)] * n
    period, author, party = np.transpose(columns)
    return Parties(tpf_fast.Corpus(vstack(parts), 2000 + period, author=author, metadata={"party": party}), topics)


def matched(model: tpf_fast.Model, topics: Array) -> Array:
    """Return the model's topic for each planted one."""
    beta = model._overview.pooled_beta
    return np.asarray((np.sqrt(topics.mean(axis=(0, 3))) @ np.sqrt(beta / beta.sum(axis=0))).argmax(axis=1))


def true_gaps(topics: Array) -> Array:
    """[K, T]."""
    return np.asarray(np.sum((topics[0] - topics[1]) ** 2 / (topics.mean(axis=(0, 3))[..., None] + 0.001), axis=1))


def _planted(seed: int, authors: int) -> dict[str, float]:
    corpus, topics = parties(seed, authors)
    model = tpf_fast.fit(corpus, topics.shape[1], device="cpu", progress=False)
    found, k, truth = model.wording(corpus, "party", 0, 1), matched(model, topics), true_gaps(topics).mean(axis=1)
    assert found.slope is not None
    assert found.slope_q is not None
    planted, passes, grew = [*WORDED, GROWING], found.q[k] <= 0.05, (found.slope_q <= 0.05) & (found.slope.estimate > 0)
    ratios, terms = found.gap.estimate[k][planted] / truth[planted], (found.term_q <= 0.05)[k]
    is_wrong = found.z[k] * (topics[0] - topics[1]).sum(axis=2) <= 0
    return {
        "planted found": passes[planted].mean(),
        "size / truth": ratios.mean(),
        "within a quarter": np.mean(np.abs(ratios - 1) <= 0.25),
        "growing found": grew[k[GROWING]],
        "false trends": np.delete(found.slope_q[k] <= 0.05, GROWING).mean(),
        "share alone passes": passes[USED_MORE].mean(),
        "others pass": passes[5:].mean(),
        "terms": terms.sum(),
        "false terms": np.sum(terms & is_wrong),
    }


def _coins(seed: int, authors: int, tosses: int = 12) -> dict[str, float]:
    corpus, topics = parties(seed, authors, gap=0, taste=1)
    model, rng = tpf_fast.fit(corpus, topics.shape[1], device="cpu", progress=False), np.random.default_rng(seed)
    author, figures = model._posterior.names.coded_authors[0], []
    for _ in range(tosses):
        found = model.wording(corpus, (rng.permutation(authors) % 2)[author], 0, 1)
        gaps = model._last_gaps[True][2]
        figures.append(
            [
                np.mean(gaps.p <= 0.05),
                np.any(found.q <= 0.05),
                np.mean(gaps.slope.p() <= 0.05),
                np.mean((found.term_q <= 0.05).any(axis=1)),
                np.mean((found.gap.lower <= 0) & (found.gap.upper >= 0)),
            ]
        )
    names = "gaps with p <= 0.05", "tosses with any q <= 0.05", "slopes with p <= 0.05", "topics with a term", "covered"
    return dict(zip(names, np.array(figures).mean(axis=0), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--authors", type=int, nargs="+", default=[20, 60, 300])
    given = parser.parse_args()
    logging.disable()
    for name, run in (("a coin", _coins), ("planted", _planted)):
        own = {f"{name}, {n} authors": means_over(run(x, n) for x in range(given.seeds)) for n in given.authors}
        report(f"wording_{run.__name__[1:]}", own)


if __name__ == "__main__":
    main()

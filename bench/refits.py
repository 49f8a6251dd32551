"""Do findings hold in a fresh fit, with and without refits? And what do refits cost, in time and in wider bands?"""

import argparse
import logging
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpf_fast
from bench.common import means_over, report
from bench.trending import trending_corpus
from tpf_fast.basics.arrays import Array

_fit = partial(tpf_fast.fit, device="cpu", progress=False)
_RUNS, _FRESH = 4, 3


def _with_groups(path: Path, seed: int | None) -> tpf_fast.Corpus:
    """Without parties, the groups are the longer and the shorter documents of a period. A `seed` shuffles all."""
    corpus = tpf_fast.read_corpus(path, progress=False)
    with np.load(path) as file:
        lengths, period = corpus.counts.sum(axis=1), corpus.period
        means = np.bincount(period, lengths) / np.maximum(np.bincount(period), 1)
        group = file["group"] if "group" in file else (lengths > means[period]).astype(int)
    if seed is not None:
        period, group = map(np.random.default_rng(seed).permutation, (period, group))
    return tpf_fast.Corpus(corpus.counts, period, vocabulary=corpus.vocabulary, metadata={"group": group})


def _tests(model: tpf_fast.Model, refits: Any = None) -> dict[str, tuple[Array, ...]]:
    """Return the estimates, the bands' ends and whether q <= 0.05, each [K]."""
    trends, effects = model.trends(refits=refits), model.effects("group + period", refits=refits)
    group = (x[:, 1] for x in (effects.estimate, effects.lower, effects.upper, effects.q <= 0.05))
    return {"slopes": (*trends.slope, trends.q <= 0.05), "effects": tuple(group)}


def _real(corpus: tpf_fast.Corpus, K: int, models: int) -> dict[str, str]:
    """Each model has refits of its own, and all are compared with the same fresh fits."""
    fresh = [_fit(corpus, K, seed=1000 + seed) for seed in range(_FRESH)]
    theirs, runs, costs = list(map(_tests, fresh)), dict[str, list[dict[str, float]]](), []
    for seed in range(0, 10 * models, 10):
        started = time.perf_counter()
        model = _fit(corpus, K, seed=seed)
        fitted, refits = time.perf_counter(), model.refits(corpus, _RUNS, seed=seed, progress=False)
        costs.append({"four refits / a fit": (time.perf_counter() - fitted) / (fitted - started)})
        orders = [model.match(other)[0] for other in fresh]
        for name, ours in (("alone", _tests(model)), ("with refits", _tests(model, refits))):
            for kind, (estimate, lower, upper, found) in ours.items():
                others, _, _, again = np.stack(
                    [np.array(x[kind])[:, k] for x, k in zip(theirs, orders, strict=True)], 1
                )
                holds = (again > 0) & (others * estimate > 0)
                figures = {"in the band": np.mean((lower <= others) & (others <= upper)), "significant": found.sum()}
                figures |= {"of those, hold": holds[:, found].mean() if found.any() else np.nan}
                runs.setdefault(f"{kind} {name}", []).append(figures)
    return {name: means_over(own) for name, own in (runs | {"cost": costs}).items()}


def _shuffled(corpus: tpf_fast.Corpus, K: int) -> dict[str, float]:
    model = _fit(corpus, K)
    return {kind: found.sum() for kind, (*_, found) in _tests(model, model.refits(corpus, progress=False)).items()}


def _planted(seed: int, words: int) -> dict[str, float]:
    model = _fit(corpus := trending_corpus(seed, words).corpus, 15)
    refits = model.refits(corpus, progress=False)
    alone, pooled = _tests(model), _tests(model, refits)
    figures = {x: np.mean((pooled[x][2] - pooled[x][1]) / (alone[x][2] - alone[x][1])) for x in alone}
    one, other = model.trends(), model.trends(refits=refits)
    return figures | {"shares": np.mean((other.upper - other.lower) / (one.upper - one.lower))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "corpora", nargs="*", type=Path, help=".npz files from bench.corpora; without any, planted ones"
    )
    parser.add_argument("-K", type=int, default=25)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--shuffles", type=int, default=3)
    given = parser.parse_args()
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    for path in given.corpora:
        figures = _real(_with_groups(path, None), given.K, given.seeds)
        figures["significant when shuffled"] = means_over(
            _shuffled(_with_groups(path, x), given.K) for x in range(given.shuffles)
        )
        report(f"refits_{path.stem}", {f"{path.stem}: {name}": value for name, value in figures.items()})
    if not given.corpora:
        ratios = {
            f"{n} words: bands with refits / alone": means_over(_planted(x, n) for x in range(given.seeds))
            for n in (16, 50)
        }
        report("refits_planted", ratios)


if __name__ == "__main__":
    main()

"""Whether the tests of change find what is there and nothing else, and what they cost at the Senate's shape."""

import argparse
import logging
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpf_fast
from bench.common import in_fresh_process, means_over, output, planted_file, report, side_by_side
from bench.coverage import fitted
from bench.groups import authors_corpus
from bench.trending import Trending, trending_corpus
from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.free_memory import trim_heap


def shuffled(corpus: tpf_fast.Corpus, cluster: Any, seed: int) -> tpf_fast.Corpus:
    """With the dates of whole clusters, each of which lies in one period, dealt out anew."""
    own = np.arange(len(corpus.period)) if cluster is None else cluster
    _, first, codes = np.unique(own, return_index=True, return_inverse=True)
    period = np.random.default_rng(seed).permutation(corpus.period[first])[codes]
    return tpf_fast.Corpus(corpus.counts, period, vocabulary=corpus.vocabulary)


def found_in(corpus: tpf_fast.Corpus, cluster: Any, K: int = 25, **options: Any) -> dict[str, float]:
    model = tpf_fast.fit(corpus, K, device="cpu", progress=False, **options)
    changes, trends = model.changes(corpus, cluster), model.trends(cluster)
    return {
        "terms": float(np.sum(changes.q <= 0.05)),
        "topics with any": float(np.any(changes.q <= 0.05, axis=1).sum()),
        "median drift": float(np.nanmedian(changes.drift.estimate)),
        "change points": float(changes.points.sum()),
        "topics moved": len(changes.rose + changes.fell),
        "by trends alone": float(np.sum(trends.q <= 0.05)),
    }


def real(paths: list[Path], seeds: range) -> dict[str, str]:
    demo, figures = tpf_fast.demo_corpus(), {}
    corpora = {"the demo, by speech": (demo, demo.metadata["speech"]), "the demo, by paragraph": (demo, "")}
    corpora |= {path.name: (tpf_fast.read_corpus(path, progress=False), "") for path in paths}
    for name, (corpus, given) in corpora.items():
        cluster = np.arange(len(corpus.period)) if isinstance(given, str) else given
        figures[f"{name}: real dates"] = means_over(found_in(corpus, cluster, seed=seed) for seed in seeds)
        for prior in (None, "period"):
            runs = (found_in(shuffled(corpus, cluster, seed), cluster, seed=seed, share_prior=prior) for seed in seeds)
            figures[f"{name}: shuffled, share_prior={prior}"] = means_over(runs)
    return figures


def true_drift(planted: Trending) -> Array:
    pooled = np.einsum("kvt,kt->kv", planted.topics, planted.shares) / planted.shares.sum(axis=1, keepdims=True)
    return np.asarray(np.einsum("kvt,kv->kt", np.diff(planted.topics) ** 2, 1 / (pooled + 0.001)))


def found_in_planted(planted: Trending) -> dict[str, float]:
    model, k = fitted(planted)
    changes, shares, periods = model.changes(planted.corpus), planted.shares, np.arange(planted.shares.shape[1])
    time = periods - (shares @ periods / shares.sum(axis=1))[:, None]
    trend, found = np.einsum("kvt,kt->kv", planted.topics, shares * time), changes.q[k] <= 0.05
    drift, present = true_drift(planted), shares[:, :-1] > 0
    inside = (changes.drift.lower[k] <= drift) & (drift <= changes.drift.upper[k])
    figures = {"terms": found.sum(), "tested": np.isfinite(changes.z).sum()}
    figures |= {"false": np.sum(found & (trend * changes.z[k] < 1e-12)), "drift covered": inside[present].mean()}
    figures |= {"jumps found": changes.points[k][planted.jumps].mean()} if planted.jumps.any() else {}
    return figures | {"false points": changes.points[k][~planted.jumps].mean()}


def planted(seeds: range) -> dict[str, str]:
    cases: dict[str, dict[str, Any]] = {
        "16 words, six jumps": {"words": 16, "jumps": 6},
        "50 words, six jumps": {"jumps": 6},
        "50 words, no drift": {"step": 0},
        "16 words, no drift, ten times the documents": {"step": 0, "words": 16, "shape": (300_000, 2000, 15, 10)},
        "200 words of all topics, no drift": {"step": 0, "words": 200, "concentration": 8},
    }
    return {
        name: means_over(found_in_planted(trending_corpus(seed, **x)) for seed in seeds) for name, x in cases.items()
    }


def alarms(model: tpf_fast.Model, cluster: Any, draws: int) -> dict[str, float]:
    """How often p is under 0.05 for a meaningless category and a meaningless number of each cluster."""
    rng, codes, p = np.random.default_rng(0), np.unique(cluster, return_inverse=True)[1], []
    for _ in range(draws):
        metadata = {"side": rng.permutation(codes.max() + 1)[codes] % 2, "x": rng.normal(size=codes.max() + 1)[codes]}
        names = replace(model._posterior.names, metadata=metadata)
        p.append(tpf_fast.Model(replace(model._posterior, names=names)).effects("side + x + period", codes).p[:, 1:3])
    return dict(
        zip(
            ("category", "number"),
            (np.sum(np.concatenate(p) < 0.05, axis=0) / np.isfinite(np.concatenate(p)).sum(axis=0)).tolist(),
            strict=True,
        )
    )


def effects(seeds: range) -> dict[str, str]:
    def run(corpus: tpf_fast.Corpus, K: int, cluster: Any) -> dict[str, float]:
        return alarms(tpf_fast.fit(corpus, K, device="cpu", progress=False), cluster, 60)

    demo, figures = tpf_fast.demo_corpus(), {}
    for authors, spread in ((12, 0.0), (20, 1.0), (60, 1.0), (300, 1.5)):
        corpora = (authors_corpus(authors, seed, spread=spread)[0] for seed in seeds)
        figures[f"false alarms, {authors} authors"] = means_over(run(x, 5, x.author) for x in corpora)
    for name in ("president", "speech"):
        figures[f"false alarms, the demo by {name}"] = means_over([run(demo, 25, demo.metadata[name])])
    return figures


def _extra_memory(model_path: Path, corpus_path: Path) -> float:
    """How far the process's peak rises in `changes`, in MB, with the counts still in their file."""
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    tiny = tpf_fast.simulate(T=2, A=9, V=9).corpus
    tpf_fast.fit(tiny, 25, epochs=1, init="random", progress=False).changes(tiny)  # loads the kernels
    model = tpf_fast.load(model_path)
    trim_heap(2**40)
    Path("/proc/self/clear_refs").write_text("5")
    before = re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    model.changes(corpus_path)
    return (int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) - int(before)) * 1024 / 1e6


def times() -> dict[str, Any]:
    corpus, rng = tpf_fast.read_corpus(planted_file()), np.random.default_rng(0)
    who, D = rng.integers(400, size=len(corpus.period)), len(corpus.period)
    corpus.metadata.update(party=np.array(["D", "R"], object)[who % 2], age=rng.integers(30, 90, 400)[who])
    fit = partial(tpf_fast.fit, corpus, 25, device="cpu", progress=False)
    (model := fit()).save(saved := output("change.model.h5"))

    def fresh(method: str, *arguments: Any) -> Callable[[], object]:
        return lambda: getattr(tpf_fast.Model(replace(model._posterior)), method)(*arguments)

    tasks: dict[str, Callable[[], object]] = {"fit": fit}
    for name, cluster in {"document": None, "400 authors": who, "texts of three documents": np.arange(D) // 3}.items():
        tasks[f"trends, by {name}"] = fresh("trends", cluster)
        tasks[f"effects, by {name}"] = fresh("effects", "party + age + bs(period, df=4)", cluster)
        tasks[f"changes, by {name}"] = fresh("changes", corpus, cluster)
    seconds = side_by_side(tasks, 3)
    figures: dict[str, Any] = {
        f"{name}: times a fit": x / seconds["fit"] for name, x in seconds.items() if name != "fit"
    }
    figures |= {
        "fit: seconds": seconds["fit"],
        "changes: MB more": in_fresh_process(_extra_memory, saved, planted_file())[0],
    }
    priors = None, "period", "period,party"
    epochs = [
        [np.median(fit(init=model, epochs=8, share_prior=x).history["seconds"]) for x in priors] for _ in range(7)
    ]
    ratios = np.median(np.array(epochs)[:, 1:] / np.array(epochs)[:, :1], axis=0)
    return figures | {
        f"an epoch with share_prior={x} / without": float(r) for x, r in zip(priors[1:], ratios, strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="*", type=Path, help="further real corpora, to be shuffled by document")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", choices=("real", "planted", "effects", "times"))
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    parts: dict[str, Callable[[], dict[str, Any]]] = {"real": partial(real, arguments.corpora, seeds), "times": times}
    parts |= {"planted": partial(planted, seeds), "effects": partial(effects, seeds)}
    for name in [arguments.only] if arguments.only else parts:
        report(f"change_{name}", parts[name]())


if __name__ == "__main__":
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    main()

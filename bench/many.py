"""Many topics and many periods, in turns with an earlier commit; and a planted newspaper, with a tenth of it."""

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array, vstack

import tpf_fast
from bench.common import output, planted_file, read_split, report
from bench.corpora import sotu_paragraphs
from bench.quality import recurrence
from bench.release import ROOT, THIRD_RELEASE, checkout, in_turns, run_under
from tpf_fast.api.planted import RECOVERED


def _planted(name: str, D: int, V: int, K: int, T: int, length: int, step: float) -> Path:
    """Write a corpus of unequal topics, a period at a time. Their mean over time lies beside it as .npy."""
    if (path := output(f"{name}.h5")).exists():
        return path
    rng, blocks, mean = np.random.default_rng(0), [], np.zeros((K, V))
    logs, owned = -0.7 * np.log(np.arange(V) + 20.0) + rng.normal(size=(K, V)), np.flatnonzero(rng.random(V) < 0.8)
    logs[rng.integers(K, size=len(owned)), owned] += 5.4
    sizes, period = rng.lognormal(0, 0.5, K), np.arange(D) * T // D
    for documents in np.bincount(period):
        topics = np.exp(logs := logs + rng.normal(0, step, (K, V)))
        mean += (topics := topics / topics.sum(axis=1, keepdims=True)) / T
        lengths = np.ceil(rng.lognormal(np.log(length) - 0.32, 0.8, documents)).astype(int)
        words = rng.multinomial(lengths, rng.dirichlet(2 * sizes / sizes.sum(), documents))
        rows = np.repeat(np.tile(np.arange(documents), K), words.T.reshape(-1))
        columns = np.concatenate(
            [rng.choice(V, n, p=topic) for n, topic in zip(words.sum(axis=0), topics, strict=True)]
        )
        blocks.append(coo_array((np.ones(len(rows), np.int32), (rows, columns)), (documents, V)).tocsr())
    np.save(path.with_suffix(".npy"), mean)
    tpf_fast.Corpus(vstack(blocks, "csr"), period).save(path)
    return path


def _saved(name: str, train: tpf_fast.Corpus, heldout: csr_array) -> tuple[Path, Path]:
    train.save(first := output(f"{name}.h5"))
    tpf_fast.Corpus(heldout, train.period, vocabulary=train.vocabulary).save(second := output(f"{name}_heldout.h5"))
    return first, second


def _real(folder: Path, name: str) -> tuple[Path, Path]:
    return _saved(name, *read_split(folder / f"{name}_train.npz", folder / f"{name}_heldout.npz"))


def _by_year() -> tuple[Path, Path]:
    train, hidden = tpf_fast.split_words(sotu_paragraphs(1), documents=0.1)
    return _saved("by_year", tpf_fast.Corpus(train.counts, train.period, vocabulary=train.vocabulary), hidden.counts)


def _means(runs: list[dict[str, Any]], path: Path) -> dict[str, float]:
    """With the topics that are near copies of another, those that recur, and those that were planted and found."""
    topics = [np.load(run["topics"]) for run in runs]
    for run, beta in zip(runs, topics, strict=True):
        Path(run.pop("topics")).unlink()
        roots = np.sqrt(beta / beta.sum(axis=0))
        run["copies"] = np.sum((roots.T @ roots - np.eye(beta.shape[1])).max(axis=0) > RECOVERED)
        if (truth := path.with_suffix(".npy")).exists():
            overlap = np.sqrt(true.mean(axis=2) if (true := np.load(truth)).ndim == 3 else true) @ roots
            run["found"] = np.sum(overlap[linear_sum_assignment(-overlap)] > RECOVERED)
    means = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    return means | ({"recur": recurrence(topics)} if len(runs) > 1 else {})


def _compared(commit: str, seeds: int, files: tuple[Path, Any], K: int, reports: bool = False) -> dict[str, str]:
    rounds = [(*files, K, {"seed": seed}, reports) for seed in range(seeds)]
    for folder in (checkout(commit), ROOT):
        run_under(folder, "compile_kernels", K)
    then, now = (_means(runs, files[0]) for runs in in_turns(commit, "many", rounds))
    figures = {x: f"{now[x]:9,.3f} ({then[x]:,.3f} then: {now[x] / (then[x] or np.nan):.2f} times)" for x in now}
    if reports:
        dense = [run_under(ROOT, "many", *files, K, {"seed": seed, "paths": "all"}, False) for seed in range(seeds)]
        figures["perplexity with all paths"] = f"{_means(dense, files[0])['perplexity']:9,.3f}"
    return figures


def _newspaper(documents: int) -> dict[str, float]:
    path = _planted(f"newspaper_{documents}", documents, 18_000, 180, 402, 150, 0.05)
    run_under(ROOT, "compile_kernels", 180)
    return _means([run_under(ROOT, "many", path, "", 180, {}, False)], path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files sotu_train.npz and so on, from bench.corpora")
    parser.add_argument("--commit", default=THIRD_RELEASE)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="CASE")
    given = parser.parse_args()
    compared, real = partial(_compared, given.commit, given.seeds), partial(_real, given.folder)
    cases: dict[str, Callable[[], Mapping[str, Any]]] = {
        "sotu-100": lambda: compared(real("sotu"), 100),
        "ungd-100": lambda: compared(real("ungd_passages"), 100),
        "planted-100": lambda: compared((_planted("unequal", 40_000, 5000, 100, 10, 40, 0.25), ""), 100),
        "years-60": lambda: compared(_by_year(), 60, reports=True),
        "senate-25": lambda: compared((planted_file(), ""), 25),
        "sotu-25": lambda: compared(real("sotu"), 25),
        "ungd-25": lambda: compared(real("ungd_passages"), 25),
        "newspaper-tenth": lambda: _newspaper(76_400),
        "newspaper": lambda: _newspaper(764_000),
    }
    for case in given.only or cases:
        report(f"many_{case}", {f"{case}: {name}": value for name, value in cases[case]().items()})


if __name__ == "__main__":
    main()

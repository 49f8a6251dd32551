"""Many topics and many periods, in turns with an earlier commit; and a planted newspaper, with a tenth of it."""

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

import tpf_fast
from bench.common import newspaper_file, output, planted_file, read_split, report, save_for_any_release, unequal_file
from bench.corpora import sotu_paragraphs
from bench.quality import recurrence
from bench.release import FOURTH_RELEASE, ROOT, checkout, in_turns, run_under
from tpf_fast.api.planted import RECOVERED


def _saved(name: str, train: tpf_fast.Corpus, heldout: csr_array) -> tuple[Path, Path]:
    first, second = output(f"{name}.h5"), output(f"{name}_heldout.h5")
    save_for_any_release(train, first)
    save_for_any_release(tpf_fast.Corpus(heldout, train.period, vocabulary=train.vocabulary), second)
    return first, second


def _real(folder: Path, name: str) -> tuple[Path, Path]:
    return _saved(name, *read_split(folder / f"{name}_train.npz", folder / f"{name}_heldout.npz"))


def _manifestos(folder: Path) -> tuple[Path, str]:
    """These have no held-out words."""
    path = folder / "ukmanifestos.npz"
    save_for_any_release(read_split(path, path)[0], saved := output("ukmanifestos.h5"))
    return saved, ""


def _with_starts(seeds: int, files: tuple[Path, Any], K: int, starts: int) -> dict[str, float]:
    return _means(
        [run_under(ROOT, "many", *files, K, {"seed": x, "starts": starts}, False) for x in range(seeds)], files[0]
    )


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
    path = newspaper_file(documents)
    run_under(ROOT, "compile_kernels", 180)
    return _means([run_under(ROOT, "many", path, "", 180, {}, False)], path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files sotu_train.npz and so on, from bench.corpora")
    parser.add_argument("--commit", default=FOURTH_RELEASE)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="CASE")
    given = parser.parse_args()
    compared, real = partial(_compared, given.commit, given.seeds), partial(_real, given.folder)
    cases: dict[str, Callable[[], Mapping[str, Any]]] = {
        "sotu-100": lambda: compared(real("sotu"), 100),
        "ungd-100": lambda: compared(real("ungd_passages"), 100),
        "planted-100": lambda: compared((unequal_file("unequal", 40_000, 5000, 100, 10, 40, 0.25), ""), 100),
        "years-60": lambda: compared(_by_year(), 60, reports=True),
        "senate-25": lambda: compared((planted_file(), ""), 25),
        "manifestos-25": lambda: compared(_manifestos(given.folder), 25),
        "manifestos-120-starts": lambda: _with_starts(given.seeds, _manifestos(given.folder), 25, 120),
        "sotu-25": lambda: compared(real("sotu"), 25),
        "ungd-25": lambda: compared(real("ungd_passages"), 25),
        "newspaper-tenth": lambda: _newspaper(76_400),
        "newspaper": lambda: _newspaper(764_000),
    }
    for case in given.only or cases:
        report(f"many_{case}", {f"{case}: {name}": value for name, value in cases[case]().items()})


if __name__ == "__main__":
    main()

"""Each method of a model and each command, the slowest first. A method starts on a model that has computed nothing."""

import argparse
import inspect
import logging
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpf_fast
from bench.common import planted_file, report, stopwatch
from tpf_fast import Corpus, Model

_NEW = 0.02  # of the documents, for the methods that take new ones


def _arguments(fitted: Model, corpus: Corpus, folder: Path) -> dict[str, Any]:
    """Return a value for each name that a method requires."""
    half = np.arange(len(corpus.period)) % 2
    groups = half if corpus.author is None else np.where(corpus.author < np.sort(corpus.author)[len(half) // 2], 0, 1)
    values = {"k": 0, "term": fitted.top_terms(0)[0], "data": corpus, "heldout": corpus, "other": fitted}
    values |= {"groups": groups, "a": 0, "b": 1, "formula": "period", "topics": [[0, 1]], "path": folder / "written"}
    return values | {"table": "prevalence"}


def _methods(fitted: Model, corpus: Corpus, folder: Path) -> dict[str, Callable[..., object]]:
    values, calls = _arguments(fitted, corpus, folder), dict[str, Callable[..., object]]()
    for name, method in inspect.getmembers(Model, inspect.isfunction):
        own = inspect.signature(method).parameters
        given = {key: values[key] for key, x in list(own.items())[1:] if key in values and x.default is x.empty}
        calls |= (
            {}
            if name[0] == "_"
            else {name: partial(method, **given, **{"progress": False} if "progress" in own else {})}
        )
    rng = np.random.default_rng(0)
    some = corpus.counts[rng.random(len(corpus.period)) < _NEW]
    some.data += 1  # so that the model does not know them
    new = Corpus(some, [corpus.period_labels[-1]] * some.shape[0], vocabulary=corpus.vocabulary)
    calls |= {name: partial(calls[name], data=new) for name in ("assign", "update", "transform", "score")}
    calls |= {name: partial(calls[name], runs=2) for name in ("refits", "stability")}
    calls["wording"] = partial(calls["wording"], **{name: values[name] for name in ("groups", "a", "b")})
    calls["changes"] = partial(calls["changes"], data=corpus)
    for table in ("top_terms", "documents"):
        calls |= {f"{name}({table!r})": partial(calls[name], table=table) for name in ("to_frame", "to_csv")}
    return calls


def _commands(path: Path, K: int) -> dict[str, list[str]]:
    fit = ["fit", str(path), "-K", str(K), "-o", "model.h5"]
    return {
        "info CORPUS": ["info", str(path)],
        "fit": fit,
        "fit --report": [*fit, "--report", "page.html", "--refits", "0"],
        "info MODEL": ["info", "model.h5"],
        "report": ["report", "model.h5", "--no-passages"],
        "report --data": ["report", "model.h5", "--data", str(path), "--refits", "0"],
        "merge": ["merge", "model.h5", str(path), "--topics", "0,1"],
        "split": ["split", "model.h5", str(path), "--topic", "0"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="a dtm.h5; by default a planted one of the Senate's shape")
    parser.add_argument("-K", type=int, default=25)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    given = parser.parse_args()
    logging.disable()
    warnings.simplefilter("ignore")
    path = (given.corpus or planted_file()).resolve()
    corpus, seconds = tpf_fast.read_corpus(path), dict[str, float]()
    fitted = tpf_fast.fit(corpus, given.K, device="cpu", progress=False)
    with tempfile.TemporaryDirectory() as folder:
        for name, call in _methods(fitted, corpus, Path(folder)).items():
            if name in (given.only or [name]):
                fresh = Model(replace(fitted._posterior, run=replace(fitted._posterior.run)))
                seconds[name] = stopwatch(partial(call, fresh))
        for name, words in _commands(path, given.K).items():
            if f"tpf-fast {name}" in (given.only or [f"tpf-fast {name}"]):
                command = [sys.executable, "-m", "tpf_fast", *words]
                run = partial(subprocess.run, command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
                seconds[f"tpf-fast {name}"] = stopwatch(run)
    report("summaries", {f"{name}, s": seconds[name] for name in sorted(seconds, key=lambda name: -seconds[name])})


if __name__ == "__main__":
    main()

"""The Newton solver on a planted corpus of the US Senate's shape."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

import tpf_fast
from bench.common import SENATE_DOCUMENTS, in_fresh_process, output, planted_file, problem, report, side_by_side
from tpf_fast.api.planted import RECOVERED, match_topics
from tpf_fast.engine.problem import History
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.start.solver import start_solver


def default_fit(path: Path) -> None:
    tpf_fast.fit(path, K=25, device="cpu", threads=2, progress=False).save(output("senate.model.h5"))


def first_call() -> None:
    tpf_fast.fit(tpf_fast.demo_corpus(), K=25, epochs=1, device="cpu", progress=False)


def compile_seconds() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        cold, warm = (in_fresh_process(first_call)[1] for _ in range(2))
        del os.environ["NUMBA_CACHE_DIR"]
    return {"first call, compiling, s": cold, "first call of a second process, s": warm}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=SENATE_DOCUMENTS)
    path = planted_file(parser.parse_args().documents)
    corpus = tpf_fast.read_corpus(path)
    start = tpf_fast.fit(corpus, K=25, epochs=1, device="cpu", progress=False)
    X, W = corpus.counts.astype(np.float32), np.ones((corpus.counts.shape[1], 25), np.float32)
    seconds = side_by_side(
        {
            "product": lambda: X @ W,
            "diagonal": start_solver(problem(corpus, start, Setting(), 2), History()).epoch,
            "full": start_solver(problem(corpus, start, Setting(covariance="full"), 2), History()).epoch,
            "serial": start_solver(problem(corpus, start, Setting(), 1), History()).epoch,
        },
        rounds=15,
    )
    _, whole, peak = in_fresh_process(default_fit, path)
    model = tpf_fast.load(output("senate.model.h5"))
    overlap = match_topics(np.load(path.with_suffix(".npy")), model.beta)[1]
    figures = {
        "corpus": repr(corpus),
        "SciPy float32 X @ W, s": seconds["product"],
        "epoch with its ELBO, s": seconds["diagonal"],
        "epoch / (X @ W)": seconds["diagonal"] / seconds["product"],
        "full / diagonal": seconds["full"] / seconds["diagonal"],
        "one thread / two": seconds["serial"] / seconds["diagonal"],
        "default fit from dtm.h5 to a saved model, s": whole,
        "  its epochs": len(model.history["elbo"]),
        "  its peak RSS, MB": peak,
        "  topics recovered": int(np.sum(overlap > RECOVERED)),
        "  mean Bhattacharyya coefficient": float(overlap.mean()),
    }
    report("senate", figures | compile_seconds())


if __name__ == "__main__":
    main()

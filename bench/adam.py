"""The Adam solver at the US Senate's shape: a step against the memory's limit, peak memory, and ELBO over time."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tpf_fast
from bench.common import (
    SENATE_DOCUMENTS,
    in_fresh_process,
    output,
    planted_file,
    problem,
    report,
    side_by_side,
    streamer,
)
from tpf_fast.engine.paths.layout import factor_size
from tpf_fast.engine.problem import History
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.solvers import StochasticAscent
from tpf_fast.engine.start.solver import start_solver

SETTINGS = {"D": Setting(), "A": Setting("ar", "full"), "F": Setting("stationary")}


def one_epoch(path: Path, setting: Setting) -> float:
    options = {"solver": "adam", "init": "spectral", **vars(setting)}
    model = tpf_fast.fit(path, 25, epochs=1, device="cpu", threads=2, progress=False, **options)
    return float(model.history["seconds"][0])


def plot_race(corpus: tpf_fast.Corpus, start: tpf_fast.Model, adam_epochs: int) -> Path:
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, epochs in (("newton", 60), ("adam", adam_epochs)):
        history = tpf_fast.fit(
            corpus, 25, solver=solver, init=start, epochs=epochs, device="cpu", progress=False
        ).history
        axes.plot(history["seconds"].cumsum(), history["elbo"] / 1e6, ".-", label=solver.capitalize())
    axes.set(xscale="log", xlabel="Seconds after the shared start", ylabel="ELBO, millions")
    axes.legend(title="One dot an epoch")
    figure.savefig(output("solvers.png"), dpi=110)
    return output("solvers.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=SENATE_DOCUMENTS)
    parser.add_argument("--adam-epochs", type=int, default=5, help="in the plot")
    parser.add_argument("--steps-only", action="store_true")
    arguments = parser.parse_args()
    path = planted_file(arguments.documents)
    corpus = tpf_fast.read_corpus(path)
    start = tpf_fast.fit(corpus, 25, init="spectral", epochs=0, device="cpu", progress=False)
    _, V, K, T = start._posterior.shape
    figures: dict[str, object] = {}
    for name, setting in SETTINGS.items():
        solver = start_solver(problem(corpus, start, setting, 2, tpf_fast.Adam()), History())
        assert isinstance(solver, StochasticAscent)
        size = 3 * K * V * (T + factor_size(T, setting.full)) * np.float32().itemsize
        copy = partial(np.copyto, *np.ones((2, size // 4), np.float32))
        seconds = side_by_side({"step": solver.step, "copy": copy, "in place": streamer(size, 2)}, rounds=60)
        figures[f"{name}: step, ms"] = 1e3 * seconds["step"]
        figures[f"{name}: parameters and moments, MB"] = size // 10**6
        for baseline, how in (("copy", "NumPy's copy"), ("in place", "rewriting in place on two threads")):
            figures[f"{name}: {how}, ms"] = 1e3 * seconds[baseline]
            figures[f"{name}:   step / {baseline}"] = seconds["step"] / seconds[baseline]
        if not arguments.steps_only:
            epoch, _, peak = in_fresh_process(one_epoch, path, setting)
            figures[f"{name}: epoch with its ELBO, s"] = epoch
            figures[f"{name}: peak RSS, MB"] = peak
    if not arguments.steps_only:
        figures["plot"] = plot_race(corpus, start, arguments.adam_epochs).name
    report("adam", figures)


if __name__ == "__main__":
    main()

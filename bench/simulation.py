"""The paper's simulation study, beside its published table (paper_simulation.csv; criteria in thousands).

As in the authors' script, every fit starts from the true theta and mu, and by default runs 61 epochs of Adam.
"""

import argparse
import csv
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import tpf_fast
from bench.common import output
from tpf_fast.api.simulation import Simulation

SETTINGS = dict(zip("ABCDEF", product(("ar", "random_walk", "stationary"), ("full", "diagonal")), strict=True))
PRIORS = tpf_fast.Priors(delta_sd=1)
HEADER = " T  delta      VAIC/1000     paper    off   VBIC/1000     paper  s/epoch  paper  mean delta"


def true_start(truth: Simulation) -> tpf_fast.Model:
    (K, V, T), D = truth.h.shape, len(truth.theta)
    level = np.broadcast_to(truth.mu[:, :, None], (K, V, T))
    rate = np.broadcast_to(np.exp(truth.mu).sum(axis=1), (D, K))
    phi = {
        "theta_shp": truth.theta * rate,
        "theta_rte": rate,
        "xi_shp": np.full(D, PRIORS.a_xi + K * PRIORS.a_theta),
        "xi_rte": PRIORS.b_xi + truth.theta.sum(axis=1),
        "h_loc": level,
        "h_var": np.full((K, V, T), 0.05),
        "mu_loc": truth.mu,
    }
    flat = {"mu_var": 0.05, "tau_shp": 1.0, "tau_rte": 1.0, "delta_loc": PRIORS.delta_mean, "delta_var": 0.05}
    phi |= {name: np.full((K, V), value) for name, value in flat.items()}
    return tpf_fast.Model.from_phi(phi, truth.corpus, dynamics="ar", priors=PRIORS)


def measure(truth: Simulation, setting: str, solver: str, epochs: int) -> list[float]:
    """VAIC and VBIC in thousands, seconds an epoch with its exact ELBO, and the mean estimated delta."""
    dynamics, covariance = SETTINGS.get(setting, ("random_walk", "diagonal"))
    fit: Any = tpf_fast.fit_dpf if setting == "G" else partial(tpf_fast.fit, dynamics=dynamics, covariance=covariance)
    start = true_start(truth)
    model = fit(truth.corpus, 6, priors=PRIORS, solver=solver, init=start, epochs=epochs, device="cpu", progress=False)
    criteria, paths = model.criteria(truth.corpus), model._posterior.paths
    delta = np.mean([paths.of_topic(k, np.arange(paths.shape[0])).delta for k in range(6)]).item()
    return [criteria.vaic / 1e3, criteria.vbic / 1e3, float(np.median(model.history["seconds"])), delta]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=3)
    parser.add_argument("--periods", type=int, nargs="+", choices=(10, 20), default=[10, 20])
    parser.add_argument("--deltas", type=float, nargs="+", choices=(0, 0.5, 1), default=[0.0, 0.5, 1.0])
    parser.add_argument("--solver", choices=("adam", "newton"), default="adam")
    parser.add_argument("--epochs", type=int, default=61)
    arguments = parser.parse_args()
    with Path(__file__).with_name("paper_simulation.csv").open() as file:
        paper = {(int(row["T"]), float(row["delta"]), row["setting"]): row for row in csv.DictReader(file)}
    lines = [HEADER]
    print(HEADER)
    for T, delta in product(arguments.periods, arguments.deltas):
        truths = [tpf_fast.simulate(T=T, delta=delta, seed=seed) for seed in range(arguments.replications)]
        for setting in "ABCDEFG":
            measured = [measure(truth, setting, arguments.solver, arguments.epochs) for truth in truths]
            vaic, vbic, seconds, mean = np.mean(measured, axis=0)
            theirs = [float(paper[T, delta, setting][name]) for name in ("vaic", "vbic", "seconds")]
            lines.append(
                f"{T:2} {delta:6} {setting:>2} {vaic:11,.1f} {theirs[0]:9,.1f} {vaic / theirs[0] - 1:+6.1%} "
                f"{vbic:11,.1f} {theirs[1]:9,.1f} {seconds:8.3f} {theirs[2]:6.2f} {mean:11.2f}"
            )
            print(lines[-1], flush=True)
    output("simulation.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

"""What the default stop costs in held-out perplexity against 60 epochs, for each start and several K."""

import argparse
from itertools import product
from pathlib import Path

import numpy as np

import tpf_fast
from bench.common import read_split, report
from tpf_fast.engine.settings import STARTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help="as for bench.heldout")
    parser.add_argument("heldout", type=Path)
    parser.add_argument("-K", type=int, nargs="+", default=[3, 25, 80])
    parser.add_argument("--starts", nargs="+", choices=STARTS, default=["consensus", "spectral", "random"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments, figures = parser.parse_args(), {}
    corpus, heldout = read_split(arguments.train, arguments.heldout)
    for K, init in product(arguments.K, arguments.starts):
        epochs, excess = [], []
        for seed in range(arguments.seeds):
            early = tpf_fast.fit(corpus, K, init=init, seed=seed, device="cpu", progress=False)
            epochs.append(len(early.history["elbo"]))
            late = tpf_fast.fit(corpus, K, init=early, epochs=max(60 - epochs[-1], 0), device="cpu", progress=False)
            excess.append(early.perplexity(heldout) / late.perplexity(heldout) - 1)
        figures[f"K={K}, {init}"] = f"{np.mean(excess):+.1%}, at worst {max(excess):+.1%}, after {epochs} epochs"
    report(f"stop_{arguments.train.stem}", figures)


if __name__ == "__main__":
    main()

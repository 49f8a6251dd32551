"""The default fit's time, held-out perplexity and coherence on a real corpus that is already split."""

import argparse
import time
from pathlib import Path

import tpf_fast
from bench.common import read_split, report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help=".npz with data, indices, indptr, shape, period and vocabulary")
    parser.add_argument("heldout", type=Path, help=".npz with the held-out words of the same rows")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    corpus, heldout = read_split(arguments.train, arguments.heldout)
    tpf_fast.fit(corpus, 25, epochs=1, device="cpu", progress=False)  # compiles
    figures = {"corpus": repr(corpus)}
    for seed in range(arguments.seeds):
        started = time.perf_counter()
        model = tpf_fast.fit(corpus, 25, seed=seed, device="cpu", progress=False)
        seconds, epochs = time.perf_counter() - started, len(model.history["elbo"])
        scores = f"perplexity {model.perplexity(heldout):.0f}, NPMI {model.coherence(corpus).mean():.3f}"
        figures[f"seed {seed}"] = f"{seconds:.1f} s, {epochs} epochs, {scores}"
    report(arguments.train.stem, figures)


if __name__ == "__main__":
    main()

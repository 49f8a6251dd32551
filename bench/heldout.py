"""The default fit's time and the quality of its topics on a real corpus, beside those of an earlier commit."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import tpf_fast
from bench.common import output, read_split, report, save_for_any_release
from bench.quality import recurrence, tiny_topics
from bench.release import FIRST_RELEASE, in_turns


def summary(runs: list[dict[str, Any]], corpus: tpf_fast.Corpus, heldout: csr_array) -> dict[str, float]:
    """Means over the seeds."""
    rows, topics = [], []
    for run in runs:
        model = tpf_fast.load(saved := Path(run.pop("saved")))
        saved.unlink()
        scores = {"perplexity": model.perplexity(heldout), "NPMI": model.coherence(corpus).mean()}
        scores["topics under 1% of the words"] = tiny_topics(model.expected_words().sum(axis=1))
        scores["share of cells that are off theme"] = model.off_theme()[~model.thin()].mean()
        rows.append(run | scores)
        topics.append(model._overview.pooled_beta)
    means = {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}
    return means | {"share of topics that recur": recurrence(topics)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help=".npz, from bench.corpora")
    parser.add_argument("heldout", type=Path, help=".npz with the held-out words of the same rows")
    parser.add_argument("--seeds", type=int, default=3, help="at least 2")
    parser.add_argument("--commit", default=FIRST_RELEASE)
    arguments = parser.parse_args()
    corpus, heldout = read_split(arguments.train, arguments.heldout)
    path = output("heldout.h5")
    save_for_any_release(corpus, path)
    rounds = [(path, output("heldout_{}.model.h5"), {"seed": seed}) for seed in range(arguments.seeds)]
    then, now = (summary(runs, corpus, heldout) for runs in in_turns(arguments.commit, "fit", rounds))
    figures = {name: f"{now[name]:10,.3f} ({then[name]:,.3f} at {arguments.commit})" for name in now}
    report(arguments.train.stem, {"corpus": repr(corpus)} | figures)


if __name__ == "__main__":
    main()

"""TopMost's benchmark for dynamic topic models: New York Times articles of eleven years, in twelve sections.

Each fit takes the defaults. None of them was chosen on this corpus.
"""

import argparse
import importlib
import logging
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, load_npz
from sklearn.metrics import accuracy_score, f1_score, normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.svm import SVC

import tpf_fast
from bench.common import report
from tpf_fast.basics.arrays import Array

K, _TERMS = 50, 15
# The run of CFDTM that TopMost's tutorial stores, which took 28 minutes on a GPU.
CFDTM = {"purity": 0.634, "NMI": 0.342, "accuracy": 0.602, "macro-F1": 0.372, "diversity": 0.704, "coherence": 0.539}


def _part(folder: Path, name: str) -> tuple[tpf_fast.Corpus, Array]:
    times, labels = (np.loadtxt(folder / f"{name}_{column}.txt", int) for column in ("times", "labels"))
    counts = csr_array(load_npz(folder / f"{name}_bow.npz"))
    return tpf_fast.Corpus(counts, times, vocabulary=(folder / "vocab.txt").read_text("utf-8").split()), labels


def _of_documents(train: Array, test: Array, train_labels: Array, labels: Array) -> dict[str, float]:
    """Compare the test documents' main topics with their sections, and let an SVC tell those from the shares."""
    main, told = test.argmax(axis=1), SVC().fit(train, train_labels).predict(test)
    return {
        "purity": contingency_matrix(labels, main).max(axis=0).sum() / len(labels),
        "NMI": normalized_mutual_info_score(labels, main),
        "accuracy": accuracy_score(labels, told),
        "macro-F1": f1_score(labels, told, average="macro"),
    }


def _diversity(train: tpf_fast.Corpus, top: Array) -> float:
    """Return the share of the top terms [T, K, n] that are in one topic alone, and that their period uses."""
    shares = []
    for t, columns in enumerate(top):
        is_used = train.counts[train.period == t].sum(axis=0) > 0
        shares.append(np.mean((np.bincount(columns.reshape(-1))[columns] == 1) & is_used[columns]))
    return float(np.mean(shares))


def _coherence(train: tpf_fast.Corpus, top: Array, texts: list[str]) -> float:
    """Return gensim's c_v of each period's top terms in that period's texts."""
    gensim, terms = importlib.import_module("gensim"), np.asarray(train.vocabulary)
    options = {"dictionary": gensim.corpora.Dictionary([[term] for term in terms]), "coherence": "c_v"}
    scores = []
    for t, columns in enumerate(top):
        own = [texts[row].split() for row in np.flatnonzero(train.period == t)]
        scores += gensim.models.CoherenceModel(
            texts=own, topics=terms[columns].tolist(), **options
        ).get_coherence_per_topic()
    return float(np.nanmean(scores))


def measures(folder: Path, seed: int) -> dict[str, float]:
    (train, train_labels), (test, labels) = _part(folder, "train"), _part(folder, "test")
    started = time.perf_counter()
    model = tpf_fast.fit(train, K, seed=seed, device="cpu", progress=False)
    figures = {"seconds": time.perf_counter() - started}
    words = model.transform(test) * model._posterior.term_totals[test.period]
    figures |= _of_documents(model.topic_shares(), words / words.sum(axis=1, keepdims=True), train_labels, labels)
    top = np.argsort(-model.beta, axis=1)[:, :_TERMS].transpose(2, 0, 1)
    figures["diversity"] = _diversity(train, top)
    if (texts := folder / "train_texts.txt").exists():
        figures["coherence"] = _coherence(train, top, texts.read_text("utf-8").splitlines())
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="data/NYT of the GitHub repository BobXWu/CFDTM")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    logging.disable()
    runs = [measures(given.folder, seed) for seed in (0, *range(given.seeds))][1:]  # the first compiles
    means = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    report(
        "nyt", {name: f"{x:.3f}" + (f" (CFDTM: {CFDTM[name]})" if name in CFDTM else "") for name, x in means.items()}
    )


if __name__ == "__main__":
    main()

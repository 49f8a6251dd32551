"""Agreement with people's categories, beside BERTopic on the same vectors: python -m bench.short_texts CODED.csv ...

Each table has the columns `text`, `year` and `code`. Needs the `embed` extra, and BERTopic.
"""

import argparse
import logging
import time
import warnings
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import normalized_mutual_info_score

import tpf_fast
from bench.common import output, report
from bench.quality import recurring
from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shards
from tpf_fast.read.text.embedding import ENGLISH
from tpf_fast.stats.coherence import npmi

K, SEEDS = 25, range(3)
FITS: dict[str, dict[str, Any]] = {
    "default": {},
    "from embeddings": {"init": "embeddings"},
    "and the prior by neighbours": {"init": "embeddings", "share_prior": "neighbours"},
}


def _corpus(path: Path, model: str) -> tpf_fast.Corpus:
    if not (kept := output(f"{path.stem}.{Path(model).name}.npy")).exists():
        np.save(kept, tpf_fast.read_corpus(path, embed=model).embeddings)
    return tpf_fast.read_corpus(path, embeddings=kept, progress=False)


def _ours(corpus: tpf_fast.Corpus, options: dict[str, Any], seed: int) -> tuple[Array, Array]:
    """Each document's main topic, and the topics' terms [V, K]."""
    model = tpf_fast.fit(corpus, K, seed=seed, progress=False, **options)
    return model.topic_words().argmax(axis=1), model._posterior.pooled_beta()


def _bertopic(corpus: tpf_fast.Corpus, texts: list[str], seed: int) -> tuple[Array, Array]:
    """Its defaults, with K topics, and its outliers given to the nearest. Its terms are counted as ours are."""
    from bertopic import BERTopic
    from umap import UMAP

    vectors = corpus.embeddings.astype(np.float32)
    model = BERTopic(umap_model=UMAP(15, 5, metric="cosine", min_dist=0.0, random_state=seed), nr_topics=K + 1)
    topics = model.reduce_outliers(
        texts, model.fit_transform(texts, vectors)[0], strategy="embeddings", embeddings=vectors
    )
    return np.array(topics), corpus.counts.T @ np.eye(K)[topics] + 1e-9


def _figures(task: Any, corpus: tpf_fast.Corpus, codes: Array) -> dict[str, float]:
    task(0)  # both compile their kernels
    rows, terms, shards = [], [], Shards(corpus.counts, corpus.period, len(corpus.period_labels))
    for seed in SEEDS:
        started = time.perf_counter()
        topics, beta = task(seed)
        seconds, purity = time.perf_counter() - started, pd.crosstab(topics, codes).max(axis=1).sum() / len(codes)
        coherence = npmi(shards, np.argsort(-beta.T)[:, :10]).mean()
        rows.append([normalized_mutual_info_score(codes, topics), purity, coherence, seconds])
        terms.append(beta)
    means = dict(zip(("NMI", "purity", "NPMI", "seconds"), np.mean(rows, axis=0).tolist(), strict=True))
    return means | {"recur": float(np.mean([recurring(a, b) for a, b in combinations(terms, 2)]))}


def _merges(corpus: tpf_fast.Corpus, options: dict[str, Any]) -> str:
    """Of each seed's two most similar topics."""
    gaps, kept = [], []
    for seed in SEEDS:
        model = tpf_fast.fit(corpus, K, seed=seed, progress=False, **options)
        pair = sorted(map(int, np.unravel_index((model.dtc_between_topics() + np.diag([np.inf] * K)).argmin(), (K, K))))
        new = model.merge([pair], corpus, progress=False)
        gaps.append(np.nanmax(np.abs(new.trends().estimate[pair[0]] - model.trends().estimate[pair].sum(axis=0))))
        others = (
            np.delete(model._posterior.pooled_beta(), pair, axis=1),
            np.delete(new._posterior.pooled_beta(), pair[0], axis=1),
        )
        kept.append(recurring(*others).mean())
    return f"largest gap in any period {100 * max(gaps):.1f} points; {np.mean(kept):.0%} of the others recur"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--model", default=ENGLISH)
    parser.add_argument("--no-peer", action="store_true", help="leave BERTopic out")
    arguments, figures = parser.parse_args(), dict[str, str]()
    logging.disable()
    warnings.simplefilter("ignore")
    figures["merge, the demo"] = _merges(tpf_fast.demo_corpus(), {})
    for path in arguments.tables:
        corpus, frame = _corpus(path, arguments.model), pd.read_csv(path)
        train, heldout = tpf_fast.split_words(corpus)
        tasks: dict[str, Any] = {name: partial(_ours, corpus, options) for name, options in FITS.items()}
        tasks |= {} if arguments.no_peer else {"BERTopic": partial(_bertopic, corpus, frame["text"].tolist())}
        for name, task in tasks.items():
            own = _figures(task, corpus, frame["code"].to_numpy())
            fits = [tpf_fast.fit(train, K, seed=seed, progress=False, **FITS[name]) for seed in SEEDS if name in FITS]
            own |= {"perplexity": float(np.mean([model.perplexity(heldout) for model in fits]))} if fits else {}
            figures[f"{path.stem}, {name}"] = ", ".join(f"{measure} {x:.3f}" for measure, x in own.items())
        figures[f"merge, {path.stem}"] = _merges(corpus, FITS["and the prior by neighbours"])
    report("short_texts", figures)


if __name__ == "__main__":
    main()

"""tpf_fast beside other topic models, on one document-completion split. Needs the `bench` extra."""

import argparse
import json
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csr_array

import tpf_fast
from bench.common import in_fresh_process, output, read_split
from bench.contenders import CONTENDERS, Fit
from bench.quality import recurrence, tiny_topics
from tpf_fast.engine.cpu.log_rates import completion_perplexity
from tpf_fast.engine.shards import Shards
from tpf_fast.plot.axes import LINES
from tpf_fast.stats.coherence import npmi
from tpf_fast.stats.term_ranks import top_columns

Row = dict[str, Any]


def common_ground(train: tpf_fast.Corpus, heldout: csr_array) -> tuple[tpf_fast.Corpus, csr_array]:
    """Without the documents, terms and periods that have no training words, which some peers cannot take."""
    rows, columns = (np.flatnonzero(train.counts.sum(axis=axis)) for axis in (1, 0))
    period = np.unique(train.period[rows], return_inverse=True)[1]
    return tpf_fast.Corpus(train.counts[rows][:, columns], period), heldout[rows][:, columns]


def scores(fit: Fit, train: tpf_fast.Corpus, heldout: csr_array) -> Row:
    """NPMI is that of ten terms in all training documents: pooled over periods, or by period and weighted by words."""
    (K, V, _), T, period = fit.beta.shape, len(train.period_labels), train.period
    beta = np.broadcast_to(fit.beta, (K, V, T))
    perplexity = completion_perplexity(Shards(heldout, period, T), fit.theta.__getitem__, lambda t: beta[:, :, t].T)
    totals, words, shards = beta.sum(axis=1), np.zeros((T, K)), Shards(train.counts, period, T)
    shares = fit.theta * totals.T[period]
    np.add.at(words, period, shares * (train.counts.sum(axis=1) / shares.sum(axis=1))[:, None])
    topics = np.einsum("kvt,kt->vk", beta, words.T / totals)
    pooled = top_columns(topics, 10, "frequency")
    by_period = [npmi(shards, top_columns(beta[:, :, t].T, 10, "frequency")) for t in range(T)]
    coherence = {"npmi": npmi(shards, pooled).mean(), "npmi_by_period": np.average(by_period, weights=words)}
    return {"perplexity": perplexity, **coherence, "tiny": tiny_topics(words.sum(axis=0)), "topics": topics}


def capped(tool: str, cap: int, *arguments: Any) -> Fit:
    signal.alarm(cap)  # ends this process, whatever library it is in
    return CONTENDERS[tool].fit(*arguments)


def runs(tool: str, train: tpf_fast.Corpus, heldout: csr_array, K: int, cap: int | None) -> Iterator[Row]:
    """A tool's longest setting runs again with another seed, for its recurrence."""
    cap, settings = cap or CONTENDERS[tool].cap, CONTENDERS[tool].iterations
    for iterations in settings:
        row, fits = {"tool": tool, "iterations": iterations}, list[Row]()
        for seed in range(1 + (iterations == settings[-1])):
            started = time.perf_counter()
            try:
                fit, _, peak = in_fresh_process(capped, tool, cap, train, K, iterations, seed)
            except BrokenProcessPool:
                if time.perf_counter() - started < cap:
                    raise
                yield row | {"stopped_after": cap}
                return
            fits.append({"seconds": fit.seconds, "peak_mb": peak} | scores(fit, train, heldout))
        topics = [fit.pop("topics") for fit in fits]
        means = {name: float(np.mean([fit[name] for fit in fits])) for name in fits[0]}
        yield row | means | {"recur": recurrence(topics) if len(topics) > 1 else np.nan}


def verdict(rows: list[Row]) -> str:
    ours, peers = ([row for row in rows if row["tool"].startswith("tpf_fast") == own] for own in (True, False))
    if not (ours and peers):
        return "No comparison: it takes tpf_fast and a peer that finishes."
    best = min(peers, key=lambda row: row["perplexity"])
    claim = f"The best peer, {best['tool']}, reaches {best['perplexity']:.0f} in {best['seconds']:.1f} s"
    for tool in dict.fromkeys(row["tool"] for row in ours):
        times = [row["seconds"] for row in ours if row["tool"] == tool and row["perplexity"] <= best["perplexity"]]
        sooner = f"in {min(times):.1f} s, {best['seconds'] / min(times):.0f} times sooner" if times else "never does"
        claim += f"; {tool} {sooner}"
    return f"{claim}."


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    for i, tool in enumerate(dict.fromkeys(row["tool"] for row in rows)):
        points = np.array([(row["seconds"], row["perplexity"]) for row in rows if row["tool"] == tool])
        axes.plot(*points.T, marker="osD^v<>"[i], color=LINES[i], label=tool)
    axes.set(xscale="log", xlabel="Seconds", ylabel="Held-out perplexity; lower is better")
    axes.legend()
    figure.savefig(path, dpi=110)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, help="any corpus file; by default the demo corpus")
    parser.add_argument("--heldout", type=Path, help="with this, both are the .npz files of a ready-made split")
    parser.add_argument("-K", type=int, help="by default 25, and then 100 with the tools that are quick enough")
    parser.add_argument("--tools", nargs="+", choices=CONTENDERS)
    parser.add_argument("--cap", type=int, help="seconds for one fit; by default 300 for gensim, else 1800")
    arguments = parser.parse_args(argv)
    if arguments.heldout:
        train, heldout = common_ground(*read_split(arguments.corpus, arguments.heldout))
    else:
        train, hidden = tpf_fast.split_words(arguments.corpus or tpf_fast.demo_corpus())
        train, heldout = common_ground(train, hidden.counts)
    for K in [arguments.K] if arguments.K else [25, 100]:
        tools = arguments.tools or (list(CONTENDERS) if K <= 25 else ["tpf_fast", "tomotopy LDA"])
        compare(
            f"peers_{arguments.corpus.stem if arguments.corpus else 'demo'}_{K}",
            train,
            heldout,
            K,
            tools,
            arguments.cap,
        )


def compare(name: str, train: tpf_fast.Corpus, heldout: csr_array, K: int, tools: list[str], cap: int | None) -> None:
    tpf_fast.fit(train, K, epochs=1, device="cpu", progress=False)  # compiles
    rows = []
    print(
        f"{train}, K = {K}\ntool             iterations  seconds  peak MB  perplexity   NPMI  by period    tiny  recur"
    )
    for tool in tools:
        for row in runs(tool, train, heldout, K, cap):
            form = "{seconds:8.1f} {peak_mb:8.0f} {perplexity:11.0f} {npmi:6.3f} {npmi_by_period:10.3f}"
            form += " {tiny:7.1f} {recur:6.0%}"
            figures = (form if "seconds" in row else " not finished after {stopped_after} s").format(**row)
            figures = figures.replace("nan%", "")
            print(f"{tool:<18} {row['iterations'] or 'default':>8} {figures}", flush=True)
            rows.append(row)
            output(f"{name}.json").write_text(json.dumps(rows, indent=1))
    if finished := [row for row in rows if "seconds" in row]:
        draw(finished, output(f"{name}.png"))
    print(verdict(finished))


if __name__ == "__main__":
    main()

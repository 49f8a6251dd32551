"""What the benchmarks' claims rest on. No test here looks at a time."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import tpf_fast
from bench import common, contenders, corpora, peers, quality
from bench.gpu import __main__ as on_gpu
from bench.gpu import peer
from bench.gpu.cases import case_named
from tests.support import HERE, assert_close, quiet_fit, slow
from tpf_fast.engine.cuda.source import specialisations


def test_peers_are_scored_as_our_models_are(corpus):
    train, heldout = tpf_fast.split_words(corpus, documents=0.5)
    train, heldout = peers.common_ground(train, heldout.counts)
    model = quiet_fit(train, 3, epochs=30)
    scores = peers.scores(contenders.ours(train, 3, 30, 0, "spectral"), train, heldout)
    assert_close(scores["perplexity"], model.perplexity(heldout))
    assert_close(scores["npmi"], model.coherence(train).mean(), 0.02)
    assert quality.recurrence([scores["topics"], model._overview.pooled_beta[:, ::-1]]) == 1
    assert quality.recurrence([np.eye(4)[:, :2], np.eye(4)[:, 1:3]]) == 0.5
    assert quality.tiny_topics(np.array([1000, 11, 10, 0])) == 2


def test_the_recipes_give_what_the_benchmarks_read(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "RESULTS", tmp_path)
    words = ["peace", "trade", "ocean", "debt", "arms"]
    for year in (1990, 1991):
        (tmp_path / f"USA_45_{year}.txt").write_text("\n".join(f"{word} " * 50 for word in np.repeat(words, 30)))
    corpora.main(["ungd", str(tmp_path)])
    train, heldout = common.read_split(tmp_path / "ungd_train.npz", tmp_path / "ungd_heldout.npz")
    assert (train.counts + heldout).sum(axis=1).tolist() == [100] * 150
    assert 0 < np.count_nonzero(heldout.sum(axis=1)) < 30
    rows = [f"{word} the,{1990 + i % 2},{word.upper()}" for i, word in enumerate(words * 5)]
    (tmp_path / "acts.csv").write_text("\n".join(["text,year,code", "the,1990,DEBT", *rows]))
    corpora.main(["coded", str(tmp_path / "acts.csv")])
    counts = tpf_fast.read_corpus(tmp_path / "acts.npz").counts
    assert np.load(tmp_path / "acts.npz")["label"].tolist() == counts.indices.tolist()


def test_the_gpu_benchmark_never_times_the_cpu(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(common, "RESULTS", tmp_path)
    with pytest.raises(SystemExit, match=r"^nothing was timed, because CuPy cannot be imported.*$"):
        on_gpu.main(["--tiny"])
    with pytest.raises(RuntimeWarning, match="running on the CPU"):
        case_named("senate", tmp_path, tiny=True).fit(0)


def emulated_benchmark(tmp_path, *arguments):
    """Its processes find the emulator in CuPy's place, and none of the optional packages."""
    missing = "babel", "dask", "matplotlib", "pandas", "pyarrow", "sklearn"
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys; from tests.emulator import cupy; sys.modules.update(dict.fromkeys({missing}), cupy=cupy)"
    )
    variables = {"PYTHONPATH": f"{tmp_path}:{HERE.parent}", "BENCH_RESULTS": tmp_path, "XDG_CACHE_HOME": tmp_path}
    command = [sys.executable, "-m", "bench.gpu", "--tiny", "--gpu", "1", *arguments]
    status = subprocess.run(command, cwd=HERE.parent, env=os.environ | variables).returncode
    return status, [json.loads(line) for line in (tmp_path / "gpu.jsonl").read_text().splitlines()]


@slow
def test_the_gpu_benchmark_from_end_to_end(machine, tmp_path):
    stages = "kernels", "fits", "adam", "threads"
    status, rows = emulated_benchmark(tmp_path, "--stages", *stages, "--cases", "senate", "ungd-25", "newspaper")
    assert status == 0
    assert rows[0]["card"] == "An emulated GPU"
    profiled = {row["kernel"] for row in rows if row["task"] == "kernels" and row["MB"] > 0}
    assert profiled == {kernel for kernel, _ in specialisations()} - {"document_tails"}
    fits = [row for row in rows if "use" in row and row["case"] == "ungd-25"]
    assert [(row["use"], row["device"]) for row in fits[:3]] == [("first", 1), ("new process", 1), ("warm", 1)]
    assert all(f"{stage}, s" in fits[2] for stage in ("reading", "upload", "start", "epochs", "download"))
    on_cpu = next(row for row in rows if row["task"] == "on_cpu" and row["case"] == "ungd-25")
    assert_close(fits[0]["perplexity"], on_cpu["perplexity"], 0.01)
    assert [row["kind"] for row in rows if row["task"] == "adam"] == ["adam-D", "adam-A"]


@slow
def test_a_stage_of_the_gpu_benchmark_ends_on_time_and_says_what_it_lacks(machine, tmp_path):
    status, rows = emulated_benchmark(tmp_path, "--stages", "adam", "--seconds", "0")
    assert status == 1
    assert [row["not measured"] for row in rows] == ["the stage's time ran out"] * 3


@slow
def test_the_race_with_the_gpus_peer(monkeypatch, tmp_path):
    pytest.importorskip("torchnmf")
    monkeypatch.setattr(common, "RESULTS", tmp_path)
    case = case_named("ungd-25", tmp_path, tiny=True)
    train, heldout = tpf_fast.read_corpus(case.path), tpf_fast.read_corpus(case.heldout)
    best = peer.torchnmf_best(train, heldout, case.K, "cpu")
    assert_close(best.perplexity, case.quality(case.fit("cpu"))["perplexity"], 0.25)
    assert peer.ours_to(2 * best.perplexity, case, "cpu")["epochs"] == 1
    assert not peer.ours_to(1, case, "cpu")["as good"]

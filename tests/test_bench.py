"""What the benchmarks' claims rest on. No test here looks at a time."""

import json
import sys

import pytest

import tpf_fast
from bench import common, contenders, kernels, peers
from tests.emulator import cupy
from tests.support import assert_close, quiet_fit


def test_peers_are_scored_as_our_models_are(corpus):
    train, heldout = tpf_fast.split_words(corpus, documents=0.5)
    train, heldout = peers.common_ground(train, heldout.counts)
    model = quiet_fit(train, 3, epochs=30)
    scores = peers.scores(contenders.ours(train, 3, 30), train, heldout)
    assert_close(scores["perplexity"], model.perplexity(heldout))
    assert_close(scores["npmi"], model.coherence(train).mean(), 0.02)


def test_the_gpu_benchmark_never_times_the_cpu(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(SystemExit, match="nothing was timed, because CuPy cannot be imported"):
        kernels.main(["--quick", "--gpu", "0"])


def test_the_gpu_benchmark_reads_its_times_from_events(machine, monkeypatch, tmp_path):
    monkeypatch.setattr(common, "RESULTS", tmp_path)
    monkeypatch.setattr(cupy.cuda, "get_elapsed_time", lambda start_event, end_event: 250.0, raising=False)
    kernels.main(["--quick", "--gpu", "1"])
    rows = json.loads((tmp_path / "kernels_gpu_quick.json").read_text())
    assert [(row["device"], row["seconds"]) for row in rows] == [(1, 0.25)] * 8

"""What the benchmarks' claims rest on. No test here looks at a time."""

import json
import sys

import numpy as np
import pytest

import tpf_fast
from bench import common, contenders, kernels, peers, quality
from tests.emulator import cupy
from tests.support import assert_close, quiet_fit


def test_peers_are_scored_as_our_models_are(corpus):
    train, heldout = tpf_fast.split_words(corpus, documents=0.5)
    train, heldout = peers.common_ground(train, heldout.counts)
    model = quiet_fit(train, 3, epochs=30)
    scores = peers.scores(contenders.ours(train, 3, 30, 0, "spectral"), train, heldout)
    assert_close(scores["perplexity"], model.perplexity(heldout))
    assert_close(scores["npmi"], model.coherence(train).mean(), 0.02)
    assert quality.recurrence([scores["topics"], model._overview.pooled_beta[:, ::-1]]) == 1
    assert quality.recurrence([np.eye(4)[:, :2], np.eye(4)[:, 1:3]]) == 0.5
    assert quality.scraps(np.array([1000, 11, 10, 0])) == 2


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

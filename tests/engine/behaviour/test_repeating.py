"""A seed gives the same bits on one device, whichever of its threads comes first."""

import numpy as np
import pytest

import tpf_fast
from tests.emulator.cupy import ORDERS
from tests.support import assert_identical, quiet_fit, small_corpus
from tpf_fast.engine import shards
from tpf_fast.engine.cuda import counts

KINDS = {
    "default": {"init": "consensus"},
    "used": {"paths": "used", "share_prior": "period"},
    "adam": {"solver": tpf_fast.Adam(25), "share_prior": "period"},
    "static": {"using": tpf_fast.fit_pf},
    "dpf": {"using": tpf_fast.fit_dpf, "author": np.arange(60) % 7, "solver": tpf_fast.Adam(9)},
}


@pytest.fixture(autouse=True)
def with_long_documents(monkeypatch):
    monkeypatch.setattr(counts, "SHORTEST_CUT", 3)
    monkeypatch.setattr(counts, "_MEANS", 0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_repeats(kind, device, request):
    models = []
    for order in ORDERS:
        if device == 1:
            request.getfixturevalue("machine").order = order
        models.append(quiet_fit(small_corpus(), 3, epochs=2, device=device, **KINDS[kind]))
    for model in models[1:]:
        assert_identical(model, models[0])
        assert np.array_equal(model.history["elbo"], models[0].history["elbo"])


@pytest.mark.parametrize("kind", ["default", "used", "adam"])
def test_streaming_the_counts_changes_no_bit(kind, device, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 60)
    monkeypatch.setattr(counts, "CHUNK_ENTRIES", 200)
    resident = quiet_fit(small_corpus(), 3, epochs=2, device=device, **KINDS[kind])
    monkeypatch.setattr(counts, "resident_bytes", lambda _: 2**60)
    assert_identical(quiet_fit(small_corpus(), 3, epochs=2, device=device, **KINDS[kind]), resident)

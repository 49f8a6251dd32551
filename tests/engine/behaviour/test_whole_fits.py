"""Fits from their very start, against the CPU's."""

import numpy as np
import pytest

import tpf_fast
from tests.support import INFORMATIVE, assert_close, every_setting, quiet_fit, small_corpus
from tpf_fast import Adam, Corpus
from tpf_fast.engine import shards
from tpf_fast.engine.cuda import counts


def assert_like_the_cpus(data, K, device, **options):
    found, expected = (quiet_fit(data, K, priors=INFORMATIVE, device=where, **options) for where in (device, "cpu"))
    assert found.device == device
    assert_close(found.history["elbo"], expected.history["elbo"], 1e-5)
    for name, values in expected.phi.items():
        assert_close(found.phi[name], values, 1e-3)


@every_setting
@pytest.mark.parametrize("solver", ["newton", Adam(25)], ids=["newton", "adam"])
def test_every_setting(dynamics, covariance, solver, corpus, device):
    assert_like_the_cpus(corpus, 3, device, dynamics=dynamics, covariance=covariance, solver=solver, epochs=4)


def test_static_factorisation_from_a_random_start(device):
    assert_like_the_cpus(small_corpus(D=20, V=9), 2, device, using=tpf_fast.fit_pf, init="random", epochs=2)


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_dpf])
@pytest.mark.parametrize("solver", ["newton", Adam(7)], ids=["newton", "adam"])
def test_counts_that_have_to_be_streamed(using, solver, corpus, device, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 40)
    monkeypatch.setattr(counts, "CHUNK_ENTRIES", 150)
    dense = corpus.counts.toarray()
    dense[corpus.period == 1] = 0  # whole chunks without a count
    emptied = Corpus(dense, corpus.period, author=np.arange(60) % 13)
    monkeypatch.setattr(counts, "resident_bytes", lambda _: 2**60)
    start = quiet_fit(emptied, 3, using=using, epochs=2) if using is tpf_fast.fit_dpf else "spectral"
    if using is tpf_fast.fit_dpf:  # absent authors rest at a gradient of zero, where Adam follows the rounding's sign
        loc = start._posterior.documents._paths.loc
        loc += np.random.default_rng(0).normal(0, 0.3, loc.shape)
    assert_like_the_cpus(emptied, 3, device, using=using, solver=solver, init=start, epochs=2)


def test_a_model_moves_between_devices(corpus, device, tmp_path):
    quiet_fit(corpus, 3, epochs=2, priors=INFORMATIVE, device=device).save(tmp_path / "model.h5")
    loaded = tpf_fast.load(tmp_path / "model.h5")
    assert loaded.device == device
    continued = quiet_fit(corpus, 3, init=loaded, epochs=2, priors=INFORMATIVE)
    assert_close(
        continued.history["elbo"], quiet_fit(corpus, 3, epochs=4, priors=INFORMATIVE).history["elbo"][2:], 1e-5
    )

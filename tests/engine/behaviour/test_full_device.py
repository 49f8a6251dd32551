"""Problems that fill the device several times over, and a newspaper's configuration."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import INFORMATIVE, assert_close, case_of, dense_phi, quiet_fit, small_corpus
from tpf_fast.api.planted import match_topics, planted_corpus
from tpf_fast.engine.cuda import documents, gpu
from tpf_fast.engine.cuda.source import THREADS, WARP
from tpf_fast.engine.settings import default_priors
from tpf_fast.engine.start import consensus

_TURNS = 10, 4  # documents a warp, and paths a thread


@pytest.fixture
def threads(device):
    """How many the device's largest grid has."""
    return THREADS * (16 if device == "cpu" else gpu.open_gpu(device).blocks)


@pytest.fixture
def launches(monkeypatch):
    """Each launch's kernel, threads and arguments."""
    seen, real = [], gpu.launch

    def launch(cupy, name, slots, blocks, arguments, *others):
        seen.append((name, blocks * THREADS, {key: x for key, x in arguments.items() if isinstance(x, int | tuple)}))
        real(cupy, name, slots, blocks, arguments, *others)

    monkeypatch.setattr(gpu, "launch", launch)
    return seen


@pytest.mark.parametrize("K", [25, 40])
@pytest.mark.parametrize("share_prior", [None, "period"])
def test_every_warp_takes_many_documents(K, share_prior, device, threads, launches):
    corpus = small_corpus(D=2 * _TURNS[0] * threads // WARP + 3, V=9, T=2)
    before = quiet_fit(corpus, K, init="random", epochs=1, priors=INFORMATIVE, share_prior=share_prior)
    after, expected = (
        quiet_fit(corpus, K, init=before, epochs=1, priors=INFORMATIVE, share_prior=share_prior, device=where)
        for where in (device, "cpu")
    )
    if device != "cpu":
        turns = [given["documents"] * WARP / grid for name, grid, given in launches if name == "document_pass"]
        assert max(turns) >= _TURNS[0]
    if share_prior is None:
        for name, values in oracle.cavi_theta(case_of(corpus, priors=INFORMATIVE), dense_phi(before)).items():
            assert_close(after.phi[name], values, 1e-5)
    for name, values in expected.phi.items():
        assert_close(after.phi[name], values, 1e-3)
    assert_close(after.history["elbo"][-1], after.criteria(corpus).elbo, 1e-5)


@pytest.mark.parametrize("solver", ["newton", tpf_fast.Adam(3)], ids=["newton", "adam"])
def test_every_thread_takes_many_paths(solver, device, threads, launches):
    K = 25
    corpus = small_corpus(D=6, V=_TURNS[1] * threads // K + 3, T=3, rate=0.2)
    before = quiet_fit(corpus, K, init="random", epochs=1, priors=INFORMATIVE)
    after, expected = (
        quiet_fit(corpus, K, init=before, epochs=1, priors=INFORMATIVE, solver=solver, device=where)
        for where in (device, "cpu")
    )
    if device != "cpu":
        kernel = "newton_paths" if solver == "newton" else "adam_paths"
        assert max(given["model"].paths / grid for name, grid, given in launches if name == kernel) >= _TURNS[1]
    for name, values in expected.phi.items():
        assert_close(after.phi[name], values, 1e-3)
    elbo = oracle.criteria(case_of(corpus, priors=INFORMATIVE), dense_phi(after))["elbo"]
    assert_close(after.history["elbo"][-1], elbo, 1e-5)


def test_used_paths_over_more_periods_than_shared_memory_holds(device, monkeypatch):
    K, T = 34, 40
    monkeypatch.setattr(documents, "TABLE_BYTES", 7 * documents.TableShape.of(60, K).period_bytes)
    corpus = planted_corpus(D=300, V=60, K=K, T=T, mean_length=30).corpus
    before = quiet_fit(corpus, K, paths="used", epochs=2)
    after, expected = (
        quiet_fit(corpus, K, paths="used", init=before, epochs=2, device=where) for where in (device, "cpu")
    )
    assert 0.02 < np.mean(np.ptp(after.phi["h_var"], axis=2) > 0) < 0.9
    for name, values in expected.phi.items():
        assert_close(after.phi[name], values, 1e-3)
    elbo = oracle.criteria(case_of(corpus, priors=default_priors(K, False)), dense_phi(after))["elbo"]
    assert_close(after.history["elbo"][-1], elbo, 1e-5)


def test_a_whole_default_start_with_many_topics(device, monkeypatch):
    K, (D, length) = 33, (1500, 60)
    if device == 1:  # the emulator gets fewer and shorter runs
        monkeypatch.setattr(consensus, "_POOLED_TOPICS", (100, 100))
        monkeypatch.setattr(consensus, "_STEPS", 1)
        monkeypatch.setattr(consensus, "STEP_ENTRIES", 3000)
        D, length = 300, 100
    corpus, topics = planted_corpus(D=D, V=300, K=K, T=2, mean_length=length)
    found, expected = (
        quiet_fit(corpus, K, init="consensus", paths="used", epochs=3, device=where) for where in (device, "cpu")
    )
    assert found.device == device
    assert_close(found.history["elbo"][-1], found.criteria(corpus).elbo, 1e-5)
    # Rounding may change a run's anchors, so the two are equally good rather than equal.
    assert_close(found.history["elbo"][-1], expected.history["elbo"][-1], 0.01)
    ours, theirs = (match_topics(topics, model.beta)[1] for model in (found, expected))
    assert_close(ours.mean(), theirs.mean(), 0.03, floor=0)
    assert device == 1 or np.mean(ours > 0.7) > 0.9

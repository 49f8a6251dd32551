"""Paths only for the pairs of topic and term that hold words, on every back end."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import assert_close, case_of, dense_phi, quiet_fit
from tpf_fast.api.planted import planted_corpus
from tpf_fast.engine import shards
from tpf_fast.engine.cpu import paths as base
from tpf_fast.engine.cuda import documents
from tpf_fast.engine.paths import used


@pytest.fixture(scope="module")
def corpus():
    """Its third period is empty."""
    plain = planted_corpus(D=240, V=130, K=3, T=3, mean_length=12).corpus
    return tpf_fast.Corpus(plain.counts, np.array([0, 1, 3])[plain.period], vocabulary=plain.vocabulary)


def has_path(model):
    return np.ptp(model.phi["h_var"], axis=2) > 0


@pytest.mark.parametrize("options", [{}, {"keywords": {"a": ["w3", "w100"]}}], ids=["plain", "keywords"])
@pytest.mark.filterwarnings("ignore:keywords with fewer", "ignore:a named topic")
def test_the_elbo_rises_and_is_the_papers_at_the_parameters_that_the_model_gives(options, corpus, device, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 300)
    monkeypatch.setattr(base, "_RUN", 4 * 32)
    monkeypatch.setattr(used, "_LEAST_WORDS", 0.6)
    monkeypatch.setattr(documents, "TABLE_BYTES", 2 * documents.TableShape.of(130, 3).period_bytes)
    monkeypatch.setattr("tpf_fast.engine.cuda.paths._span", lambda *_: 3)  # so that a thread has several paths
    model = quiet_fit(corpus, 3, paths="used", epochs=12, device=device, **options)
    assert 128 < has_path(model).sum() < 0.7 * 3 * 130
    assert np.all(np.diff(model.history["elbo"]) > 0)
    assert_close(model.history["elbo"][-1], model.criteria(corpus).elbo, 1e-6)
    if options:
        assert has_path(model)[:, [3, 100]].all()
    else:
        assert_close(model.history["elbo"][-1], oracle.criteria(case_of(corpus), dense_phi(model))["elbo"], 1e-6)


def test_without_a_threshold_it_is_the_fit_with_all_paths(corpus, device, monkeypatch):
    monkeypatch.setattr(used, "_LEAST_WORDS", 0)
    every, chosen = (quiet_fit(corpus, 3, paths=paths, epochs=3, device=device) for paths in ("all", "used"))
    for name, values in every.phi.items():
        assert_close(chosen.phi[name], values, 1e-3)
    assert_close(chosen.history["elbo"], every.history["elbo"], 1e-6)


def test_levels_come_to_rest_where_the_papers_gradient_in_a_whole_path_is_zero(corpus, device):
    model = quiet_fit(corpus, 3, paths="used", epochs=150)
    model = quiet_fit(corpus, 3, paths="used", init=model, epochs=2, device=device)
    p, is_level = dense_phi(model), ~has_path(model)

    def elbo(shift):
        moved = {"h_loc": p["h_loc"] + shift * is_level[..., None], "mu_loc": p["mu_loc"] + shift * is_level}
        return oracle.criteria(case_of(corpus), p | moved)["elbo"]

    assert elbo(-0.03) < elbo(0) > elbo(0.03)


def test_a_level_pair_that_comes_to_hold_words_gets_a_path(corpus, device):
    before = quiet_fit(corpus, 3, paths="used", epochs=10)
    v, counts = np.flatnonzero(~has_path(before).any(axis=0))[0], corpus.counts.toarray()
    counts[corpus.period == 3, v] += 2
    more = tpf_fast.Corpus(counts, corpus.period, vocabulary=corpus.vocabulary)
    after = quiet_fit(more, 3, paths="used", init=before, epochs=12, device=device)
    assert (has_path(after) >= has_path(before)).all()
    assert after.beta[:, v, 3].sum() > 3 * after.beta[:, v, 0].sum()

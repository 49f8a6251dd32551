"""Many topics stay alive where the texts hold them."""

import re
from functools import partial

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import assert_close, assert_identical, quiet_fit
from tpf_fast.api.planted import match_topics, planted_corpus
from tpf_fast.engine.start import consensus


def sizes(model):
    return model.expected_words().sum(axis=1) / model.expected_words().sum() * len(model.labels)


def test_the_demo_keeps_a_hundred_topics_that_are_no_copies(caplog):
    model = quiet_fit(tpf_fast.demo_corpus(), 100, init="consensus")
    roots = np.sqrt((beta := model._overview.pooled_beta) / beta.sum(axis=0))
    assert np.sum(sizes(model) > 0.1) >= 95
    assert np.max(roots.T @ roots - np.eye(100)) < 0.8
    assert "nearly empty" not in caplog.text


def test_spare_topics_stay_empty_and_only_then_are_the_texts_named(caplog):
    corpus = planted_corpus(D=6000, V=1500, K=10, T=3, mean_length=40).corpus
    assert np.sum(sizes(quiet_fit(corpus, 40, init="consensus")) > 0.1) == 10
    assert "30 of the 40 topics are nearly empty: the texts do not support so many, and hold about 10" in caplog.text
    caplog.clear()
    quiet_fit(corpus, 40, init="random", priors=tpf_fast.Priors())
    assert re.search("nearly empty, though the texts may hold more.*a_theta=0.237.*default start.*embed", caplog.text)


@pytest.mark.parametrize(("K", "given", "a_theta"), [(25, None, 0.3), (100, None, 0.15), (100, tpf_fast.Priors(), 0.3)])
def test_the_default_prior_is_sparser_and_a_given_one_is_obeyed(K, given, a_theta, corpus):
    assert quiet_fit(corpus, K, priors=given, epochs=0, init="random")._posterior.setting.priors.a_theta == a_theta


def test_a_checkpoint_of_an_earlier_release_keeps_its_prior_and_its_paths(corpus, tmp_path, monkeypatch):
    fit = partial(quiet_fit, corpus, 30, init="random")
    fit(epochs=2, priors=tpf_fast.Priors(), checkpoint=(path := tmp_path / "run.h5"))
    with h5py.File(path, "r+") as file:
        del file["checkpoint"].attrs["paths"]
    whole = fit(epochs=4, priors=tpf_fast.Priors())
    monkeypatch.setattr("tpf_fast.fitted.options.PAPERS_SIZE", 1)
    fit(epochs=3, checkpoint=path)
    assert_identical(fit(epochs=4, checkpoint=path), whole)


def test_the_start_finds_planted_topics_with_the_same_bits_on_any_threads(monkeypatch):
    monkeypatch.setattr(consensus, "STEP_ENTRIES", 30_000)
    corpus, topics = planted_corpus(D=8000, V=1200, K=36, T=2, mean_length=80)
    one, three = (quiet_fit(corpus, 36, init="consensus", threads=threads) for threads in (1, 3))
    assert_identical(one, three)
    assert np.sum(match_topics(topics, one.beta)[1] > 0.85) >= 33


def test_where_all_runs_agree_a_large_corpus_needs_fewer_epochs_also_after_a_pause(tmp_path, monkeypatch):
    corpus, topics = planted_corpus(D=12_000, V=300, K=4, T=3, mean_length=30)
    monkeypatch.setattr(consensus, "_LARGE", 15_000)
    model = quiet_fit(corpus, 4, init="consensus")
    assert len(model.history["elbo"]) < 10
    assert match_topics(topics, model.beta)[1].min() > 0.95
    quiet_fit(corpus, 4, init="consensus", epochs=2, checkpoint=tmp_path / "run.h5")
    assert_identical(quiet_fit(corpus, 4, init="consensus", checkpoint=tmp_path / "run.h5"), model)


@pytest.mark.parametrize(("K", "priors"), [(3, None), (40, None), (40, tpf_fast.Priors())])
def test_a_default_fit_comes_back_from_its_phi(K, priors, corpus):
    model = quiet_fit(corpus, K, priors=priors, epochs=2, init="random")
    assert_close(tpf_fast.Model.from_phi(model.phi, corpus).topic_words(), model.topic_words(), 1e-9)

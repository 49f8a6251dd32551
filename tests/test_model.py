"""What a model computes, and its file."""

import os

import h5py
import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import (
    HERE,
    assert_close,
    assert_identical,
    case_of,
    dense_phi,
    every_setting,
    quiet_fit,
    small_corpus,
)
from tpf_fast import Corpus, Model
from tpf_fast.formats import model_file

AWKWARD_TERMS = ["NA", "null", "<b>", "=1+1", "50%_x", "сенат", "議会", "", " a b "]


def test_criteria_are_the_papers(golden_or_dpf):
    golden = golden_or_dpf
    for name, value in vars(golden.model.criteria(golden.corpus)).items():
        assert_close(value, golden.paper[name], 1e-9)


def test_summaries_are_the_papers(golden_or_dpf):
    golden = golden_or_dpf
    model = golden.model
    assert_close(model.prevalence(), golden.paper["psi"], 1e-9)
    assert_close(model.frex(), golden.paper["frex"], 1e-9)
    assert_close(model.frex(0.2), oracle.frex(golden.phi, 0.2), 1e-9)
    assert_close(model.beta, oracle.beta(golden.phi), 1e-9)
    assert_close(model.theta, oracle.document_factor(golden.case, golden.phi)[0], 1e-9)
    assert_close(model.h_cov(1), golden.phi["h_cov"][1], 1e-9)


@every_setting
def test_a_fitted_model_agrees_with_the_transcription(dynamics, covariance, corpus):
    model = quiet_fit(corpus, 3, dynamics=dynamics, covariance=covariance, epochs=15)
    case, p = case_of(corpus, dynamics, covariance), dense_phi(model)
    for name, value in oracle.criteria(case, p).items():
        assert_close(getattr(model.criteria(corpus.counts), name), value, 1e-8)
    assert_close(model.prevalence(), oracle.prevalence(case, p), 1e-8)
    assert_close(model.frex(), oracle.frex(p), 1e-8)
    assert_close(oracle.diagonal(p["h_cov"]), model.phi["h_var"], 1e-8)
    assert_close(Model.from_phi(model.phi, corpus, dynamics=dynamics, covariance=covariance).h_cov(0), p["h_cov"][0], 0)


def test_tied_terms_share_their_frex(model, corpus):
    p = dense_phi(model)
    for name in ("h_loc", "h_cov"):
        p[name][:, 1:4] = p[name][:, :1]
    assert_close(Model.from_phi(p, corpus).frex(), oracle.frex(p), 1e-12)


def test_perplexity(model, corpus):
    heldout = small_corpus(seed=1).counts.toarray()
    heldout[::2] = 0
    assert_close(model.perplexity(heldout), oracle.perplexity(case_of(corpus), dense_phi(model), heldout), 1e-9)


def test_counts_of_another_corpus_are_refused(model, corpus):
    with pytest.raises(ValueError, match=r"shape \(59, 20\)"):
        model.criteria(corpus.counts[1:])
    with pytest.raises(ValueError, match="period of row"):
        model.criteria(small_corpus(seed=1))
    with pytest.raises(ValueError, match="term in column 0"):
        model.perplexity(Corpus(corpus.counts, corpus.period, vocabulary=corpus.vocabulary[::-1]))


def test_top_terms_take_a_label(model):
    for by, scores in (("frex", model.frex()), ("frequency", model.beta)):
        expected = model.vocabulary[np.argsort(-scores[1, :, 2], kind="stable")].tolist()
        assert model.top_terms(1, 2002, by=by) == expected[:10]
        assert model.top_terms(1, "2002", n=99, by=by) == expected
    with pytest.raises(ValueError, match="labels are 2000, 2001, 2002, 2003"):
        model.top_terms(0, 2)
    with pytest.raises(ValueError, match="from 0 to 2"):
        model.top_terms(3)


def test_overall_top_terms_follow_expected_counts(model, corpus):
    expected = oracle.rates(case_of(corpus), dense_phi(model))[1].sum(axis=0)
    assert model.top_terms(0, by="frequency") == model.vocabulary[np.argsort(-expected[0])[:10]].tolist()


def test_phi_has_the_papers_names_and_axes(model):
    shapes = {"theta": (60, 3), "xi": (60,), "tau": (3, 20), "mu": (3, 20), "delta": (3, 20), "h": (3, 20, 4)}
    assert len(model.phi) == 12
    for name, values in model.phi.items():
        assert values.shape == shapes[name.split("_")[0]]
        assert not values.flags.writeable
    assert "3 topics, 60 documents, 20 terms, 4 periods (2000 to 2003)" in repr(model)


@pytest.mark.parametrize(
    ("change", "setting", "message"),
    [
        ({"tau_rte": None}, {}, "no 'tau_rte'"),
        ({"h_loc": np.zeros((3, 4, 20))}, {}, "has shape"),
        ({"mu_var": np.zeros((3, 20))}, {}, "positive"),
        ({"mu_loc": np.full((3, 20), np.nan)}, {}, "finite"),
        ({"delta_loc": np.zeros((3, 20))}, {}, "pass dynamics="),
        ({"h_cov": np.ones((3, 20, 4, 4))}, {}, "pass covariance='full'"),
        ({"h_cov": -np.ones((3, 20, 4, 4))}, {"covariance": "full"}, "positive definite"),
        ({}, {"covariance": "full"}, "h_cov"),
    ],
)
def test_from_phi_names_what_is_wrong(change, setting, message, model, corpus):
    phi = {name: values for name, values in {**model.phi, **change}.items() if values is not None}
    with pytest.raises(ValueError, match=message):
        Model.from_phi(phi, corpus, **setting)


def assert_survives_saving(model, corpus, path):
    model.save(path)
    loaded = tpf_fast.load(path)
    assert_identical(loaded, model)
    assert repr(loaded) == repr(model)
    assert loaded.vocabulary.tolist() == model.vocabulary.tolist()
    assert loaded.history["seconds"].tolist() == model.history["seconds"].tolist()
    assert loaded.top_terms(0) == model.top_terms(0)
    assert_close(loaded.prevalence(), model.prevalence(), 1e-12)
    assert_close(loaded.criteria(corpus).elbo, model.criteria(corpus).elbo, 1e-12)


def test_dense_covariances_and_priors_survive_saving(golden_or_dpf, tmp_path):
    assert_survives_saving(golden_or_dpf.model, golden_or_dpf.corpus, tmp_path / "model.h5")


@pytest.mark.parametrize("options", [{}, {"covariance": "full", "dynamics": "ar"}, {"using": tpf_fast.fit_pf}])
def test_fitted_models_survive_saving(options, tmp_path):
    corpus = Corpus(small_corpus(V=9).counts, np.resize(["é 2", "é 10"], 60), vocabulary=AWKWARD_TERMS)
    assert_survives_saving(quiet_fit(corpus, 3, epochs=3, **options), corpus, tmp_path / "model.h5")


def test_a_failed_save_keeps_the_old_file(model, tmp_path, monkeypatch):
    path = tmp_path / "model.h5"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(model_file, "to_phi", lambda state: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.save(path)
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_wrong_files_are_named(model, corpus, tmp_path):
    path = tmp_path / "file.h5"
    corpus.save(path)
    with pytest.raises(ValueError, match="not a saved model"):
        tpf_fast.load(path)
    model.save(path)
    with pytest.raises(ValueError, match="not a corpus"):
        tpf_fast.read_corpus(path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(ValueError, match="upgrade tpf_fast"):
        tpf_fast.load(path)
    os.truncate(path, 3000)
    with pytest.raises(ValueError, match="damaged or incomplete"):
        tpf_fast.load(path)


def test_files_of_format_version_1_still_open():
    corpus, model = tpf_fast.read_corpus(HERE / "data/corpus_v1.h5"), tpf_fast.load(HERE / "data/model_v1.h5")
    assert corpus.period_labels.tolist() == model.period_labels.tolist() == ["2020Q1", "2020Q2", "2020Q3"]
    assert corpus.vocabulary.tolist() == model.vocabulary.tolist() == AWKWARD_TERMS
    assert (corpus.author[1], corpus.document_ids[1]) == ("Brontë", 101)
    assert_close(model.criteria(corpus).elbo, model.history["elbo"][-1], 1e-6)

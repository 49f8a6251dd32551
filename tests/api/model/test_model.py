"""What a model computes."""

import numpy as np
import pytest

from tests import oracle
from tests.support import (
    assert_close,
    case_of,
    dense_phi,
    every_setting,
    quiet_fit,
    small_corpus,
)
from tpf_fast import Corpus, Model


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
        assert model.top_terms(1, "2002", n=99, by=by, smoothed=True) == expected
        used = set(model.vocabulary[model.beta[1, :, 2] * model._posterior.exposure[2, 1] >= 0.1])
        assert model.top_terms(1, "2002", n=99, by=by) == [term for term in expected if term in used] != expected
    with pytest.raises(ValueError, match="they run from 2000 to 2003"):
        model.top_terms(0, 2)
    with pytest.raises(ValueError, match="from 0 to 2"):
        model.top_terms(3)


def test_overall_top_terms_follow_expected_counts(model, corpus):
    expected = oracle.rates(case_of(corpus), dense_phi(model))[1].sum(axis=0)
    assert model.top_terms(0, by="frequency") == model.vocabulary[np.argsort(-expected[0])[:10]].tolist()

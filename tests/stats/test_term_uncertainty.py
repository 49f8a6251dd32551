"""Bands on terms: against dense linear algebra, and against the truth."""

import numpy as np
import pytest
from scipy import stats

import tpf_fast
from tests.support import INFORMATIVE, assert_close, quiet_fit, small_corpus
from tpf_fast.api.planted import draw_corpus, match_topics, planted_topics
from tpf_fast.basics import sums
from tpf_fast.stats import term_uncertainty
from tpf_fast.stats.term_uncertainty import TermUncertainty, path_variance


def dense_variance(information, tau, delta, delta_variance, mu_precision):
    """From the joint precision of the path and mu."""
    T = len(information)
    step = np.eye(T) - delta * np.eye(T, k=-1)
    prior = tau * (step.T @ step + np.diag([delta_variance] * (T - 1) + [0]))
    centred = np.c_[np.eye(T), -np.ones(T)]
    return np.diag(np.linalg.inv(centred.T @ prior @ centred + np.diag([*information, mu_precision])))[:T]


@pytest.mark.parametrize("delta", [(1, 0), (0.5, 0.04), (-0.7, 0.2)])
@pytest.mark.parametrize("information", [[3.0], [0, 0, 0], [50, 0, 0.01, 2, 0], [1e5, 1e-9, 1e4]])
def test_the_variance_of_a_path(information, delta):
    found = path_variance(np.array(information, float)[:, None], *np.array([4.0, *delta])[:, None], 1e-4)
    assert_close(found[:, 0], dense_variance(information, 4, *delta, 1e-4), 1e-7, floor=0)


@pytest.mark.parametrize("dynamics", ["random_walk", "ar"])
def test_a_band_follows_from_fishers_information_over_all_documents(dynamics, corpus, monkeypatch):
    monkeypatch.setattr(term_uncertainty, "SAMPLED_DOCUMENTS", 20_000)
    monkeypatch.setattr(sums, "_ROWS", 17)
    model, (k, v) = quiet_fit(corpus, 3, dynamics=dynamics, priors=INFORMATIVE, epochs=20), (1, 4)
    rates, information = model.theta * model.beta[:, v, corpus.period].T, []
    parts = np.c_[rates[:, k], rates.sum(axis=1) - rates[:, k]]
    for rows in corpus.period == np.arange(4)[:, None]:
        fisher = (parts[rows] / parts[rows].sum(axis=1, keepdims=True)).T @ parts[rows]
        information.append(1 / np.linalg.inv(fisher)[0, 0])
    p = {name: values[k, v].astype(float) for name, values in model.phi.items() if values.shape[:2] == (3, 20)}
    prior = p["tau_shp"] / p["tau_rte"], p["delta_loc"], p["delta_var"], INFORMATIVE.mu_sd**-2
    sd = np.sqrt(dense_variance(information, *prior))
    expected = stats.lognorm(sd, scale=np.exp(p["h_loc"])).ppf([[0.5], [0.05], [0.95]])
    assert_close(np.array(model.term_band(k, "term4", level=0.9)), expected, 0.005, floor=0)
    assert_close(
        np.array(model.term_band(k, "term4", level=0.9, relative=True)), expected / model.beta[k].sum(0), 0.005
    )
    with pytest.raises(ValueError, match=r"'trem4' is not in the vocabulary.*term4"):
        model.term_band(1, "trem4")


@pytest.mark.parametrize("tol", [None, 1e-4])
def test_bands_hold_the_truth(tol):
    rng, (D, V, K, T) = np.random.default_rng(0), (5000, 400, 5, 6)
    topics, period, words = planted_topics(rng, V, K, T), rng.integers(T, size=D), np.zeros((T, K))
    shares = rng.dirichlet(np.full(K, 0.2), D)
    corpus = draw_corpus(rng, topics, shares, period, 40)
    np.add.at(words, period, shares * corpus.counts.sum(axis=1)[:, None])
    model = quiet_fit(corpus, K, init="consensus", tol=tol)
    found, topics = match_topics(topics, model.beta)[0], topics[:, ::5]
    bands = np.array([[model.term_band(k, term, relative=True) for term in model.vocabulary[::5]] for k in found])
    inside, uses = (bands[:, :, 1] <= topics) & (topics <= bands[:, :, 2]), topics * words.T[:, None]
    assert 0.9 < inside[uses >= 5].mean() < 0.99
    assert inside[uses < 5].mean() > 0.8
    assert np.median((bands[:, :, 2] / bands[:, :, 0])[uses >= 50]) < 1.3
    assert bands.max() <= 1


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_dpf])
@pytest.mark.parametrize("K", [1, 3])
def test_an_unused_term_and_an_empty_period(using, K):
    counts = np.c_[small_corpus().counts.toarray(), np.zeros(60, int)]
    corpus = tpf_fast.Corpus(counts, np.resize([0, 1, 3], 60), author=np.arange(60) % 7)
    model = quiet_fit(corpus, K, using=using, epochs=200)
    assert np.isfinite(TermUncertainty(model._posterior).log_variance(0, np.arange(21))).all()
    estimate, lower, upper = model.term_band(0, "20")
    assert np.all((lower <= estimate) & (estimate <= upper))
    assert (upper * model._posterior.exposure[:, 0]).max() < 5  # uses

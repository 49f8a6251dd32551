"""Whole fits with the Newton solver."""

import numpy as np
import pytest
from scipy.sparse import coo_array

from tests import oracle
from tests.support import (
    INFORMATIVE,
    assert_close,
    assert_finite,
    case_of,
    dense_phi,
    every_setting,
    quiet_fit,
    slowly,
    small_corpus,
)
from tpf_fast import Corpus, Priors


def assert_never_falls(model):
    elbo = model.history["elbo"]
    assert np.all(np.diff(elbo) >= -2e-6 * np.abs(elbo[1:]))


@every_setting
def test_the_papers_gradients_vanish_at_the_fixed_point(dynamics, covariance, device):
    corpus = small_corpus(D=24, V=8)
    setting = {"dynamics": dynamics, "covariance": covariance, "priors": INFORMATIVE}
    near = quiet_fit(corpus, 2, epochs=1500, threads=1, **setting)
    case, p = (
        case_of(corpus, **setting),
        dense_phi(quiet_fit(corpus, 2, init=near, epochs=20, device=device, **setting)),
    )
    for gradient in oracle.gradients(case, p):
        assert_close(gradient, np.zeros_like(gradient), 1e-4)
    for update in (oracle.cavi_theta, oracle.cavi_xi, oracle.cavi_mu, oracle.cavi_delta, oracle.cavi_tau):
        for name, values in update(case, p).items():
            assert_close(p[name], values, 1e-4)


@every_setting
@pytest.mark.parametrize("rate", [0.05, slowly(20)])
def test_the_elbo_never_falls(dynamics, covariance, rate, device):
    corpus = small_corpus(D=40, V=12, T=7, rate=rate)
    assert_never_falls(quiet_fit(corpus, 3, dynamics=dynamics, covariance=covariance, epochs=60, device=device))


@every_setting
def test_empty_rows_columns_and_periods_stay_finite_and_aligned(dynamics, covariance, device):
    counts = small_corpus(D=5, V=8, rate=5).counts.toarray()
    counts[1], counts[:, 3] = 0, 0
    corpus = Corpus(counts, [1, 1, 2, 4, 4])
    model = quiet_fit(corpus, 2, dynamics=dynamics, covariance=covariance, epochs=30, device=device)
    assert_finite(model)
    assert_never_falls(model)
    assert model.period_labels.tolist() == [1, 2, 3, 4]
    assert np.isnan(model.prevalence()).tolist() == [[False, False, True, False]] * 2
    assert_close(model.phi["theta_shp"][1], [0.3, 0.3])
    assert model.beta.sum(axis=0)[:, 0].argmin() == 3


def test_a_random_walk_bridges_an_empty_period(device):
    counts = small_corpus(D=5, V=8, rate=20).counts
    h = quiet_fit(counts, 1, period=[1, 1, 2, 4, 4], epochs=40, device=device).phi["h_loc"]
    assert_close(h[..., 2], (h[..., 1] + h[..., 3]) / 2, 1e-3)


def test_a_long_document_with_a_huge_count(device):
    counts = small_corpus(D=9, V=700, T=2, rate=0.05).counts.toarray()
    counts[4], counts[4, 5] = 1, 10**6
    model = quiet_fit(counts, 3, period=np.arange(9) % 2, epochs=25, device=device)
    assert_finite(model)
    assert_close(model.theta[4] @ model.beta[:, 5, 0], 1e6, 0.01)


@pytest.mark.parametrize(
    "priors",
    [Priors(a_theta=1e-6), Priors(a_theta=1e3, a_xi=1e3), Priors(a_tau=1e6, b_tau=1), Priors(mu_mean=-30, mu_sd=0.01)],
)
def test_extreme_priors(priors, corpus, device):
    model = quiet_fit(corpus, 3, priors=priors, epochs=10, device=device)
    assert_finite(model)
    assert_close(model.history["elbo"][-1], model.criteria(corpus).elbo, 1e-3)


def test_offsets_past_32_bits():
    counts = coo_array(([1, 2, 3], ([0, 49_999, 49_999], [49_999, 0, 49_999])), (50_000, 50_000))
    model = quiet_fit(counts, 2, period=np.arange(50_000) % 2, epochs=3)
    assert_finite(model)
    assert_close(model.phi["theta_shp"].sum(axis=1)[[0, 1, 49_999]], [1.6, 0.6, 5.6])

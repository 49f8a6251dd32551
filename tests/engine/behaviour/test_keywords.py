"""The keywords' prior on mu, in every path kernel."""

from dataclasses import replace

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import assert_close, case_of, dense_phi, quiet_fit, slowly

KEYWORDS = {"first": ["term1", "term4"], "second": ["term4", "term7"]}


def case_with_keywords(corpus, **setting):
    """The prior as docs/model.md states it."""
    mean, sd = np.zeros((3, 20)), np.full((3, 20), 100.0)
    for v, owners in {1: [0], 4: [0, 1], 7: [1]}.items():
        mean[:, v], sd[:, v] = np.log(corpus.counts[:, [v]].sum() / len(owners) / (60 * 0.15 / 0.3)) - 6, 1
        mean[owners, v] += 6
    return replace(case_of(corpus, priors=tpf_fast.Priors(a_theta=0.15), **setting), mu_prior=(mean, sd))


@pytest.mark.parametrize("setting", [{}, slowly({"dynamics": "stationary", "covariance": "full"})])
def test_newton_raises_the_elbo_with_that_prior_and_settles_at_its_optimum(device, corpus, setting):
    near = quiet_fit(corpus, 3, keywords=KEYWORDS, epochs=400, **setting)
    model, case = (
        quiet_fit(corpus, 3, init=near, epochs=3, device=device, **setting),
        case_with_keywords(corpus, **setting),
    )
    p, expected = dense_phi(model), oracle.criteria(case, dense_phi(model))
    assert np.diff(near.history["elbo"]).min() > -1e-3
    assert_close(model.history["elbo"][-1], expected["elbo"], 1e-5)
    assert_close(model.criteria(corpus).log_prior, expected["log_prior"], 1e-7)
    assert abs(oracle.criteria(replace(case, mu_prior=None), p)["elbo"] - expected["elbo"]) > 10
    assert_close(p["mu_loc"][:, [1, 4, 7]], oracle.cavi_mu(case, p)["mu_loc"][:, [1, 4, 7]], 2e-3)
    assert_close(oracle.gradients(case, p)[0][:, [1, 4, 7]], np.zeros((3, 3, 4)), 0.05)


def test_adam_steps_under_that_prior(device, corpus):
    start, case = quiet_fit(corpus, 3, keywords=KEYWORDS, epochs=2), case_with_keywords(corpus)
    model = quiet_fit(corpus, 3, init=start, solver=tpf_fast.Adam(batch_size=60), epochs=2, device=device)
    p, expected = dense_phi(model), oracle.adam_steps(case, dense_phi(start), [np.arange(60)] * 2)
    for name in ("mu_loc", "mu_var", "h_loc", "tau_rte"):
        assert_close(p[name], expected[name], 1e-3)
    assert_close(model.history["elbo"][-1], oracle.criteria(case, p)["elbo"], 1e-5)

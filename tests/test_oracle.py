"""The transcription of the paper against the golden values, so that the other tests can lean on it."""

import numpy as np
import pytest

from tests import oracle
from tests.support import assert_close

EXACT = 1e-9


def test_criteria(golden):
    for name, value in oracle.criteria(golden.case, golden.phi).items():
        assert_close(value, golden.paper[name], EXACT)


def test_gradients(golden):
    location, factor = oracle.gradients(golden.case, golden.phi)
    assert_close(location, golden.paper["grad_h_loc"], EXACT)
    assert_close(factor, golden.paper["grad_h_chol"], EXACT)


def test_cavi_updates(golden):
    updates = {}
    for update in (oracle.cavi_theta, oracle.cavi_xi, oracle.cavi_mu, oracle.cavi_delta, oracle.cavi_tau):
        updates |= update(golden.case, golden.phi)
    assert {f"cavi_{name}" for name in updates} == {name for name in golden.paper if name.startswith("cavi_")}
    for name, values in updates.items():
        assert_close(values, golden.paper[f"cavi_{name}"], EXACT)


def test_summaries(golden):
    assert_close(oracle.prevalence(golden.case, golden.phi), golden.paper["psi"], EXACT)
    assert_close(oracle.frex(golden.phi), golden.paper["frex"], EXACT)


@pytest.mark.parametrize(("actual", "expected"), [(np.nan, 1.0), (np.nan, np.nan), (1.001, 1.0), ([1.0], 1.0)])
def test_the_comparison_can_fail(actual, expected):
    with pytest.raises(AssertionError):
        assert_close(actual, expected)

"""The transcription of the paper against the golden values, so that the other tests can lean on it."""

import numpy as np
import pytest

from tests import oracle
from tests.support import assert_close, assert_five_steps

EXACT = 1e-9


def test_criteria(golden_or_dpf):
    golden = golden_or_dpf
    for name, value in oracle.criteria(golden.case, golden.phi).items():
        assert_close(value, golden.paper[name], EXACT)


def test_gradients(golden_or_dpf):
    golden = golden_or_dpf
    for side in oracle.sides(golden.phi):
        location, factor = oracle.gradients(golden.case, golden.phi, side)
        assert_close(location, golden.paper[f"grad_{side}_loc"], EXACT)
        assert_close(factor, golden.paper[f"grad_{side}_chol"], EXACT)


def test_gradients_equal_finite_differences(golden_or_dpf):
    case, p, rng = golden_or_dpf.case, golden_or_dpf.phi, np.random.default_rng(0)
    for side in oracle.sides(p):
        location, factor = oracle.gradients(case, p, side)
        along_location, along_factor = rng.normal(size=location.shape), rng.normal(size=factor.shape) * (factor != 0)
        ends = []
        for size in (1e-6, -1e-6):
            moved = np.linalg.cholesky(p[f"{side}_cov"]) + size * along_factor
            change = {f"{side}_loc": p[f"{side}_loc"] + size * along_location, f"{side}_cov": moved @ moved.mT}
            ends.append(oracle.criteria(case, p | change)["elbo"])
        assert_close(
            (ends[0] - ends[1]) / 2e-6, np.sum(location * along_location) + np.sum(factor * along_factor), 1e-6
        )


def test_cavi_updates(golden_or_dpf):
    golden, updates = golden_or_dpf, {}
    if "theta_shp" in golden.phi:
        updates = oracle.cavi_theta(golden.case, golden.phi) | oracle.cavi_xi(golden.case, golden.phi)
    for side in oracle.sides(golden.phi):
        for update in (oracle.cavi_mu, oracle.cavi_delta, oracle.cavi_tau):
            updates |= update(golden.case, golden.phi, side)
    assert {f"cavi_{name}" for name in updates} == {name for name in golden.paper if name.startswith("cavi_")}
    for name, values in updates.items():
        assert_close(values, golden.paper[f"cavi_{name}"], EXACT)


def test_five_steps(golden_or_dpf):
    golden = golden_or_dpf
    assert_five_steps(oracle.adam_steps(golden.case, golden.phi, [np.arange(40)] * 5), golden, EXACT)


def test_summaries(golden_or_dpf):
    golden = golden_or_dpf
    assert_close(oracle.prevalence(golden.case, golden.phi), golden.paper["psi"], EXACT)
    assert_close(oracle.frex(golden.phi), golden.paper["frex"], EXACT)


@pytest.mark.parametrize(("actual", "expected"), [(np.nan, 1.0), (np.nan, np.nan), (1.001, 1.0), ([1.0], 1.0)])
def test_the_comparison_can_fail(actual, expected):
    with pytest.raises(AssertionError):
        assert_close(actual, expected)

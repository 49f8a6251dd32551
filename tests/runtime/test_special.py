"""The vector special functions and the truncated normal against SciPy, across their ranges."""

import numba
import numpy as np
import pytest
from scipy import integrate
from scipy import special as reference

from tests.support import assert_close
from tpf_fast.engine.cpu import path_prior as prior
from tpf_fast.engine.paths.truncated_normal import truncated_moments
from tpf_fast.runtime import special
from tpf_fast.runtime.simd import LANES, load, store


def apply(function, x):
    @numba.njit
    def loop(x, out):
        for i in range(0, len(x), LANES):
            store(out, i, function(load(x, i)))

    x = x.astype(np.float32)
    out = np.empty_like(x)
    loop(x, out)
    return x.astype(float), out


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", np.linspace(-87, 88, 2**16)),
        ("expm1", np.linspace(-87, 88, 2**16)),
        ("expm1", np.geomspace(1e-20, 1, 2**12) * np.resize([1, -1], 2**12)),
        ("log", np.geomspace(2e-38, 3e38, 2**16)),
        ("log1p", np.geomspace(1e-20, 1e20, 2**14)),
        ("log1p", -np.geomspace(1e-20, 0.999, 2**14)),
        ("log", np.linspace(0.5, 2, 2**16)),
    ],
)
def test_elementary_functions(name, x):
    x, result = apply(getattr(special, name), x)
    assert_close(result, getattr(np, name)(x), 3e-7, floor=0)


def test_digamma():
    x, result = apply(
        numba.njit(lambda x: special.gamma_terms(x, 0.0 * x + 1.0, 0.3)[0]), np.geomspace(1e-7, 1e18, 2**16)
    )
    assert_close(result, reference.digamma(x), 1e-6)


def test_gamma_bound_keeps_its_digits_for_large_shapes():
    @numba.njit
    def bound(x):
        _, part, factor = special.gamma_terms(x, 0.0 * x + 1.0, 0.3)
        return part - 0.5 * special.log(factor)

    x, result = apply(bound, np.geomspace(1e-7, 1e8, 2**16))
    assert_close(result, (0.3 - x) * reference.digamma(x) + x + reference.gammaln(x), 3e-6)


def by_adaptive_quadrature(loc, sd):
    mode = np.clip(loc, -1, 1)

    def log_density(x):
        return -(x - mode) * (x + mode - 2 * loc) / (2 * sd**2)

    def integral(f):
        points = np.clip(mode + np.outer([-1, 1], np.geomspace(1e-7, 1, 15)).ravel(), -1, 1)
        return integrate.quad(lambda x: f(x) * np.exp(log_density(x)), -1, 1, points=points, limit=200)[0]

    mass = integral(lambda x: 1)
    mean = mode + integral(lambda x: x - mode) / mass
    return mean, integral(lambda x: (x - mean) ** 2) / mass, np.log(mass) - integral(log_density) / mass


@numba.njit
def vector_moments(loc, var, out):
    for row, moment in enumerate(prior.truncated_moments(load(loc, 0), load(var, 0))):
        store(out, (row, 0), moment)


@pytest.mark.parametrize("sd", [0.01, 0.05, 0.3, 1, 1e4])
@pytest.mark.parametrize("loc", [-10, -1, 0, 0.5, 0.99, 1.01, 2])
def test_truncated_normal_in_the_bulk_and_far_in_the_tail(loc, sd):
    expected, out = by_adaptive_quadrature(loc, sd), np.empty((3, LANES), np.float32)
    vector_moments(np.full(LANES, loc, np.float32), np.full(LANES, sd**2, np.float32), out)
    for moments, tolerance in ((truncated_moments(loc, sd**2), 1e-7), (out[:, 0], 2e-5)):
        for actual, wanted, floor in zip(moments[:3], expected, (1, 0, 1), strict=True):
            assert_close(actual, wanted, tolerance, floor)

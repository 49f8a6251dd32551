"""Products of tall matrices against NumPy's."""

import numpy as np
import pytest

from tests.support import assert_close
from tpf_fast.engine.cpu.backend import CpuProducts
from tpf_fast.runtime.threads import ThreadPool


@pytest.mark.parametrize(("rows", "columns", "others"), [(1, 1, 1), (3, 5, 2), (1024, 16, 8), (2051, 45, 37)])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-12)])
def test_any_shape_has_the_same_bits_on_any_threads(rows, columns, others, dtype, tolerance):
    rng = np.random.default_rng(0)
    tall, other = rng.random((rows, columns)).astype(dtype), rng.random((rows, others))
    small = rng.random((columns, others))
    with ThreadPool(3) as three:
        alone, shared = (
            [p.times(tall, small), p.inner(tall, other), p.inner(tall, tall)]
            for p in map(CpuProducts, (ThreadPool(1), three))
        )
    for result, again, expected in zip(alone, shared, [tall @ small, tall.T @ other, tall.T @ tall], strict=True):
        assert result.shape == expected.shape
        assert_close(result, expected, tolerance)
        assert np.array_equal(result, again)


@pytest.mark.parametrize("rows", [1, 32, 71])
def test_overlaps_of_whole_numbers_are_exact(rows):
    values = np.random.default_rng(0).integers(0, 100, (rows, 333))
    with ThreadPool(3) as pool:
        assert np.array_equal(CpuProducts(pool).overlaps(values.astype(np.float32)), values @ values.T)

"""The host code under the real CuPy, over a simulated driver. Each case runs in a process of its own."""

import importlib.util
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csr_array

import tpf_fast
from tests.support import quiet_fit, slow, small_corpus
from tpf_fast.engine.cuda import counts
from tpf_fast.fitted import fallback

pytestmark = [slow, pytest.mark.skipif(not importlib.util.find_spec("cupy"), reason="needs CuPy")]


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def in_a_process(case, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(case, *arguments).result()


def simulated(runs_kernels=True):
    from tests.emulator.skipped import Driver, skipping_driver

    return Driver() if runs_kernels else skipping_driver()


def bytes_needed(driver, task):
    """The least that `reserve` accepts."""
    driver.capacity = 1000
    with pytest.raises(MemoryError, match="this fit needs") as refusal:
        task()
    return int(re.search(r"needs ([\d,]+) bytes", str(refusal.value))[1].replace(",", ""))


def fits_on_both(K, options, streams):
    driver, corpus = simulated(), small_corpus(D=400)
    start = quiet_fit(corpus, K, epochs=0)

    def fit(device):
        return quiet_fit(corpus, K, **{"init": start, "epochs": 2, "tol": 0} | options, device=device)

    if streams:
        counts.resident_bytes = lambda shards: driver.capacity
    ours, theirs = fit(0), fit("cpu")
    return ours.device, ours.phi, theirs.phi, driver.device.bytes, driver.pinned.bytes


@pytest.mark.parametrize(
    ("K", "options", "streams"),
    [
        (3, {"init": "consensus"}, False),
        (3, {"dynamics": "ar", "covariance": "full"}, True),
        (40, {"solver": tpf_fast.Adam(50)}, True),
    ],
)
def test_a_fit_equals_the_cpus_and_gives_its_memory_back(K, options, streams):
    device, ours, theirs, *held = in_a_process(fits_on_both, K, options, streams)
    assert (device, held) == (0, [0, 0])
    for name in theirs:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=5e-3, atol=5e-3, equal_nan=False, err_msg=name)


def fit_in_the_least_memory(D, V, K, words, init):
    driver, rng = simulated(runs_kernels=False), np.random.default_rng(0)
    entries = np.ones(D * words, np.int32), (np.arange(D).repeat(words), rng.integers(V, size=D * words))
    corpus = tpf_fast.Corpus(csr_array(entries, (D, V)), np.arange(D) % 18)

    def fit():
        return quiet_fit(corpus, K, init=init, epochs=1, device=0)

    driver.capacity = bytes_needed(driver, fit)
    return fit().device, driver.device.bytes


@pytest.mark.parametrize(
    "shape",
    [(600_000, 2000, 100, 2, "spectral"), (200_000, 3000, 20, 20, "consensus"), (900, 40_000, 30, 9, "random")],
)
def test_what_reserve_accepts_fits_in_the_pool(shape):
    assert in_a_process(fit_in_the_least_memory, *shape) == (0, 0)


def fit_on_a_full_gpu():
    simulated(runs_kernels=False).capacity = 1000
    fallback.GPU_SECONDS = 0
    with pytest.warns(RuntimeWarning, match="GPU 0 is busy"):
        return quiet_fit(small_corpus(), 3, epochs=1, device="auto").device


def test_auto_gives_way_on_a_full_gpu():
    assert in_a_process(fit_on_a_full_gpu) == "cpu"

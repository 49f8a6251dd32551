"""The two solvers beside each other, and the Adam solver's options."""

import tracemalloc

import numpy as np
import pytest

import tpf_fast
from bench.common import problem
from tests.support import INFORMATIVE, assert_close, assert_identical, quiet_fit, slowly, small_corpus
from tpf_fast import Adam
from tpf_fast.engine.problem import History
from tpf_fast.engine.settings import Setting
from tpf_fast.engine.start.solver import start_solver


@pytest.mark.parametrize("dynamics", ["random_walk", slowly("ar"), slowly("stationary")])
@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_both_reach_the_same_optimum_from_the_same_start(dynamics, covariance):
    corpus = small_corpus(D=24, V=8, rate=3)
    options = {"dynamics": dynamics, "covariance": covariance, "priors": INFORMATIVE, "threads": 1}
    phi = dict(quiet_fit(corpus, 2, epochs=40, **options).phi)  # far enough along to have chosen a mode
    phi["h_loc"] = phi["h_loc"] + np.random.default_rng(0).normal(0, 0.3, phi["h_loc"].shape)
    start = tpf_fast.Model.from_phi(phi, corpus, dynamics=dynamics, covariance=covariance, priors=INFORMATIVE)
    newton = quiet_fit(corpus, 2, init=start, epochs=1500, **options)
    adam = quiet_fit(corpus, 2, init=start, solver="adam", epochs=4000, **options)
    assert_close(adam.history["elbo"][-1], newton.history["elbo"][-1], 1e-4)
    assert_close(adam.phi["h_loc"], newton.phi["h_loc"], 0.02)
    assert_close(adam.h_cov(0), newton.h_cov(0), 0.02)


def test_either_starts_the_other_with_its_covariances(corpus):
    options = {"covariance": "full", "priors": INFORMATIVE}
    newton = quiet_fit(corpus, 3, epochs=20, **options)
    adam = quiet_fit(corpus, 3, init=newton, solver="adam", epochs=0, **options)
    assert_close(adam.h_cov(1), newton.h_cov(1), 1e-5)
    assert_close(quiet_fit(corpus, 3, init=adam, epochs=0, **options).h_cov(1), newton.h_cov(1), 1e-5)


def test_adam_stops_on_tol_or_at_the_papers_epoch_count(corpus):
    elbo = quiet_fit(corpus, 3, solver=Adam(16), tol=2e-3).history["elbo"]
    assert (np.abs(np.diff(elbo) / elbo[:-1]) < 2e-3).tolist() == [False] * (len(elbo) - 2) + [True]
    with pytest.warns(tpf_fast.ConvergenceWarning, match="after 101 epochs"):
        quiet_fit(corpus, 3, solver="adam", tol=0)


def test_adam_gives_the_same_bits_with_any_threads_and_other_batches_with_another_seed(model, corpus):
    options = {"solver": Adam(16), "epochs": 3, "init": model}
    first = quiet_fit(corpus, 3, threads=1, **options)
    assert_identical(first, quiet_fit(corpus, 3, threads=3, **options))
    assert not np.array_equal(first.beta, quiet_fit(corpus, 3, seed=1, **options).beta)


def test_a_step_allocates_no_arrays_that_grow_with_the_corpus():
    corpus = small_corpus(D=2000, V=4000, rate=0.05)
    start = quiet_fit(corpus, 8, epochs=0)
    solver = start_solver(problem(corpus, start, Setting(covariance="full"), threads=1, adam=Adam()), History())
    solver.step()
    tracemalloc.start()
    solver.step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16_000


@pytest.mark.parametrize("options", [{"batch_size": 0}, {"learning_rate": 0}, {"kappa": 0.5}, {"delay": -1}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        Adam(**options)

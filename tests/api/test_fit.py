"""The fit functions: arguments, starts, stopping and reproducibility."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp

import tpf_fast
from tests.engine.behaviour.test_newton import assert_never_falls
from tests.support import assert_close, assert_finite, assert_identical, every_setting, quiet_fit, slowly, small_corpus
from tpf_fast import Corpus, Priors
from tpf_fast.api.planted import RECOVERED, match_topics, planted_corpus
from tpf_fast.engine.solvers import CoordinateAscent


def test_planted_topics_are_recovered():
    corpus, truth = planted_corpus(D=30_000, V=1_000, K=8, T=5, mean_length=30)
    model = quiet_fit(corpus, 8)
    assert model.converged
    assert match_topics(truth, model.beta)[1].min() > RECOVERED
    assert match_topics(truth, quiet_fit(corpus, 8, using=tpf_fast.fit_pf).beta)[1].min() > RECOVERED


@every_setting
def test_long_runs_on_thin_data_never_fall(dynamics, covariance):
    thin = small_corpus(D=80, V=40, T=20, rate=0.05)
    period = np.where(thin.period > 9, thin.period + 30, thin.period)
    model = quiet_fit(thin.counts, 4, period=period, dynamics=dynamics, covariance=covariance, epochs=800, threads=1)
    assert_finite(model)
    assert_never_falls(model)


def test_rows_in_any_order_give_the_same_fit(corpus):
    order = np.argsort(corpus.period, kind="stable")
    mixed = quiet_fit(corpus, 3, epochs=10)
    ordered = quiet_fit(corpus.counts[order], 3, period=corpus.period[order], epochs=10)
    assert_close(mixed.theta[order], ordered.theta, 0)
    assert_close(mixed.beta, ordered.beta, 0)


@pytest.mark.parametrize(("K", "V", "T"), [(1, 20, 4), (3, 20, 1), slowly(200, 20, 2), (30, 5, 3), (2, 1, 2)])
def test_odd_sizes(K, V, T):
    model = quiet_fit(small_corpus(V=V, T=T), K, epochs=10)
    assert model.beta.shape == (K, V, T)
    assert_finite(model)


def test_a_period_of_one_document_beside_one_of_ten_thousand():
    assert_finite(quiet_fit(small_corpus(D=10_001).counts, 3, period=[0] + [1] * 10_000))


def test_documents_of_one_word_fall_back_to_a_random_start():
    assert_finite(quiet_fit(sp.eye_array(30), 3, period=np.arange(30) % 2, epochs=5))


def test_it_stops_at_the_first_small_gain_or_one_epoch_later(corpus):
    model = quiet_fit(corpus, 3, tol=1e-3)
    elbo = model.history["elbo"]
    small = np.abs(np.diff(elbo) / elbo[:-1]) < 1e-3
    assert model.converged
    assert small[-1]
    assert not small[:-2].any()
    assert len(elbo) == len(model.history["seconds"])


def test_history_holds_the_elbo_after_each_epoch(corpus):
    history = quiet_fit(corpus, 3, epochs=4, tol=0.5).history["elbo"]
    assert_close(history, [quiet_fit(corpus, 3, epochs=n).criteria(corpus).elbo for n in (1, 2, 3, 4)], 1e-6)


def test_reaching_the_cap_warns(corpus, monkeypatch):
    monkeypatch.setattr(CoordinateAscent, "max_epochs", 3)
    with pytest.warns(tpf_fast.ConvergenceWarning, match="after 3 epochs") as caught:
        assert not quiet_fit(corpus, 3).converged
    assert caught[0].filename.endswith("support.py")


@pytest.mark.parametrize("name", ["h_loc", "theta_shp", "tau_rte"])
def test_a_nan_in_the_parameters_is_an_error(name, corpus):
    poisoned = quiet_fit(corpus, 3, epochs=1)
    values = poisoned.phi[name].view()
    values.flags.writeable = True
    values[0, 0] = np.nan
    with pytest.raises(FloatingPointError, match="ELBO became nan"):
        quiet_fit(corpus, 3, init=poisoned, epochs=2)


@pytest.mark.parametrize("init", ["spectral", "random"])
def test_the_seed_decides_the_bits(init):
    corpus = small_corpus(D=300, V=200)
    first = quiet_fit(corpus, 3, init=init, epochs=5, threads=1)
    assert_identical(first, quiet_fit(corpus, 3, init=init, epochs=5, threads=3))
    assert not np.array_equal(first.theta, quiet_fit(corpus, 3, init=init, epochs=5, seed=1).theta)


def test_a_model_continues_exactly_and_is_left_alone(corpus):
    half = quiet_fit(corpus, 3, epochs=4, covariance="full", dynamics="stationary")
    before = {name: values.copy() for name, values in half.phi.items()}
    rest = quiet_fit(corpus, 3, init=half, epochs=4, covariance="full", dynamics="stationary")
    assert_close(rest.beta, quiet_fit(corpus, 3, epochs=8, covariance="full", dynamics="stationary").beta, 0)
    assert all(np.array_equal(half.phi[name], values) for name, values in before.items())


@every_setting
def test_any_model_starts_any_setting(dynamics, covariance, corpus):
    setting = {"dynamics": dynamics, "covariance": covariance, "priors": Priors(a_theta=0.5, a_tau=2)}
    starts = [
        quiet_fit(corpus, 3, using=tpf_fast.fit_pf),
        quiet_fit(corpus, 3, dynamics="ar", covariance="full", epochs=9),
        quiet_fit(corpus.counts[:40], 3, period=2000 + corpus.period[:40], epochs=9),
    ]
    for start in starts:
        model = quiet_fit(corpus, 3, init=start, epochs=3, **setting)
        assert_close(model.history["elbo"][-1], model.criteria(corpus).elbo, 1e-5)
        assert match_topics(model.beta / model.beta.sum(axis=1, keepdims=True), start.beta)[0].tolist() == [0, 1, 2]


def test_a_start_that_does_not_match_is_refused(model, corpus):
    with pytest.raises(ValueError, match="pass K=3"):
        quiet_fit(corpus, 2, init=model)
    with pytest.raises(ValueError, match="another vocabulary"):
        quiet_fit(corpus, 3, vocabulary=corpus.vocabulary + "s", init=model)
    with pytest.raises(ValueError, match="other periods"):
        quiet_fit(Corpus(corpus.counts, corpus.period), 3, init=model)


@pytest.mark.parametrize(
    "options",
    [
        {"K": 0},
        {"K": 2.5},
        {"K": True},
        {"K": 1025},
        {"dynamics": "AR"},
        {"covariance": "general"},
        {"solver": "lbfgs"},
        {"init": "nmf"},
        {"epochs": -1},
        {"tol": float("nan")},
        {"seed": -1},
        {"device": "gpu"},
        {"device": -1},
        {"threads": 0},
        {"priors": {"a_tau": 1}},
    ],
)
def test_bad_arguments_are_named_before_any_data_are_read(options):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(options))} must be"):
        tpf_fast.fit("no such file", **{"K": 3, **options})


@pytest.mark.parametrize("options", [{"a_theta": 0}, {"mu_sd": -1}, {"mu_mean": np.nan}, {"b_tau": "1"}])
def test_bad_priors(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        Priors(**options)


def test_progress_goes_to_standard_error_and_can_be_silenced(corpus, capsys):
    model = quiet_fit(corpus, 3, epochs=2, progress=True)
    shown = capsys.readouterr()
    assert f"ELBO {model.history['elbo'][-1]:,.1f}" in shown.err
    assert not shown.out
    quiet_fit(corpus, 3, epochs=2)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "call",
    [
        lambda corpus, model: tpf_fast.fit(corpus, 3, device=0, epochs=1, progress=False),
        lambda corpus, model: tpf_fast.select(corpus, [2], device=0, epochs=1, progress=False),
        lambda corpus, model: tpf_fast.fit_pf(corpus, 3, max_memory="100MB", epochs=1, progress=False),
        lambda corpus, model: tpf_fast.fit(corpus, 3, keywords={"a": ["term1", "?"]}, epochs=1, progress=False),
        lambda corpus, model: model.transform(np.ones((1, 2)), period=2000, vocabulary=["term1", "new"]),
    ],
    ids=["no GPU", "no GPU, from select", "memory", "keywords", "unknown terms"],
)
def test_a_warning_points_to_the_callers_line(call, corpus, model, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.warns((RuntimeWarning, UserWarning)) as caught:
        call(corpus, model)
    assert {(warning.filename, warning.lineno) for warning in caught} == {(__file__, call.__code__.co_firstlineno)}

"""Single kernel passes against the transcription of the paper."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import tpf_fast
from tests import oracle
from tests.support import assert_close, case_of, dense_phi, every_setting, quiet_fit, slow, slowly, small_corpus
from tpf_fast import Model, Priors
from tpf_fast.engine import shards
from tpf_fast.engine.self_check import short_fit_in_numpy
from tpf_fast.engine.settings import default_priors
from tpf_fast.engine.short_fits import ShortFits

DISTINCT = Priors(0.45, 0.7, 1.6, 1.3, 0.55, -0.8, 2.5, 0.35, 0.8)


def one_epoch(model, corpus, device, **options):
    return quiet_fit(corpus, model.theta.shape[1], init=model, epochs=1, device=device, **options)


def test_document_pass_gives_the_golden_updates(golden, device):
    after = one_epoch(golden.model, golden.corpus, device, **vars(golden.setting)).phi
    for name in ("theta_shp", "theta_rte", "xi_shp"):
        assert_close(after[name], golden.paper[f"cavi_{name}"], 1e-5)
    assert_close(after["xi_rte"], oracle.cavi_xi(golden.case, after)["xi_rte"], 1e-5)


def test_kernels_give_the_golden_elbo(golden, backend):
    posterior, corpus = golden.model._posterior, golden.corpus
    cut = shards.Shards(corpus.counts, corpus.period, 4)
    documents = backend.documents(cut, posterior.documents.gammas[cut.order].copy(), golden.setting.priors)
    terms = posterior.terms.on_device(backend, 1)
    documents.sweep(terms, update=False)
    markov = {name: values for name, values in golden.model.phi.items() if name != "h_tril"}
    expected = oracle.criteria(golden.case, dense_phi(Model.from_phi(markov, corpus, **vars(golden.setting))))["elbo"]
    assert_close(documents.bound() + terms.bound(), expected, 1e-6)
    if not golden.setting.full:
        assert_close(expected, golden.paper["elbo"], 1e-9)


@every_setting
def test_an_epoch_leaves_tau_at_its_update_and_reports_the_exact_elbo(dynamics, covariance, corpus, device):
    setting = {"dynamics": dynamics, "covariance": covariance, "priors": DISTINCT}
    model = quiet_fit(corpus, 3, epochs=3, device=device, **setting)
    case, p = case_of(corpus, **setting), dense_phi(model)
    assert_close(p["tau_rte"], oracle.cavi_tau(case, p)["tau_rte"], 1e-5)
    assert_close(model.history["elbo"][-1], oracle.criteria(case, p)["elbo"], 1e-6)


@pytest.mark.parametrize(("K", "T"), [(1, 1), (7, 2), (31, 3), (32, 3), slowly(33, 3), slowly(100, 2), (2, 79)])
def test_any_width_and_length(K, T, device):
    corpus = small_corpus(D=131, V=11, T=T)
    setting = {"dynamics": "ar", "covariance": "full", "priors": DISTINCT}
    before = quiet_fit(corpus, K, epochs=1, **setting)
    after, case = one_epoch(before, corpus, device, **setting), case_of(corpus, **setting)
    for name, values in oracle.cavi_theta(case, dense_phi(before)).items():
        assert_close(after.phi[name], values, 1e-5)
    assert_close(after.history["elbo"][-1], oracle.criteria(case, dense_phi(after))["elbo"], 1e-5)


def test_a_period_cut_into_many_shards_gives_the_same_fit(corpus, device, monkeypatch):
    start = quiet_fit(corpus, 3, epochs=1)
    whole = one_epoch(start, corpus, device)
    monkeypatch.setattr(shards, "SHARD_WORK", 50)
    assert len(shards.Shards(corpus.counts, corpus.period, 4)) > 12
    for name, values in one_epoch(start, corpus, device).phi.items():
        assert_close(values, whole.phi[name], 1e-5)


@pytest.mark.parametrize("K", [3, 20, slowly(40), slowly(50), slowly(200)])
def test_long_documents_beside_short_ones(K, device):
    counts = np.random.default_rng(0).poisson(0.02, (40, 420))
    counts[3], counts[17, :129], counts[30, 100:356] = 2, 1, 1
    corpus = tpf_fast.Corpus(counts, np.arange(40) % 2)
    before = quiet_fit(corpus, K, init="random", epochs=0)
    after = one_epoch(before, corpus, device)
    assert_close(
        after.phi["theta_shp"],
        oracle.cavi_theta(case_of(corpus, priors=default_priors(K, False)), dense_phi(before))["theta_shp"],
        1e-5,
    )
    assert_close(after.history["elbo"][-1], after.criteria(corpus).elbo, 1e-5)


def test_first_values_spread_the_words_evenly(backend, corpus):
    cut, totals = shards.Shards(corpus.counts, corpus.period, 4), np.arange(1.0, 13).reshape(4, 3)
    theta = backend.even_documents(cut, totals, DISTINCT)[shards.inverse(cut.order)]
    assert_close(theta.shp, np.repeat(DISTINCT.a_theta + corpus.counts.sum(axis=1)[:, None] / 3, 3, axis=1), 1e-6)
    assert_close(theta.rte, totals[corpus.period] + DISTINCT.a_xi / DISTINCT.b_xi, 1e-6)
    assert_close(theta.rate_rte, DISTINCT.b_xi + theta.mean().sum(axis=1), 1e-6)


def test_static_factorisation_takes_its_cavi_steps(corpus, device):
    before = quiet_fit(corpus, 3, using=tpf_fast.fit_pf, epochs=1, priors=DISTINCT)
    after = one_epoch(before, corpus, device, using=tpf_fast.fit_pf, priors=DISTINCT)
    case, p = case_of(corpus, priors=DISTINCT), dense_phi(before)
    case.period = np.zeros_like(case.period)
    assert_close(after.phi["beta_shp"], DISTINCT.a_theta + oracle.rates(case, p)[0].sum(axis=0))
    assert_close(after.phi["beta_rte"], p["eta_shp"] / p["eta_rte"] + after.theta.sum(axis=0)[:, None])
    assert_close(after.phi["eta_rte"], DISTINCT.b_xi + after.beta.sum(axis=(0, 2)))
    expected = oracle.criteria(case, dense_phi(after))
    assert_close(after.history["elbo"][-1], expected["elbo"], 1e-6)
    for name, value in vars(after.criteria(corpus)).items():
        assert_close(value, expected[name], 1e-9)


@slow
def test_the_most_topics(device):
    corpus = small_corpus(D=5, V=4, T=2)
    before = quiet_fit(corpus, 1024, epochs=1)
    after = one_epoch(before, corpus, device)
    assert_close(
        after.phi["theta_shp"],
        oracle.cavi_theta(case_of(corpus, priors=default_priors(1024, False)), dense_phi(before))["theta_shp"],
        1e-5,
    )
    assert_close(after.history["elbo"][-1], after.criteria(corpus).elbo, 1e-5)


def sample_of(backend, corpus, terms):
    """Return some documents in another order, on the device and as a matrix."""
    parts, rows = shards.Shards(corpus.counts, corpus.period, 4), np.random.default_rng(0).permutation(60)[:50]
    return backend.sample(parts, rows, terms), corpus.counts.toarray()[parts.order[rows]][:, terms]


@pytest.mark.parametrize("terms", [np.arange(45), np.arange(1, 45, 3)], ids=["all", "some"])
def test_cooccurrence_products(backend, terms):
    sample, X = sample_of(backend, small_corpus(V=45, rate=0.3), terms)
    vectors, words = np.random.default_rng(0).uniform(-1, 1, (len(terms), 48)), X.sum(axis=1)
    pairs = X.T @ (X * ((words > 1) / np.maximum(words - 1, 1))[:, None])
    np.fill_diagonal(pairs, 0)
    product = sample.cooccurrence(backend.to_device(vectors.astype(np.float32)))
    assert_close(backend.to_host(product), pairs @ vectors, 1e-4)


@pytest.mark.parametrize("K", [1, 5, 38, 70])
def test_short_fits(backend, K):
    rng = np.random.default_rng(0)
    sample, X = sample_of(backend, small_corpus(V=90, rate=0.5), np.arange(5, 90))
    points, onto = rng.normal(size=(85, 9)).astype(np.float32), rng.normal(size=(3, 9, K)).astype(np.float32)
    fits = ShortFits(2 * X.sum(axis=0).astype(np.float32), onto, np.array([[0, 7], [45, 49], [20, 20]]), 11, 9.5)
    found = list(sample.short_fits(backend.to_device(points), fits))
    assert len(found) == 3
    for run, topics in enumerate(found):
        words = short_fit_in_numpy(X, points, fits, run)
        assert_close(topics.words, words.sum(axis=0), 1e-4)
        assert_close(backend.to_host(topics.roots), np.sqrt(words / words.sum(axis=0)).T, 1e-4)


@pytest.mark.parametrize(("rows", "columns", "others"), [(1, 1, 1), (3, 5, 2), (70, 9, 37)])
def test_tall_products(backend, rows, columns, others):
    rng, products = np.random.default_rng(0), backend.products
    (x, y), w = rng.integers(-9, 10, (2, rows, columns)), rng.integers(0, 9, rows)
    left, right, weights = (backend.to_device(values.astype(np.float32)) for values in (x, y, w))
    small = rng.normal(size=(columns, others))
    assert_close(backend.to_host(products.times(left, small)), x @ small, 1e-6)
    assert_close(backend.to_host(products.times(left, small, weights)), w[:, None] * x @ small, 1e-6)
    assert np.array_equal(products.inner(left, right), x.T @ y)
    assert np.array_equal(products.inner(left, right, weights), x.T * w @ y)
    assert np.array_equal(products.overlaps(left), x @ x.T)
    mixing = csr_array(rng.integers(0, 2, (others, rows)).astype(np.float32))
    assert np.array_equal(backend.to_host(products.mixed(mixing, left)), mixing @ x)


@pytest.mark.parametrize("K", [1, 3, 40])
def test_a_guess_at_the_terms(backend, K):
    rng, priors = np.random.default_rng(0), Priors()
    weights, uses = rng.normal(size=(35, K)).astype(np.float32), np.arange(35.0)
    terms = backend.guessed_terms(backend.to_device(weights), uses, 7, priors)
    shares = np.maximum(weights, 1e-12) / np.maximum(weights, 1e-12).sum(axis=1, keepdims=True)
    counts, beta = uses[:, None] * shares, terms.download()
    assert_close(beta.mean(), (priors.a_theta + counts) / 7, 1e-6)
    assert_close(beta.rate_rte, priors.b_xi + beta.mean().sum(axis=1), 1e-6)

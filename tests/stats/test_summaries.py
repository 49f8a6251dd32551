"""DTC, bands, forecasts, changing terms and representative documents."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import INFORMATIVE, assert_close, dense_phi, every_setting, quiet_fit, small_corpus
from tpf_fast import Corpus
from tpf_fast.api.planted import draw_corpus, match_topics, planted_topics
from tpf_fast.basics import sums
from tpf_fast.engine.paths import dissimilarity
from tpf_fast.stats import term_ranks


def dtc_of(model):
    by_period = np.stack([model.dtc_between_topics(label) for label in model.period_labels], -1)
    return {
        "dtc_time": model.dtc_over_time(),
        "dtc_topics_by_time": by_period,
        "dtc_topics": model.dtc_between_topics(),
    }


def test_dtc_equals_the_golden_values(golden_or_dpf):
    transcribed = oracle.dtc(golden_or_dpf.phi)
    for name, values in dtc_of(golden_or_dpf.model).items():
        assert_close(values, golden_or_dpf.paper[name], 1e-9)
        assert_close(transcribed[name], golden_or_dpf.paper[name], 1e-9)


@every_setting
@pytest.mark.parametrize("solver", ["newton", "adam"])
@pytest.mark.parametrize("T", [1, 5])
def test_dtc_of_fits(dynamics, covariance, solver, T, monkeypatch):
    monkeypatch.setattr(dissimilarity, "_BLOCK_VALUES", 100)
    model = quiet_fit(small_corpus(T=T), 3, dynamics=dynamics, covariance=covariance, solver=solver, epochs=15)
    expected = oracle.dtc(dense_phi(model))
    for name, values in dtc_of(model).items():
        assert_close(values, expected[name])


@pytest.fixture(scope="module")
def story():
    """Topic 0 grows. Topic 1 hands its main term's place to another in period 5. Topic 3 is absent at first."""
    rng = np.random.default_rng(1)
    topics = np.repeat(planted_topics(rng, 200, 4, 1), 8, axis=2)
    leading = np.argsort(-topics[1, :, 0])
    old, new = leading[:8], leading[60:68]
    topics[1, [*old, *new], 5:] = topics[1, [*new, *old], 5:]
    period = rng.integers(8, size=4000)
    weights = np.stack([0.02 + 0.03 * period, *np.full((2, 4000), 0.1), np.where(period < 2, 1e-9, 0.1)], 1)
    shares = np.array([rng.dirichlet(row) for row in weights])
    corpus = draw_corpus(rng, topics, shares, period, 40)
    model = quiet_fit(corpus, 4)
    return model, match_topics(topics, model.beta)[0], corpus, shares, f"w{old[0]}", f"w{new[0]}"


@pytest.mark.parametrize(("V", "n"), [(1, 1), (7, 7), (40, 10), (2000, 10), (2000, 900)])
@pytest.mark.parametrize("levels", [2, 10, 10**9])
def test_the_top_terms_by_frex_are_those_of_all_scores_sorted(V, n, levels):
    beta = np.random.default_rng(V).integers(0, levels, (V, 4)).astype(float)
    expected = np.argsort(-term_ranks.frex_of(beta, 0.5), kind="stable")[:, :n]
    assert np.array_equal(term_ranks.top_columns(beta, n, "frex"), expected)


def test_a_rising_topic_rises_in_shuffled_rows(story):
    model, found, corpus, shares, *_ = story
    rising, truth = model.prevalence()[found[0]], np.bincount(corpus.period, shares[:, 0]) / np.bincount(corpus.period)
    assert np.corrcoef(rising, truth)[0, 1] > 0.95
    assert rising[-1] > 2.5 * rising[0]


def test_a_break_shows_in_dtc_and_in_the_changing_terms(story):
    model, found, _, _, old, new = story
    drift = model.dtc_over_time()[found[1]]
    assert drift[4] > 2 * np.delete(drift, 4).max()
    assert model.rising_terms(found[1])[0] == model.falling_terms(found[1], 7, 0)[0] == new
    assert model.falling_terms(found[1])[0] == old
    assert model.rising_terms(found[1], 3, 3) == []


def test_expected_words_add_up_to_the_counts(story):
    model, _, corpus, *_ = story
    assert_close(model.expected_words().sum(axis=0), np.bincount(corpus.period, corpus.counts.sum(axis=1)), 0.01)


def test_thin_cells():
    corpus = small_corpus(D=400, rate=2)
    sparse = Corpus(corpus.counts, np.r_[1, 3, np.zeros(398, int)])
    thin = quiet_fit(sparse, 2, epochs=20).thin()
    assert thin.tolist() == [[False, True, True, True]] * 2


def test_top_documents(story, monkeypatch):
    monkeypatch.setattr(sums, "_ROWS", 300)
    model, found, corpus, truth, *_ = story
    shares, k = model.topic_shares(), found[2]
    words = model.theta * model.beta.sum(axis=1).T[corpus.period]
    assert_close(shares, words / words.sum(axis=1, keepdims=True), 1e-9)
    assert model.top_documents(k).tolist() == np.argsort(-shares[:, k])[:5].tolist()
    rows = model.top_documents(k, 3, 4)
    assert rows.tolist() == np.argsort(-shares[:, k] * (corpus.period == 3))[:4].tolist()
    assert truth[rows, 2].min() > 0.9
    assert len(model.top_documents(k, 3, 10**6)) == np.sum(corpus.period == 3)


@pytest.mark.parametrize("dynamics", ["random_walk", "ar"])
def test_the_forecast_agrees_with_running_the_paths_on(dynamics, corpus):
    model, rng = quiet_fit(corpus, 3, dynamics=dynamics, priors=INFORMATIVE, epochs=30), np.random.default_rng(0)
    p, size = model.phi, (20_000, 3, 20)
    h, mu = (
        rng.normal(p["h_loc"][..., -1], p["h_var"][..., -1] ** 0.5, size),
        rng.normal(p["mu_loc"], p["mu_var"] ** 0.5, size),
    )
    for _ in range(3):
        h = mu + p["delta_loc"] * (h - mu) + rng.normal(0, np.sqrt(p["tau_rte"] / p["tau_shp"]), size)
    assert_close(np.log(model.forecast(3, level=0.8))[..., 2], np.quantile(h, [0.5, 0.1, 0.9], axis=0), 0.04)


def test_coherence_and_exclusivity(model, corpus):
    def npmi(present, terms):
        x = present[:, [int(term[4:]) for term in terms]]
        pairs = [(x[:, i].mean(), x[:, j].mean(), (x[:, i] & x[:, j]).mean()) for i in range(4) for j in range(i)]
        return np.mean(
            [np.log(both / (a * b)) / -np.log(both) if 0 < both < 1 else 2 * both - 1 for a, b, both in pairs]
        )

    present = corpus.counts.toarray() > 0
    assert_close(model.coherence(corpus, 4), [npmi(present, model.top_terms(k, n=4, by="frequency")) for k in range(3)])
    within = [npmi(present[corpus.period == 2], model.top_terms(k, 2002, 4, by="frequency")) for k in range(3)]
    assert_close(model.coherence(corpus, 4, by_period=True)[:, 2], within)
    shares = model.beta[..., 1] / model.beta[..., 1].sum(axis=1, keepdims=True)
    assert_close(model.exclusivity(2001, 1), shares.max(axis=1) / shares.sum(axis=0)[shares.argmax(axis=1)])


def test_a_static_model_says_what_it_lacks(corpus):
    static = quiet_fit(corpus, 2, using=tpf_fast.fit_pf, epochs=3)
    for call in (static.dtc_over_time, static.forecast, lambda: static.rising_terms(0)):
        with pytest.raises(ValueError, match="static model has no paths"):
            call()

"""Assigned words, and the topics' shares over time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tpf_fast
from bench import coverage
from bench.trending import trending_corpus
from tests import oracle
from tests.support import assert_close, case_of, dense_phi, grouped_corpus, quiet_fit, slow, small_corpus
from tpf_fast import Corpus
from tpf_fast.stats.significance import adjusted


@pytest.mark.parametrize("options", [{}, {"share_prior": "period"}, {"using": tpf_fast.fit_pf}, {"solver": "adam"}])
def test_a_documents_words_are_all_assigned(options):
    counts = (corpus := grouped_corpus()).counts.toarray()
    counts[5] = 0
    words = quiet_fit(Corpus(counts, corpus.period), 3, epochs=5, **options).topic_words()
    assert_close(words.sum(axis=1), counts.sum(axis=1), 1e-5)
    assert words.min() == 0
    assert not words[5].any()


def test_they_are_the_oracles_expected_counts(corpus):
    before, after = (quiet_fit(corpus, 3, epochs=epochs) for epochs in (4, 5))
    assert_close(after.topic_words(), oracle.rates(case_of(corpus), dense_phi(before))[0].sum(axis=2), 1e-5)


def test_shares_slopes_and_the_papers_band(model, corpus):
    trends, words = model.trends(level=0.9), model.topic_words()
    sums = np.eye(4)[corpus.period].T @ words
    assert_close(trends.estimate, (sums / sums.sum(axis=1, keepdims=True)).T, 1e-9)
    one = model.prevalence_by([0] * 60, level=0.9)
    assert_close(np.array([trends.lower, trends.upper]), np.array([one.lower[0], one.upper[0]]), 1e-12)
    line = model.effects("period", level=0.9, shocks=False)
    assert_close(np.array(trends.slope), np.array([line.estimate, line.lower, line.upper])[:, :, 1], 1e-8)
    assert_close(trends.q, stats.false_discovery_control(line.p[:, 1]), 1e-8)
    band = model.prevalence_band(0.9)
    assert_close(band.estimate, model.prevalence(), 0)
    assert_close(band.upper - band.lower, trends.upper - trends.lower, 1e-9)
    assert_close(pickle.loads(pickle.dumps(trends)).upper, trends.upper, 0)


def test_q_values_pass_over_what_was_not_tested():
    p = np.random.default_rng(0).random((3, 40)) ** 3
    p[0, ::3], p[2] = np.nan, np.nan
    q = adjusted(p)
    assert np.array_equal(np.isnan(q), np.isnan(p))
    for own, theirs in zip(q[:2], p[:2], strict=True):
        assert_close(own[own >= 0], stats.false_discovery_control(theirs[theirs >= 0]), 1e-12)


def test_a_topic_that_nobody_used_may_have_been_missed():
    counts = np.kron(np.eye(2, dtype=int), np.full((30, 4), 20))
    trends = quiet_fit(counts, 2, period=np.r_[[0] * 20, [1] * 40], epochs=30).trends()
    k = trends.estimate[:, 0].argmin()
    assert trends.estimate[k, 0] < 1e-3
    assert_close([trends.upper[k, 0], 1 - trends.lower[1 - k, 0]], [1 - 0.025 ** (1 / 20)] * 2, 0.1, floor=0)


def test_periods_with_few_clusters_or_no_words(caplog):
    counts = small_corpus(D=40).counts.toarray() + 1
    counts[30:] = 0
    corpus = Corpus(counts, np.repeat([1, 2, 4, 5], 10), author=np.r_[np.arange(10), [3] * 30])
    trends = quiet_fit(corpus, 2, epochs=3).trends()
    assert np.isnan(trends.estimate[0]).tolist() == [False, False, True, False, True]
    assert np.isnan(trends.lower[0]).tolist() == [False, True, True, True, True]
    assert trends.documents.tolist() == [10, 10, 0, 10, 0]
    assert np.isnan(trends.q).all()
    assert "2 of 3 periods have fewer than 5 clusters" in caplog.text
    assert "too few clusters to test the slopes" in caplog.text


@pytest.mark.parametrize(("using", "K", "T"), [(tpf_fast.fit, 1, 3), (tpf_fast.fit, 2, 1), (tpf_fast.fit_pf, 2, 3)])
def test_nothing_moves_with_one_topic_or_one_period(using, K, T):
    trends = quiet_fit(small_corpus(T=T), K, using=using, epochs=2).trends()
    assert_close(trends.estimate.sum(axis=0), np.ones(trends.estimate.shape[1]))
    assert not (trends.q <= 0.05).any()


def test_tables(hostile, tmp_path):
    trends = hostile.trends()
    trends.to_csv(tmp_path / "trends.csv", labels={0: "=tax"})
    stored = pd.read_csv(tmp_path / "trends.csv").set_index(["topic", "period"])
    assert stored.loc[0, 2002].label == "'=tax"
    assert_close(
        stored.loc[1, 2002][["upper", "slope", "q"]].astype(float),
        [trends.upper[1, 1], trends.slope[0][1], trends.q[1]],
    )
    assert f"| 2001 | {100 * trends.estimate[0, 0]:.1f} ({100 * trends.lower[0, 0]:.1f}, " in trends.table(0)
    assert "| 2003 (thin) |  |" in trends.table(0)
    assert r"0 50\% \& more & " in trends.table(format="latex", labels={0: "50% & more"})


def test_the_share_prior_restores_planted_trends():
    planted = trending_corpus(0, 30, (6000, 400, 6, 6))
    even, own = (coverage.shares(planted, share_prior=prior) for prior in (None, "period"))
    assert even["trend"] + 0.03 < own["trend"] < 1.03
    assert own["trend"] > 0.92
    assert own["error in points"] < even["error in points"]
    assert own["changes covered"] > 0.8


@slow
def test_bands_and_slopes_keep_their_level_where_unequal_shares_stand_still():
    covered, alarms = [], []
    for seed in range(8):
        planted = trending_corpus(seed, 50, (4000, 400, 6, 6), trend=0, step=0)
        covered.append(coverage.shares(planted)["changes covered"])
        alarms.append(coverage.fitted(planted)[0].effects("period").p[:, 1] < 0.05)
    assert np.mean(covered) > 0.92
    assert np.mean(alarms) < 0.13

"""Splits, new documents, new periods, and choosing K."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import INFORMATIVE, assert_close, assert_same_corpus, case_of, dense_phi, every_setting, quiet_fit
from tpf_fast import Corpus
from tpf_fast.api.planted import match_topics, planted_corpus
from tpf_fast.fitted.alignment import period_positions


@pytest.fixture(scope="module")
def planted():
    return planted_corpus(3000, 300, 5, 6, mean_length=40)


def test_splits(corpus):
    train, heldout = tpf_fast.split_words(corpus, documents=0.5, seed=3)
    assert np.array_equal((train.counts + heldout.counts).toarray(), corpus.counts.toarray())
    assert 25 <= np.count_nonzero(heldout.counts.sum(axis=1)) <= 30
    assert_same_corpus(heldout, tpf_fast.split_words(corpus, documents=0.5, seed=3)[1])
    assert (heldout.counts != tpf_fast.split_words(corpus, documents=0.5)[1].counts).nnz
    named = Corpus(corpus.counts, 2000 + corpus.period, document_ids=np.arange(60))
    train, heldout = tpf_fast.split_documents(named)
    assert sorted([*train.document_ids, *heldout.document_ids]) == list(range(60))
    assert np.array_equal(heldout.counts.toarray(), corpus.counts[heldout.document_ids].toarray())
    earlier, last = tpf_fast.split_last_period(named)
    assert earlier.period_labels.tolist() == [2000, 2001, 2002]
    assert last.period_labels[last.period].tolist() == [2003] * 15


def test_transform_is_the_papers_local_update(model, corpus):
    case, p = case_of(corpus), dense_phi(model)
    rate = model.beta.sum(axis=1).T[corpus.period] + 0.3
    p["theta_shp"], p["theta_rte"] = np.tile(0.3 + case.y.sum(axis=1, keepdims=True) / 3, 3), rate
    p |= oracle.cavi_xi(case, p)
    for _ in range(100):
        p |= oracle.cavi_theta(case, p)
        p |= oracle.cavi_xi(case, p)
    assert_close(model.transform(corpus), p["theta_shp"] / p["theta_rte"], 1e-3)


def test_transform_matches_terms_by_name_and_periods_by_label(model, corpus):
    expected, rows = model.transform(corpus), np.flatnonzero(corpus.period % 2)
    counts = np.c_[corpus.counts.toarray()[rows, ::-1], np.full(30, 2)]
    other = Corpus(counts, 2000 + corpus.period[rows], vocabulary=[*corpus.vocabulary[::-1], "novel"])
    with pytest.warns(UserWarning, match="left out 1 terms.*'novel': 60 of"):
        assert_close(model.transform(other), expected[rows], 1e-5)
    row = rows[0]
    assert_close(model.transform(corpus.counts[[row]], 2000 + corpus.period[row]), expected[[row]], 1e-5)
    with pytest.warns(UserWarning, match="left out"):
        assert np.isfinite(model.transform([[3]], 2009, vocabulary=["novel"])).all()
    for period, message in (
        (None, "period is needed"),
        ("x", "no period labelled"),
    ):
        with pytest.raises(ValueError, match=message):
            model.transform(corpus.counts, period)


def test_a_term_without_counts_in_training(corpus):
    model = quiet_fit(np.c_[corpus.counts.toarray(), np.zeros(60)], 3, period=corpus.period, epochs=200)
    unseen = 9 * np.eye(21, dtype=int)[[20]]
    assert np.isfinite([*model.transform(unseen, 0)[0], model.score(unseen, 0)]).all()


@pytest.mark.parametrize(
    ("known", "labels", "expected"),
    [
        ([1980, 1990], [1970, 1990, 2020], [-1, 1, 4]),
        (["2020Q3", "2020Q4"], ["2021Q2"], [3]),
        (["2020-11", "2020-12"], ["2021-01"], [2]),
        (["2020-01-06", "2020-01-13"], ["2020-01-27"], [3]),
        (["early", "late"], ["late", "later"], [1, 2]),
    ],
)
def test_new_periods_continue_the_grid(known, labels, expected):
    assert period_positions(np.array(known, object), np.array(labels, object)).tolist() == expected


def test_a_period_off_the_grid_is_refused():
    with pytest.raises(ValueError, match="no period labelled 1995"):
        period_positions(np.array([1980, 1990]), np.array([1990, 1995]))


def test_scores_of_new_documents_and_of_the_next_period(planted):
    train, heldout = tpf_fast.split_documents(planted.corpus)
    words, hidden = tpf_fast.split_words(planted.corpus, documents=0.3)
    completion = quiet_fit(words, 5).perplexity(hidden)
    assert_close(quiet_fit(train, 5).score(heldout), completion, 0.1)
    earlier, last = tpf_fast.split_last_period(planted.corpus)
    model = quiet_fit(earlier, 5)
    assert model.score(last) < model.score(last.counts, 0)  # the forecast beats the first period's terms
    assert model.score(last) < 0.7 * quiet_fit(earlier, 1).score(last)


@every_setting
def test_new_periods_and_terms_join_a_model(dynamics, covariance, planted):
    corpus, setting = planted.corpus, {"dynamics": dynamics, "covariance": covariance, "priors": INFORMATIVE}
    rows, columns = corpus.period < 4, np.arange(280)[::-1]
    before = Corpus(corpus.counts[rows][:, columns], corpus.period[rows], vocabulary=corpus.vocabulary[columns])
    earlier = quiet_fit(before, 5, epochs=30, **setting)
    grown = quiet_fit(corpus, 5, init=earlier, epochs=30, **setting)
    found, overlap = match_topics(planted.topics, grown.beta)
    assert found.tolist() == match_topics(planted.topics[:, columns, :4], earlier.beta)[0].tolist()
    assert overlap.min() > 0.9
    assert_close(grown.history["elbo"][-1], grown.criteria(corpus).elbo, 1e-5)


def test_select_finds_the_planted_number_of_topics(planted):
    selection = tpf_fast.select(planted.corpus, [2, 4, 5, 6, 9], device="cpu", progress=False)
    assert selection.best() == {"K": 5, "dynamics": "random_walk", "covariance": "diagonal"}
    train, heldout = tpf_fast.split_words(planted.corpus, documents=0.2)
    model = quiet_fit(train, 4, init="consensus", tol=1e-4)
    assert selection.table["perplexity"][1] == model.perplexity(heldout)
    assert selection.table["vaic"][1] == model.criteria(train).vaic

"""Fitted, assigned and updated documents are on one scale, and a topic has no past before its update."""

from functools import partial

import numpy as np
import pytest
from scipy.sparse import csr_array

import tpf_fast
from tests.support import assert_close, slowly
from tests.themes import OLD, fitted, texts_on, topic_of
from tpf_fast import Corpus, Model
from tpf_fast.engine.link import factors_for, linked

update = partial(Model.update, progress=False)
K, MONTHS, A_MONTH = 8, 60, 150
TASTES = np.array([8, 4, 2, 2, 1, 1, 0.5, 0.5]) / 9.5


def unchanging(seed, jump=0.0):
    """Five years from one source. With a `jump`, the third topic is that much more liked in the last year."""
    rng, month = np.random.default_rng(seed), np.arange(MONTHS).repeat(A_MONTH)
    common = rng.permutation(1 / np.arange(1, 601))
    topics = 0.85 * rng.dirichlet(np.full(600, 0.1), K) + 0.15 * common / common.sum()
    mixes = rng.gamma(TASTES + jump * np.outer(month >= 48, np.eye(K)[2])) + 1e-9
    mixes /= mixes.sum(axis=1, keepdims=True)
    days = (np.datetime64("2015-01") + month).astype("datetime64[D]")
    return Corpus(csr_array(rng.poisson(40 * mixes @ topics)), days, freq="year"), topics, mixes


def chain(corpus, updates, **options):
    model = tpf_fast.fit(corpus[: 36 * A_MONTH], K, progress=False, device="cpu", **options)
    for rows in np.array_split(np.arange(36 * A_MONTH, MONTHS * A_MONTH), updates):
        model = update(model, corpus[rows])
    return model


@pytest.mark.parametrize("options", [{}, {"share_prior": "period"}, slowly({"paths": "used"})], ids=str)
def test_unchanging_texts_do_not_step_where_the_fit_ends(options):
    scores = []
    for seed in range(3):
        steps = chain(unchanging(seed)[0], 2, **options).effects("I(date >= 2018)", "document", shocks=False)
        scores += list(steps.estimate[:, 1] / steps.se[:, 1])
    assert np.sqrt(np.mean(np.square(scores))) < 1.35


def test_the_shares_are_those_of_assign_however_the_batches_are_cut():
    corpus = unchanging(0)[0]
    one, many = chain(corpus, 1), chain(corpus, 12)
    assert_close(many.topic_words(), one.topic_words(), 1e-5)
    first = tpf_fast.fit(corpus[: 36 * A_MONTH], K, progress=False, device="cpu")
    assert_close(first.assign(corpus[36 * A_MONTH :]).topic_words(), one.topic_words()[36 * A_MONTH :], 1e-5)
    assert_close(many.assign(corpus[-50:], 2020).topic_words(), one.topic_words()[-50:], 1e-5)


def test_a_planted_jump_is_found_at_its_size():
    corpus, topics, mixes = unchanging(1, jump=0.3)
    model = chain(corpus, 4)
    k = (np.sqrt(model.beta[:, :, 2] / model.beta[:, :, 2].sum(axis=1, keepdims=True)) @ np.sqrt(topics[2])).argmax()
    found, late = model.effects("I(date >= 2019)"), 48 * A_MONTH
    assert_close(found.estimate[k, 1], mixes[late:, 2].mean() - mixes[:late, 2].mean(), 0.15, floor=0)
    assert found.q[k, 1] < 0.001


def test_the_factors_give_the_fitted_sums_and_keep_the_lengths():
    assigned = np.random.default_rng(0).gamma(0.5, 10, (500, 4))
    fitted_words = linked(assigned, np.array([1, 1.3, 0.8, 1]))
    assert_close(fitted_words.sum(axis=1), assigned.sum(axis=1))
    assert_close(linked(assigned, factors_for(assigned, fitted_words)), fitted_words, 1e-3)


def test_a_model_without_a_link_has_wider_errors_across_the_seam(tmp_path):
    corpus = unchanging(2)[0]
    model = tpf_fast.fit(corpus[: 36 * A_MONTH], K, progress=False, device="cpu")
    model.save(tmp_path / "model.h5")
    loaded = tpf_fast.load(tmp_path / "model.h5")
    model._posterior.run.link = None
    with_link, without = (
        update(x, corpus[36 * A_MONTH :]).effects("I(date >= 2018)", shocks=False).se[:, 1] for x in (loaded, model)
    )
    assert (without > 1.2 * with_link).all()


@pytest.fixture(scope="module")
def born():
    """A theme that the fit lacks has a third of the words from 2004 on."""
    corpus, model = fitted(OLD * 90, np.repeat([2001, 2002, 2003], 90))
    texts, years = texts_on([*OLD, *OLD, *["plague"] * 3] * 30, 1), np.repeat([2004, 2005, 2006], 90)
    return update(model, texts, years, new_topics=1), [corpus, Corpus.from_texts(texts, years, progress=False)]


def test_a_new_topic_has_no_past_and_no_other_falls_for_its_sake(born, tmp_path):
    model, data = born
    trends = model.trends()
    for shares in (trends.estimate, trends.upper, model.prevalence(), model.prevalence_by([0] * 540).estimate[0]):
        assert np.isnan(shares).tolist() == [[False] * 6] * 3 + [[True] * 3 + [False] * 3]
    assert_close(trends.estimate[3, 3:], [1 / 3] * 3, 0.01)
    assert trends.q.min() > 0.5
    assert "added (3) have no share before it" in repr(trends)
    assert np.isnan(model.effects("I(period >= 2004)").estimate[:, 1]).all()
    changes = model.changes(data)
    assert (changes.rose, changes.fell, changes.points.any(), np.nanmin(changes.q) > 0.05) == ([], [], False, True)
    assert np.isnan(changes.drift.estimate[3]).tolist() == [True] * 3 + [False] * 2
    model.report(tmp_path / "report.html")
    for name in ("prevalence", "trends"):
        getattr(tpf_fast.plot, name)(model)


def test_a_new_topic_that_grows_is_found_and_a_later_birth_has_its_own_start(born):
    texts = texts_on([*OLD * 20, *["plague"] * 30, *OLD * 10, *["plague"] * 60, *OLD * 3, *["plague"] * 81], 2)
    model = update(born[0], texts, np.repeat([2007, 2008, 2009], 90))
    assert (model.trends().q[3] < 0.001, model.trends().slope.estimate[3] > 0) == (True, True)
    later = update(model, texts_on(OLD * 20, 3), 2009, new_topics=1)
    assert np.isfinite(later.trends().estimate[4]).tolist() == [False] * 8 + [True]
    assert_close(later.trends().estimate[4, 8], later.topic_words()[-60:, 4].sum() / 1800)


def test_stale_topics_are_announced(caplog):
    model = fitted(OLD * 60, np.repeat([2001, 2002, 2003], 60))[1]
    update(model, texts_on(OLD * 20, 1), 2004)
    assert "stale" not in caplog.text
    later = update(model, [text + " container" * 9 for text in texts_on(OLD * 20, 1)], 2004)
    assert "gone stale" in caplog.text
    assert "fit all the documents again" in caplog.text
    assert_close(later.trends().estimate[topic_of(model, "sea"), 3], 1 / 3, 0.005)

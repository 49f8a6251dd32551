"""Errors that allow for what documents share: speakers that cross with hearings, and shocks over time."""

import pickle

import numpy as np
import pytest

from tests.support import assert_close, grouped_corpus, quiet_fit
from tpf_fast import Corpus
from tpf_fast.cli import main
from tpf_fast.stats import estimator
from tpf_fast.stats.clusters import clusters_of
from tpf_fast.stats.crossing import Variance
from tpf_fast.stats.shocks import with_shocks
from tpf_fast.stats.significance import Estimates

K, V, CASES, TURNS = 4, 120, 240, 12


def hearings(by="day"):
    """Twelve members hear cases, each of which has its own theme and pet words. Nothing changes with time."""
    rng = np.random.default_rng(0)
    themes, case = np.kron(np.eye(K), np.ones(V // K)) + 0.01, np.arange(CASES).repeat(TURNS)
    words = themes[rng.integers(K, size=CASES)] * rng.gamma(0.7, size=(CASES, V))
    counts = rng.multinomial(30, (words / words.sum(axis=1, keepdims=True))[case])
    days = (np.datetime64("2000-01-01") + rng.choice(2190, CASES, replace=False))[case]
    columns = {"author": rng.integers(12, size=len(case)), "metadata": {"side": np.arange(len(case)) % 2}}
    if by == "day":
        return Corpus(counts, days, freq="year", **columns), case
    columns["metadata"]["case"] = np.char.add("case ", case.astype(str))
    return Corpus(counts, days.astype("datetime64[Y]").astype(int), **columns), case


@pytest.fixture(scope="module", params=["day", "case"])
def heard(request):
    corpus, case = hearings(request.param)
    return corpus, quiet_fit(corpus, K), case, request.param


def test_the_default_allows_for_the_occasion_in_every_band_and_test(heard):
    corpus, model, _, occasion = heard
    changes = model.changes(corpus)
    assert changes.cluster == f"author and {occasion}"
    assert (np.sum(changes.q <= 0.05), changes.rose, changes.fell) <= (2, [], [])
    assert np.mean(changes.drift.lower > 0) < 0.15
    narrow = model.changes(corpus, "author")
    assert np.sum(narrow.q <= 0.05) > 10
    assert np.mean(narrow.drift.lower > 0) > 0.8
    for band in (
        model.trends,
        lambda cluster: model.prevalence_by("side", cluster),
        lambda x: model.prevalence_band(cluster=x),
    ):
        usual, by_author, by_occasion = (x.upper - x.lower for x in map(band, (None, "author", occasion)))
        assert (usual >= np.maximum(by_author, by_occasion) - 1e-9).all()
        assert np.median(usual / by_author) > 1.5
    assert (model.trends().q > 0.05).all()


def test_two_ways_add_up_less_their_combination(heard):
    corpus, model, case, _ = heard
    author = 3 * model.topic_words().argmax(axis=1) + corpus.author % 3  # speakers with themes of their own
    author = np.where(np.arange(len(case)) % 4, corpus.author, author)
    both = model.effects("side", [case, author])
    one, two, each = (model.effects("side", x).se ** 2 for x in (case, author, case * 12 + author))
    candidates = np.array([one, two, one + two - each])
    assert np.isclose(both.se**2, candidates, 1e-9, 0).any(axis=0).all()
    assert np.isclose(both.se**2, candidates[2], 1e-9, 0).any()
    assert_close(model.effects("side", [case, case // 4]).se.min(), model.effects("side", case // 4).se.min(), 0.2, 0)
    assert_close(pickle.loads(pickle.dumps(both)).predict(side=1).upper, both.predict(side=1).upper, 1e-12)


def test_adding_up_like_documents_changes_no_estimate(heard, monkeypatch):
    pooled = heard[1].effects("side + period", "author")
    monkeypatch.setattr(estimator, "_cells", lambda *_: None)
    single = heard[1].effects("side + period", "author")
    assert_close(np.array([pooled.estimate, pooled.lower]), np.array([single.estimate, single.lower]), 1e-9)


def test_crossed_clusters_are_kept_with_the_tests(heard, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    heard[0].save("dtm.h5")
    command = ["fit", "dtm.h5", "-K", "4", "--changes", "--refits", "0", "-q", "--cluster"]
    assert main([*command, f"{heard[3]},author"]) == main(["info", "dtm.model.h5"]) == 0
    assert capsys.readouterr().out.count(f"intervals, clustered by {heard[3]} and author") == 2
    assert main([*command, "month"]) == (heard[3] == "case")


def test_lengths_of_time_are_clusters_and_nominal_dates_are_no_occasions():
    corpus = hearings()[0]
    assert [len(set(clusters_of(corpus._names(), x).first.codes)) for x in ("year", "quarter", "day")] == [6, 24, CASES]
    yearly = Corpus(corpus.counts, [f"{1900 + row % 40}-01-01" for row in range(CASES * TURNS)], freq="year")
    assert clusters_of(yearly._names(), None).name == "document"


def passing(persistence, size, jump=0.0, series=600):
    """How often a break beside a trend passes, in five years of monthly shares whose sampling noise is 1."""
    rng, time = np.random.default_rng(0), np.arange(60)
    shocks = rng.normal(size=(60, series))
    for t in time[1:]:
        shocks[t] = persistence * shocks[t - 1] + np.sqrt(1 - persistence**2) * shocks[t]
    design = np.c_[np.ones(60), time, time >= 25]
    values = size * shocks + rng.normal(size=(60, series)) + jump * design[:, 2:]
    weights = np.linalg.pinv(design).T
    sampling = Variance(np.full((series, 1), np.sum(weights[:, 2] ** 2)), np.full((series, 1), 1000.0))
    found = with_shocks(sampling, time, np.ones(60), design, values - design @ weights.T @ values, weights[:, 2:])
    return np.mean(Estimates(values.T @ weights[:, 2:], np.sqrt(found.value), found.freedom).p() < 0.05)


@pytest.mark.parametrize(("persistence", "size"), [(0, 0), (0, 1.5), (0.8, 0.7), (0.8, 1.5), (0.8, 5)])
def test_a_placebo_break_keeps_its_rate_under_shocks(persistence, size):
    assert 0.005 < passing(persistence, size) <= 0.08


def test_a_real_break_is_found_under_shocks_and_without():
    assert min(passing(0.8, 1.5, jump=7), passing(0, 0, jump=2.5)) > 0.9


def test_only_coefficients_of_the_date_alone_allow_for_shocks(heard):
    usual, plain = (
        heard[1].effects(
            "side * I(period >= 33) + period" if heard[3] == "case" else "side * I(date >= 2003) + date", shocks=x
        )
        for x in (True, False)
    )
    is_wider = (usual.upper - usual.lower > 1.001 * (plain.upper - plain.lower)).all(axis=0)
    assert is_wider.tolist() == [False, False, True, True, False]
    assert "lasting ups and downs" in repr(usual)


def test_a_bare_year_means_all_its_days_and_a_natural_spline_works():
    model = quiet_fit(hearings()[0], K, epochs=2)
    for comparison in ("date > {}", "date <= {}", "date == {}", "date.between({0}, {0})", "date.isin([{}])"):
        bare, quoted = (model.effects(f"I({comparison.format(year)})").estimate for year in ("2002", "'2002'"))
        assert_close(bare, quoted, 1e-12)
    assert_close(
        model.effects("cr(date, df=4)").estimate, model.effects("cr(date, df=4, constraints='center')").estimate
    )
    assert len(model.effects("0 + cr(date, df=4)").names) == 4


def test_a_column_with_gaps_is_no_occasion():
    model = quiet_fit(grouped_corpus(), 3, epochs=2)
    assert None in model.metadata["party"]
    assert model.trends().cluster == "document"

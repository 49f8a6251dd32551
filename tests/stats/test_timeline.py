"""Shares by any length of time, and times in formulas."""

import pickle

import numpy as np
import pytest

import tpf_fast
from tests.support import HERE, assert_close, browser_page, quiet_fit, slow
from tests.themes import by_month, fitted, texts_on, topic_of
from tpf_fast.report.ticks import tick_sets

THEMES, DAYS = (x[:100] + x[120:] for x in by_month(lambda month: 12 if month >= "2020-03" else 4))  # without 2018-06


@pytest.fixture(scope="module")
def yearly():
    columns = {"day": DAYS, "side": ["a", "b"] * (len(DAYS) // 2)}
    return fitted(THEMES, DAYS, counting={"freq": "year", "metadata": columns})[1]


@pytest.fixture(scope="module")
def monthly():
    return fitted(THEMES, DAYS, counting={"freq": "month"})[1]


def test_a_yearly_fit_gives_monthly_shares(yearly):
    found, words = yearly.trends(freq="month"), yearly.topic_words()
    assert found.period_labels[[0, 5, -1]].tolist() == ["2018-01", "2018-06", "2020-12"]
    assert np.isnan(found.estimate[:, 5]).all()
    own = words[[day.startswith("2020-03") for day in DAYS]]
    assert_close(found.estimate[:, 26], own.sum(axis=0) / own.sum(), 1e-9)
    assert_close(found.estimate[topic_of(yearly, "sea"), 25:27], [0.2, 0.6], 0.01)
    assert "points a month" in found.table()
    assert found.to_frame().period[26] == pickle.loads(pickle.dumps(found)).period_labels[26] == "2020-03"
    groups = yearly.prevalence_by("side", freq="month")
    assert_close(groups.estimate[..., 26].mean(axis=0), found.estimate[:, 26], 1e-5)
    assert "2020-03" in groups.table(0)


def test_the_models_own_length_changes_nothing(yearly, monthly):
    for name in ("estimate", "lower", "q"):
        assert_close(getattr(yearly.trends(freq="year"), name), getattr(yearly.trends(), name), 1e-12)
    halves = monthly.trends(freq=["2018-01-01", "2020-03-01"])
    assert_close(halves.estimate[topic_of(monthly, "sea")], [0.2, 0.6], 0.01)


def test_without_dates_only_whole_periods_can_be_joined(model):
    assert model.dates is None
    assert model.trends(freq="2Y").period_labels.tolist() == [2000, 2002]
    with pytest.raises(ValueError, match="the model has no dates"):
        model.trends(freq="month")
    old = tpf_fast.load(HERE / "files/model_v4.h5")
    with pytest.raises(ValueError, match="no dates"):
        old.trends(freq="day")


def test_rough_dates_are_counted_and_never_put_in_january():
    model = fitted(THEMES, ["2018"] * 40 + DAYS[40:], counting={"freq": "year"})[1]
    found = model.trends(freq="month")
    assert found.period_labels[0] == "2018-03"
    assert "40 documents are left out" in repr(found)
    with pytest.warns(UserWarning, match="40 documents are too rough"):
        model.effects("I(date >= '2018-07')")


@pytest.mark.parametrize(
    "term",
    [
        "I(date >= '2020-03-01')",
        "I(date > '2020-02')",
        "I(date.between('2020-03', '2021'))",
        "I(period >= '2020-03')",
        "I('2020-02' < period)",
        "I(period >= 26)",
        "I(period.isin(['2020-03', '2020Q2', '2020Q3', '2020Q4']))",
    ],
)
def test_a_break_can_be_named_in_many_ways(monthly, term):
    assert_close(monthly.effects(term).estimate[topic_of(monthly, "sea")], [0.2, 0.4], 0.01)


def test_dates_count_in_years(yearly):
    own, kept = (yearly.effects(f"bs({name}, df=4)") for name in ("date", "day"))
    assert_close(own.estimate, kept.estimate, 1e-12)
    line = yearly.effects("date")
    assert_close(line.estimate[:, 1], 12 * yearly.trends(freq="month").slope.estimate, 0.1, floor=0)
    assert_close(line.predict(date="2019-01-01").estimate, line.estimate @ [1, 2019], 1e-8)
    assert_close(yearly.effects("I(period == '2020')").estimate, yearly.effects("I(period == 2020)").estimate, 0)
    step = yearly.effects("I(date >= '2020-03')").predict(date=["2020-02-15", "2020-03"])
    assert_close(step.estimate[topic_of(yearly, "sea")], [0.2, 0.6], 0.01)


def test_times_that_cannot_be_meant_are_refused(yearly, monthly):
    for model, term, message in (
        (monthly, "I(period >= 2020)", "position from 0 to 35.*'2020'"),
        (yearly, "I(period >= '2020-03')", "within a period; compare `date`"),
        (yearly, "I(date >= 'spring')", "'spring' is not a date"),
        (fitted(THEMES, np.arange(len(THEMES)) % 3)[1], "date", "has no dates"),
    ):
        with pytest.raises(ValueError, match=message):
            model.effects(term)


@pytest.mark.parametrize(
    ("labels", "most", "expected"),
    [
        (np.arange("1996-05", "2021-01", dtype="datetime64[M]"), 5, ["2000", "2005", "2010", "2015", "2020"]),
        (np.arange(1790, 2030, 10), 3, ["1800", "1900", "2000"]),
        (np.arange("2020-01-06", "2020-04-30", 7, dtype="datetime64[D]"), 4, ["2020-02", "2020-03", "2020-04"]),
        (list("abcdefg"), 4, list("aceg")),
    ],
)
def test_ticks_fall_on_round_dates(labels, most, expected):
    assert [text for _, text in next(x for x in tick_sets(list(map(str, labels))) if len(x) <= most)] == expected


def test_a_plot_of_many_noisy_points_pools_them():
    plt = pytest.importorskip("matplotlib.pyplot")
    rng, months = np.random.default_rng(0), np.arange("1996-01", "2021-01", dtype="datetime64[M]").repeat(6)
    corpus = tpf_fast.Corpus.from_texts(
        texts_on(rng.choice(["sea", "law"], len(months))), months, freq="year", max_df=1.0, progress=False
    )
    ax = tpf_fast.plot.trends(quiet_fit(corpus, 2), 0, freq="month")
    faint, pooled = (line.get_ydata() for line in ax.lines)
    assert np.std(pooled) < np.std(faint) / 3
    assert not any(line.get_markevery().any() for line in ax.lines)
    assert ax.get_ylim()[0] == 0 < ax.get_ylim()[1] <= 1
    assert all(int(text.get_text()) % 5 == 0 for text in ax.get_xticklabels())
    plt.close("all")


@slow
def test_the_report_charts_months_and_lists_years(yearly, tmp_path):
    yearly.report(tmp_path / "report.html", by="side", freq="month")
    with browser_page(tmp_path / "report.html") as page:
        assert "in each month" in page.inner_text("main")
        page.click("#topics a:nth-child(2)")
        page.select_option("#group", "all")
        assert (page.locator("#prevalence circle").count(), page.locator("#terms tbody tr").count()) == (35, 3)

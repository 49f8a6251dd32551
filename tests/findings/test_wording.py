"""Gaps in wording, between groups and across a date."""

import pickle

import numpy as np
import pytest

import tpf_fast
from bench.wording import GROWING, USED_MORE, WORDED, matched, parties, true_gaps
from tests.support import assert_close, browser_page, quiet_fit
from tpf_fast import Corpus
from tpf_fast.cli import main
from tpf_fast.stats.change.distance import jackknife_blocks
from tpf_fast.stats.change.undated import Weights


@pytest.fixture(scope="module")
def planted():
    corpus, topics = parties(0, authors=40, gap=0.5, shape=(8000, 500, 6, 4))
    model = quiet_fit(corpus, 6)
    return corpus, model, topics, matched(model, topics)


@pytest.fixture(scope="module")
def event():
    """On 10 May 2004 the first topic swaps term 0 for term 1. The second never changes."""
    rng = np.random.default_rng(0)
    days = np.datetime64("2000-01-01") + rng.integers(3653, size=4000).astype("timedelta64[D]")
    rates = np.where((np.arange(60) < 30) == (rng.random(4000) < 0.5)[:, None], 1.0, 0.002)
    is_after = days >= np.datetime64("2004-05-10")
    rates[:, :2] *= np.c_[3 - 2 * is_after, 1 + 2 * is_after]
    corpus = Corpus(rng.poisson(rates), days, freq="5Y", metadata={"side": rng.choice(["<b>x", "y"], 4000)})
    return corpus, quiet_fit(corpus, 2, keywords={"first": ["10", "11"]})


def test_planted_gaps_are_found_at_their_size_and_shares_alone_are_none(planted):
    corpus, model, topics, k = planted
    found, real = model.wording(corpus, "party", 0, 1), [*WORDED, GROWING]
    assert (found.q[k] <= 0.05).tolist() == [j in real for j in range(6)]
    assert_close(found.gap.estimate[k[real]] / true_gaps(topics).mean(axis=1)[real], np.ones(3), 0.25)
    assert np.flatnonzero((found.slope_q[k] <= 0.05) & (found.slope.lower[k] > 0)).tolist() == [GROWING]
    assert found.by_period.estimate[k[GROWING], 3] > 5 * abs(found.by_period.estimate[k[GROWING], 0])
    assert sum(len(side) for j in USED_MORE for side in found.terms(k[j])) <= 1
    ours = [model._column(term) for term in found.terms(k[0]).a]
    assert len(ours) > 2
    assert np.all((topics[0] - topics[1])[0, ours].sum(axis=1) > 0)
    assert model.group_terms(k[0], "party", 1, 0, corpus, n=500) == found.terms(k[0]).b


def test_authors_shuffled_into_groups_give_nothing(planted):
    corpus, model, *_ = planted
    rng, author = np.random.default_rng(0), model._posterior.names.coded_authors[0]
    tosses = [rng.permuted(np.tile(np.arange(20)[:, None] % 2, 2), axis=0).reshape(-1)[author] for _ in range(10)]
    found = [model.wording(corpus, toss, 0, 1) for toss in tosses]
    assert sum((x.q <= 0.05).any() for x in found) <= 2
    assert np.mean([(x.term_q <= 0.05).any(axis=1) for x in found]) <= 0.05
    assert np.isfinite([x.q for x in found]).all()
    assert (model.wording(corpus, tosses[0], 0, 1, "document").q <= 0.05).mean() > 0.5  # habits pass for the group's


def test_a_gap_is_the_jackknifed_sum_over_pairs_of_blocks(event):
    corpus, model = event
    found, beta = model.wording(corpus, at="2004-05-10", cluster="document"), model._overview.pooled_beta
    shards = model._posterior.shards(corpus.counts)
    with model._posterior.pool() as pool:
        weights = Weights.of(shards, beta, model._posterior.setting.priors, pool)
    parts = weights.documents[:, None].astype(float) * weights.terms[:, :2]
    parts /= parts.sum(axis=2, keepdims=True)
    uses = corpus.counts[shards.order].toarray()[..., None] * parts
    side = (corpus.dates[shards.order] < np.datetime64("2004-05-10")).astype(int)
    block, order = np.zeros(len(side), int), np.argsort(side, kind="stable")
    block[order] = jackknife_blocks(shards.order[order])
    sums = np.array([[uses[(side == s) & (block == b)].sum(axis=0) for b in range(20)] for s in (0, 1)])
    weight = 1 / (beta / beta.sum(axis=0) + 0.001)

    def distance(x):
        apart, n = 1 - np.eye(x.shape[1]), x.sum(axis=2)
        dots = np.einsum("sbvk,tcvk,vk,bc->stk", x, x, weight, apart) / np.einsum("sbk,tck,bc->stk", n, n, apart)
        return dots[0, 0] + dots[1, 1] - 2 * dots[0, 1]

    expected = 20 * distance(sums) - 19 * np.mean([distance(np.delete(sums, b, 1)) for b in range(20)], axis=0)
    clarity = (uses * parts).sum(axis=0) / uses.sum(axis=0)
    shown = np.average(clarity**2, axis=0, weights=weight * uses.sum(axis=0) ** 2)
    assert_close(found.gap.estimate, expected / shown, 1e-4)
    assert_close(found.uses, sums.sum(axis=1).transpose(0, 2, 1), 1e-4)


@pytest.mark.parametrize("window", [None, "1Y", "200D"])
def test_a_date_stands_out_against_the_others(event, window):
    corpus, model = event
    found = model.wording(corpus, at="2004-05-10", window=window)
    assert (found.q[0] < 0.001, found.q[1] > 0.05, found.rank[0]) == (True, True, 1)
    assert (found.terms(0).a[0], found.terms(0).b[0]) == ("1", "0")
    assert found.usual[0] < found.gap.lower[0]
    for other in (0, -2):  # each other date has the gap that it would have as the event
        alone = model.wording(corpus, at=found.dates[other], window=window)
        assert_close(found.by_date.estimate[:, other], alone.gap.estimate, 0.03 if window else 0.003)


def test_a_streamed_model_gives_the_same_gaps(event, tmp_path, monkeypatch):
    corpus, model = event
    corpus.save(tmp_path / "dtm.h5")
    expected = model.wording(corpus, "side", "y", "<b>x")
    copy = pickle.loads(pickle.dumps(model))
    assert not copy._last_gaps
    monkeypatch.setattr(type(copy._posterior), "on_disk", True)
    found = copy.wording(tmp_path / "dtm.h5", "side", "y", "<b>x")
    assert_close(found.gap.estimate, expected.gap.estimate, 1e-6)
    assert_close(np.nan_to_num(found.z), np.nan_to_num(expected.z), 1e-4)


def test_plain_periods_rough_dates_and_too_few_clusters(event):
    corpus, model = event
    years = corpus.dates.astype("datetime64[Y]").astype(int) + 1970
    rough, numbered = Corpus(corpus.counts, years), Corpus(corpus.counts, years - 2000)
    assert f"{np.sum(years == 2004)} documents are left out" in repr(quiet_fit(rough, 2).wording(rough, at="2004-05"))
    assert quiet_fit(numbered, 2).wording(numbered, at=5, window=2).dates == ["1", "3", "5", "7", "9"]
    turns, mixed = (repr(model.wording(corpus, x, 0, 1)) for x in (years % 2, np.arange(4000) % 2))
    assert ["seldom speak at the same time" in said for said in (turns, mixed)] == [True, False]
    few = model.wording(corpus, "side", "<b>x", "y", cluster="period")
    assert np.isnan([few.q, few.z[:, 0]]).all()
    assert "No gap could be tested" in few.table()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "compare two groups"),
        ({"groups": "side", "a": "y"}, "compare two groups"),
        ({"groups": "side", "at": 2004}, "compare two groups"),
        ({"at": 1990}, "no documents lie on one side of 1990; they run from 2000"),
        ({"at": "May"}, "not a date"),
        ({"at": 2004, "window": "long"}, "window must be a length of time"),
    ],
)
def test_bad_questions_are_refused(event, arguments, message):
    with pytest.raises(ValueError, match=message):
        event[1].wording(event[0], **arguments)


def test_tables_figures_and_pickles(event, tmp_path):
    (corpus, model), pyplot = event, pytest.importorskip("matplotlib.pyplot")
    dated, groups = model.wording(corpus, at="2004-05-10"), model.wording(corpus, "side", "<b>x", "y")
    top = dated.to_frame().iloc[0]
    assert (top["term"], top["uses_a"], top["z"], top["found"]) == ("1", dated.uses[0, 0, 1], dated.z[0, 1], True)
    assert dated.to_frame("gaps")["rank"][0] == 1
    assert_close(groups.to_frame("over_time")["gap"].to_numpy(), groups.by_period.estimate.reshape(-1))
    assert "| <0.001 |" in dated.table(0)
    assert "<b>" not in groups.table() + groups._repr_html_()
    assert pickle.loads(pickle.dumps(dated)).table() == dated.table()
    assert_close(tpf_fast.plot.wording(model, dated, 0).lines[0].get_ydata(), dated.by_date.estimate[0])
    figures = tpf_fast.plot.wording(model, groups, 0, at=2006), tpf_fast.plot.prevalence(model, at=2006)
    for ax in (*figures, tpf_fast.plot.term_paths(model, 0, at=2006), tpf_fast.plot.trends(model, 0, at=2006)):
        assert_close([line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == "--"], [0.7], 0.001)
    pyplot.close("all")


def test_the_command_and_its_report_open_with_the_differences(planted, tmp_path, capsys):
    corpus, model, _, k = planted
    corpus.save(tmp_path / "dtm.h5")
    model.save(tmp_path / "model.h5")
    flags = ["--by", "party", "--at", "2002", "--omit", str(k[1]), "--refits", "0", "--data", str(tmp_path / "dtm.h5")]
    main(["report", str(tmp_path / "model.h5"), "-o", str(tmp_path / "x.html"), "--tables", str(tmp_path), *flags])
    said = capsys.readouterr().out
    assert "The wording differs in 2 of 5 topics. The gap grew in 1" in said
    assert f"Share: topic {k[USED_MORE[0]]} " in said
    assert all((tmp_path / f"{name}.csv").exists() for name in ("topics", "wording_terms", "event_gaps"))
    with browser_page(tmp_path / "x.html") as page:
        assert page.locator("h2").all_inner_texts()[:3] == [
            "Where 0 and 1 differ",
            "Since and before 2002",
            "What changed",
        ]
        assert sorted(map(int, page.locator("#wording0 tbody b").all_inner_texts())) == sorted(k[[0, GROWING]])
        assert page.locator("#omitted b").all_inner_texts() == [f"{k[1]} "]
        assert (page.locator(".cards a").count(), page.locator(".cards .event").count()) == (5, 5)
        assert "by 40 authors" in page.inner_text("header")
        assert "ELBO" not in page.inner_text("header")
        page.locator("#wording0 tbody a").first.click()
        page.get_by_role("heading", name="Wording: 0 against 1").wait_for()


def test_a_report_counts_texts_by_the_models_rules_and_an_update_is_compared_too(tmp_path):
    rng, words = np.random.default_rng(0), np.array(["ship", "mast", "sail", "the", "tax", "debt", "bank", "loan"])
    years, chances = 2000 + np.arange(600) // 150, np.array([[3, 1, 1, 1, 1, 1, 1, 1], [1, 1, 1, 3, 1, 1, 1, 1]]) / 10
    texts = [" ".join(rng.choice(words, 30, p=chances[int(year > 2001)])) for year in years]
    model = quiet_fit(corpus := Corpus.from_texts(texts[:450], years[:450], stop_words="none", max_df=1.0), 1)
    model.report(tmp_path / "x.html", data=texts[:450], at=2002)
    assert "The wording differs in 1 of 1 topics" in (tmp_path / "x.html").read_text("utf-8")
    new = Corpus.from_texts(texts[450:], years[450:], stop_words="none", max_df=1.0)
    found = model.update(new, progress=False).wording([corpus, new], at=2002)
    assert (found.terms(0).a[0], found.terms(0).b[0], found.rank[0]) == ("the", "ship", 1)


def test_a_date_at_which_a_term_began_to_be_counted_is_no_yardstick():
    """The first corpus left out "the". In 2005, "ship" gives way a little to "mast"."""
    rng, words = np.random.default_rng(0), np.array(["ship", "mast", "sail", "tax", "debt", "bank", "loan", "the"])
    years, chances = 2000 + np.arange(1400) // 200, np.array([[3, 1, 2, 2, 2, 2, 2, 6], [2, 2, 2, 2, 2, 2, 2, 6]]) / 20
    texts = [" ".join(rng.choice(words, 30, p=chances[int(year >= 2005)])) for year in years]
    old = Corpus.from_texts(texts[:600], years[:600], stop_words=["the"], max_df=1.0)
    old = Corpus(old.counts, years[:600], vocabulary=old.vocabulary)
    new = Corpus.from_texts(texts[600:], years[600:], stop_words="none", max_df=1.0)
    new = Corpus(new.counts, years[600:], vocabulary=new.vocabulary)
    model = quiet_fit(old, 1).update(new, progress=False)
    found = model.wording([old, new], at=2005, window="1Y")
    assert "the" in model.vocabulary
    assert found.rank[0] == 1
    assert np.array(found.dates)[np.isnan(found.by_date.estimate[0])].tolist() == ["2003-01-01"]

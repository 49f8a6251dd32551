"""Who talks about what."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tpf_fast
from bench.groups import alarms, authors_corpus
from tests.support import assert_close, browser_page, quiet_fit, small_corpus
from tpf_fast import Corpus
from tpf_fast.cli import main

LEFT, RIGHT = "=1+1 <img src=x onerror=alert(1)>", "$50%_</script>"


@pytest.fixture(scope="module")
def parties():
    """Left is absent from the last period, where Right has four authors; two documents have no party."""
    base, rng = small_corpus(240, T=3), np.random.default_rng(0)
    author = np.where(base.period == 2, 1 + 2 * rng.integers(4, size=240), rng.integers(16, size=240))
    party = np.array([LEFT, RIGHT], object)[author % 2]
    party[:2] = None
    corpus = Corpus(base.counts, base.period, vocabulary=base.vocabulary, author=author, metadata={"party": party})
    return corpus, quiet_fit(corpus, 3, epochs=10)


def residuals(words, cluster):
    """CR2's, by cluster, for the topics' shares of these documents; and the degrees of freedom."""
    totals = pd.DataFrame(words).groupby(cluster).sum()
    h = totals.sum(axis=1) / words.sum()
    return (totals / words.sum() - np.outer(h, words.sum(axis=0) / words.sum())).div(np.sqrt(1 - h), axis=0), 1 / (
        h @ h
    ) - 1


def test_shares_and_bands_follow_their_formulas(parties, caplog):
    corpus, model = parties
    shares, words = model.prevalence_by("party"), model.phi["theta_shp"].astype(float) - 0.3
    assert (shares.groups.tolist(), shares.cluster, shares.left_out) == ([RIGHT, LEFT], "author", 2)
    assert "clustered by author. 1 of 5 cells" in caplog.text
    assert "2 documents have no group" in caplog.text
    rows = (corpus.metadata["party"] == LEFT) & (corpus.period == 1)
    p, (e, freedom) = words[rows].sum(axis=0) / words[rows].sum(), residuals(words[rows], corpus.author[rows])
    half = stats.t(freedom).ppf(0.975) * np.sqrt((e**2).sum().to_numpy()) / (p * (1 - p))
    assert_close(shares.estimate[1, :, 1], p, 1e-6)
    assert_close(shares.upper[1, :, 1], 1 / (1 + (1 - p) / p * np.exp(-half)), 1e-6)
    assert np.isnan(
        [shares.estimate[1, :, 2], shares.lower[0, :, 2], shares.difference(LEFT, RIGHT).estimate[:, 2]]
    ).all()
    assert_close(shares.estimate[0, :, 2].sum(), 1)
    forth, back = shares.difference(LEFT, RIGHT), pickle.loads(pickle.dumps(shares)).difference(RIGHT, LEFT)
    assert_close(forth.lower[:, :2], -back.upper[:, :2], 1e-12)


def test_a_cluster_in_both_groups_is_paired(parties):
    corpus, model = parties
    group, words = np.arange(240) % 2, model.topic_words()
    gap = model.prevalence_by(group, level=0.9).difference(0, 1)
    (one, _), (two, _) = (
        residuals(words[rows], corpus.author[rows]) for rows in ((group == g) & (corpus.period == 0) for g in (0, 1))
    )
    quantiles = (gap.upper - gap.estimate)[:, 0] / np.sqrt((one.sub(two, fill_value=0) ** 2).sum().to_numpy())
    assert (stats.t(16).ppf(0.95) < quantiles).all()
    assert (quantiles < stats.t(5).ppf(0.95)).all()


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_pf, tpf_fast.fit_dpf])
def test_one_group_has_the_trends(parties, using):
    model = quiet_fit(parties[0], 3, epochs=3, using=using)
    assert_close(model.prevalence_by(["all"] * 240).estimate[0], model.trends().estimate, 1e-6)
    found = model.wording(parties[0], "party", LEFT, RIGHT, "document")  # which were drawn alike
    assert (np.isfinite(found.q).all(), found.terms(0)) == (True, ([], []))


def test_bands_keep_their_level_and_find_a_planted_difference():
    corpus, topic = authors_corpus(40, 0, lift=3)
    model, rng = quiet_fit(corpus, 5), np.random.default_rng(0)
    shuffled = [rng.permutation(40)[corpus.author] % 2 for _ in range(60)]
    assert 0.02 <= np.mean([alarms(model, groups) for groups in shuffled]) <= 0.08
    assert np.mean([alarms(model, groups, "document") for groups in shuffled]) > 0.3
    k = np.argmax(np.sqrt(model.beta[:, :, 0] / model.beta[:, :, 0].sum(axis=1, keepdims=True)) @ np.sqrt(topic))
    assert (model.prevalence_by(corpus.author % 2).difference(0, 1).lower[k] > 0).all()


def test_the_default_cluster_and_kinds_of_group(model):
    texts = Corpus.from_texts(["tax war\n\nfarm"] * 6, [1] * 6, split="paragraph", progress=False)
    assert quiet_fit(texts, 2, epochs=1).prevalence_by([0] * 12).clusters.tolist() == [[6]]
    assert model.prevalence_by(np.arange(60) % 2 == 0).cluster == "document"
    assert model.prevalence_by([f"country {d}" for d in range(60)]).estimate.shape == (60, 3, 4)
    assert model.prevalence_by([1, 2, np.nan] * 20).groups.tolist() == [1, 2]
    ordered = model.prevalence_by(pd.Categorical(["old", None, "young", "old"] * 15, ["young", "old"], True))
    assert (ordered.groups.tolist(), ordered.documents.sum(axis=1).tolist()) == (["young", "old"], [15, 30])


def test_refusals(parties):
    corpus, model = parties
    for call, message in [
        (lambda: model.prevalence_by(np.linspace(0, 1, 240)), "continuous, so put it in bins"),
        (lambda: model.prevalence_by("partie"), "did you mean 'party'"),
        (lambda: model.prevalence_by("state"), "keep='state'"),
        (lambda: model.prevalence_by([1, 2]), "2 entries, but there are 240"),
        (lambda: model.prevalence_by([None] * 240), "no document has a group"),
        (lambda: model.prevalence_by("party").difference(LEFT, "x"), "no group 'x'"),
        (lambda: model.group_terms(0, "party", LEFT, LEFT, corpus), "two different"),
        (lambda: model.group_terms(0, "party", LEFT, RIGHT, corpus, period=2), "no documents in 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_planted_wording_leads_and_neither_rare_terms_nor_eras_do():
    """Term 0 is group a's word in the first topic, and 1 is b's. Term 2 belongs to the era in which a spoke most."""
    rng, period = np.random.default_rng(0), np.arange(3000) % 2
    is_a, first = rng.random(3000) < np.where(period, 0.85, 0.15), rng.random(3000) < 0.5
    rates = np.where((np.arange(60) < 30) == first[:, None], 1.0, 0.01)
    rates[:, :4] *= np.c_[1 + is_a, 2 - is_a, 0.2 + 4 * period, 0.003 * is_a]
    corpus = Corpus(rng.poisson(rates), period, metadata={"side": np.where(is_a, "a", "b")})
    model = quiet_fit(corpus, 2, keywords={"first": ["10", "11"]})
    assert model.group_terms(0, "side", "a", "b", corpus, n=1) == ["0"]
    assert model.group_terms(0, "side", "b", "a", corpus, period=1)[0] == "1"
    assert not {"2", "3"} & set(model.group_terms(0, "side", "a", "b", corpus, n=2))
    assert model.group_terms(0, period, 0, 1, corpus) == []  # groups that share no period


def test_tables_and_plots_keep_names_as_text(parties, tmp_path):
    model, pyplot = parties[1], pytest.importorskip("matplotlib.pyplot")
    shares = model.prevalence_by("party")
    frame, gap = shares.to_frame().set_index(["group", "topic", "period"]), shares.difference(LEFT, RIGHT)
    assert frame.loc[LEFT, 2, 1].upper == shares.upper[1, 2, 1]
    shares.to_csv(tmp_path / "gap.csv", difference=(LEFT, RIGHT))
    stored = pd.read_csv(tmp_path / "gap.csv")
    assert stored.group[0] == f"'{LEFT} minus {RIGHT}"
    assert_close(stored.lower[:2], gap.lower[0, :2], 1e-12)
    latex = shares.table(0, difference=(LEFT, RIGHT), format="latex")
    assert r"\$50\%\_\textless{}/script" in latex
    assert f"{100 * shares.estimate[1, 0, 0]:.1f} ({100 * shares.lower[1, 0, 0]:.1f}, " in latex
    assert "<" not in shares.table(0)
    lines, one = tpf_fast.plot.prevalence_by(model, 0, "party"), tpf_fast.plot.difference(model, 0, shares, LEFT, RIGHT)
    assert_close(lines.lines[0].get_ydata(), shares.estimate[0, 0], 0)
    assert_close(one.lines[0].get_ydata()[:2], 100 * gap.estimate[0, :2], 0)
    for ax in (lines, one):
        ax.figure.savefig(tmp_path / "figure.png")
    pyplot.close("all")


def test_the_reports_switch_in_a_browser(parties, tmp_path):
    parties[1].report(tmp_path / "report.html", by="party")
    share = parties[1].prevalence_by("party").estimate[1, 1, 0]
    with browser_page(tmp_path / "report.html") as page:
        assert page.locator(".cards a").first.locator("polyline").count() == 2
        page.click("nav a[href='#topic=0']")
        page.wait_for_selector("#terms")
        page.select_option("#group", label=LEFT)
        page.click("nav a[href='#topic=1']")
        page.wait_for_selector("h2:has-text('Topic 1')")
        tips = page.locator("#prevalence circle title").all_text_contents()
        assert [tip.rpartition(",")[0] for tip in tips] == [LEFT] * 2 + ["All documents"] * 3
        assert float(tips[0].rpartition(": ")[2].partition("%")[0]) == pytest.approx(100 * share, abs=0.6)
        page.select_option("#group", "all")
        assert page.locator("#prevalence polyline").count() == 1


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(
        {"year": [1990, 1991] * 6, "Party": list("DDR") * 4, "text": ["tax war", "tax war", "farm"] * 4}
    ).to_csv("in.csv")
    assert main(["fit", "in.csv", "-K", "2", "--by", "state"]) == 1
    assert not Path("in.model.h5").exists()
    assert main(["fit", "in.csv", "-K", "2", "-q", "--init", "spectral", "--by", "party", "--report", "one.html"]) == 0
    assert "by party: R " in capsys.readouterr().out
    assert main(["report", "in.model.h5", "--by", "party", "--tables", "."]) == 0
    assert "give them with --data" in capsys.readouterr().out
    assert main(["report", "in.model.h5", "--by", "party", "--tables", ".", "--data", "in.csv"]) == 0
    assert Path("one.html").read_bytes() == Path("in.html").read_bytes()
    assert set(pd.read_csv("prevalence_by.csv").group) == set(pd.read_csv("documents.csv").Party) == {"D", "R"}

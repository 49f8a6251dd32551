"""Findings across fits, what they rest on, and their evidence."""

import json
import pickle
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import HERE, assert_close, browser_page, quiet_fit, slow
from tests.themes import OLD, WORDS, fitted, texts_on, topic_of
from tpf_fast import Corpus, Model
from tpf_fast.cli import main
from tpf_fast.stats.clusters import Clustering, Clusters
from tpf_fast.stats.estimator import slopes
from tpf_fast.stats.regression import Words
from tpf_fast.stats.seams import Seams

refits = partial(Model.refits, progress=False)
RNG = np.random.default_rng(0)
YEARS = np.repeat([2001, 2002, 2003, 2004], 90)
THEMES = [RNG.choice(OLD, p=[x, 0.7 - x, 0.3]) for x in 0.1 + 0.15 * (YEARS - 2001)]
SIDE = np.where((np.array(THEMES) == "school") & (RNG.random(360) < 0.7) | (RNG.random(360) < 0.2), "left", "right")


@pytest.fixture(scope="module")
def made():
    corpus, model = fitted(THEMES, YEARS, counting={"metadata": {"side": SIDE}, "author": np.arange(360) % 36})
    return corpus, model, refits(model, corpus)


def altered(found, words=None, likeness=None):
    (copy := pickle.loads(pickle.dumps(found)))._fits = found._fits._replace(
        shares=words or found._fits.shares, likeness=found.likeness if likeness is None else likeness
    )
    return copy


def test_models_are_matched_by_their_terms_names(made):
    corpus, model, _ = made
    other = quiet_fit(Corpus(corpus.counts[:, :0:-1], YEARS, vocabulary=corpus.vocabulary[:0:-1]), 4, seed=3)
    order, likeness = model.match(other)
    lacking = next(k for k in range(3) if corpus.vocabulary[0] in model.top_terms(k, n=8))
    assert [len(set(model.top_terms(k, n=8)) & set(other.top_terms(j, n=8))) >= 4 for k, j in enumerate(order)] == [
        True
    ] * 3
    assert likeness[lacking] < (7 / 8) ** 0.5 + 0.01
    assert_close(model.match(model)[1], np.ones(3), 1e-9)
    assert set(other.match(model)[0]) == {0, 1, 2}


def test_findings_that_every_fit_shares_keep_their_bands(made):
    _, model, found = made
    assert (found.likeness.shape, found.seeds, found.likeness.min() > 0.99) == ((4, 3), [1, 2, 3, 4], True)
    plain, pooled, k = model.trends(), model.trends(refits=found), [topic_of(model, x) for x in OLD]
    assert (plain.holds, pooled.holds[k].tolist()) == (None, [1, 1, 0])
    assert_close(pooled.slope.estimate, plain.slope.estimate, 0)
    assert_close(pooled.slope.upper, plain.slope.upper, 1e-3)
    assert "4 of 4" in pooled.table()
    assert "spread between 5 fits" in repr(pooled)
    effects = model.effects("side", refits=found)
    assert effects.holds[k[2], 1] == effects.to_frame().holds[2 * k[2] + 1] == 1


def test_the_spread_between_fits_widens_every_band(made):
    _, model, found = made
    words = found._fits.shares
    other = altered(found, [words[0][::-1], *words[1:]])  # in which the trends run backwards
    plain, pooled, k = model.trends(), model.trends(refits=other), topic_of(model, "sea")
    assert (pooled.holds[k], plain.q[k] < 0.001, pooled.q[k] > 0.05) == (0.75, True, True)
    assert pooled.slope.lower[k] < -plain.slope.estimate[k] < pooled.slope.upper[k]
    assert pooled.upper[k, 0] > plain.upper[k, 0] + 0.2
    for result in (
        lambda x: model.prevalence_by("side", refits=x).difference("left", "right"),
        lambda x: model.effects("side", refits=x).predict(side="left"),
    ):
        wide, narrow = result(other), result(None)
        assert_close(wide.estimate, narrow.estimate, 0)
        assert np.nanmax((wide.upper - wide.lower) / (narrow.upper - narrow.lower)) > 2


def test_a_topic_that_does_not_recur_counts_against_its_findings(made):
    _, model, found = made
    pooled = model.trends(refits=altered(found, likeness=np.full((4, 3), 0.3)))
    assert (pooled.holds.max(), pooled.q.min() > 0.05) == (0, True)


def test_a_merged_topic_matches_its_parts_and_keywords_come_along(made):
    corpus = made[0]
    model = quiet_fit(corpus, 3, keywords={"Law": ["court"]}, init="consensus").merge([[1, 2]], corpus, progress=False)
    found = refits(model, corpus, 2)
    assert (found.K, found.likeness.min() > 0.98) == ([3, 3], True)
    assert_close(30.0 * found._fits.shares[0], model.topic_words(), 0.1)
    assert refits(made[1], corpus, K=[2, 6]).likeness.min(axis=1).round(1).tolist() == [0.7, 1]


def test_refits_on_disk_and_on_one_thread_are_the_same(made, monkeypatch):
    corpus, model, found = made
    monkeypatch.setattr("tpf_fast.fitted.refits._IN_MEMORY", 0)
    stored = refits(model, corpus, threads=1)
    assert not isinstance(stored._fits.shares[0], np.ndarray)
    assert_close(model.trends(refits=stored).upper, model.trends(refits=found).upper, 0)


def test_what_cannot_be_refitted_is_refused(made, caplog):
    corpus, model, found = made
    with pytest.raises(ValueError, match="took documents after its fit"):
        refits(model.update(texts_on(OLD), 2005, progress=False), corpus)
    with pytest.raises(ValueError, match="started from one of other documents"):
        refits(quiet_fit(corpus[1:], 3, init=model), corpus[1:])
    with pytest.raises(ValueError, match="belong to another model"):
        quiet_fit(corpus, 3, epochs=1).trends(refits=found)
    with pytest.raises(TypeError, match="needs no corpus"):
        model.trends(corpus)
    assert refits(quiet_fit(corpus, 3, init=model, epochs=2), corpus, 2).likeness.min() > 0.99
    refits(tpf_fast.load(HERE / "files/model_v4.h5"), HERE / "files/corpus_v4.h5", 2)
    assert "no record of its start" in caplog.text


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_dpf])
def test_documents_in_another_order_are_refused_though_their_lengths_agree(made, using):
    corpus = made[0]
    model, order = quiet_fit(corpus, 3, using=using, epochs=3), np.r_[1:90, 0, 90:360]
    for call in (model.changes, model.criteria, partial(refits, model), partial(model.merge, [[0, 1]])):
        with pytest.raises(ValueError, match="in the same order"):
            call(corpus.counts[order])


def test_older_files_are_checked_by_their_documents_lengths():
    model, corpus = tpf_fast.load(HERE / "files/model_v4.h5"), tpf_fast.read_corpus(HERE / "files/corpus_v4.h5")
    with pytest.raises(ValueError, match=r"row \d+ has \d+ words, and had"):
        model.changes(corpus.counts[::-1])


@pytest.fixture(scope="module")
def lopsided():
    """Only Ada, who speaks in the last year, cares for the sea."""
    author = np.where(np.arange(360) >= 320, "Ada", np.char.add("x", (np.arange(360) % 30).astype(str)))
    themes = np.where(author == "Ada", "sea", RNG.choice(OLD, 360, p=[0.1, 0.45, 0.45]))
    return author, fitted(themes, YEARS, counting={"author": author, "metadata": {"age": RNG.normal(size=360)}})[1]


def test_influence_names_the_cluster_and_the_estimate_without_it(lopsided):
    author, model = lopsided
    k, words = topic_of(model, "sea"), model.topic_words()
    row = model.trends(cluster="document").influence(by="author").iloc[k]
    assert (row.cluster, row.undone_by) == ("Ada", "Ada")
    assert_close(row.without, np.polyfit(YEARS[author != "Ada"], words[author != "Ada", k] / 30, 1)[0], 1e-6)
    effects = model.effects("age + period")
    for row in effects.influence().query("term == 'age'").itertuples():
        moves = {}
        for name in set(author):
            X = np.c_[np.ones(360), model.metadata["age"], YEARS][author != name]
            moves[name] = np.linalg.lstsq(X, words[author != name, row.topic] / 30)[0][1]
        assert row.cluster == max(moves, key=lambda name: abs(moves[name] - row.estimate))
        assert_close(row.without, moves[row.cluster], 1e-6)
    alone = model.effects("I(author == 'Ada')", cluster="document").influence(by=author).iloc[2 * k + 1]
    assert (alone.cluster, np.isnan(alone.without), alone.undone_by) == ("Ada", True, "Ada")


def report_data(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def test_the_report_flags_a_finding_that_one_cluster_undoes(made, tmp_path):
    model, rng, flagged = made[1], np.random.default_rng(1), 0
    for _ in range(60):  # weak effects, some of which pass narrowly
        x = (np.array(THEMES) == "sea") + rng.standard_t(3, 360) * 2
        weak = Model(replace(model._posterior, names=replace(model._posterior.names, metadata={"x": x})))
        undone = weak.effects("x").influence().query("term == 'x'").dropna()
        if len(undone) and not flagged:
            weak.report(tmp_path / "report.html", effects="x")
            assert report_data(tmp_path / "report.html")["effects"]["restsOn"] == {
                f"{k} 1": name for k, name in zip(undone.topic, undone.undone_by, strict=True)
            }
        flagged += len(undone)
    assert flagged


def test_each_finding_has_passages_from_both_sides(made, tmp_path):
    _, model, found = made
    words = found._fits.shares
    model.report(path := tmp_path / "report.html", effects="side", refits=found)
    story, effects, k = report_data(path)["story"], report_data(path)["effects"], topic_of(model, "sea")
    assert [(move[0], move[4]) for move in story["rose"]] == [(k, "4 of 4")]
    for (title, quotes), years in zip(
        story["evidence"][f"trend {k}"], ({"2001", "2002"}, {"2003", "2004"}), strict=True
    ):
        assert "2003" in title
        assert len({author for _, _, author, _, _ in quotes}) == 2
        assert all(set(text.split()) <= set(WORDS["sea"].split()) and year in years for *_, text, year in quotes)
    rows = [
        [int(name.rpartition("row ")[2]) - 1 for _, name, *_ in quotes]
        for _, quotes in effects["evidence"][f"{topic_of(model, 'school')} 1"]
    ]
    assert [set(SIDE[own]) for own in rows] == [{"right"}, {"left"}]
    model.report(path, refits=altered(found, [x[::-1] for x in words]))
    story = report_data(path)["story"]
    assert (story["rose"], len(story["frail"]), "2 further trends did not come back" in story["headline"]) == (
        [],
        2,
        True,
    )


def test_passages_are_long_and_no_copies(tmp_path):
    texts, copied = texts_on(THEMES, length=90), texts_on(["sea"], 7, 200)[0]
    for row in np.flatnonzero(np.array(THEMES) == "sea")[-20:]:
        texts[row] = f"{row} {copied}"  # the longest, and so the best
    model = quiet_fit(Corpus.from_texts(texts, YEARS, max_df=1.0, progress=False), 3)
    model.report(tmp_path / "report.html")
    _, quotes = report_data(tmp_path / "report.html")["story"]["evidence"][f"trend {topic_of(model, 'sea')}"][1]
    assert all(380 < len(text) <= 400 for *_, text, _ in quotes)
    assert [text[20:80] in copied for *_, text, _ in quotes] == [True, False]


def test_top_documents_keep_to_a_mask(made):
    model = made[1]
    assert set(SIDE[model.top_documents(0, n=20, where=pd.Series(SIDE) == "left")]) == {"left"}
    with pytest.raises(ValueError, match="True or False for each of the 360"):
        model.top_documents(0, where=[1, 2])


@slow
def test_the_passages_open_in_a_browser(made, tmp_path):
    _, model, found = made
    model.report(tmp_path / "report.html", refits=found, effects="side")
    with browser_page(tmp_path / "report.html") as page:
        assert "4 of 4" in page.inner_text("#rose")
        page.click("#rose summary")
        assert page.locator("#rose blockquote:visible").count() == 4
        assert "tpf_fast.fit(corpus, K=3" in page.inner_text("#methods")
        page.goto(f"{page.url}#topic={topic_of(model, 'school')}")
        page.click("#effects summary")
        assert "With it" in page.inner_text("#effects")


def test_the_command_refits_unless_the_fit_is_vast(made, tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)
    made[0].save("dtm.h5")
    command = ["fit", "dtm.h5", "-K", "3", "--init", "spectral", "--report", "r.html", "-q"]
    assert main(command) == 0
    assert "held in 4 of 4 refits" in capsys.readouterr().out
    assert main(["report", "dtm.model.h5"]) == 0  # the model has kept them
    assert (tmp_path / "dtm.html").read_bytes() == (tmp_path / "r.html").read_bytes()
    monkeypatch.setattr("tpf_fast.cli.analysis._MOST_WORK", 0)
    assert main(command) == 0
    assert ("--refits tests them" in caplog.text, "held in" in capsys.readouterr().out) == (True, False)
    assert main(["report", "dtm.model.h5", "--refits"]) == 1
    assert main(["report", "dtm.model.h5", "--refits", "2", "--data", "dtm.h5", "--tables", "."]) == 0
    assert '"holds"' in (tmp_path / "trends.csv").read_text("utf-8")


@pytest.mark.parametrize("late", [5, 10, 30, 150])
def test_a_slope_that_rests_on_few_documents_keeps_its_level(model, late):
    shares = np.random.default_rng(late).dirichlet(np.full(5, 0.3), (300, 400)).reshape(300, -1)
    words = Words.of(model._posterior)._replace(
        of_rows=lambda rows: 70 * shares[rows], lengths=np.full(300, 70), topics=2000
    )
    seams = Seams(np.zeros(words.topics, int), np.zeros(0, int), None, np.zeros(words.topics))
    clustering = Clustering((Clusters(np.arange(300), "document"),))
    p = slopes([words], (np.arange(300) < late).astype(int), clustering, seams)[0].p()
    assert np.mean(p < 0.05) < 0.065
    assert np.mean(p < 0.01) < 0.015


def test_identical_documents_have_no_trend():
    counts = np.tile(np.random.default_rng(0).poisson(2, 40), (200, 1))
    model = quiet_fit(Corpus(counts, np.arange(200) // 40), 4, init="consensus")
    assert model.trends().q.min() > 0.05


def test_the_method_names_a_column_that_would_give_bands():
    columns = {"speech": np.arange(360) // 9, "line": np.arange(360), "side": SIDE}
    model = fitted(THEMES, YEARS, counting={"author": YEARS * 2 + np.arange(360) // 45 % 2, "metadata": columns})[1]
    assert "cluster='speech'" in repr(model.trends())


def test_a_topic_that_lost_its_keywords_is_repaired_or_reported():
    themes, keywords = ["sea", "law"] * 240 + ["sea", "law", "plague"] * 40, {"ill": ["fever", "nurse"]}
    corpus, model = fitted(themes, np.arange(600) // 60, keywords=keywords, init="consensus")
    assert (topic_of(model, "plague"), len(model.settings["steps"])) == (0, 1)
    with pytest.warns(
        UserWarning, match=r"'ill' is now called 'judge.* has \d% of its keywords' uses, and topic \d has \d+%"
    ):
        quiet_fit(corpus, 3, keywords=keywords, init="consensus", epochs=30)


def test_large_refits_are_saved_too(made, tmp_path, monkeypatch):
    monkeypatch.setattr("tpf_fast.fitted.model_file._MOST_COMPRESSED", 0)
    model = quiet_fit(made[0], 3)
    kept = model._posterior.run.refits = model.refits(made[0], 2, progress=False)._fits
    model.save(tmp_path / "model.h5")
    assert_close(np.array(tpf_fast.load(tmp_path / "model.h5")._posterior.run.refits.shares), np.array(kept.shares), 0)

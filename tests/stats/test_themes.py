"""Where a topic is not itself, and whether it comes back."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tpf_fast
from tests.support import browser_page, quiet_fit, small_corpus
from tpf_fast import plot
from tpf_fast.api.planted import draw_corpus, match_topics, planted_topics
from tpf_fast.cli import main
from tpf_fast.fitted.refits import resampled_rows
from tpf_fast.stats import themes


def planted(K, T, V, replaced, seed=0):
    """A fit, and its topic for theme 0. A `replaced` theme gives way to a smaller one in the first half."""
    rng = np.random.default_rng(seed)
    topics, period = planted_topics(rng, V, K + 1, T), rng.integers(T, size=max(3000, 100 * T))
    weights = np.full((len(period), K), 0.1)
    if replaced:
        topics[0, :, : T // 2], weights[period >= T // 2, 0] = topics[K, :, : T // 2], 0.15
    corpus = draw_corpus(rng, topics[:K], np.array([rng.dirichlet(row) for row in weights]), period, 40)
    model = quiet_fit(corpus, K, init="consensus")
    return model, match_topics(topics[:K], model.beta)[0][0], corpus


@pytest.fixture(scope="module")
def reused():
    return planted(4, 8, 400, replaced=True)


@pytest.mark.parametrize(("K", "T", "V"), [(2, 8, 300), (5, 10, 2500), (4, 40, 300)])
@pytest.mark.parametrize("replaced", [False, True], ids=["drift", "replaced"])
def test_a_replaced_theme_is_marked_and_drift_is_not(K, T, V, replaced):
    model, k, _ = planted(K, T, V, replaced)
    expected = np.zeros((K, T), bool)
    expected[k, : T // 2] = replaced
    assert model.off_theme().tolist() == expected.tolist()


def test_doubt_alone_marks_nothing():
    likeness = np.array([[0.55, 0.7, 0.9, 0.7, 0.55, 0.35], [0.5, 0.55, 0.95, 0.7, 0.5, 0.45]])
    assert themes._has_left(likeness).astype(int).tolist() == [[0, 0, 0, 0, 1, 1], [1, 1, 0, 0, 0, 0]]


def test_models_without_a_second_topic_or_period(corpus):
    assert quiet_fit(corpus, 1, epochs=2).off_theme().tolist() == [[False] * 4]
    assert quiet_fit(corpus, 2, using=tpf_fast.fit_pf, epochs=2).off_theme().tolist() == [[False]] * 2


def test_tables_plots_and_the_overview_mark_it(reused, tmp_path, capsys):
    (model, k, _), off = reused, reused[0].off_theme()
    assert off.sum() == 4
    for name, topic in (("prevalence", "topic"), ("top_terms", "topic"), ("documents", "main_topic")):
        table = model.to_frame(name)
        assert table.off_theme.tolist() == off[table[topic], table.period].tolist()
    assert "| 3 ‡ | 4 |" in model.terms_table(k)
    assert r"$^\ddagger$ Off theme" in model.terms_table(k, format="latex")
    plt.switch_backend("agg")
    for ax in (plot.prevalence(model), plot.dtc_over_time(model), plot.dtc_between_topics(model, 0)):
        assert "off theme" in [text.get_text() for text in ax.get_legend().get_texts()]
    ax = plot.term_paths(model, k, model.top_terms(k, n=1))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "off theme",
        "no band: too few uses to trust one",
    ]
    assert ax.collections[0].get_paths()[0].vertices[:, 0].min() > 3.5
    plt.close("all")
    model.save(tmp_path / "model.h5")
    assert main(["info", str(tmp_path / "model.h5")]) == 0
    shown = capsys.readouterr().out
    assert (shown.count("%! "), "\n! Off theme" in shown, "refits" in shown) == (2, True, False)


def test_stability_tells_themes_from_spare_topics(tmp_path):
    _, _, corpus = planted(3, 2, 200, replaced=False)
    assert quiet_fit(corpus, 3).stability(corpus, 2, device="cpu", progress=False).tolist() == [1, 1, 1]
    noise = tpf_fast.Corpus(np.random.default_rng(0).poisson(0.03, (300, 200)), np.arange(300) % 2)
    model = quiet_fit(noise, 5)
    stability = model.stability(noise, runs=3, device="cpu", progress=False)
    assert stability.max() < 0.5
    model.save(tmp_path / "model.h5")
    assert tpf_fast.load(tmp_path / "model.h5")._posterior.run.recurrence.shape == (3, 5)
    assert quiet_fit(noise, 5, init=model, epochs=1)._posterior.run.recurrence is None


@pytest.mark.parametrize("using", [tpf_fast.fit_pf, tpf_fast.fit_dpf])
def test_stability_of_other_models_and_its_refusals(using):
    corpus = tpf_fast.Corpus(small_corpus().counts, np.resize([0, 1, 3], 60), author=np.arange(60) % 20)
    model, options = quiet_fit(corpus, 2, using=using), {"device": "cpu", "progress": False}
    first = model.stability(corpus, 2, **options)
    assert first.tolist() == model.stability(corpus.counts, 2, threads=1, **options).tolist()
    assert first.max() > 0
    with pytest.raises(ValueError, match="runs must be"):
        model.stability(corpus, 0)
    with pytest.raises(ValueError, match="same documents"):
        model.stability(corpus.counts[1:])


def test_resampling_takes_most_of_each_period():
    rng = np.random.default_rng(0)
    period = rng.permutation(np.repeat([0, 2, 3], [1, 10, 1000]))
    rows, others = (resampled_rows(period, rng) for _ in range(2))
    assert np.bincount(period[np.unique(rows)]).tolist() == [1, 0, 8, 800]
    assert 600 < len(np.intersect1d(rows, others)) < 700


def test_the_command_line_and_the_report_show_both(reused, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (_, k, corpus), flags = reused, "-K 4 --stability 2 -q --device cpu"
    corpus.save("dtm.h5")
    assert main(["fit", "dtm.h5", *flags.split()]) == 0
    said = [f"recurs in {n} of 2 refits" for n in tpf_fast.load("dtm.model.h5")._posterior.run.recurrence.sum(axis=0)]
    assert re.findall(r"words; (.*)\):", capsys.readouterr().out) == said
    assert main(["report", "dtm.model.h5"]) == 0
    with browser_page(Path("dtm.html").absolute()) as page:
        assert sorted(page.locator(".cards .quiet").all_inner_texts()) == sorted(said)
        assert page.locator(".cards rect[fill='#fbe3c8']").count() == 4
        page.click(f".cards a[href='#topic={k}']")
        page.wait_for_selector("#terms")
        assert page.locator("#terms tr.off-theme th").all_inner_texts() == [f"{t} ‡" for t in range(4)]
        assert said[k] in page.inner_text("h2")
        assert len(page.locator("#paths polygon").first.get_attribute("points").split()) == 2 * 4

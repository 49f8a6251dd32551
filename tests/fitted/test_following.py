"""Documents that come after the fit: assigning them, updating with them, and new topics."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_close, assert_finite, assert_identical, grouped_corpus, quiet_fit, slowly
from tests.themes import OLD, WORDS, by_month, fitted, texts_on, topic_of
from tpf_fast import Corpus, Model
from tpf_fast.cli import main

update = partial(Model.update, progress=False)
YEARS = np.repeat([2001, 2002, 2003], 60)
LATER = ["sea", "law", "plague"] * 20
KINDS = [{}, {"paths": "used"}, {"share_prior": "period"}, {"dynamics": "ar", "covariance": "full"}]


@pytest.fixture(scope="module")
def old():
    return fitted(OLD * 60, YEARS)


def shares(model, rows=slice(None)):
    return model.topic_words()[rows].sum(axis=0) / model.topic_words()[rows].sum()


def test_assigned_texts_are_on_the_scale_of_the_fitted_ones(old):
    corpus, model = old
    own = model.assign(corpus[corpus.period == 1])
    fresh = model.assign(texts_on(OLD * 20, 9), 2002)
    assert_close(fresh.trends().estimate[:, 1], model.trends().estimate[:, 1], 0.005)
    assert_close(own.trends().estimate[:, 1], model.trends().estimate[:, 1], 0.005)
    assert np.isnan(own.trends().estimate[:, [0, 2]]).all()
    assert_close(own.beta, model.beta, 0)
    assert (own.labels, own.top_terms(0), own.top_terms(0, 2001)) == (
        model.labels,
        model.top_terms(0),
        model.top_terms(0, 2001),
    )
    mixed = model.assign([" ".join(texts_on(["sea", "law"])), *texts_on(["law"])], period=2003)
    assert_close(mixed.topic_words()[0, [topic_of(model, x) for x in OLD]], [30, 30, 0], 0.02)
    assert mixed.top_documents(topic_of(model, "law")).tolist() == [1, 0]


def test_dates_on_both_sides_lengthen_the_axis(old, tmp_path):
    model, days = old[1], ["1998-03-01", "2005-07-01"]
    new = model.assign(texts_on(["sea", "sea"]), period=days)
    assert (new.period_labels.tolist(), new.dates.astype(str).tolist()) == (list(range(1998, 2006)), days)
    assert_close(new.theta, model.transform(texts_on(["sea", "sea"]), period=[2001, 2005]), 0.05, floor=0.01)
    new.save(tmp_path / "new.h5")
    assert_identical(again := tpf_fast.load(tmp_path / "new.h5"), new)
    again.report(tmp_path / "report.html", freq="quarter")
    for call in (
        lambda: again.term_band(0, "tide"),
        lambda: update(again, old[0]),
        lambda: again.merge([[0, 1]], old[0]),
    ):
        with pytest.raises(ValueError, match="only assigned"):
            call()


@pytest.mark.parametrize(
    ("freq", "day", "labels"),
    [
        ("quarter", "2018-08-01", ["2018Q2", "2018Q3"]),
        ("month", "2018-05-09", ["2018-04", "2018-05"]),
        ("decade", "2031-01-01", [2020, 2030]),
    ],
)
def test_periods_keep_their_length(freq, day, labels):
    model = fitted(*by_month(stop="2018-04"), counting={"freq": freq})[1]
    assert model.assign(texts_on(["sea"]), day).period_labels[-2:].tolist() == labels
    assert (
        update(model, Corpus.from_texts(texts_on(OLD), [day] * 3, freq="day", progress=False))
        .period_labels[-2:]
        .tolist()
        == labels
    )


def test_unknown_words_are_counted_and_named(old, caplog):
    texts = ["fever fever clinic the tide anchor", "court jury"]
    assert old[1].assign(texts, 2003).unknown_words.tolist() == [3, 0]
    old[1].transform(texts, 2003), old[1].score(texts * 5, 2003)
    assert caplog.text.count("such as 'fever', 'clinic'") == 3
    assert "3 of 7 words (43%)" in caplog.text
    assert not old[1].unknown_words.any()


def test_files_are_read_as_the_corpus_was(tmp_path):
    def table(name, themes, day):
        body = [
            "the ever " + "\n\n".join(f"ever {x}" for x in texts_on([theme] * 2, i)) for i, theme in enumerate(themes)
        ]
        columns = {"alpha": texts_on(themes[::-1]), "beta": body, "made": "01/01/1990", "seen": day, "side": "left"}
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    reading = {
        "text": "beta",
        "date": "seen",
        "date_order": "dmy",
        "split": "paragraph",
        "keep": ["side"],
        "stop_words": ["the"],
    }
    days = ["01/02/2001", "01/02/2002"] * 15
    corpus = tpf_fast.read_corpus(table("old.csv", OLD * 10, days), freq="year", progress=False, **reading)
    quiet_fit(corpus, 3).save(tmp_path / "model.h5")
    model, path = tpf_fast.load(tmp_path / "model.h5"), table("new.csv", ["sea", "law"], "03/04/2003")
    new, later = model.assign(path), update(model, [str(path)])
    assert (new.source.tolist(), str(new.dates[0]), new.unknown_words.sum()) == ([0, 0, 1, 1], "2003-04-03", 0)
    assert new.topic_words().argmax(axis=1).tolist() == [topic_of(model, x) for x in ("sea", "sea", "law", "law")]
    assert (later.source[-5:].tolist(), set(later.metadata["side"])) == ([29, 30, 30, 31, 31], {"left"})
    assert "ever" not in later.vocabulary  # it was too common


@pytest.mark.parametrize("year", [2003, 2004, 2006])
@pytest.mark.parametrize("options", KINDS, ids=str)
def test_an_update_leaves_the_past_as_it_is(options, year, tmp_path):
    model = fitted(OLD * 60, YEARS, **options)[1]
    model.labels[1] = "Mine"
    update(model, texts_on(LATER, 1), year, new_topics=1).save(tmp_path / "later.h5")
    later, kept = tpf_fast.load(tmp_path / "later.h5"), min(year - 2001, 3)
    assert_finite(later)
    assert (later.period_labels.tolist(), later.labels[:3]) == (list(range(2001, year + 1)), model.labels)
    assert later.vocabulary.tolist() == [*model.vocabulary, *sorted(WORDS["plague"].split())]
    assert_close(later.topic_words()[:180], np.pad(model.topic_words(), ((0, 0), (0, 1))), 0)
    for name in ("h_loc", "h_var"):
        assert_close(later.phi[name][:3, :24, :kept], model.phi[name][..., :kept], 0)
    assert_close(later.trends().estimate[:3, :kept], model.trends().estimate[:, :kept], 1e-14)
    assert_close(later.prevalence()[:3, :kept], model.prevalence()[:, :kept], 1e-12)
    assert set(later.top_terms(3, n=8)) == set(WORDS["plague"].split())
    assert later.top_terms(3, 2001) == []
    assert_close(
        shares(later, slice(180, None))[[*(topic_of(model, x) for x in OLD), 3]], np.array([1, 1, 0, 1]) / 3, 0.01
    )


def test_an_update_does_not_look_ahead_and_repeats_on_any_threads(old):
    first = update(old[1], texts_on(LATER, 1), 2004, 1, threads=1)
    assert_identical(first, update(pickle.loads(pickle.dumps(old[1])), texts_on(LATER, 1), 2004, 1, threads=2))
    second = update(first, texts_on(["plague"] * 30, 2), 2005)
    assert_close(second.trends().estimate[:3, :4], first.trends().estimate[:3], 1e-14)
    assert second.trends().estimate[3, 4] > 0.99
    assert "90 documents were added by 2 updates" in repr(second)


@pytest.mark.parametrize("paths", ["all", "used"])
def test_a_topics_terms_drift_on(paths):
    model = fitted(OLD * 60, YEARS, paths=paths)[1]
    texts = [text + " container" * 9 + " jury" * 6 for text in texts_on(["sea"] * 20)] + texts_on(["law"] * 20)
    later, k = update(model, texts, 2004), topic_of(model, "sea")
    assert later.top_terms(k, 2004, 1, by="frequency") == ["container"]
    assert_close(later.term_band(k, "container", relative=True).estimate, [0, 0, 0, 0.2], 0.04)
    assert np.isfinite(later.dtc_over_time()).all()


def test_a_notice_says_when_much_is_unexplained(old, caplog):
    update(old[1], texts_on(OLD * 20, 1), 2004)
    assert "unexplained" not in caplog.text
    update(old[1], texts_on(LATER, 1), 2004)
    assert "33% of the new words" in caplog.text
    assert "new_topics=1" in caplog.text


def test_new_terms_join_by_the_corpus_rules():
    model = fitted(OLD * 60, YEARS, counting={"min_df": 5, "stop_words": ["hereby"]})[1]
    texts = [
        f"{text} hereby {'often' if i < 5 else 'seldom' if i < 9 else ''}" for i, text in enumerate(texts_on(OLD * 5))
    ]
    later = update(model, texts, 2004)
    assert (later.vocabulary[24:].tolist(), later.unknown_words.sum()) == (["often"], 4)


def test_what_cannot_be_updated_is_refused(old):
    corpus, model = old
    with pytest.raises(ValueError, match=r"1 of 2 documents are from before 2003.*row 1 from 1999.*refit"):
        update(model, texts_on(["sea", "law"]), [2004, 1999])
    with pytest.raises(ValueError, match="only a model from `fit`"):
        update(quiet_fit(corpus, 3, using=tpf_fast.fit_pf), corpus)
    with pytest.raises(TypeError, match="takes no 'stem'"):
        update(model, corpus, stem="english")


def test_empty_periods_at_the_end_are_filled_by_updates(old):
    corpus, whole = old
    model = quiet_fit(corpus[:60], 3)
    later = update(update(model, corpus[60:120]), corpus[120:])
    assert later.period_labels.tolist() == [2001, 2002, 2003]
    assert_close(later.perplexity(corpus), whole.perplexity(corpus), 0.02)


def test_results_that_need_the_old_documents_say_so(old):
    corpus, model = old
    texts = texts_on(LATER, 1)
    new, later = Corpus.from_texts(texts, [2004] * 60, progress=False), update(model, texts, 2004, 1)
    for call in (later.changes, later.coherence, later.criteria, later.stability, partial(later.merge, [[0, 1]])):
        with pytest.raises(ValueError, match=r"needs all 240 documents.*\[old, new\]"):
            call(new)
    assert later.coherence([corpus, new], 5).min() > 0.8
    assert later.changes([corpus, new]).z.shape == (4, 32)
    assert np.isfinite(later.criteria([corpus, new]).elbo)
    assert set(later.merge([[0, 1]], [corpus, new], progress=False).top_terms(2, n=8)) == set(WORDS["plague"].split())


def test_groups_neighbourhoods_and_keywords_go_on():
    corpus = grouped_corpus()
    corpus.embeddings = corpus.counts.toarray() + 0.1
    for options in (
        {"share_prior": ["period", "party"]},
        {"share_prior": "neighbours"},
        {"keywords": {"one": ["term0"]}},
    ):
        model = quiet_fit(corpus[corpus.period < 2], 3, **options)
        later = update(model, new := corpus[corpus.period == 2], new_topics=1)
        assert_close(later.topic_words().sum(axis=1)[100:], new.counts.sum(axis=1))
        assert_close(later.assign(new).topic_words().sum(axis=1), new.counts.sum(axis=1))
        assert (later.keywords, later.term_band(3, "term0").upper.shape) == (model.keywords, (3,))


@pytest.mark.parametrize(
    ("using", "options"), [(tpf_fast.fit, {}), (tpf_fast.fit, {"paths": "used"}), slowly(tpf_fast.fit_pf, {})]
)
def test_a_larger_k_keeps_the_old_topics_and_adds_new_ones(using, options):
    model = fitted(OLD * 60, YEARS, using=using, **options)[1]
    more = fitted([*OLD * 60, *LATER], [*YEARS, *[2004] * 60], 4, using=using, init=model, **options)[1]
    assert more.labels[:3] == model.labels
    assert [topic_of(more, theme) for theme in WORDS] == [*(topic_of(model, theme) for theme in OLD), 3]


def test_a_start_that_drops_the_past_points_to_update(old):
    with pytest.warns(UserWarning, match=r"lacks 3 periods and 8 terms .*model\.update"):
        fitted(["sea", "law"] * 20, [2004] * 40, init=old[1])


def test_a_periods_top_terms_were_used_in_it():
    corpus, model = fitted([*OLD * 60, *LATER], [*YEARS, *[2004] * 60], 4)
    k, used = topic_of(model, "plague"), set(corpus.vocabulary[corpus[:60].counts.sum(axis=0) > 0])
    assert all(set(model.top_terms(j, 2001, by=by)) <= used for j in range(4) for by in ("frex", "frequency"))
    assert set(model.top_terms(k, 2004, 8)) == set(WORDS["plague"].split())
    assert len(model.top_terms(k, 2001, 30, smoothed=True)) == 30
    assert set(model.to_frame("top_terms", n=32).query("period == 2001").term.dropna()) <= used
    assert "| \u2013 | \u2013 | \u2013 |" in model.terms_table(k, 30)


def test_the_command_updates_a_model_in_place_and_survives_an_interruption(old, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    old[1].save("news.model.h5")
    pd.DataFrame({"text": texts_on(LATER, 1), "date": "2004-05-06"}).to_csv("may.csv")
    command, before = (
        ["update", "news.model.h5", "may.csv", "--new-topics", "1"],
        (tmp_path / "news.model.h5").read_bytes(),
    )

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("tpf_fast.fitted.model_file._write_findings", interrupt)
        assert main([*command, "-o", "news.model.h5"]) == 130
    assert (tmp_path / "news.model.h5").read_bytes() == before
    assert main([*command, "-o", "may.csv"]) == 1
    assert main(command) == main([*command, "-o", "news.model.h5", "--report", "news.html"]) == 0
    assert "   new  33.3%  Topic 3" in capsys.readouterr().out
    assert_identical(tpf_fast.load("news.model.h5"), tpf_fast.load("news.updated.h5"))
    assert main(["report", "news.model.h5", "--freq", "month", "--tables", "tables"]) == 0
    assert "2004-05" in (tmp_path / "tables/trends.csv").read_text("utf-8-sig")


def test_a_model_of_counts_takes_no_stop_words_from_texts(old):
    model = quiet_fit(Corpus(old[0].counts, YEARS, vocabulary=old[0].vocabulary), 3)
    texts = [f"said {text} {'the' * (i % 3 == 0)}" for i, text in enumerate(texts_on(LATER, 1))]
    assert set(update(model, texts, 2004).vocabulary[24:]) == set(WORDS["plague"].split())


@pytest.mark.parametrize("using", [tpf_fast.fit_pf, tpf_fast.fit_dpf])
def test_every_kind_of_model_assigns(using, tmp_path):
    corpus, model = fitted(OLD * 60, YEARS, counting={"author": np.arange(180) % 3}, using=using)
    model.assign(corpus[:3]).save(tmp_path / "new.h5")
    (new := tpf_fast.load(tmp_path / "new.h5")).report(tmp_path / "report.html")
    assert new.topic_words().argmax(axis=1).tolist() == [topic_of(model, theme) for theme in OLD]
    assert "assigned to the topics" in new.methods()


def test_a_model_whose_documents_are_on_disk_is_updated_alike(old, tmp_path):
    old[1].save(path := tmp_path / "model.h5")
    texts = texts_on(LATER, 1)
    assert_identical(later := update(tpf_fast.load(path, max_memory=1), texts, 2004, 1), update(old[1], texts, 2004, 1))
    assert later._posterior.on_disk


def test_labels_that_name_no_time_follow_the_last():
    model = fitted(OLD * 60, np.repeat(["before", "during"], 90))[1]
    assert update(model, texts_on(OLD), "after").period_labels.tolist() == ["before", "during", "after"]


@pytest.mark.parametrize("paths", ["all", "used"])
def test_when_a_term_or_a_topic_joined_is_stored(paths, tmp_path):
    old = fitted(OLD * 60, YEARS, paths=paths)[1]
    update(update(old, texts_on(LATER, 1), 2004, 1), texts_on(LATER, 2), 2005).save(tmp_path / "model.h5")
    model = tpf_fast.load(tmp_path / "model.h5")
    since, V = model._posterior.terms.since, len(old.vocabulary)
    assert not since[:V, :3].any()
    assert (since[V:].min(), since[:, 3].min()) == (3, 3)
    assert np.array_equal(model.beta > 1e-20, since.T[:, :, None] <= np.arange(5))
    assert not model.theta[:180, 3].any()
    assert model.dtc_over_time()[3, :3].max() < 1e-6

"""A model says how it was made, and the calls that it gives repeat it."""

import pickle
import sys
import types

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import HERE, assert_close, assert_identical, assert_same_corpus, quiet_fit
from tests.themes import OLD, by_month, fitted, texts_on
from tpf_fast import Adam, Corpus, Priors
from tpf_fast.cli import main

YEARS = np.repeat([2001, 2002, 2003], 30)


def repeated(model, **data):
    exec(model.methods().partition("\n\n")[2], data)
    return data["model"]


@pytest.mark.parametrize(
    "options",
    [
        {"seed": np.int64(987654), "tol": 1e-5, "init": "consensus"},
        {"keywords": {'It\'s "sea"\n': ["tid*"]}, "share_prior": "period", "paths": "used", "epochs": 3},
        {"solver": Adam(16), "dynamics": "ar", "covariance": "full", "priors": Priors(a_tau=4), "epochs": 2},
        {"using": tpf_fast.fit_pf, "init": "random"},
        {"using": tpf_fast.fit_dpf, "epochs": 2},
    ],
)
def test_the_call_repeats_the_fit(options, tmp_path):
    corpus, model = fitted(OLD * 30, YEARS, counting={"author": np.arange(90) % 7}, **options)
    model.save(tmp_path / "model.h5")
    loaded = tpf_fast.load(tmp_path / "model.h5")
    assert loaded.settings == model.settings == pickle.loads(pickle.dumps(model)).settings
    assert_identical(again := repeated(loaded, corpus=corpus), model)
    assert again.settings["checksum"] == model.settings["checksum"]


def test_the_calls_repeat_every_step():
    corpus, first = fitted(OLD * 30, YEARS, 4, epochs=4)
    model = quiet_fit(corpus, 4, init=first, epochs=9).merge({"A": [0, 3]}, corpus, progress=False)
    largest = int(model.expected_words().sum(axis=1).argmax())
    model = model.split(largest, corpus, progress=False).update(
        texts := pd.DataFrame({"text": texts_on(OLD * 3), "year": 2004}), seed=5, progress=False
    )
    assert [step["call"] for step in model.settings["steps"]] == ["fit", "fit", "merge", "split", "update"]
    assert f"Topics 0 + 3 were then merged. Topic {largest} was then split in 2." in model.methods()
    assert_identical(repeated(model, corpus=corpus, documents_5=texts), model)


def test_the_counting_is_recorded_and_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    themes, days = by_month(stop="2018-07")
    pd.DataFrame({"body": texts_on(themes), "day": days, "side": "a"}).to_csv("news.csv")
    (tmp_path / "mine.txt").write_text("tide\n")
    reading = {"min_df": 7, "max_df": 0.9, "ngram_range": (1, 2), "split": 20, "freq": "quarter", "keep": ["side"]}
    corpus = tpf_fast.read_corpus("news.csv", stop_words=["english", tmp_path / "mine.txt"], progress=False, **reading)
    corpus.save("dtm.h5")
    (model := quiet_fit("dtm.h5", 3, seed=987654)).save("model.h5")
    settings = model.settings
    assert (settings["min_df"], settings["date"], settings["seed"], settings["release"]) == (
        7,
        "day",
        987654,
        tpf_fast.__version__,
    )
    assert str(tmp_path) not in model.methods()
    call = next(line for line in model.methods().splitlines() if line.startswith("# "))[2:]
    exec(call, names := {"tpf_fast": tpf_fast, "FILES": "news.csv"})
    assert_same_corpus(names["corpus"], corpus)
    assert main(["info", "model.h5"]) == main(["info", "dtm.h5"]) == 0
    assert capsys.readouterr().out.count("min_df=7") == 2
    model.report("report.html")
    assert "seed=987654" in (tmp_path / "report.html").read_text("utf-8")


def test_older_files_say_what_they_lack():
    model = tpf_fast.load(HERE / "files/model_v4.h5")
    assert "seed" not in model.settings
    assert model.settings["priors"] == model._posterior.setting.priors
    assert "were not recorded" in model.methods()


def test_vectors_of_two_embedding_models_are_never_mixed(monkeypatch):
    class Encoder:
        def __init__(self, name, **_):
            self.seed = len(name)

        def encode(self, texts, **_):
            return np.random.default_rng(self.seed).normal(size=(len(texts), 8))

    monkeypatch.setitem(sys.modules, "sentence_transformers", types.SimpleNamespace(SentenceTransformer=Encoder))
    model = fitted(OLD * 30, YEARS, counting={"embed": "one/first"}, share_prior="neighbours", epochs=2)[1]

    def new(embed):
        return Corpus.from_texts(texts_on(OLD), [2003] * 3, embed=embed, progress=False)

    assert_close(model.assign(new("one/first")).topic_words().sum(axis=1), [30] * 3)
    for call in (model.transform, model.assign, model.update):
        with pytest.raises(ValueError, match=r"embedded with .*MiniLM.* read them with embed='one/first'"):
            call(new("auto"))


@pytest.fixture
def dated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2000-01-01", "2019-12-31", periods=120).date
    frame = pd.DataFrame({"date": days, "text": texts_on(OLD * 40, length=6), "party": ["left", "right"] * 60})
    frame.to_csv("old.csv", index=False)
    return frame, tpf_fast.read_corpus("old.csv", freq="5Y", split="auto", keep="party", progress=False)


def test_the_paragraph_and_the_tables_state_the_corpus_truly(dated):
    model = quiet_fit(dated[1], 3)
    for fact in (
        "4 periods of 5 years, from 2000 to 2019",
        "No text was split",
        "median document has 6",
        "least 3 and",
    ):
        assert fact in model.methods()
    assert all("2015-2019" in text for text in (model.terms_table(0), model.trends().table(0)))
    assert "| 2010 " in model.trends(freq="decade").table(0)


@pytest.mark.parametrize("case", ["subset", "period", "author", "matrix", "resumed", "text", "label", "columns"])
@pytest.mark.filterwarnings("ignore:left out")
def test_the_calls_repeat_the_model_once_their_placeholders_are_filled(case, dated):
    (frame, corpus), halves = dated, np.arange(120) % 2
    new = pd.DataFrame(
        {"date": "2020-04-15", "text": texts_on(OLD, 1), "body": texts_on(OLD[::-1], 2), "party": "left"}
    )
    quiet_fit(corpus, 3, epochs=25, checkpoint="run.h5")
    model = {
        "subset": lambda: quiet_fit(corpus[halves == 0], 3),
        "period": lambda: quiet_fit(corpus, 3, period=halves),
        "author": lambda: quiet_fit(corpus, 3, using=tpf_fast.fit_dpf, author=halves, epochs=3),
        "matrix": lambda: quiet_fit(corpus.counts, 3, period=halves),
        "resumed": lambda: quiet_fit(corpus, 3, checkpoint="run.h5"),
        "text": lambda: quiet_fit(corpus, 3).update(new, text="body"),
        "label": lambda: quiet_fit(corpus, 3).update(new, 2025),
        "columns": lambda: quiet_fit(
            tpf_fast.Corpus.from_texts(frame.text, halves, metadata=frame[["party"]]), 3, share_prior="party"
        ),
    }[case]()
    names = {"tpf_fast": tpf_fast, "FILES": "old.csv", "ROWS": halves == 0, "corpus": corpus.counts, "documents_2": new}
    names |= {"PERIOD": halves, "AUTHOR": halves, "TEXTS": frame.text, "DATES": halves, "METADATA": frame[["party"]]}
    exec(model.methods().split("import tpf_fast\n")[1].replace("# corpus", "corpus"), names)
    assert np.array_equal(names["model"].topic_words(), model.topic_words())
    assert np.array_equal(names["model"].period_labels, model.period_labels)
    assert ("for 25 epochs" in model.methods(), "A subset" in model.methods()) == (case == "resumed", case == "subset")

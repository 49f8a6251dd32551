"""Empty and repeated documents, columns that have an order or an index, and the dates of new documents."""

import datetime

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.support import assert_close, quiet_fit
from tpf_fast import Corpus

THEMES = ["nurse ward clinic", "army navy fleet", "tax trade budget"]
LEVELS = ["low", "medium", "high"]


@pytest.fixture(scope="module")
def frame():
    rng, n = np.random.default_rng(0), np.arange(90)
    texts = [" ".join(rng.choice([*THEMES[rng.integers(3)].split(), "year"], 9)) for _ in n]
    dates = [f"{2018 + i // 30}-{1 + i % 12:02}-15" for i in n]
    return pd.DataFrame({"id": [f"d{i}" for i in n], "date": dates, "rank": np.array(LEVELS)[n % 3], "text": texts})


def fitted(source, **options):
    corpus = tpf_fast.read_corpus(source, **{"freq": "year", "keep": ["rank"], "progress": False} | options)
    return quiet_fit(corpus, 3, epochs=15), corpus


@pytest.mark.parametrize("split", [None, 5])
def test_copies_with_one_id_are_one_cluster(frame, split, caplog):
    (once, _), (thrice, corpus) = fitted(frame, split=split), fitted(pd.concat([frame] * 3), split=split)
    assert "180 of 270 rows repeat the id" in caplog.text
    one, three = once.prevalence_by("rank"), thrice.prevalence_by("rank")
    assert (three.cluster, three.clusters.tolist()) == ("id and day", one.clusters.tolist())
    assert_close(np.median(three.upper - three.lower), np.median(one.upper - one.lower), 0.15, floor=0)
    assert_close(thrice.prevalence_by("rank", cluster="id").upper, three.upper, 0)  # a cell has too few days
    assert thrice.top_documents(0, n=8).max() < len(corpus.period) / 3


def test_empty_texts_have_no_share_and_no_main_topic(frame, tmp_path):
    empty = (frame["rank"] == "low") & (frame.date >= "2020")
    with pytest.warns(UserWarning, match="10 of 90 texts are missing, all in 2020"):
        model, _ = fitted(frame.assign(text=frame.text.mask(empty, "")))
    shares, g = model.prevalence_by("rank"), 1
    assert shares.groups[g] == "low"
    assert np.isnan([shares.estimate[g, :, 2], shares.upper[g, :, 2]]).all()
    assert (shares.documents[g].tolist(), shares.clusters[g].tolist()) == ([10, 10, 0], [10, 10, 0])
    model.to_csv(tmp_path / "documents.csv", "documents")
    for table in (model.to_frame("documents"), model.to_frame("sources"), pd.read_csv(tmp_path / "documents.csv")):
        assert table.main_topic.isna().tolist() == empty.tolist()
        assert table.main_topic[~empty].tolist() == model.topic_words()[~empty].argmax(axis=1).tolist()
    assert not empty[model.top_documents(0, 2020, 90)].any()


@pytest.mark.parametrize("way", ["frame", "parquet", "stata", "metadata", "saved", "split"])
def test_ordered_categories_keep_their_order(frame, way, tmp_path):
    source = frame.assign(rank=pd.Categorical(frame["rank"], LEVELS, ordered=True))
    if way in ("parquet", "stata"):
        getattr(source, f"to_{way}")(source := tmp_path / "texts")
    model, corpus = fitted(source, split=4 if way == "split" else None)
    if way == "metadata":
        model = quiet_fit(Corpus(corpus.counts, corpus.period, metadata=source[["rank"]]), 2, epochs=1)
    if way == "saved":
        tpf_fast.split_documents(corpus)[0].save(tmp_path / "dtm.h5")
        quiet_fit(tmp_path / "dtm.h5", 2, epochs=1).save(tmp_path / "model.h5")
        model = tpf_fast.load(tmp_path / "model.h5")
    assert model.prevalence_by("rank").groups.tolist() == LEVELS


def test_a_series_is_matched_by_its_index(frame):
    (model, _), by_id = fitted(frame, split=5), frame.set_index("id")["rank"].sort_values()
    assert_close(model.prevalence_by(by_id).estimate, model.prevalence_by("rank").estimate, 0)
    model = fitted(frame)[0]
    with pytest.warns(UserWarning, match="taken by position"):
        model.prevalence_by(frame["rank"].sort_values())
    model.labels = pd.Series({2: "tax", 0: "health", 1: "war"})
    model.labels = pd.Series({1: "defence"})
    assert model.labels == ["health", "defence", "tax"]
    assert model.to_frame("prevalence", labels=pd.Series({2: "c", 1: "b", 0: "a"})).label[0] == "a"
    model.labels = pd.Series(list("xyz"), index=[1, 2, 3])
    assert model.labels == list("xyz")


@pytest.mark.parametrize(
    ("freq", "label", "later"),
    [("year", 2019, 2022), ("2Y", 2018, 2022), ("quarter", "2019Q2", "2022Q1"), ("5M", "2019-04", "2022-03")],
)
def test_dates_fall_into_the_models_periods(frame, freq, label, later):
    corpus = tpf_fast.read_corpus(frame, freq=freq, progress=False)
    model = quiet_fit(corpus, 3, epochs=5, dynamics="ar")
    assert_close(model.transform(frame), model.transform(corpus), 1e-6)
    assert_close(model.transform(frame[40:42]), model.transform(corpus)[40:42], 1e-6)
    for date in ("2019-05-03", datetime.date(2019, 5, 3), np.datetime64("2019-05-03"), [pd.Timestamp("2019-05-03")]):
        assert_close(model.transform(["army navy"], date), model.transform(["army navy"], label), 0)
    assert_close(model.transform(["army"], "2022-03-31"), model.transform(["army"], later), 0)
    assert_close(model.transform(["army"], "2017-12-31"), model.transform(["army"], model.period_labels[0]), 0)


def test_dates_under_breaks_and_under_numbers_that_are_no_years(frame):
    model, corpus = fitted(frame, freq=[2010, 2019, 2020])
    assert_close(
        model.transform(["army"] * 2, ["2015-01-01", "2031-01-01"]), model.transform(["army"] * 2, [2010, 2020]), 0
    )
    with pytest.raises(ValueError, match="holds dates"):
        quiet_fit(corpus.counts, 2, period=97 + corpus.period, epochs=1).transform(corpus.counts, "2019-05-03")

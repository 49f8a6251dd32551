"""Long texts as passages, what is carried along, and new texts counted by saved rules."""

import pickle
import textwrap

import h5py
import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.read.text.test_texts import from_texts
from tests.support import HERE, assert_close, assert_same_corpus, quiet_fit

THEMES = [f"{a}s {a}ed {a}ing {a}er {a}ful {a}ish".split() for a in ("tax", "arm", "farm", "school", "doctor")]
SENTENCE = "Alpha beta gamma delta epsilon zeta eta theta iota kappa. "


def speeches(n=24):
    """Each has a paragraph on every theme, and the names of its era."""
    rng = np.random.default_rng(0)
    return ["\n\n".join(" ".join([*rng.choice(theme, 40), f"era{d // 6}"]) for theme in THEMES) for d in range(n)]


@pytest.mark.parametrize(
    ("text", "split", "sizes"),
    [
        ("tax " * 250, 100, [83, 83, 84]),
        (["tax"] * 250, 100, [83, 83, 84]),
        ("tax war\r\nnavy\r\n \r\nfarm\n\n\n\nschool", "paragraph", [3, 1, 1]),
        ("tax war\nnavy\rfarm", "paragraph", [2, 1, 1]),
        ("<p>tax war</p><p>navy</p>", "paragraph", [2, 1]),
        ("\n".join([textwrap.fill(SENTENCE * 3, 37)] * 2), "paragraph", [30, 30]),
        (f"Title\n\n{SENTENCE * 5}\n\n{SENTENCE * 4}\n\nThanks", "auto", [51, 41]),
        (SENTENCE * 37, "auto", [120, 130, 120]),
        ("tax " * 170, "auto", [170]),
        ("经济改革开放政策。" * 60, "auto", [80, 80, 80]),
    ],
)
def test_where_texts_are_cut(text, split, sizes):
    corpus = from_texts([text, ""], [1, 2], split=split, max_df=1.0)
    assert corpus.counts.sum(axis=1).tolist() == [*sizes, 0]
    assert corpus.source.tolist() == [0] * len(sizes) + [1]


def test_passages_give_themes_and_add_back_up():
    party = ["=left", None, "right"] * 8
    corpus = from_texts(
        speeches(), 1990 + np.arange(24) // 2, split="auto", metadata={"party": party, "row": range(24)}
    )
    model = quiet_fit(corpus, 5, init="consensus")
    assert sorted(sorted(model.top_terms(k, n=6, by="frequency")) for k in range(5)) == sorted(map(sorted, THEMES))
    words = model.theta * model.beta.sum(axis=1).T[corpus.period]
    totals = np.array([words[model.source == row].sum(axis=0) for row in range(24)])
    assert_close(model.topic_shares(by_source=True), totals / totals.sum(axis=1, keepdims=True), 1e-6)
    documents, sources = model.to_frame("documents"), model.to_frame("sources")
    assert documents["metadata.row"].tolist() == documents.source.tolist() == np.repeat(range(24), 5).tolist()
    assert sources.party.dropna().tolist() == ["=left", "right"] * 8
    assert_close(sources.topic_2, model.topic_shares(by_source=True)[:, 2])


def test_sources_and_metadata_survive_files_pickles_and_splits(tmp_path):
    metadata = {"a/b": ["x", None, "é" * 600], "=n": [1.5, None, 3], "whole": [1, 2, 3], "true": [True, False, True]}
    corpus = from_texts(speeches(3), [1, 2, 2], split="paragraph", metadata=pd.DataFrame(metadata))
    corpus.save(tmp_path / "dtm.h5")
    quiet_fit(tmp_path / "dtm.h5", 2, epochs=1).save(tmp_path / "model.h5")
    model, expected = tpf_fast.load(tmp_path / "model.h5"), pd.DataFrame(corpus.metadata)
    assert_same_corpus(tpf_fast.read_corpus(tmp_path / "dtm.h5"), corpus)
    for copy in (tpf_fast.read_corpus(tmp_path / "dtm.h5"), pickle.loads(pickle.dumps(corpus)), model):
        pd.testing.assert_frame_equal(pd.DataFrame(dict(copy.metadata)), expected)
        assert copy.source.tolist() == [0] * 5 + [1] * 5 + [2] * 5
    assert tpf_fast.split_last_period(corpus)[1].metadata["whole"].tolist() == [2] * 5 + [3] * 5
    model.to_csv(tmp_path / "documents.csv", "documents")
    assert pd.read_csv(tmp_path / "documents.csv")["'=n"].isna().sum() == 5


@pytest.mark.parametrize("options", [{}, {"stem": "english", "ngram_range": (1, 2)}, {"tokenizer": "whitespace"}])
def test_a_loaded_model_counts_texts_as_its_corpus_was(options, tmp_path):
    texts = [f"The {text}. Unseen{d}" for d, text in enumerate(speeches(6))]
    corpus = from_texts(texts, [1990, 1991] * 3, min_df=2, **options)
    quiet_fit(corpus, 3, epochs=3).save(tmp_path / "model.h5")
    model = tpf_fast.load(tmp_path / "model.h5")
    expected = model.transform(corpus)
    assert_close(model.transform(texts[1:2], period=1991), expected[1:2], 1e-6)
    pd.DataFrame({"text": texts, "year": [1990, 1991] * 3}).to_csv(tmp_path / "new.csv")
    assert_close(model.transform(tmp_path / "new.csv"), expected, 1e-6)
    assert_close(model.transform(pd.Series(texts), [1990, 1991] * 3), expected, 1e-6)
    if "stem" in options:
        assert_close(model.transform(["tax"], 1990), model.transform(["taxing"], 1990), 0)


def test_a_tokenizer_is_never_stored_and_is_asked_for_again(tmp_path):
    def tokenizer(text):
        return text.upper().split()

    model = quiet_fit(from_texts(speeches(2), [1, 2], tokenizer=tokenizer), 2, epochs=2)
    expected = model.transform(["taxes taxs"], 1)
    model.save(tmp_path / "model.h5")
    for copy in (tpf_fast.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(model))):
        with pytest.raises(ValueError, match="pass it as tokenizer="):
            copy.transform(["taxs"], 1)
        assert_close(copy.transform(["taxs"], 1, tokenizer=tokenizer), expected, 0)
        assert_close(copy.transform([["TAXS"]], 1), expected, 0)


def test_texts_for_a_model_of_counts(model):
    row = np.zeros((1, 20), int)
    row[0, [3, 11]] = 2, 1
    assert_close(model.transform(["Term3, term11 and TERM3"], 2001), model.transform(row, 2001), 0)
    with pytest.warns(UserWarning, match="1 of 2 texts have none of the model's terms.*row 1"):
        model.transform(["term3", "nothing known"], 2001)
    with pytest.raises(TypeError, match="put a single text in a list"):
        model.transform("term3 and term4", 2001)


def test_files_of_version_3_open():
    corpus, model = tpf_fast.read_corpus(HERE / "files/corpus_v3.h5"), tpf_fast.load(HERE / "files/model_v3.h5")
    for stored in (corpus, model):
        assert stored.source.tolist() == [0, 0, 1]
        assert stored.metadata["party"].tolist() == ["left", "left", None]
    assert_close(model.transform(["The taxing of wars"], 1990), model.transform(corpus)[:1], 1e-6)
    with h5py.File(HERE / "files/model_v3.h5") as file:
        assert file.attrs["version"] == 3

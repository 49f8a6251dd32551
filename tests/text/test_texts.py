"""From texts to counts."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.feature_extraction.text import CountVectorizer

from tests.support import assert_same_corpus
from tpf_fast import Corpus
from tpf_fast.text import counting as texts
from tpf_fast.text.tokens import excerpt, words


def from_texts(*arguments, **options):
    return Corpus.from_texts(*arguments, progress=False, **options)


def zipf_texts(D, seed=0):
    rng = np.random.default_rng(seed)
    terms = [f"w{chr(97 + i // 26)}{chr(97 + i % 26)}x" for i in range(300)]
    return [" ".join(terms[min(i, 299)] for i in rng.zipf(1.4, rng.integers(20))) for _ in range(D)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The 21st Congress, in the 1990s: CO2 & tax_cuts!", "the congress in the co tax cuts"),
        ("The 21st Congrès, in the 1990s: CO2 & tax_cuts!", "the congrès in the co tax cuts"),
        (unicodedata.normalize("NFD", "Économie Straße"), "économie straße"),
        ("ﬁnance govern\u00adment", "finance government"),
        ("Свобода и МИР", "свобода мир"),
        ("भारत सरकार", "भारत सरकार"),
        ("السَّلام 한국어", "السَّلام 한국어"),
        ("经济 改革开放政策", "经济 改革 革开 开放 放政 政策"),
    ],
)
def test_words(text, expected):
    assert words(text) == unicodedata.normalize("NFKC", expected).split()


@given(st.text(max_size=400))
def test_an_excerpt_is_short_and_can_be_stored(text):
    assert len(excerpt(text).encode()) <= 240
    assert not set(excerpt(text)) & set("\0\n\r")


@settings(max_examples=12)
@given(st.sampled_from([2, 0.05]), st.sampled_from([0.3, 1.0, 9]), st.integers(1, 2), st.sampled_from([16, 2**16]))
def test_the_vocabulary_is_the_union_of_each_periods_own(min_df, max_df, longest, buckets):
    documents, period = np.array(zipf_texts(150), object), np.arange(150) % 3
    options = {"min_df": min_df, "max_df": max_df, "ngram_range": (1, longest)}
    union = sorted(
        {term for t in range(3) for term in CountVectorizer(**options).fit(documents[period == t]).vocabulary_}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(texts, "CHUNK_CHARACTERS", 700)
        patch.setattr(texts, "_BUCKETS", buckets)
        corpus = from_texts(documents, period, **options)
    assert corpus.vocabulary.tolist() == union
    expected = CountVectorizer(vocabulary=union, ngram_range=(1, longest)).transform(documents)
    assert np.array_equal(corpus.counts.toarray(), expected.toarray())


def test_defaults_keep_a_short_era_and_drop_boilerplate_and_rarities():
    documents = [f"senator {text}" for text in zipf_texts(300)] + ["senator sputnik"] * 3 + ["senator hapax"]
    terms = from_texts(documents, [*np.arange(300) % 3, 3, 3, 3, 4]).vocabulary.tolist()
    assert "sputnik" in terms
    assert not {"senator", "hapax"} & set(terms)
    assert len(from_texts(documents, np.arange(304)).vocabulary) > 20  # one document a period


def test_stop_words(tmp_path):
    def terms(stop_words):
        return from_texts(["We don't tax the über rich"], [1], stop_words=stop_words).vocabulary.tolist()

    (tmp_path / "stop.txt").write_text("# tax\r\nThe\r\nÜber | rich\r\ndon't, we\r\n", "utf-16")
    assert terms("english") == ["rich", "tax", "über"]
    assert terms(None) == ["don", "rich", "tax", "the", "we", "über"]
    assert terms(tmp_path / "stop.txt") == terms(["the", "ÜBER", "don't", "we"]) == ["rich", "tax"]


def test_any_iterable_and_missing_texts():
    documents, period = ["tax war", None, "war war", float("nan"), b"peace"], ["1990", "1991", "1993", "1990", "1990"]
    corpus = from_texts(documents, period)
    assert corpus.counts.toarray().tolist() == [[0, 1, 1], [0, 0, 0], [0, 0, 2], [0, 0, 0], [1, 0, 0]]
    assert corpus.period_labels.tolist() == [1990, 1991, 1992, 1993]
    assert corpus.excerpts.tolist() == ["tax war", "", "war war", "", "peace"]
    assert_same_corpus(from_texts(iter(documents), period), corpus)
    assert_same_corpus(from_texts(*(pd.Series(x, [5, 4, 3, 2, 1]) for x in (documents, period))), corpus)
    assert from_texts(documents, period, max_terms=1).vocabulary.tolist() == ["war"]


@pytest.mark.parametrize(
    ("documents", "options", "message"),
    [
        ("one text", {}, "list of texts"),
        (["tax"], {}, "texts has 1 entries and period 2"),
        (iter(["tax"]), {}, "there are 1 texts"),
        (iter(["tax"] * 3), {}, "more texts"),
        ([["tax"], ["war"]], {}, "row 0 is a list"),
        (["the", "1990"], {}, "no term is left"),
        (["tax", "war"], {"min_df": 1.5}, "min_df must be"),
        (["tax", "war"], {"ngram_range": (2, 1)}, "ngram_range"),
        (["tax", "war"], {"stop_words": "german"}, "no file german"),
    ],
)
def test_refusals(documents, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        from_texts(documents, [1, 2], **options)

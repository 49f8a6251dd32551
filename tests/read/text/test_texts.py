"""From texts to counts."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.feature_extraction.text import CountVectorizer

from tests.support import assert_same_corpus
from tpf_fast import Corpus
from tpf_fast.read.text import lexicon, ngrams, stream
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.markup import without_markup
from tpf_fast.runtime import disk


def from_texts(*arguments, **options):
    return Corpus.from_texts(*arguments, progress=False, **options)


def zipf_texts(D, seed=0):
    rng = np.random.default_rng(seed)
    terms = [f"w{chr(97 + i // 26)}{chr(97 + i % 26)}x" for i in range(300)]
    return [" ".join(terms[min(i, 299)] for i in rng.zipf(1.4, rng.integers(20))) for _ in range(D)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The 21st Congress, in the 1990s: CO2 & tax_cuts!", "the congress in the co2 tax_cuts"),
        ("G20 5G H1N1 COVID-19-related 19-year-old 1990-91 CO₂ _so_", "g20 5g h1n1 covid-19 related year old co2 so"),
        (unicodedata.normalize("NFD", "Économie Straße"), "économie straße"),
        ("ﬁnance govern\u00adment nation’s", "finance government nation"),
        ("Свобода и МИР İstanbul", "свобода мир istanbul"),
        ("भारत सरकार", "भारत सरकार"),
        ("الحُكُومَة الحكـــومة 한국어", "الحكومة الحكومة 한국어"),
        ("经济，改革开放政策。税", "经济 改革 开放 政策 税"),
        ("中华人民共和国 税 改革", "中华人民共和国 税 改革"),
        ("tax &amp; caf&eacute; https://example.com/qZxv www.example.org/a.html me@example.org t.co/xYz", "tax café"),
        ('<p class="lead">army</p><script>var x</script><!-- note -->&lt;b&gt;navy&lt;/b&gt;', "army navy"),
        ("if debt <tax and war> peace, R&D.Then", "if debt tax and war peace r&d then"),
    ],
)
def test_words(text, expected):
    corpus = from_texts([text], [1], stop_words=None)
    assert np.repeat(corpus.vocabulary, corpus.counts.toarray()[0]).tolist() == sorted(expected.split())


@given(st.text(max_size=400))
def test_an_excerpt_is_short_and_can_be_stored(text):
    excerpt = from_texts([text, "tax"], [1, 1]).excerpts[0]
    assert len(excerpt.encode()) <= 400
    assert not set(excerpt) & set("\0\n\r")


@settings(max_examples=12)
@given(st.sampled_from([2, 0.05]), st.sampled_from([0.3, 1.0, 9]), st.integers(1, 2), st.sampled_from([16, 2**16]))
def test_the_vocabulary_is_the_union_of_each_periods_own(min_df, max_df, longest, buckets):
    documents, period = np.array(zipf_texts(150), object), np.arange(150) % 3
    options = {"min_df": min_df, "max_df": max_df, "ngram_range": (1, longest)}
    union = sorted(
        {term for t in range(3) for term in CountVectorizer(**options).fit(documents[period == t]).vocabulary_}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "CHUNK_CHARACTERS", 700)
        patch.setattr(ngrams, "_BUCKETS", buckets)
        patch.setattr(disk, "_SPOOL_BYTES", 64 * buckets)
        corpus = from_texts(documents, period, **options)
    assert corpus.vocabulary.tolist() == union
    expected = CountVectorizer(vocabulary=union, ngram_range=(1, longest)).transform(documents)
    assert np.array_equal(corpus.counts.toarray(), expected.toarray())


def test_defaults_keep_a_short_era_and_drop_boilerplate_and_rarities():
    documents = (
        [f"senator {text}" for text in zipf_texts(300)] + [f"senator sputnik {n}" for n in range(3)] + ["senator hapax"]
    )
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
    (tmp_path / "rich.txt").write_text("rich")
    assert terms(f"english,{tmp_path / 'rich.txt'}") == terms(["english", tmp_path / "rich.txt"]) == ["tax", "über"]
    assert terms(["english", "german", ["tax"]]) == terms(["English", "tax", "über"]) == ["rich"]
    assert terms(["tax", "french", "english"]) == ["don", "rich", "the", "we", "über"]  # a list of words


@pytest.mark.parametrize(
    ("language", "text", "left"),
    [
        ("english", "The interest on the first bill won't fire us", "bill fire first interest"),
        ("sklearn", "The interest on the first tax", "tax"),
        ("de", "Die Steuer und der Haushalt", "haushalt steuer"),
        ("french", "L'économie qu'il dirige", "dirige économie"),
        ("spanish", "El Estado y el trabajo", "estado trabajo"),
        ("turkish", "IŞIK ve ışık İçin", "ışık"),
        ("arabic", "الحكومة في", "الحكومة"),
    ],
)
def test_stop_lists_by_language(language, text, left):
    assert from_texts([text], [1], stop_words=language).vocabulary.tolist() == left.split()


@pytest.mark.parametrize(
    ("texts", "options", "notice"),
    [
        (["die Steuer ist nicht der Krieg und das Heer"] * 9, {"stop_words": "english"}, "German.*='german,english'"),
        (["the tax is high and that was it"] * 9, {"stop_words": ["high"]}, "in English, and .* stop words"),
        (
            ["inflation inflation tax", "inflation war"] * 10,
            {},
            r"1 term .*\(60% of the words\): inflation.*max_df=1.0",
        ),
        (["tax war " * 300], {}, "long, typically 600 words.*split='auto'"),
        (["tax war " * 300], {"split": 100}, "Split 1 texts into 6 passages"),
        (["the tax on war is the end of it"], {}, "^$"),
        (["the tax on war is the end of it"], {"stop_words": None}, "^$"),
    ],
)
def test_notices(texts, options, notice, caplog):
    from_texts(texts, [1] * len(texts), **options)
    assert re.search(notice, " ".join(caplog.messages))


def test_bigrams_bridge_neither_removed_words_nor_punctuation():
    text = "The interest rate rose. Bill of rights, banking\nsystem\n\nlong-term 1990 debt http://a.b bond"
    expected = ["banking system", "interest rate", "long term", "rate rose"]
    assert from_texts([text], [1], ngram_range=(2, 2)).vocabulary.tolist() == expected


def test_a_stem_is_shown_as_its_commonest_spelling():
    corpus = from_texts(["taxes taxes rising", "taxing rise. Tax rising"], [1, 1], stem="english", ngram_range=(1, 2))
    assert corpus.vocabulary.tolist() == ["rising", "taxes", "taxes rising", "taxes taxes"]
    assert corpus.counts.toarray().tolist() == [[1, 2, 1, 1], [2, 2, 2, 0]]


def test_users_tokens_are_taken_as_they_are():
    lists = [["US", "new york", "税", "the", "1990"], None, ["<b>", "US"]]
    corpus = from_texts(lists, [1, 1, 2])
    assert corpus.vocabulary.tolist() == ["1990", "<b>", "US", "new york", "税"]
    joined = ["|".join(tokens or []) for tokens in lists]
    assert (from_texts(joined, [1, 1, 2], tokenizer=lambda text: text.split("|")).counts != corpus.counts).nnz == 0
    assert from_texts(["U.S.  tax,\nX"], [1], tokenizer="whitespace").vocabulary.tolist() == ["U.S.", "X", "tax,"]
    merged = from_texts([["new york", "the", "new", "york"]], [1], ngram_range=(1, 2))
    assert dict(zip(merged.vocabulary, merged.counts.toarray()[0], strict=True)) == {"new": 1, "new york": 2, "york": 1}


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_CHARACTERS", 300)
    one, three = (
        from_texts(zipf_texts(400), np.arange(400) % 3, ngram_range=(1, 3), split=6, threads=n) for n in (1, 3)
    )
    assert_same_corpus(one, three)
    assert one.counts.has_canonical_format


def test_words_with_one_hash_stay_apart():
    words = Buffer.of([f"international{n * n * 7919:x}" for n in range(60_000)])
    spans, hashes = (words.data, words.bounds[:-1], words.bounds[1:]), np.empty(60_000, np.int64)
    lexicon.hash_spans(*spans, hashes)
    assert len(set(hashes)) < 60_000
    assert lexicon.Lexicon().number(*spans).tolist() == list(range(60_000))


@pytest.mark.parametrize("piece", ["<", "<a ", "<!--", "<script>", "&", "&amp;", "a.", "a@", "a-", "ab.cd", ".ab"])
def test_markup_that_never_closes_is_no_trap(piece):
    """With a pattern of quadratic time this would not end."""
    assert without_markup(f"{piece * 200_000} .com tax").endswith(" tax")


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
        ([["tax"], [1]], {}, "row 1 holds a int"),
        (["tax", "war"], {"tokenizer": str.upper}, "must be a list of tokens"),
        (["tax", "war"], {"tokenizer": "spacy"}, "tokenizer must be"),
        (["tax", "war"], {"split": 0}, "split must be"),
        ([["tax"], ["war"]], {"split": "paragraph"}, "has no paragraphs"),
        (["tax", "war"], {"stem": "klingon"}, "stem must be one of the languages"),
        (["tax", "war"], {"metadata": {"party": ["a"]}}, "party has 1 entries"),
        (["tax", "war"], {"stop_words": ["english", "mine.txt"]}, "no file of stop words mine.txt"),
        (["the", "1990"], {}, "no term is left"),
        (["tax", "war"], {"min_df": 1.5}, "min_df must be"),
        (["tax", "war"], {"ngram_range": (2, 1)}, "ngram_range"),
        (["tax", "war"], {"stop_words": "germn"}, "no file germn, and the languages are .*german"),
    ],
)
def test_refusals(documents, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        from_texts(documents, [1, 2], **options)

"""Boilerplate, repeats, languages, and words in scripts without spaces."""

import dataclasses
import json
import pickle
import re
from collections import Counter

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.read.text.test_texts import from_texts, zipf_texts
from tests.support import assert_same_corpus, quiet_fit
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text import rules, stream
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.recognising import Sample

ALL = {"stop_words": None, "min_df": 1, "max_df": 1.0}
PROSE = "Climate change moves farms north."


def words(text, **options):
    corpus = from_texts([text], [1], **ALL | options)
    return Counter(dict(zip(corpus.vocabulary, corpus.counts.toarray()[0].tolist(), strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        "{} © 2010 Madeup Press Ltd. All rights reserved.",
        "{} © 2010 The Author(s). Published by Fictive Group, LLC.",
        "{} Copyright © 2010 Nowhere Periodicals, Inc.",
        "{}© 2010 Elsevier B.V. All rights reserved.",
        "{} (C) 2010 ELSEVIER SCIENCE B.V. ALL RIGHTS RESERVED.",
        "{} (c) 2005 John Wiley & Sons, Ltd.",
        "{} Crown Copyright (C) 2010 Published by Elsevier Ltd. All rights reserved.",
        "{} Copyright 2010 American Society of Things. All rights reserved.",
        "{} Published by Elsevier Inc.",
        "{} © 2019, © 2019 Informa UK Limited, trading as Taylor & Francis Group.",
        "{} © 2020 by the authors. Licensee MDPI, Basel, Switzerland.",
        "{} © The Author(s) 2019. Published by A Press on behalf of the Society. For permissions, please write to us.",
        "{} © 2021, The Author(s), under exclusive licence to Springer-Verlag GmbH Germany, part of Springer Nature.",
        "{} © 2018 S. Karger AG, Basel.",
        "{} © 2015 Sociedade Brasileira de Física",
        "{} (PsycInfo Database Record (c) 2020 APA, all rights reserved)",
        "{} This article is protected by copyright. All rights reserved.",
        "{} [ABSTRACT FROM AUTHOR] Copyright of A Journal is the property of A Press and its content may not be copied "
        "without the copyright holder's express written permission. This abstract may be abridged.",
        "{} (ABSTRACT TRUNCATED AT 250 WORDS)",
        "© 2019, Springer Nature B.V. {}",
        "© 2017 Elsevier Ltd{}",
        "© 2017 Elsevier Ltd {}",
        "© 2018 The Authors.{}",
        "© 2016 IEEE. {}",
        "© 2020 Reuters\n{}",
        "{}\n\n[No abstract available]",
        "{} https:/…",
        "{} https…",
        "{} htt...",
        "{} http:",
    ],
)
@pytest.mark.parametrize("case", [str, str.upper])
def test_boilerplate_goes_and_the_text_stays(text, case, caplog):
    if case is str or re.match(r"\{\} (\(C\)|© 2010|Crown)|© (2016|2017.* )", text):
        assert words(case(text.format(PROSE))) == words(PROSE)
        assert re.search("Removed .* from 1 text.*boilerplate='keep'", caplog.text)
    assert words(text.format(PROSE), boilerplate="keep").total() > 5


@pytest.mark.parametrize(
    "text",
    [
        "An Act to amend the Copyright Act 1956. Copyright 1976 reforms gave authors more.",
        "It applies to (a) ships, (b) cars. (c) 1998 Budget figures are left out.",
        "The states keep all rights reserved to them. All rights reserved to the people are theirs.",
        "We test the Wonder© pill in mice, and the Brand© Scale in people.",
        "They filled in the Brand© Health Survey. We met at the CafÃ© Royal.",
        "No abstract painter sold more. The abstract is not available to critics.",
        "The http protocol won, and https followed.",
        "Books published by Elsevier cost more.",
    ],
)
def test_text_that_means_something_stays(text):
    assert words(text) == words(text, boilerplate="keep")


def test_a_soft_hyphen_at_a_line_break():
    assert words("govern\u00ad\r\nment parlia\u00ad\n  mentary well-\nknown") == words(
        "government parliamentary wellknown"
    )


@pytest.mark.parametrize("chunk", [300, 2**21])
@pytest.mark.parametrize("split", [None, 7])
def test_sentences_that_recur(chunk, split, caplog, monkeypatch, tmp_path):
    monkeypatch.setattr(stream, "CHUNK_CHARACTERS", chunk)
    advert, rare = "Subscribe to our newsletter, and save money", "Four texts share this other sentence"
    plain = [f"{text} n{d}x. {rare * (d < 4)}." for d, text in enumerate(zipf_texts(60))]
    texts, period = [f"{advert}! {text}" if d % 5 == 0 else text for d, text in enumerate(plain)], np.arange(60) % 3
    assert "newsletter" in from_texts(texts[:45], period[:45], split=split, **ALL).vocabulary
    assert re.search(f"1 sentence recurs .*'{advert.replace(',', '')}' in 9.*boilerplate='drop'", caplog.text)
    corpus, expected = (from_texts(iter(x), period, split=split, boilerplate="drop", **ALL) for x in (texts, plain))
    assert corpus.vocabulary.tolist() == expected.vocabulary.tolist()
    assert corpus.counts.sum() == expected.counts.sum()
    quiet_fit(from_texts([*texts, "save money"], [*period, 0], boilerplate="drop", **ALL), 2).save(tmp_path / "m.h5")
    model = tpf_fast.load(tmp_path / "m.h5")
    assert np.array_equal(model.transform(texts[5:6], period=0), model.transform(plain[5:6], period=0))


@pytest.mark.parametrize("options", [{}, {"split": 1}, {"tokenizer": "whitespace"}])
def test_repeated_texts(options, caplog):
    texts = ["tax war", "not tax war", "", "tax  war", "", "Act 1990", "Act 1991", "tax war", "war tax"]
    period, party = [2, 1, 1, 1, 1, 1, 1, 1, 3], {"party": list("abcdefghi")}
    assert len(set(from_texts(texts, period, metadata=party, **options).metadata["party"])) == 9
    assert re.search(
        r"2 of 9 texts repeat .*leaves 7 distinct; 1 of the repeats came in a later.*duplicates='drop'", caplog.text
    )
    corpus = from_texts(texts, period, metadata=party, duplicates="drop", **options)
    assert sorted(set(corpus.source)) == [1, 2, 3, 4, 5, 6, 8]
    assert corpus.metadata["party"].tolist() == ["abcdefghi"[row] for row in corpus.source]
    assert corpus.period_labels[corpus.period].tolist() == [period[row] for row in corpus.source]


def test_repeats_in_a_table(tmp_path):
    (path := tmp_path / "in.csv").write_text(
        "id,year,text\n" + "".join(f"d{d},{1990 + d % 2},w{d % 6}x\n" for d in range(20000))
    )
    corpus = tpf_fast.read_corpus(path, duplicates="drop", progress=False)
    assert corpus.document_ids.tolist() == [f"d{d}" for d in range(6)]
    with pytest.raises(ValueError, match="duplicates must be"):
        tpf_fast.read_corpus(path, duplicates="remove")


LANGUAGES = {
    "german": "Die Regierung hat den Plan für die Schulen nicht mit dem Land und der Stadt geteilt, aber sie will es.",
    "french": "Le but de la loi est que les écoles et les villes ne soient pas dans une crise pour des années.",
    "spanish": "El gobierno dijo que la ley de las escuelas y los pueblos no es una carga para el país en su crisis.",
    "russian": "Правительство сказало, что закон о школах и городах не будет в силе, но он был принят для всех на год.",
    "japanese": "政府は本日、新しい経済政策を発表しました。国民の生活を守るために予算を増やします。",
    "chinese": "政府在今天宣布了新的经济政策，为了改善人民的生活，我们将增加教育和医疗的预算。",
    "thai": "รัฐบาลได้ประกาศนโยบายเศรษฐกิจใหม่ที่จะช่วยประชาชนและโรงเรียนในประเทศของเรา",
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_stop_words_of_the_texts_language(language, caplog):
    texts, period = [LANGUAGES[language]] * 9, [1] * 9
    assert_same_corpus(corpus := from_texts(texts, period), from_texts(texts, period, stop_words=language))
    assert caplog.text.count(f"The texts are in {language.title()}, so") == 1
    assert corpus.counts.sum() < from_texts(texts, period, stop_words="english").counts.sum()


@pytest.mark.parametrize(
    "texts",
    [
        ["Vlada je rekla da se zakon o školama ne može primijeniti na sve, a to je za njih i u državi teško."],
        ["Los Angeles tax", "La Paz war", "El Salvador coffee", "Rio de Janeiro port"],
    ],
)
def test_no_language_is_taken_in_doubt(texts):
    assert (
        from_texts(texts * 9, [1] * len(texts) * 9)._wording.stop_words == from_texts(["tax"], [1])._wording.stop_words
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("日米同盟と防衛予算、COVID-19ワクチン接種", "日米 同盟 と 防衛 予算 covid-19 ワクチン 接種"),
        ("央行政策 股市上涨", "央行 政策 股市 上涨"),
        ("中华人民共和国 经济 发展", "中华人民共和国 经济 发展"),
        ("รัฐบาลประกาศนโยบาย", "รัฐบาล ประกาศ นโยบาย"),
        ("นายกรัฐมนตรี ประกาศ นโยบาย ใหม่", "นายกรัฐมนตรี ประกาศ นโยบาย ใหม่"),
    ],
)
def test_words_from_the_dictionary(text, expected):
    assert words(text) == Counter(expected.split())
    assert from_texts([text], [1], split=99).excerpts[0] == text


@pytest.mark.parametrize("text", [*LANGUAGES.values(), "The Economics of Trade in Los Angeles and the West"])
def test_the_default_embedding_goes_by_the_language(text):
    assert (Sample().add(Buffer.of([text] * 9)).languages() == ["en"]) == text.startswith("The")


def test_a_model_keeps_its_rules(monkeypatch, caplog, tmp_path):
    texts = ["经济改革开放政策", "教育医疗预算问题 © 2010 Acme Ltd."] * 3
    with monkeypatch.context() as patch:
        patch.setattr(rules, "has_dictionaries", lambda: False)
        corpus = from_texts(texts, [1, 2] * 3, boilerplate="keep")
    assert re.search(r'pairs of characters.*pip install "\.\[documents\]"', caplog.text)
    assert {"革开", "acme"} < set(corpus.vocabulary)
    (model := quiet_fit(corpus, 2)).save(path := tmp_path / "m.h5")
    released = ("tokenizer", "stop_words", "stem", "ngram_range", "turkish")
    with h5py.File(path) as file:
        assert file.attrs["version"] == 6
        stored = json.loads(file["wording"][:].tobytes())
    old = Wording.from_json(json.dumps({name: stored[name] for name in released}).encode())
    assert old == dataclasses.replace(corpus._wording, joins_breaks=False, abbreviations=False, mends=False)
    for saved in (tpf_fast.load(path), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(saved.transform(texts, period=[1, 2] * 3), model.transform(corpus))


@pytest.mark.parametrize(
    "notice",
    [
        "© 2022 The Author(s). Published with license by Madeup & Sons Group, LLC.",
        "Published with license by Madeup Press.",
        "Published under licence by Madeup Publishing Ltd.",
    ],
)
def test_licence_sentences_go_with_the_copyright(notice):
    assert words(f"{PROSE} {notice}") == words(PROSE)
    assert "licence" in words("Books are published under licence by law.")


def test_the_escapes_of_r():
    assert words("caf<U+00E9> tax<U+0001F44D><U+FE0F> <U+D840><U+DC00><U+D83D>") == words("café tax 𠀀")


GREEK = "Η κυβέρνηση και το κοινοβούλιο δεν θα είναι στην πόλη για να ψηφίσουν με τους πολίτες ΑΠΟ την αρχή"
CATALAN = "el vaixell és al port i els pescadors no van amb les xarxes per la mar però jo sóc a casa"
SPANISH = "el barco está en el puerto y los pescadores no van con las redes por su mar pero yo estoy para comer"
WELSH = "mae'r llywodraeth yn dweud bod y gwaith wedi ei wneud ac y bydd yr ysgol yn agor i'r plant ar ôl y gwyliau"


def test_greek_is_the_modern_language():
    found = from_texts([GREEK] * 9, [1] * 9).vocabulary.tolist()
    assert found == ["αρχή", "κοινοβούλιο", "κυβέρνηση", "πολίτες", "πόλη", "ψηφίσουν"]


def test_a_mixed_corpus_gets_several_lists(caplog):
    texts, period = [CATALAN, CATALAN, SPANISH] * 9, [1] * 27
    assert_same_corpus(from_texts(texts, period), from_texts(texts, period, stop_words="catalan,spanish"))
    assert "The texts are in Catalan and Spanish" in caplog.text


@pytest.mark.parametrize(
    ("text", "name"), [(WELSH, "Welsh"), ("მთავრობა და პარლამენტი არ არის ამ ქალაქში", "Georgian")], ids=range(2)
)
def test_a_language_without_a_list_is_named(text, name, caplog):
    from_texts([text] * 9, [1] * 9)
    assert f"no stop list for {name}" in caplog.text


def test_korean_is_told_how_to_get_a_tokenizer(caplog):
    texts = ["학교에서 교사는 도서를 읽었다 항구가 바다의 어부를 기다린다"] * 9
    from_texts(texts, [1] * 9, tokenizer="whitespace")
    assert "kiwipiepy" not in caplog.text
    from_texts(texts, [1] * 9)
    assert "The texts are in Korean" in caplog.text
    assert "tokenizer=nouns" in caplog.text
    with pytest.raises(ValueError, match="pip install kiwipiepy"):
        from_texts(texts, [1] * 9, stem="korean")

"""Topics are what texts share: no names of one text, no bot's sentences, labels or markup, and whole words."""

import dataclasses
import json
import random
import re
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.read.text.test_cleaning import ALL, LANGUAGES, words
from tests.read.text.test_texts import from_texts
from tests.support import quiet_fit
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text import stream
from tpf_fast.read.text.counting import count_like
from tpf_fast.read.text.rules import Preprocessing

THEME = ["harbour", "ferry", "storm", "tide", "pier", "sailor", "cargo", "anchor", "school", "teacher", "pupil", "exam"]
ENGLISH = "The point of the law is that the schools and the towns are not in a crisis for years."


def sentences(n, seed=0):
    rng = random.Random(seed)
    return ["The {} and the {} were at the {} with a {}.".format(*rng.sample(THEME, 4)) for _ in range(n)]


def stories(n):
    """Each has a hero of its own, in all of its paragraphs."""
    return ["\n\n".join(f"Hero{d}x came. {x}" for x in sentences(8, d)) for d in range(n)]


def heroes(corpus):
    return [term for term in corpus.vocabulary if term.startswith("hero")]


@pytest.mark.parametrize("split", [None, "paragraph"])
def test_the_terms_of_one_text_go(split, caplog):
    texts = stories(30)
    texts[1:4] = [f"{text} Hero0x." for text in texts[1:4]]  # so that this one is in enough texts
    corpus = from_texts(texts, [1] * 30, split=split, max_df=1.0)
    assert (heroes(corpus), set(THEME) <= set(corpus.vocabulary)) == ([], True)
    assert re.search("mostly in one text.*hero0x.*min_df=3", caplog.text)
    assert "hero0x" in from_texts(texts, [1] * 30, split=split, min_df=3, max_df=1.0).vocabulary


def test_few_texts_keep_their_own_terms_and_so_does_one_that_is_most_of_the_corpus():
    assert len(heroes(from_texts(stories(6), [1] * 6, split="paragraph"))) == 6
    texts = [" ".join(sentences(2000)), *sentences(40)]
    assert set(THEME) <= set(from_texts(texts, [1] * 41, max_df=1.0).vocabulary)


def test_copies_count_as_one_text():
    texts = [*dict.fromkeys(sentences(200)), *["Sputnik flew"] * 6, *(f"Vostok flew {n} times" for n in range(3))]
    found = from_texts(texts, [1] * len(texts)).vocabulary
    assert ("sputnik" in found, "vostok" in found) == (False, True)


def test_an_update_admits_no_name_of_one_text():
    model = quiet_fit(from_texts(stories(30), np.arange(30) % 2, split="paragraph", max_df=1.0), 2)
    new = [f"{text} Sputnik." for text in stories(40)[30:]]
    found = model.update(new, period=[2] * 10, progress=False).vocabulary
    assert ("sputnik" in found, "hero35x" in found) == (True, False)


@pytest.mark.parametrize("greeting", ["Hello {}! ", ""])
def test_a_sentence_that_is_much_of_the_words_goes(greeting, caplog):
    bot = greeting + "Please remember to pick a flair for your submission."
    texts = [bot.format(f"u{d}x") if d % 6 == 0 else text for d, text in enumerate(sentences(120))]
    assert "flair" not in from_texts(iter(texts), [1] * 120, **ALL).vocabulary
    assert re.search("Please remember .* in 20. Such text was removed.*boilerplate='keep'", caplog.text)
    assert "flair" in from_texts(texts, [1] * 120, boilerplate="keep", **ALL).vocabulary
    assert "flair" in from_texts([bot] * 20, [1] * 20, **ALL).vocabulary


@pytest.mark.parametrize("label", ["MR. {}. ", "Bo {}: ", "Mr. {} of Ohio. ", "**Dr {} (Leeds) (Lab):** "])
def test_speakers_labels_go_also_from_new_texts(label, caplog):
    names = ["MARSH", "QUILL", "THORN"]
    texts = ["\n\n".join(label.format(names[n % 3]) + x for n, x in enumerate(sentences(9, d))) for d in range(4)]
    texts[0] += " Ask Marsh."
    corpus = from_texts(texts, [1] * 4, min_df=1)
    assert set(corpus.vocabulary) == {*THEME, "ask", "marsh"}
    assert corpus.counts[:, [list(corpus.vocabulary).index("marsh")]].sum() == 1
    assert "Removed 36 labels such as" in caplog.text
    assert "quill" in from_texts(texts, [1] * 4, boilerplate="keep").vocabulary
    model = quiet_fit(corpus, 2)
    with_label, without = (model.transform([x + "The ferry."], period=1) for x in (label.format("MARSH"), ""))
    assert np.array_equal(with_label, without)


def test_a_recurring_sentence_goes_also_behind_a_label():
    formula = "I ask unanimous consent to proceed. "
    texts = [f"Bo {'Marsh' if d % 2 else 'Quill'}: {formula * (d % 3 == 0)}{x}" for d, x in enumerate(sentences(120))]
    assert set(from_texts(texts, [1] * 120, min_df=1, max_df=1.0).vocabulary) == set(THEME)


def test_a_title_before_a_colon_is_no_label():
    titles = [f"Reform{d}: {text}" for d, text in enumerate(sentences(40))] + ["Review: a", "Note: b"] * 5
    assert {"reform7", "review"} < set(from_texts(titles, [1] * 50, **ALL).vocabulary)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U.K. and UK's, the U.S.-led E.U. or US", "uk uk u.s. led eu u.s."),
        ("R&D, S&P, AT&amp;T and C++, e.g. at 9 a.m. for us", "r&d s&p at&t c++"),
        ("Plan B. A tax on salt&pepper by the W.H.O.", "plan tax salt pepper w.h.o."),
        ("govern-\nment, rail- \r\n  way, parlia¬\nment", "government railway parliament"),
        ("long-\nterm, as a long-term plan; Anglo-\nSaxon", "long term long term plan anglo saxon"),
        ("It doesnâ€™t â€œshutâ€\x9d the cafÃ©", "shut café"),
        ("It is â€œshutâ€ today", "shut today"),
        ("RT @ada_q99: tax for @Bo, amig@s", "tax amig"),
        (r"Schr\"odinger's $\mathcal{O}(n) \leq \frac{a}{b}$ \emph{bound} \cite{knuth}", "schrödinger bound"),
        (r"Fran\c{c}ois and G{\"o}del, it\'s \textbf{very \emph{new}}", "françois gödel new"),
        ("![A pier]({{ site.baseurl }}/assets/pier.png) and [tax](../law), [sic](laughter)", "pier tax sic laughter"),
        ("[The law](/acts/tax)", "law"),
        (r"tax\war in C:\budget", "tax war budget"),
        ("[deleted]\n\nthe word was [removed] here", "word removed"),
    ],
)
def test_words(text, expected):
    assert words(text, stop_words="english") == Counter(expected.split())


def test_handles_and_tex_can_be_kept(caplog):
    text = r"@ada on \emph{tax}"
    assert words(text).keys() == {"on", "tax"}
    assert re.search("TeX's commands from 1 text, and handles.*boilerplate='keep'", caplog.text)
    assert words(text, boilerplate="keep").keys() == {"ada", "on", "emph", "tax"}


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("arabic", "أن ان إن إلى الى أنه أنها هنا مما فيما"),
        ("russian", "это который которые также своей очень ещё еще всё"),
        ("french", "jusqu'à lorsqu'il puisqu'elle quelqu'un aujourd'hui leurs aussi très"),
        ("english", "um uh yeah okay gonna wanna oh hmm"),
    ],
)
def test_stop_lists_hold_the_commonest_function_words(language, text):
    assert words(f"{text} noun", stop_words=language).keys() == {"noun"}


@pytest.mark.parametrize("order", [sorted, lambda rows: sorted(rows, reverse=True), list], ids=range(3))
@pytest.mark.parametrize("once", [False, True])
def test_a_language_gets_its_list_wherever_its_rows_lie(order, once, monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_CHARACTERS", 2000)
    texts = order([LANGUAGES["german"] if d % 5 == 0 else ENGLISH for d in range(200)])
    found = set(from_texts(iter(texts) if once else texts, [1] * 200, max_df=1.0).vocabulary)
    assert {"regierung", "schools"} < found
    assert not {"die", "und", "the", "and"} & found


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_a_title_stands_in_for_a_missing_text(name, caplog, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    bodies = [None, "[removed]", "the ferry sailed", "NA"]
    frame = pd.DataFrame({"year": [1, 1, 2, 2], "title": ["tax", "war", "farm", None], "selftext": bodies})
    frame.to_csv(name, index=False) if "csv" in name else frame.to_parquet(name)
    assert list(tpf_fast.read_corpus(name, progress=False).excerpts) == ["tax", "war", "the ferry sailed", ""]
    assert "text=" not in quiet_fit(tpf_fast.read_corpus(name, progress=False), 2).methods()
    assert "'title' stands in for 2 missing texts" in caplog.text
    assert tpf_fast.read_corpus(name, text="selftext", progress=False).vocabulary.tolist() == ["ferry", "sailed"]


def test_a_term_of_many_texts_stays_however_often_one_repeats_it():
    texts = [f"{text} Sputnik." if d < 12 else text for d, text in enumerate(stories(30))]
    texts[0] += " Sputnik." * 50
    assert "sputnik" in from_texts(texts, [1] * 30).vocabulary


def test_rules_from_an_earlier_release_count_as_they_did():
    stored = json.loads(from_texts(["tax"], [1])._wording.to_json())
    newer = "abbreviations", "mends", "drops_marks", "drops_labels"
    old = Wording.from_json(json.dumps({name: x for name, x in stored.items() if name not in newer}).encode())
    texts = ["US and U.K. govern-\nment, @ada cafÃ© \\emph{tax}"]
    counted = count_like(lambda: texts, 1, Preprocessing.saved_in(old), np.array(["tax"], object))
    assert counted.vocabulary.tolist() == ["ada", "cafã", "emph", "govern", "ment", "tax"]


def test_a_model_holds_only_the_hash_of_a_sentence_that_was_removed(tmp_path):
    bot = "Please remember to pick a flair for your submission."
    texts = [f"{text} {bot * (d % 6 == 0)}" for d, text in enumerate(sentences(120))]
    quiet_fit(corpus := from_texts(texts, [1] * 120), 2).save(tmp_path / "m.h5")
    assert corpus._wording.sentence_keys == (1991563578029765609,)  # as saved models have it
    with h5py.File(tmp_path / "m.h5") as file:
        assert b"flair" not in file["wording"][:].tobytes()
    as_text = dataclasses.replace(corpus._wording, sentence_keys=(), sentences=(bot[:-1],))
    for wording in (tpf_fast.load(tmp_path / "m.h5")._posterior.names.wording, as_text):
        counted = count_like(lambda: [f"Tax. {bot}"], 1, Preprocessing.saved_in(wording), np.array(["tax"], object))
        assert counted.vocabulary.tolist() == ["tax"]

"""Topics from keywords, and their names."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests.read.text.test_passages import THEMES, speeches
from tests.support import HERE, assert_close, assert_identical, quiet_fit, slow, small_corpus
from tpf_fast import Corpus
from tpf_fast.cli import main
from tpf_fast.corpus.wording import Wording
from tpf_fast.fitted.keywords import as_lists
from tpf_fast.read.text.patterns import Matcher

KEYWORDS = {"Health": ["Doctors"], "<b>Tax</b>": ["taxe*", "taxs"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def texts():
    return Corpus.from_texts(speeches(), np.arange(24) % 3, split="paragraph", author=np.arange(24) % 4, progress=False)


@pytest.mark.parametrize(
    "options", [{"init": "consensus"}, {"init": "random"}, {"solver": "adam", "epochs": 3}, {"using": tpf_fast.fit_dpf}]
)
def test_named_topics_come_first_and_the_others_are_free(texts, options):
    model = quiet_fit(texts, 5, keywords=KEYWORDS, **options)
    assert model.labels[:2] == list(KEYWORDS)
    assert model.keywords == {"Health": ["doctors"], "<b>Tax</b>": ["taxed", "taxer", "taxs"]}
    found = [sorted(model.top_terms(k, n=6, by="frequency")) for k in range(5)]
    assert [found[0].count("doctors"), found[1].count("taxs")] == [1, 1]
    if options.get("init") == "consensus":
        assert (found[:2], sorted(found)) == ([sorted(THEMES[4]), sorted(THEMES[0])], sorted(map(sorted, THEMES)))
        assert model.stability(texts, 1, progress=False).tolist() == [1] * 5


def test_no_keywords_change_nothing(corpus, model):
    assert_identical(quiet_fit(corpus, 3, epochs=20, keywords={}), model)


def test_streamed_resumed_and_saved_fits_are_the_same(texts):
    model = quiet_fit(texts, 3, keywords=KEYWORDS, epochs=6)
    with pytest.warns(RuntimeWarning, match="even from disk"):
        assert_identical(quiet_fit(texts, 3, keywords=KEYWORDS, epochs=6, max_memory="50MB"), model)
    for epochs in (3, 6):
        resumed = quiet_fit(texts, 3, keywords=KEYWORDS, epochs=epochs, checkpoint="run.h5")
    assert_identical(resumed, model)
    for copy in (tpf_fast.load("run.h5"), pickle.loads(pickle.dumps(model))):
        assert (copy.keywords, copy.labels, copy.criteria(texts)) == (
            model.keywords,
            model.labels,
            model.criteria(texts),
        )
    for keywords in (None, {"Health": ["doctored"]}):
        with pytest.raises(ValueError, match="checksum of the keywords"):
            quiet_fit(texts, 3, keywords=keywords, checkpoint="run.h5")


@slow
def test_a_cluster_gives_the_same_fit(texts):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, dashboard_address=None) as client:
        shared = quiet_fit(texts, 2, keywords=KEYWORDS, epochs=6, client=client)
    assert_close(shared.history["elbo"], quiet_fit(texts, 2, keywords=KEYWORDS, epochs=6).history["elbo"])


@pytest.mark.parametrize(
    ("pattern", "stem", "expected"),
    [
        ("TAX", None, ["tax"]),
        ("tax*", None, ["tax", "taxi", "tax cuts"]),
        ("tax?", None, ["taxi"]),
        ("tax_cuts", None, ["tax cuts"]),
        ("Taxing  cut", "english", ["tax cuts"]),
        ("long-term", None, ["long term"]),
        ("children's", None, ["children"]),
        ("nhs", None, ["NHS"]),
        ("c++", None, ["c++"]),
        ("[t]ax*", None, []),
        ("tax rises", None, []),
    ],
)
def test_keywords_go_through_the_corpus_rules(pattern, stem, expected):
    terms = np.array(["tax", "taxi", "tax cuts", "long term", "children", "NHS", "c++", "syntax"], object)
    assert terms[Matcher(terms, Wording(stem=stem)).columns(pattern)].tolist() == expected


def test_missing_and_rare_keywords_are_named_once():
    corpus = Corpus([[9, 1, 0], [9, 1, 0]], [1, 2], vocabulary=["tax", "war", "unused"])
    with pytest.warns(UserWarning, match=r"'unused' \(a\); 'nhs' \(b\).*fewer than 5 uses: 'war' \(b\)") as caught:
        quiet_fit(corpus, 2, epochs=1, keywords={"a": ["tax", "unused"], "b": "war, nhs"})
    assert len(caught) == 1
    for keywords, message in [
        ({"a": ["tax"], "b": ["unused", "z*"]}, r"none of its keywords.*'z\*' \(b\)"),
        (dict.fromkeys("abc", "tax"), "3 lists of keywords, but only 2 topics"),
        ({"a": []}, "has no keywords"),
        (["tax"], "must map names to lists"),
        ({"a": [3]}, "must be strings"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            quiet_fit(corpus, 2, keywords=keywords)


LISTS = {"santé": ["nhs", "sick pay"], "tax": ["tax*"]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "content",
    [
        json.dumps(LISTS, indent=1),
        "# mine\r\nsanté: nhs, sick pay,\r\n\r\ntax : tax*\r\n",
        "santé:\n  - nhs\n  - 'sick pay'\ntax: [tax*]\n",
        "Topic;Keyword\nsanté;nhs\n;sick pay\ntax;tax*\n",
        ',keywords,name\n1,"nhs, sick pay",santé\n2,tax*,tax\n',
        "My lists\nsanté\ttax\nnhs\ttax*\nsick pay\n",
        "santé,nhs\nsanté,sick pay\ntax,tax*\ntax,tax*\n",
    ],
)
def test_files_of_keywords(content, encoding):
    Path("keywords.txt").write_text(content, encoding)
    assert as_lists("keywords.txt", 2) == LISTS


def test_a_workbook_of_keywords_and_the_command(texts, capsys):
    pd.DataFrame({"Health": ["doctors", "doctored"], "Tax": ["tax*", None]}).to_excel("keywords.xlsx", index=False)
    texts.save("dtm.h5")
    assert main(["fit", "dtm.h5", "-K", "2", "-q", "--keywords", "keywords.xlsx"]) == 0
    assert "Topic 1, Tax (" in capsys.readouterr().out
    assert_identical(tpf_fast.load("dtm.model.h5"), quiet_fit(texts, 2, keywords="keywords.xlsx"))


def test_labels_can_be_set_and_are_saved_and_used(texts):
    model = quiet_fit(texts, 3, keywords=KEYWORDS, epochs=3)
    own = ", ".join(model.top_terms(2, n=3))
    assert model.labels == [*KEYWORDS, own]
    model.labels[-1] = "Free"
    model.labels = {0: "Care"}
    model.save("model.h5")
    for copy in (
        tpf_fast.load("model.h5"),
        pickle.loads(pickle.dumps(model)),
        quiet_fit(texts, 3, init=model, epochs=1),
    ):
        assert copy.labels == ["Care", "<b>Tax</b>", "Free"]
    assert model.to_frame("prevalence", labels={2: "Other"}).label.unique().tolist() == ["Care", "<b>Tax</b>", "Other"]
    assert "(Free)" in model.terms_table(2)
    with pytest.raises(ValueError, match="one for each of the 3"):
        model.labels = ["a"]
    model.labels = None
    assert model.labels == [*KEYWORDS, own]


def test_a_stored_model_with_keywords_opens():
    model = tpf_fast.load(HERE / "files/keywords_v3.h5")
    assert (model.labels, model.keywords) == (["farming", "Rest"], {"farming": ["farms"]})
    assert_close(model.criteria(HERE / "files/corpus_v3.h5").elbo, model.history["elbo"][-1])


def test_a_topic_that_has_become_another_theme_loses_its_name_everywhere(tmp_path):
    rng, vocabulary = np.random.default_rng(0), [f"w{v}" for v in range(40)]
    counts = rng.poisson(2 * np.kron(np.eye(2), np.ones(20))[np.arange(300) % 2])
    counts[12:, 0] = 0  # a keyword of six documents, in a theme of 150
    corpus = tpf_fast.Corpus(counts, np.arange(300) // 100, vocabulary=vocabulary)
    with pytest.warns(UserWarning, match="'liquor' is now called 'w.*keywords are 0.3% of its words"):
        model = quiet_fit(corpus, 2, keywords={"liquor": ["w0"], "true": ["w25", "w26"]})
    model.save(tmp_path / "model.h5")
    (model := tpf_fast.load(tmp_path / "model.h5")).report(tmp_path / "report.html")
    assert (model.labels[1], model.keywords["liquor"]) == ("true", ["w0"])
    assert all("liquor" not in text for text in (model.labels[0], model.trends().table(), model.terms_table(0)))
    assert "liquor became other themes" in model.methods()
    assert "liquor" not in model.update(corpus[200:], 3, progress=False).labels
    model.labels[0] = "liquor"
    assert model.labels == ["liquor", "true"]


@pytest.mark.filterwarnings("ignore:a named topic")
def test_the_last_checkpoint_is_the_model_after_its_name_has_moved(tmp_path, monkeypatch):
    corpus, moves = small_corpus(D=200), iter([True, False])
    monkeypatch.setattr("tpf_fast.fitted.fitting._has_moved_on", lambda _: next(moves, False))
    options = {"keywords": {"a": ["term1"]}, "checkpoint": tmp_path / "state.h5"}
    model = quiet_fit(corpus, 3, **options)
    assert model.history["elbo"][0] > quiet_fit(corpus, 3, keywords=options["keywords"]).history["elbo"][-1]
    for again in (tpf_fast.load(tmp_path / "state.h5"), quiet_fit(corpus, 3, **options)):
        assert np.array_equal(again.topic_words(), model.topic_words())
        assert again.methods() == model.methods()

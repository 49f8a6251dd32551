"""Merged topics, names for an earlier model's topics, and topics that stay empty."""

from contextlib import nullcontext

import numpy as np
import pytest

import tpf_fast
from bench.quality import recurring
from tests.fitted.test_embeddings import BOTH, short_texts
from tests.support import assert_finite, quiet_fit
from tpf_fast.cli import main

THEMES = ["tax", "health", "army", "farm", "school"]


@pytest.fixture(scope="module")
def corpus():
    rng = np.random.default_rng(0)
    period = rng.integers(4, size=800)
    theme = np.array([rng.choice(5, p=np.array([1 + t, 4 - t, 2, 2, 1]) / 10) for t in period])
    counts = rng.poisson(0.02 + 2 * (np.arange(50) // 10 == theme[:, None]))
    terms = [f"{name}{i}" for name in THEMES for i in range(10)]
    return tpf_fast.Corpus(counts, period, vocabulary=terms, author=rng.integers(30, size=800))


def themes(model):
    return [model.top_terms(k, n=1)[0][:-1] for k in range(len(model.labels))]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"share_prior": "period"},
        {"covariance": "full", "dynamics": "ar"},
        {"using": tpf_fast.fit_pf},
        {"using": tpf_fast.fit_dpf},
    ],
)
def test_a_merged_model_is_a_fit_of_the_sum(corpus, options, tmp_path):
    model = quiet_fit(corpus, 5, **options)
    model.labels[4], before = "Mine", model.topic_words()
    new = model.merge({"Both": [3, 1]}, corpus, progress=False)
    assert new.labels == [model.labels[0], "Both", model.labels[2], "Mine"]
    assert np.abs(new.trends().estimate[1] - model.trends().estimate[[1, 3]].sum(axis=0)).max() < 0.03
    assert recurring(model._posterior.pooled_beta()[:, [0, 2, 4]], new._posterior.pooled_beta()[:, [0, 2, 3]]).all()
    assert new.criteria(corpus).elbo == pytest.approx(new.history["elbo"][-1], rel=1e-5)
    assert (new.share_prior is None) == (model.share_prior is None)
    assert np.array_equal(model.topic_words(), before)
    new.save(tmp_path / "m.h5")
    assert tpf_fast.load(tmp_path / "m.h5").labels == new.labels


def test_keywords_stay_with_their_topics(corpus):
    model = quiet_fit(corpus, 5, keywords={name: [f"{name}1"] for name in THEMES[:3]})
    new = model.merge([["tax", "army"], [3, 4]], corpus, progress=False)
    assert new.keywords == {"tax + army": ["tax1", "army1"], "health": ["health1"]}
    assert new.labels[:2] == ["tax + army", "health"]
    assert model.merge({"Care": [4, 1]}, corpus, progress=False).keywords["Care"] == ["health1"]
    assert_finite(model.merge([range(5)], corpus, progress=False))


def test_neighbourhoods_stay_without_the_vectors():
    model = quiet_fit(corpus := short_texts(), 4, **BOTH)
    new = model.merge([[0, 1]], corpus.counts, progress=False)
    assert np.array_equal(new.share_prior.centres, model.share_prior.centres)
    assert new.transform(corpus).shape == (600, 3)


@pytest.mark.parametrize(
    ("topics", "message"),
    [
        ([[0, 5]], "topic k must"),
        ([[0, 1], [1, 2]], "1 is named twice"),
        ([[0]], "two topics or more"),
        ([0, 1], "a list of"),
        ([], "a list of"),
    ],
)
def test_wrong_merges(corpus, topics, message):
    with pytest.raises(ValueError, match=message):
        quiet_fit(corpus, 5, epochs=1).merge(topics, corpus)


def test_the_command(corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    corpus.save("dtm.h5")
    quiet_fit(corpus, 5).save("dtm.model.h5")
    assert (
        main(["merge", "dtm.model.h5", "dtm.h5", "--topics", "0,1", "--topics", "A=B=4,3", "-q", "--report", "r.html"])
        == 0
    )
    assert tpf_fast.load("dtm.merged.h5").labels[2:] == ["A=B"]
    assert "tpf-fast merge" in (tmp_path / "r.html").read_text()
    assert main(["merge", "dtm.model.h5", "dtm.h5", "--topics", "0,1", "-o", "dtm.h5"]) == 1


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_pf])
def test_new_keywords_name_the_most_similar_topics(corpus, using, caplog):
    model = quiet_fit(corpus, 5, using=using)
    old = themes(model)
    model.labels = [f"old {name}" for name in old]
    fewer = tpf_fast.Corpus(corpus.counts[:, 1:], corpus.period + 1, vocabulary=corpus.vocabulary[1:])
    for data in (corpus, fewer):
        with (
            pytest.warns(UserWarning, match="lacks 1 period and 1 term")
            if data is fewer and using is tpf_fast.fit
            else nullcontext()
        ):
            new = quiet_fit(data, 5, init=model, keywords={"A": [f"{old[4]}1"], "B": [f"{old[2]}*"]})
        assert themes(new) == [old[k] for k in (4, 2, 0, 1, 3)]
        assert new.labels == ["A", "B", *(f"old {old[k]}" for k in (0, 1, 3))]
    assert "'A' from its topic 4, 'B' from its topic 2" in caplog.text

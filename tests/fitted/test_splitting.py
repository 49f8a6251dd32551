"""Splitting a topic."""

import numpy as np
import pytest

import tpf_fast
from tests.support import assert_close, quiet_fit, slowly
from tpf_fast.api.planted import match_topics, planted_corpus

QUIET = {"device": "cpu", "progress": False}


@pytest.fixture(scope="module")
def planted():
    corpus, topics = planted_corpus(D=3000, V=300, K=5, T=3, mean_length=40)
    return tpf_fast.Corpus(
        corpus.counts, corpus.period, vocabulary=corpus.vocabulary, author=np.arange(3000) // 2
    ), topics


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({}, [1, 3]),
        ({"paths": "used"}, [0, 2, 4]),
        ({"using": tpf_fast.fit_pf}, [1, 3]),
        slowly({"share_prior": "period", "dynamics": "ar", "covariance": "full"}, [1, 3]),
        slowly({"using": tpf_fast.fit_dpf}, [1, 3]),
    ],
)
def test_a_merged_topic_gives_its_parts_back(options, parts, planted):
    corpus = planted[0]
    model = quiet_fit(corpus, 5, init="consensus", **options)
    merged = model.merge([parts], corpus, **QUIET)
    merged.labels = {k: f"kept {k}" for k in range(len(merged.labels))}
    before = merged.beta.copy()
    split = merged.split(f"kept {parts[0]}", corpus, len(parts), **QUIET)
    order, overlap = match_topics(model.beta / model.beta.sum(axis=1, keepdims=True), split.beta)
    assert overlap.min() > 0.97
    assert sorted(order[parts]) == [parts[0], *range(6 - len(parts), 5)]
    assert_close(split.prevalence()[order], model.prevalence(), 0.02)
    assert [x.startswith("kept") for x in split.labels] == [k not in order[parts] for k in range(5)]
    assert np.array_equal(merged.beta, before)


def test_the_keywords_stay_with_their_part(planted):
    corpus, topics = planted
    words = [f"w{v}" for v in np.argsort(-topics[0, :, 1])[:3]]
    merged = quiet_fit(corpus, 5, keywords={"ours": words}).merge([[0, 1, 2]], corpus, **QUIET)
    split = merged.split(0, corpus, 3, **QUIET)
    assert (split.keywords, match_topics(topics, split.beta)[0][0]) == (merged.keywords, 0)


def test_what_cannot_be_split(model, corpus):
    for k, parts, said in ((3, 2, "the topic k must be"), (0, 1, "parts must be"), (0, 500, "too few words")):
        with pytest.raises(ValueError, match=said):
            model.split(k, corpus, parts, **QUIET)
    with pytest.raises(ValueError, match="the same documents and terms"):
        model.split(0, corpus.counts[:5])

"""Assigning, updating, new topics, merging and splitting on each device, against the CPU's."""

import numpy as np
import pytest

from tests.support import assert_close, quiet_fit, small_corpus
from tpf_fast.engine.cuda.backend import CudaBackend


@pytest.fixture
def on_gpu(monkeypatch):
    """Lists the topics of the documents that a GPU's back end is given."""
    seen, real = [], CudaBackend.documents

    def documents(backend, shards, theta, *others):
        seen.append(theta.shape[1])
        return real(backend, shards, theta, *others)

    monkeypatch.setattr(CudaBackend, "documents", documents)
    return seen


def parts(**options):
    corpus = small_corpus(D=40, V=12, T=3, rate=2)
    is_new = corpus.period == 2
    return quiet_fit(corpus[~is_new], 2, **options), corpus[is_new]


@pytest.mark.parametrize("options", [{}, {"paths": "used", "share_prior": "period"}], ids=str)
def test_assigning_and_updating(options, device, on_gpu):
    model, new = parts(**options)
    for call in (model.assign, lambda *data, **where: model.update(*data, progress=False, **where)):
        on_gpu.clear()
        found, expected = call(new, device=device), call(new, device="cpu")
        assert bool(on_gpu) == (device != "cpu")
        assert_close(found.topic_words(), expected.topic_words(), 1e-3)
        assert_close(found.beta, expected.beta, 1e-3)


def test_a_new_topic(device, on_gpu):
    model, new = parts()
    found = model.update(new, new_topics=1, device=device, progress=False)
    assert ({3, 4} <= set(on_gpu)) == (device != "cpu")
    assert_close(found.topic_words()[-len(new.period) :].sum(axis=1), new.counts.sum(axis=1))
    assert not found.theta[: -len(new.period), 2].any()


def test_merging(device, corpus):
    model = quiet_fit(corpus, 3)
    found, expected = (model.merge([[0, 2]], corpus, device=where, progress=False) for where in (device, "cpu"))
    assert found.device == device
    assert_close(found.topic_words(), expected.topic_words(), 1e-2)


def test_splitting(device, corpus, on_gpu):
    found = quiet_fit(corpus, 3).split(0, corpus, device=device, progress=False)
    assert ({2, 4} <= set(on_gpu)) == (device != "cpu")
    assert_close(found.topic_words().sum(axis=1), np.asarray(corpus.counts.sum(axis=1)))

"""The default start."""

import tracemalloc

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import tpf_fast
from tests.support import assert_close, assert_finite, assert_identical, quiet_fit, slow, small_corpus
from tpf_fast.api.planted import match_topics, planted_corpus
from tpf_fast.engine import shards
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.start import consensus
from tpf_fast.runtime.threads import ThreadPool

CPU = CpuBackend(ThreadPool(1))


def fit(data, K, **options):
    return quiet_fit(data, K, init="consensus", **options)


@pytest.fixture(scope="module")
def planted():
    """So clean that it has fewer positive eigenvalues than a run wants."""
    return planted_corpus(D=4000, V=300, K=5, T=3, mean_length=30)


@pytest.mark.parametrize("using", [tpf_fast.fit, tpf_fast.fit_pf, tpf_fast.fit_dpf])
def test_it_is_the_default_of_every_fit_function(using, corpus):
    corpus = tpf_fast.Corpus(corpus.counts, corpus.period, author=np.arange(60) % 9)
    default = using(corpus, 3, epochs=2, device="cpu", progress=False)
    assert_identical(default, fit(corpus, 3, using=using, epochs=2))
    assert not np.allclose(default.beta, quiet_fit(corpus, 3, using=using, init="spectral", epochs=2).beta)


@pytest.mark.parametrize("solver", ["newton", "adam"])
def test_planted_topics_are_found(solver, planted):
    options = {"solver": solver, "epochs": 25} if solver == "adam" else {}
    assert match_topics(planted.topics, fit(planted.corpus, 5, **options).beta)[1].min() > 0.9


@pytest.mark.filterwarnings("ignore:even from disk")
def test_the_same_bits_with_any_threads_and_from_disk(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(consensus, "SAMPLE_ENTRIES", 6000)
    monkeypatch.setattr(shards, "SHARD_WORK", 4000)
    planted.corpus.save(path := tmp_path / "dtm.h5")
    expected, streamed = fit(path, 5, epochs=2, threads=1), fit(path, 5, epochs=2, max_memory="1MB")
    assert streamed._posterior.on_disk
    assert_identical(streamed, expected)
    assert_identical(fit(path, 5, epochs=2, threads=5), expected)
    assert not np.allclose(fit(path, 5, epochs=2, seed=1).beta, expected.beta)


def test_any_device_agrees(device, monkeypatch):
    monkeypatch.setattr(consensus, "_RUNS", (3, 3))
    corpus = planted_corpus(D=150, V=30, K=2, T=2).corpus
    assert_close(fit(corpus, 2, epochs=2, device=device).beta, fit(corpus, 2, epochs=2).beta, 1e-3)


@pytest.mark.parametrize(("D", "V", "K"), [(20, 40, 1), (20, 40, 5), (20, 40, 25), (60, 6, 5), (60, 4, 5), (2, 40, 5)])
def test_small_corpora(D, V, K):
    model = fit(small_corpus(D=D, V=V, T=2), K)
    assert model.beta.shape == (K, V, 2)
    assert_finite(model)


def test_a_sample_may_be_all_empty_documents(monkeypatch):
    monkeypatch.setattr(consensus, "SAMPLE_ENTRIES", 3)
    counts = np.vstack([small_corpus(D=10).counts.toarray(), np.zeros((300, 20), int)])
    assert_finite(fit(counts, 3, period=np.zeros(310, int), epochs=3))


@slow
def test_the_most_topics():
    model = fit(planted_corpus(D=1500, V=1200, K=10, T=1, mean_length=60).corpus, 1024, epochs=1)
    assert_finite(model)
    assert len(np.unique(model.beta[:, :, 0], axis=0)) == 1024


def pooled(*runs):
    """Topics that are spread evenly over a few of 12 terms, each with its share of its run's words."""
    topics = [topic for run in runs for topic in run.items()]
    roots = np.array([np.isin(range(12), terms) / np.sqrt(len(terms)) for terms, _ in topics], np.float32)
    return np.array([words for _, words in topics]), np.rint(2048 * roots), len(runs)


def test_what_recurs_beats_what_is_large_once():
    always, small = (0, 1, 2, 3), (4, 5)
    runs = [{always: 0.55, small: 0.05, (accident,): 0.4} for accident in range(6, 11)]
    shares = consensus.agreed_shares(CPU, *pooled(*runs), K=2)[0]
    assert_close(shares, np.array([[1, 0]] * 4 + [[0, 1]] * 2 + [[0.5, 0.5]] * 6, float))


def test_with_fewer_themes_than_topics_the_loosest_is_split():
    runs = [{(0, 1, 2, 3): 0.5, (6, 7): 0.5}, {(0, 1, 2, 4): 0.5, (6, 7): 0.5}]
    assert consensus.agreed_shares(CPU, *pooled(*runs), K=2)[0][[3, 4]].argmax(axis=1).tolist() in (
        [0, 0],
        [1, 1],
    )
    assert len(set(consensus.agreed_shares(CPU, *pooled(*runs), K=3)[0][[3, 4, 6]].argmax(axis=1))) == 3
    assert consensus.agreed_shares(CPU, *pooled(runs[0], runs[0]), K=3)[0].shape == (12, 3)


def test_the_memory_plan_knows_what_it_takes():
    corpus, K = planted_corpus(D=3000, V=4000, K=5, T=1, mean_length=30).corpus, 5
    parts = shards.Shards(corpus.counts, corpus.period, 1)
    arguments = CPU, parts, K, tpf_fast.Priors(), 0, lambda stage: None
    consensus.consensus_topics(*arguments)  # compiles
    tracemalloc.start()
    assert consensus.consensus_topics(*arguments) is not None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < consensus.start_bytes(4000, K, corpus.counts.nnz, 1) < 2 * peak


def test_it_shows_progress(corpus, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    fit(corpus, 3, epochs=1, progress=True)
    assert "Starting (run 10 of 10)" in capsys.readouterr().err


def test_two_halves_of_a_large_theme_do_not_push_out_a_small_one():
    topics = np.zeros((6, 15))
    topics[0, :3] = topics[1, 1:4] = topics[2, 4:7] = topics[3, 7:10] = topics[4, 10:13] = 1 / 3
    topics[5, 13:] = 1 / 2
    roots = np.tile(np.rint(2048 * np.sqrt(topics)), (3, 1)).astype(np.float32)
    shares, is_sure = consensus.agreed_shares(CPU, np.tile([3, 3, 9, 8, 7, 1], 3) / 31, roots, 3, K=5)
    assert (shares[[0, 3, 4, 7, 10, 13]].argmax(axis=1).tolist(), is_sure) == ([3, 3, 0, 1, 2, 4], True)


@pytest.mark.parametrize("least", [1, 40])
def test_the_clusters_are_scipys(least):
    rng = np.random.default_rng(0)
    topics = rng.gamma(0.3, 1, (8, 50)).repeat(10, axis=0) * rng.gamma(0.9, 1, (80, 50))
    roots = np.rint(2048 * np.sqrt(topics / topics.sum(axis=1, keepdims=True))).astype(np.float32)
    tree = linkage(squareform(1 - roots @ roots.T / 2048**2, checks=False), "average")
    labels = fcluster(tree, *((0.3, "distance") if least == 1 else (least, "maxclust")))
    assert 8 <= labels.max() <= 40
    assert sorted(map(sorted, consensus._clusters(consensus._overlaps(CPU, roots), least))) == sorted(
        np.flatnonzero(labels == n).tolist() for n in set(labels)
    )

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
from tpf_fast.engine.backend import Topics
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.start import consensus, pooling, spectral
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
    monkeypatch.setattr(spectral, "SAMPLE_ENTRIES", 30_000)
    monkeypatch.setattr(consensus, "STEP_ENTRIES", 6000)
    monkeypatch.setattr(shards, "SHARD_WORK", 4000)
    planted.corpus.save(path := tmp_path / "dtm.h5")
    expected, streamed = fit(path, 5, epochs=2, threads=1), fit(path, 5, epochs=2, max_memory="1MB")
    assert streamed._posterior.on_disk
    assert_identical(streamed, expected)
    assert_identical(fit(path, 5, epochs=2, threads=5), expected)
    assert not np.allclose(fit(path, 5, epochs=2, seed=1).beta, expected.beta)


def test_any_device_agrees(device):
    corpus = planted_corpus(D=150, V=30, K=2, T=2).corpus
    assert_close(fit(corpus, 2, starts=3, epochs=2, device=device).beta, fit(corpus, 2, starts=3, epochs=2).beta, 1e-3)


@pytest.mark.parametrize(("D", "V", "K"), [(20, 40, 1), (20, 40, 5), (20, 40, 25), (60, 6, 5), (60, 4, 5), (2, 40, 5)])
def test_small_corpora(D, V, K):
    model = fit(small_corpus(D=D, V=V, T=2), K)
    assert model.beta.shape == (K, V, 2)
    assert_finite(model)


def test_a_sample_may_be_all_empty_documents(monkeypatch):
    monkeypatch.setattr(spectral, "SAMPLE_ENTRIES", 3)
    counts = np.vstack([small_corpus(D=10).counts.toarray(), np.zeros((300, 20), int)])
    assert_finite(fit(counts, 3, period=np.zeros(310, int), epochs=3))


@slow
def test_the_most_topics():
    model = fit(planted_corpus(D=1500, V=1200, K=10, T=1, mean_length=60).corpus, 1024, epochs=1)
    assert_finite(model)
    assert len(np.unique(model.beta[:, :, 0], axis=0)) == 1024


def themes_of(runs, V=12):
    """Of topics that are spread evenly over a few terms, each with its words."""
    parts = []
    for run in runs:
        roots = np.array([np.isin(range(V), terms) / np.sqrt(len(terms)) for terms in run], np.float32)
        parts.append(pooling.Themes.of(CPU, Topics(np.array(list(run.values())), roots)))
    return pooling.Themes.side_by_side(parts)


def shares_of(runs, K, V=12):
    return consensus.agreed_shares(themes_of(runs, V).pooled(K).without_twins(K), np.arange(V), V, K)


def test_what_recurs_beats_what_is_large_once():
    always, small = (0, 1, 2, 3), (4, 5)
    runs = [{always: 0.55, small: 0.05, (accident,): 0.4} for accident in range(6, 10)]
    assert_close(shares_of(runs, 2), np.array([[1, 0]] * 4 + [[0, 1]] * 2 + [[0.5, 0.5]] * 6, float))


def test_with_fewer_themes_than_topics_the_loosest_is_split():
    runs = [{(0, 1, 2, 3, 4): 0.5, (6, 7): 0.5}, {(0, 1, 2, 3, 5): 0.5, (6, 7): 0.5}]
    assert len(set(shares_of(runs, 2)[[4, 5]].argmax(axis=1))) == 1
    assert len(set(shares_of(runs, 3)[[4, 5, 6]].argmax(axis=1))) == 3
    assert shares_of(runs[:1], 3).shape == (12, 3)


def test_the_terms_that_no_run_saw_follow_the_topics_sizes():
    shares = consensus.agreed_shares(themes_of([{(0,): 0.9, (1,): 0.1}], 2).pooled(2), np.array([0, 2]), 3, 2)
    assert_close(shares, np.array([[1, 0], [0.75, 0.25], [0, 1]]))


def test_halves_agree_as_well_as_their_worst_topic():
    first, second = ({(0, 1): 0.6, (2, 3, 4, last): 0.3, (last + 3,): 0.1} for last in (5, 6))
    halves = [themes_of([run, run]).pooled(2) for run in (first, second)]
    assert_close(halves[0].least_agreement(halves[1], 1), 1)
    assert_close(halves[0].least_agreement(halves[1], 2), 0.75)


def test_runs_are_added_until_the_halves_agree(planted, monkeypatch):
    rounds = consensus.rounds_of(5, planted.corpus.counts.nnz, None)
    assert fit(planted.corpus, 5, epochs=0)._posterior.run.starts == rounds[0] < rounds[-1]
    monkeypatch.setattr(consensus, "_AGREED", 1.1)
    assert fit(planted.corpus, 5, epochs=0)._posterior.run.starts == rounds[-1]


def test_the_cap_grows_with_the_corpus_and_falls_with_the_topics():
    assert [consensus.rounds_of(25, entries, None)[-1] for entries in (100, 10**6, 10**9)] == [10, 106, 118]
    assert consensus.rounds_of(25, 10**9, None) == [10, 20, 40, 118]
    assert consensus.rounds_of(100, 10**9, None) == [2, 4, 8, 16, 30]
    assert consensus.rounds_of(1024, 10**9, None) == [2, 4]


@pytest.mark.parametrize("starts", [1, 2, 7, 45])
def test_starts_is_the_number_of_short_fits(starts, planted, tmp_path):
    fit(planted.corpus, 5, starts=starts).save(tmp_path / "model.h5")
    model = tpf_fast.load(tmp_path / "model.h5")
    assert model._posterior.run.starts == model.settings["starts"] == starts
    assert f"starts={starts}," in model.methods()
    assert starts == 1 or f"the consensus of {starts} short fits" in " ".join(model.methods().split())
    assert starts == 1 or match_topics(planted.topics, model.beta)[1].min() > 0.9


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"starts": 0}, "starts must be"),
        ({"starts": 2.5}, "starts must be"),
        ({"starts": 10**6}, "starts must be"),
        ({"starts": 3, "init": "random"}, "no other start has any"),
    ],
)
def test_wrong_starts_are_refused(options, said, corpus):
    with pytest.raises((TypeError, ValueError), match=said):
        tpf_fast.fit(corpus, 3, **options)


def test_a_checkpoint_belongs_to_its_starts(corpus, tmp_path):
    fit(corpus, 3, starts=4, epochs=1, checkpoint=tmp_path / "run.h5")
    with pytest.raises(ValueError, match="starts is 4 there and 6 here"):
        fit(corpus, 3, starts=6, epochs=2, checkpoint=tmp_path / "run.h5")


def test_the_memory_plan_knows_what_it_takes(monkeypatch):
    monkeypatch.setattr(consensus, "_OF_THE_WORDS", 1)  # the plan is made before the uses are known
    corpus, K = planted_corpus(D=3000, V=4000, K=5, T=1, mean_length=30).corpus, 5
    parts = shards.Shards(corpus.counts, corpus.period, 1)
    arguments = CPU, parts, K, 10, 0, lambda stage: None
    consensus.consensus_topics(*arguments)  # compiles
    tracemalloc.start()
    assert consensus.consensus_topics(*arguments) is not None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < consensus.start_bytes(4000, K, corpus.counts.nnz, 10, 1) < 2 * peak


def test_it_shows_progress(corpus, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    fit(corpus, 3, epochs=1, progress=True)
    assert "Starting (short fit 10 of 10)" in capsys.readouterr().err


def test_two_halves_of_a_large_theme_do_not_push_out_a_small_one():
    run = {(0, 1, 2): 3, (1, 2, 3): 3, (4, 5, 6): 9, (7, 8, 9): 8, (10, 11, 12): 7, (13, 14): 1}
    assert shares_of([run] * 3, 5, V=15)[[0, 3, 4, 7, 10, 13]].argmax(axis=1).tolist() == [3, 3, 0, 1, 2, 4]


def random_roots():
    rng = np.random.default_rng(0)
    topics = rng.gamma(0.3, 1, (8, 50)).repeat(10, axis=0) * rng.gamma(1.2, 1, (80, 50))
    return np.sqrt(topics / topics.sum(axis=1, keepdims=True)).astype(np.float32)


def groups_of(labels):
    return sorted(np.flatnonzero(labels == n).tolist() for n in set(labels))


@pytest.mark.parametrize("least", [1, 40])
def test_the_clusters_are_scipys(least):
    roots = random_roots()
    tree = linkage(squareform(1 - roots @ roots.T, checks=False), "average")
    labels = fcluster(tree, *((1 - pooling.SAME_THEME, "distance") if least == 1 else (least, "maxclust")))
    assert 8 <= labels.max() <= 40
    assert groups_of(pooling.clusters(roots @ roots.T, np.ones(80), least)) == groups_of(labels)


def test_pooling_goes_on_from_the_themes_means_as_from_their_topics():
    roots = random_roots()
    early = pooling.clusters(roots @ roots.T, np.ones(80), 50)
    means = np.array([roots[early == n].mean(axis=0) for n in range(50)])
    later = pooling.clusters(means @ means.T, np.bincount(early), 1)
    assert groups_of(later[early]) == groups_of(pooling.clusters(roots @ roots.T, np.ones(80), 1))

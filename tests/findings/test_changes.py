"""Tests of change in the topics' terms."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tpf_fast
from bench.change import found_in, found_in_planted, shuffled
from bench.trending import trending_corpus
from tests import oracle
from tests.support import HERE, assert_close, case_of, quiet_fit, slow, small_corpus
from tpf_fast import Corpus
from tpf_fast.engine import shards
from tpf_fast.stats.change import tally, term_scores
from tpf_fast.stats.change.distance import jackknife_blocks

SHAPE = 5000, 300, 5, 7


@pytest.fixture(scope="module")
def planted():
    return trending_corpus(0, 40, SHAPE, jumps=2)


@pytest.fixture(scope="module")
def tested(planted):
    model = quiet_fit(planted.corpus, 5, init="consensus")
    return model, model.changes(planted.corpus)


def blind_uses(model, corpus):
    """[D, K, V]: the oracle's responsibilities after four steps from even shares, under the pooled topics."""
    case, beta = case_of(corpus), model._overview.pooled_beta.T[:, :, None]
    case.period = np.zeros_like(case.period)
    p = {
        "h_loc": np.log(beta),
        "h_cov": np.zeros((*beta.shape, 1)),
        "theta_rte": np.tile(beta.sum(axis=(1, 2)) + 0.3, (len(case.y), 1)),
    }
    p["theta_shp"] = np.tile(0.3 + case.y.sum(axis=1, keepdims=True) / len(beta), len(beta))
    for _ in range(4):
        p |= oracle.cavi_xi(case, p)
        p |= oracle.cavi_theta(case, p)
    return oracle.rates(case, p)[0]


@pytest.mark.parametrize("clusters", [200, 40, 9], ids=["documents", "small clusters", "clusters that span periods"])
def test_z_is_the_score_over_its_clustered_error(clusters, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 400)
    monkeypatch.setattr(tally, "SHARD_WORK", 400)
    monkeypatch.setattr(tally, "_TASK_WORK", (400, 400))
    monkeypatch.setattr(term_scores, "_LEAKED", 0)
    corpus, cluster = small_corpus(200, rate=0.3), np.arange(200) % clusters
    model = quiet_fit(corpus, 3, epochs=10)
    U = np.einsum(
        "dkv,dc,dt->ctkv", blind_uses(model, corpus), np.eye(clusters)[cluster], np.eye(4)[corpus.period], optimize=True
    )
    n, uses = U.sum(axis=3), U.sum(axis=(0, 1))
    x = np.arange(4)[:, None] - np.einsum("ctk,t->k", n, np.arange(4)) / n.sum(axis=(0, 1))
    residual = U - n[..., None] * uses / uses.sum(axis=1, keepdims=True)
    scores = np.einsum("tk,ctkv->ckv", x, residual)
    alike = np.sum(residual**2, axis=(0, 1)) * (np.sum(n * x**2, axis=(0, 1)) / n.sum(axis=(0, 1)))[:, None]
    z = scores.sum(axis=0) / np.sqrt(np.maximum(np.sum(scores**2, axis=0), alike))
    changes, eligible = model.changes(corpus, cluster), (uses >= 5) & (uses >= 0.1 * uses.sum(axis=0))
    assert np.array_equal(np.isfinite(changes.z), eligible)
    assert 20 < eligible.sum() < 60
    assert_close(changes.z[eligible], z[eligible], 1e-3)
    assert_close(
        changes.q[0, eligible[0]], stats.false_discovery_control(2 * stats.norm.sf(np.abs(z[0, eligible[0]]))), 1e-3
    )


def test_drift_is_the_jackknifed_distance_from_pairs_of_different_clusters():
    corpus, cluster = small_corpus(120, T=3, rate=3), np.random.default_rng(0).integers(8, size=120)
    model = quiet_fit(corpus, 2, epochs=10)
    U = np.einsum("dkv,dc,dt->tckv", blind_uses(model, corpus), np.eye(8)[cluster], np.eye(3)[corpus.period])
    weight = 1 / (model._overview.pooled_beta.T / model._overview.pooled_beta.sum(axis=0)[:, None] + 0.001)

    def distance(t, kept):
        def inner(s, u):
            pairs = [(U[s, a], U[u, b]) for a, b in product(kept, kept) if a != b]
            return sum((weight * x * y).sum(axis=1) for x, y in pairs) / sum(
                x.sum(axis=1) * y.sum(axis=1) for x, y in pairs
            )

        return inner(t, t) + inner(t + 1, t + 1) - 2 * inner(t, t + 1)

    band = model.changes(corpus, cluster).drift
    for t in range(2):
        others = np.array([distance(t, np.delete(np.arange(8), c)) for c in range(8)])
        assert_close(band.estimate[:, t], 8 * distance(t, range(8)) - 7 * others.mean(axis=0), 1e-4)
        assert_close((band.upper - band.estimate)[:, t], stats.t(7).ppf(0.975) * np.sqrt(7 * others.var(axis=0)), 1e-4)


def test_planted_jumps_and_trends_are_found_and_little_else(planted):
    found = found_in_planted(planted)
    assert found["jumps found"] == 1
    assert found["false points"] <= 1 / 28  # where the first topic begins
    assert found["terms"] > 70
    assert found["false"] < 0.05 * found["terms"]
    assert found["drift covered"] > 0.75


def test_the_terms_that_are_listed(planted, tested):
    (model, changes), vocabulary = tested, planted.corpus.vocabulary.tolist()
    k, t = np.argwhere(changes.points)[0]
    assert set(changes.rising(k)) == set(model.vocabulary[(changes.q[k] <= 0.05) & (changes.z[k] > 0)])
    assert changes.falling(k, 1) == [model.vocabulary[np.nanargmin(changes.z[k])]]
    true = np.argmax(np.sqrt(planted.topics[:, :, t]) @ np.sqrt(model.beta[k, :, t]))
    step, (came, went) = np.diff(planted.topics[true])[:, t], changes.terms_at(k, t + 1, 5)
    assert [np.sign(step[vocabulary.index(term)]) for term in (*came, *went)] == [1] * 5 + [-1] * 5
    with pytest.raises(ValueError, match="no step leads into 0"):
        changes.terms_at(k, 0)
    slopes = model.trends().slope.estimate
    assert changes.rose
    assert (slopes[changes.rose] > 0).all()
    assert (slopes[changes.fell] < 0).all()


def test_shuffled_dates_give_nothing(planted):
    real, none = found_in(planted.corpus, None, 5), found_in(shuffled(planted.corpus, None, 0), None, 5)
    assert (none["terms"], none["change points"], none["topics moved"]) == (0, 0, 0)
    assert abs(none["median drift"]) < 0.1 * real["median drift"]


@slow
def test_the_demos_speeches_with_real_and_with_shuffled_dates():
    demo = tpf_fast.demo_corpus()
    real, none = (found_in(own, demo.metadata["speech"]) for own in (demo, shuffled(demo, demo.metadata["speech"], 0)))
    assert real["terms"] > 1500
    assert none["topics with any"] <= 2
    assert abs(none["median drift"]) < 0.1 * real["median drift"]


@slow
def test_words_that_leak_from_rising_topics_are_no_trend_in_a_large_corpus(monkeypatch):
    still = trending_corpus(0, 16, (200_000, 1000, 10, 10), step=0)
    guarded = found_in_planted(still)
    monkeypatch.setattr(term_scores, "_LEAKED", 0)
    assert guarded["terms"] < 0.015 * guarded["tested"] < found_in_planted(still)["terms"] / 2


@pytest.mark.filterwarnings("ignore:even from disk")
def test_a_streamed_corpus_gives_the_same(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 9000)
    planted.corpus.save(path := tmp_path / "dtm.h5")
    cluster = np.arange(5000) % 70
    one, two = (quiet_fit(path, 5, epochs=3, max_memory=limit).changes(path, cluster) for limit in (None, "1MB"))
    assert two._model._posterior.on_disk
    assert np.array_equal(one.z, two.z, equal_nan=True)
    assert_close(np.array(one.drift), np.array(two.drift), 0)


def test_it_is_kept_and_saved(tested, model, tmp_path):
    fitted, changes = tested
    fitted.save(tmp_path / "model.h5")
    for copy in (tpf_fast.load(tmp_path / "model.h5").changes(), pickle.loads(pickle.dumps(changes)), fitted.changes()):
        assert copy.to_frame().equals(changes.to_frame())
        assert copy.to_frame("drift").equals(changes.to_frame("drift"))
        assert repr(copy) == repr(changes)
    for call in (quiet_fit(small_corpus(), 2, epochs=1).changes, lambda: fitted.changes(rate=0.01)):
        with pytest.raises(ValueError, match="have not been run"):
            call()
    with pytest.raises(ValueError, match="same documents and terms"):
        fitted.changes(small_corpus())


def test_a_file_of_format_version_4_still_opens():
    model = tpf_fast.load(HERE / "files/model_v4.h5")
    corpus = tpf_fast.read_corpus(HERE / "files/corpus_v4.h5")
    assert (model.share_prior.by, model.changes().cluster, model.changes().rate) == (
        ("period", "size"),
        "document",
        0.1,
    )
    assert model.prevalence_by("size").groups.tolist() == ["small", "large"]
    assert_close(model.criteria(corpus).elbo, model.history["elbo"][-1], 1e-5)


@pytest.mark.parametrize(
    ("periods", "known"), [([1, 2, 3, 5, 6], [1, 1, 0, 0, 1]), ([1, 3, 6], [0, 1, 0, 0, 1])], ids=["a gap", "elections"]
)
def test_empty_periods(periods, known):
    corpus = Corpus(small_corpus(150).counts, np.resize(periods, 150))
    assert np.isfinite(quiet_fit(corpus, 2, epochs=3).changes(corpus).drift.lower).tolist() == [known] * 2


def test_too_few_clusters_or_periods(corpus, caplog):
    changes = quiet_fit(corpus, 2, epochs=3).changes(corpus, np.arange(60) % 3)
    assert np.isnan(changes.z).all()
    assert np.isnan(changes.drift.lower).all()
    assert "No term could be tested" in caplog.text
    assert "3 of 3 steps cannot be tested" in caplog.text
    with pytest.raises(ValueError, match="one period"):
        quiet_fit(corpus, 2, using=tpf_fast.fit_pf, epochs=1).changes(corpus)


@pytest.mark.parametrize(("using", "K"), [(tpf_fast.fit, 1), (tpf_fast.fit, 33), (tpf_fast.fit_dpf, 2)])
def test_other_models_and_awkward_counts(using, K):
    counts = small_corpus(V=9).counts.toarray()
    counts[0], counts[:, 3], counts[1, 1] = 0, 0, 10**6
    corpus = Corpus(counts, np.arange(60) % 4, author=np.arange(60) % 7)
    changes = quiet_fit(corpus, K, using=using, epochs=3).changes(corpus)
    assert np.isfinite(changes.z).any()
    assert not np.isinf([*changes.z.flat, *np.ravel(changes.drift)]).any()
    assert not (changes.q <= 0.05).any()


def test_blocks_spread_each_periods_clusters():
    block = jackknife_blocks(np.repeat(np.random.default_rng(0).permutation(60), 2))
    assert all(len(set(own)) == 6 for own in block.reshape(10, 12))


def test_tables(tested, tmp_path):
    model, changes = tested
    (k, t), labels = np.argwhere(changes.points)[0], ["=a&b"] * 5
    changes.to_csv(tmp_path / "terms.csv", labels=labels)
    terms = pd.read_csv(tmp_path / "terms.csv")
    assert terms.query(f"topic == {k} and found and z > 0").term.tolist() == changes.rising(k)
    assert set(terms.label) == {"'=a&b"}
    step = changes.to_frame("drift").query("change_point").iloc[0]
    assert (step.topic, step.period, step.came) == (k, t + 1, ", ".join(changes.terms_at(k, t + 1).came))
    latex = changes.table(k, 3, format="latex", labels=labels)
    assert rf"{k} =a\&b & {', '.join(changes.rising(k, 3))} & " in latex
    assert f"| {t + 1} | " in changes.table()
    assert model.labels[k] in changes.table()

"""A model in which only some pairs of topic and term have a path does all that any other does."""

import pickle
import shutil
import tracemalloc
from functools import partial

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import HERE, assert_close, assert_identical, browser_page, quiet_fit, slow
from tpf_fast.api.planted import planted_corpus
from tpf_fast.cli import main
from tpf_fast.engine import shards
from tpf_fast.fitted import options, posterior


@pytest.fixture(scope="module")
def corpus():
    return planted_corpus(D=600, V=300, K=4, T=6, mean_length=20).corpus


@pytest.fixture(scope="module")
def model(corpus):
    return quiet_fit(corpus, 4, paths="used", epochs=12)


def are_all(model):
    return model._posterior.terms.are_all


@pytest.mark.parametrize(
    "result",
    [
        lambda m, c: m.beta,
        lambda m, c: m.frex(),
        lambda m, c: m.prevalence(),
        lambda m, c: m.h_cov(1),
        lambda m, c: m.forecast(2),
        lambda m, c: [m.term_band(k, term) for k in range(4) for term in ("w0", "w299")],
        lambda m, c: m.dtc_over_time(),
        lambda m, c: [m.dtc_between_topics(), m.dtc_between_topics(2)],
        lambda m, c: list(vars(m.criteria(c)).values()),
        lambda m, c: m.transform(c.counts[:20], period=np.arange(20) % 9),
        lambda m, c: [m.perplexity(c), *m.coherence(c), *m.exclusivity()],
        lambda m, c: np.nan_to_num(m.changes(c).z),
        lambda m, c: m._posterior.terms.term_words(m._posterior.exposure),
    ],
)
def test_results_are_those_of_its_parameters_written_out(result, model, corpus):
    dense = tpf_fast.Model.from_phi(model.phi, corpus)
    assert (are_all(dense), are_all(model)) == (True, False)
    assert_close(
        np.array(result(pickle.loads(pickle.dumps(model)), corpus)), np.array(result(dense, corpus)), 1e-5, 1e-3
    )


def test_threads_streaming_and_resuming_change_no_bit(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 700)
    fit = partial(quiet_fit, corpus, 4, paths="used", init="random")
    whole = fit(epochs=9, threads=1)
    assert_identical(fit(epochs=9, threads=3), whole)
    with pytest.warns(RuntimeWarning, match="even from disk"):
        assert_identical(fit(epochs=9, max_memory="100MB"), whole)
    for epochs in (0, 1, 2, 5, 9):
        resumed = fit(epochs=epochs, checkpoint=tmp_path / "run.h5", paths="auto" if epochs else "used")
    assert_identical(resumed, whole)
    with pytest.raises(ValueError, match="paths is used there and all here"):
        fit(checkpoint=tmp_path / "run.h5", paths="all")


def test_a_cluster_gives_the_same_fit(model, corpus):
    with pytest.importorskip("distributed").Client(n_workers=2, processes=False, dashboard_address=None) as client:
        shared = quiet_fit(corpus, 4, paths="used", epochs=12, client=client)
    assert_close(shared.history["elbo"], model.history["elbo"], 1e-5)
    assert_close(shared.phi["h_loc"], model.phi["h_loc"], 1e-2)


def test_its_file_is_small_and_checked(model, tmp_path):
    model.save(path := tmp_path / "model.h5")
    assert_identical(tpf_fast.load(path), model)
    with h5py.File(path, "r+") as file:
        assert (file.attrs["version"], "h_loc" in file["phi"]) == (6, False)
        assert file["phi/used_h_loc"].size < 0.6 * model.beta.size
        file["phi/used_term"][-1] = 300
    with pytest.raises(ValueError, match="out of range"):
        tpf_fast.load(path)


def test_a_file_of_the_fifth_format_opens_and_resumes(tmp_path):
    old = tpf_fast.load(path := shutil.copy(HERE / "files/checkpoint_v5.h5", tmp_path))
    assert_close(old.criteria(data := HERE / "files/corpus_v4.h5").elbo, old.history["elbo"][-1], 1e-5)
    new = quiet_fit(data, 2, checkpoint=path, epochs=5)
    assert (are_all(old), are_all(new)) == (False, False)
    assert new.history["elbo"][:3].tolist() == old.history["elbo"].tolist()


def test_auto_goes_by_size_and_setting(corpus, monkeypatch):
    assert are_all(quiet_fit(corpus, 4, epochs=1))
    monkeypatch.setattr(options, "PAPERS_SIZE", 4 * 300 * 6 - 1)
    assert [are_all(quiet_fit(corpus, K, epochs=1)) for K in (3, 4)] == [True, False]
    for name, value in (("solver", "adam"), ("dynamics", "ar"), ("covariance", "full")):
        assert are_all(quiet_fit(corpus, 4, epochs=1, **{name: value}))
        with pytest.raises(ValueError, match=f"does not go with {name}='{value}'"):
            quiet_fit(corpus, 4, paths="used", **{name: value})
    with pytest.raises(ValueError, match="paths must be one of"):
        quiet_fit(corpus, 4, paths="some")


@pytest.mark.parametrize(("dynamics", "paths"), [("random_walk", "used"), (["random_walk", "ar"], "all")])
def test_select_gives_all_its_fits_one_kind(dynamics, paths, corpus, monkeypatch):
    monkeypatch.setattr(options, "PAPERS_SIZE", 4 * 300 * 6 - 1)
    seen = set()
    monkeypatch.setattr("tpf_fast.api.selection.fit", lambda *x, **y: seen.add(y["paths"]) or quiet_fit(*x, **y))
    tpf_fast.select(corpus, [2, 4], dynamics=dynamics, epochs=1, progress=False)
    assert seen == {paths}


def test_either_kind_starts_the_other_also_with_new_terms_and_periods(model, corpus):
    dense = quiet_fit(corpus, 4, init=model, paths="all", epochs=0)
    assert_close(dense.beta, model.beta, 1e-6)
    assert_close(
        quiet_fit(corpus, 4, init=dense, paths="used", epochs=0).expected_words(), model.expected_words(), 0.02
    )
    early = tpf_fast.Corpus(
        corpus.counts[corpus.period < 4][:, 9:], corpus.period[corpus.period < 4], vocabulary=corpus.vocabulary[9:]
    )
    for paths in ("all", "used"):
        start = quiet_fit(early, 4, paths=paths, epochs=10)
        with pytest.warns(UserWarning, match="not the theme of its keywords"):  # which the start does not know
            later = quiet_fit(corpus, 4, init=start, paths="used", epochs=12, keywords={"a": ["w1"]})
        assert later.perplexity(corpus) < 1.05 * model.perplexity(corpus)


def test_merging_keeps_the_kind_and_the_words(model, corpus):
    merged, words = model.merge([[0, 2]], corpus, device="cpu", progress=False), model.expected_words()
    assert not are_all(merged)
    assert_close(merged.expected_words(), np.array([words[0] + words[2], words[1], words[3]]), 0.1, 100)


@slow
def test_nothing_holds_every_pair_in_every_period(tmp_path):
    corpus = planted_corpus(D=3000, V=2500, K=5, T=150, mean_length=15).corpus
    (fit := partial(quiet_fit, corpus, 60, paths="used", init="random", epochs=2, threads=1))().changes(corpus)
    tracemalloc.start()
    try:
        (model := fit()).save(tmp_path / "model.h5")
        model.changes(corpus), model.report(tmp_path / "report.html"), model.transform(corpus), model.criteria(corpus)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * 60 * 2500 * 150  # one float32 array


def test_with_many_topics_and_periods_the_report_lists_runs_of_periods(model, tmp_path, monkeypatch):
    monkeypatch.setattr(posterior, "_SPANS", 8)
    monkeypatch.setattr(posterior, "_FEWEST_SPANS", 2)
    tpf_fast.Model(model._posterior).report(tmp_path / "report.html")
    with browser_page(tmp_path / "report.html") as page:
        page.evaluate("location.hash = 'topic=1'; render()")
        assert page.locator("#terms tbody th").all_inner_texts() == ["0 to 2", "3 to 5"]
        words = int(page.locator("#terms tbody td").nth(1).inner_text().replace(",", ""))
        assert page.locator("#documents blockquote").count() == 1
    assert abs(words - model.expected_words()[1, :3].sum()) < 10


def test_the_command_line(corpus, tmp_path):
    corpus.save(data := str(tmp_path / "dtm.h5"))
    assert main(["fit", data, "-K", "3", "--paths", "used", "-q", "-o", model := str(tmp_path / "model.h5")]) == 0
    assert main(["split", model, data, "--topic", "1", "--parts", "3", "-q", "-o", str(tmp_path / "split.h5")]) == 0
    assert not are_all(split := tpf_fast.load(tmp_path / "split.h5"))
    assert len(split.labels) == 5

"""A model's file."""

import os
import shutil

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import (
    HERE,
    assert_close,
    assert_identical,
    quiet_fit,
    small_corpus,
)
from tpf_fast import Corpus
from tpf_fast.fitted import model_file

AWKWARD_TERMS = ["NA", "null", "<b>", "=1+1", "50%_x", "сенат", "議会", "", " a b "]


def assert_survives_saving(model, corpus, path):
    model.save(path)
    loaded = tpf_fast.load(path)
    assert_identical(loaded, model)
    assert repr(loaded) == repr(model)
    assert loaded.vocabulary.tolist() == model.vocabulary.tolist()
    assert loaded.history["seconds"].tolist() == model.history["seconds"].tolist()
    assert loaded.top_terms(0) == model.top_terms(0)
    assert_close(loaded.prevalence(), model.prevalence(), 1e-12)
    assert_close(loaded.criteria(corpus).elbo, model.criteria(corpus).elbo, 1e-12)


def test_dense_covariances_and_priors_survive_saving(golden_or_dpf, tmp_path):
    assert_survives_saving(golden_or_dpf.model, golden_or_dpf.corpus, tmp_path / "model.h5")


@pytest.mark.parametrize("options", [{}, {"covariance": "full", "dynamics": "ar"}, {"using": tpf_fast.fit_pf}])
def test_fitted_models_survive_saving(options, tmp_path):
    corpus = Corpus(small_corpus(V=9).counts, np.resize(["é 2", "é 10"], 60), vocabulary=AWKWARD_TERMS)
    assert_survives_saving(quiet_fit(corpus, 3, epochs=3, **options), corpus, tmp_path / "model.h5")


def test_a_failed_save_keeps_the_old_file(model, tmp_path, monkeypatch):
    path = tmp_path / "model.h5"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(model_file, "_write_findings", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.save(path)
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_wrong_files_are_named(model, corpus, tmp_path):
    path = tmp_path / "file.h5"
    corpus.save(path)
    with pytest.raises(ValueError, match="not a saved model"):
        tpf_fast.load(path)
    model.save(path)
    with pytest.raises(ValueError, match="not a corpus"):
        tpf_fast.read_corpus(path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(ValueError, match="upgrade tpf_fast"):
        tpf_fast.load(path)
    os.truncate(path, 3000)
    with pytest.raises(ValueError, match="damaged or incomplete"):
        tpf_fast.load(path)


def test_a_model_knows_the_release_that_wrote_it(model, tmp_path):
    model.save(path := tmp_path / "model.h5")
    assert model.version == tpf_fast.load(path).version == tpf_fast.__version__
    assert f"version: {tpf_fast.__version__}\n" in (HERE.parent / "CITATION.cff").read_text("utf-8")
    with h5py.File(path, "r+") as file:
        file.attrs["written_by"] = np.bytes_("0.3.7")
    assert "tpf_fast 0.3.7" in repr(tpf_fast.load(path))
    assert tpf_fast.load(HERE / "files/model_v3.h5").version is None


def test_files_of_format_version_1_still_open():
    corpus, model = tpf_fast.read_corpus(HERE / "files/corpus_v1.h5"), tpf_fast.load(HERE / "files/model_v1.h5")
    assert corpus.period_labels.tolist() == model.period_labels.tolist() == ["2020Q1", "2020Q2", "2020Q3"]
    assert corpus.vocabulary.tolist() == model.vocabulary.tolist() == AWKWARD_TERMS
    assert (corpus.author[1], corpus.document_ids[1]) == ("Brontë", 101)
    assert_close(model.criteria(corpus).elbo, model.history["elbo"][-1], 1e-6)


def test_files_of_format_version_4_with_embeddings_still_open():
    corpus = tpf_fast.read_corpus(HERE / "files/embedded_corpus_v4.h5")
    model = tpf_fast.load(HERE / "files/embedded_model_v4.h5")
    assert (corpus.embeddings.shape, model.share_prior.centres.shape[1], model.version) == ((16, 3), 3, "0.3.0")
    assert_close(model.criteria(corpus).elbo, model.history["elbo"][-1], 1e-5)
    assert np.array_equal(model.transform(corpus).argmax(axis=1), model.theta.argmax(axis=1))


def test_files_of_format_version_5_still_open():
    corpus, model = tpf_fast.read_corpus(HERE / "files/corpus_v5.h5"), tpf_fast.load(HERE / "files/model_v5.h5")
    assert model.dates.astype(str).tolist() == [*corpus.dates.astype(str), *["2018-03-09"] * 10]
    assert [step["call"] for step in model.settings["steps"]] == ["fit", "update"]
    assert (model.settings["max_df"], model.top_terms(3, "2018-01")) == (1.0, [])
    assert_close(model.assign(corpus).topic_words(), model.topic_words()[:40], 0.01)
    assert model.update(["fever nurse"], "2018-04-01", progress=False).topic_words()[-1].argmax() == 3


def test_files_of_format_version_6_still_open(tmp_path):
    corpus, model = tpf_fast.read_corpus(HERE / "files/corpus_v6.h5"), tpf_fast.load(HERE / "files/model_v6.h5")
    assert_close(model.topic_words()[:42].sum(axis=1), corpus.counts.sum(axis=1))
    assert_close((model.theta * model.beta.sum(axis=1).T[[0] * 21 + [1] * 21 + [2] * 12]).sum(axis=1), [30] * 54, 0.1)
    assert np.isnan(model.trends().estimate[3]).tolist() == [True, True, False]
    assert model.assign(["fever nurse"], "2018-04-01").topic_words().argmax() == 3
    path = shutil.copy(HERE / "files/checkpoint_v6.h5", tmp_path)
    earlier = tpf_fast.load(path).history["elbo"]
    elbo = tpf_fast.fit(corpus, 3, epochs=5, checkpoint=path, device="cpu", progress=False).history["elbo"]
    assert elbo[:3].tolist() == earlier.tolist()
    assert elbo[4] > earlier[2]

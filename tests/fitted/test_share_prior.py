"""A share prior from its argument to new documents. backends/behaviour has its kernels."""

import pickle
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest

import tpf_fast
from tests import oracle
from tests.support import assert_close, assert_identical, case_of, dense_phi, grouped_corpus, quiet_fit
from tpf_fast import Corpus, Model
from tpf_fast.cli import main
from tpf_fast.engine import shards
from tpf_fast.fitted import refits

BY = ["period", "party"]


@pytest.fixture(scope="module")
def corpus():
    return grouped_corpus()


@pytest.fixture(scope="module")
def model(corpus):
    return quiet_fit(corpus, 3, share_prior=BY)


def test_cells_and_the_default_stop(model, corpus):
    prior, keys = model.share_prior, list(zip(corpus.period, corpus.metadata["party"], strict=True))
    assert prior.by == ("period", "party")
    assert len(set(zip(prior.cell, keys, strict=True))) == len(set(keys)) == len(prior.shapes) == 9
    assert_close(prior.shapes.sum(axis=1), np.full(9, 0.9), 1e-6)
    assert len(model.history["elbo"]) >= 30
    assert "share prior by period and party" in repr(model)
    assert quiet_fit(corpus, 3, epochs=1).share_prior is None
    assert_identical(quiet_fit(corpus, 3, share_prior="party * period"), model)


@pytest.mark.filterwarnings("ignore:even from disk")
def test_threads_and_streaming_change_no_bit(corpus, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 200)
    one, *others = (
        quiet_fit(corpus, 3, share_prior="party", epochs=5, **options)
        for options in ({"threads": 1}, {"threads": 3}, {"max_memory": "1MB"})
    )
    for other in others:
        assert_identical(other, one)


def test_it_survives_files_and_pickles(model, corpus, tmp_path):
    model.save(tmp_path / "model.h5")
    with h5py.File(tmp_path / "model.h5") as file:
        assert file.attrs["version"] == 6
    rebuilt = Model.from_phi(model.phi, corpus, share_prior=model.share_prior)
    for copy in (tpf_fast.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(model)), rebuilt):
        assert copy.share_prior.by == ("period", "party")
        assert_close(copy.criteria(corpus).elbo, model.history["elbo"][-1], 1e-5)
    with pytest.raises(ValueError, match="pass the model's priors"):
        Model.from_phi(model.phi, corpus, share_prior=model.share_prior, priors=tpf_fast.Priors(a_theta=1))


def test_a_later_fit_goes_on_from_it_or_sheds_it(corpus):
    five, six = (quiet_fit(corpus, 3, share_prior=BY, epochs=epochs) for epochs in (5, 6))
    assert_close(quiet_fit(corpus, 3, init=five, share_prior=BY, epochs=1).theta, six.theta)
    words = five.phi["theta_shp"] - five.share_prior.shapes[five.share_prior.cell]
    for other in (None, "period"):
        assert_close(quiet_fit(corpus, 3, init=five, share_prior=other, epochs=0).phi["theta_shp"], words + 0.3, 1e-5)


def test_a_checkpoint_belongs_to_its_prior(corpus, tmp_path):
    quiet_fit(corpus, 3, epochs=1, checkpoint=tmp_path / "run.h5", share_prior=BY)
    with pytest.raises(ValueError, match="share_prior is period, party there and none here"):
        quiet_fit(corpus, 3, epochs=2, checkpoint=tmp_path / "run.h5")
    other = grouped_corpus()
    other.metadata["party"] = np.roll(other.metadata["party"], 1)
    with pytest.raises(ValueError, match="share prior's cells"):
        quiet_fit(other, 3, epochs=2, checkpoint=tmp_path / "run.h5", share_prior=BY)


def test_transform_is_the_local_update_under_each_documents_cell(model, corpus):
    case, p = replace(case_of(corpus), shapes=model.share_prior.shapes[model.share_prior.cell]), dense_phi(model)
    p["theta_shp"] = np.tile(0.3 + case.y.sum(axis=1, keepdims=True) / 3, 3)
    p["theta_rte"] = model.beta.sum(axis=1).T[corpus.period] + 0.3
    for _ in range(100):
        p |= oracle.cavi_xi(case, p)
        p |= oracle.cavi_theta(case, p)
    assert_close(model.transform(corpus), p["theta_shp"] / p["theta_rte"], 1e-3)


def test_new_groups_and_periods_get_their_periods_prior(model, corpus, caplog):
    def shapes_used(theta, t):
        """Of an empty document, up to the small rate xi."""
        shapes = theta * model.beta[:, :, t].sum(axis=1)
        return 0.9 * shapes / shapes.sum(axis=1, keepdims=True)

    empty = Corpus([[0] * 12] * 3 + [[1] * 12], [2002, 2002, 2005, 2002], vocabulary=corpus.vocabulary)
    theta = model.transform(empty)
    assert "no 'party'" in caplog.text
    empty.metadata["Party"] = ["new", "right", "right", "left"]
    grouped = model.transform(empty)
    assert_close(grouped[0], theta[0], 1e-6)
    assert_close(theta[2], theta[0], 1e-5)  # a random walk's forecast, under the last period's prior
    assert_close(grouped[2], grouped[1], 1e-5)
    own = model.share_prior.shapes[model.share_prior.cell]
    right = own[(corpus.period == 2) & (corpus.metadata["party"] == "right")][0]
    assert_close(shapes_used(grouped[:2], 2), np.array([own[corpus.period == 2].mean(axis=0), right]), 0.05)
    assert np.abs(grouped[1] - grouped[0]).max() > 0.1 * grouped[0].max()


def test_refits_have_it_too(model, corpus, monkeypatch):
    seen, run = [], refits.run_fit
    monkeypatch.setattr(refits, "run_fit", lambda options, read: seen.append(result := run(options, read)) or result)
    assert model.stability(corpus, runs=1, device="cpu", progress=False).tolist() == [1, 1, 1]
    assert seen[0].share_prior.shapes.shape == (9, 3)


def test_refusals(corpus, monkeypatch):
    monkeypatch.setattr("tpf_fast.fitted.cells.MAX_CELL_VALUES", 20)
    for given, message in [
        (True, "must be None, 'period'"),
        ([], "must be None, 'period'"),
        (["period", "partie"], "did you mean 'party'"),
        (BY, "gives 9 cells, and with 3 topics the limit is 6"),
    ]:
        with pytest.raises(ValueError, match=message):
            quiet_fit(corpus, 3, share_prior=given)


def test_the_flag_carries_its_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"year": [1990, 1991] * 6, "Party": list("DDR") * 4, "text": ["tax war", "tax", "farm"] * 4}).to_csv(
        "a.csv"
    )
    assert main(["fit", "a.csv", "-K", "2", "-q", "--init", "spectral", "--share-prior", "period,party"]) == 0
    assert tpf_fast.load("a.model.h5").share_prior.shapes.shape == (4, 2)

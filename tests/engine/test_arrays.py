"""The engine by itself, and theta without its rates."""

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import assert_close, assert_identical, quiet_fit, small_corpus
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.fit import fit_counts
from tpf_fast.engine.rates import Rates
from tpf_fast.engine.settings import Recipe
from tpf_fast.runtime.threads import ThreadPool


def test_arrays_in_give_the_arrays_of_a_model(corpus):
    recipe = Recipe(3, start="spectral", seed=4)
    (documents, terms), history = fit_counts(corpus.counts, corpus.period, 4, recipe, CpuBackend(ThreadPool(1)))
    model = quiet_fit(corpus, 3, seed=4)
    assert_close(history.elbo, model.history["elbo"], 0)
    for name, values in (documents.to_phi() | terms.to_phi()).items():
        assert_close(np.asarray(values), model.phi[name], 0)


def test_the_rates_are_the_totals_and_xi_of_the_epoch_before(corpus, device):
    before, after = (quiet_fit(corpus, 3, epochs=epochs, device=device) for epochs in (2, 3))
    xi = before.phi["xi_shp"] / before.phi["xi_rte"]
    assert isinstance(after._posterior.documents.gammas.rte, Rates)
    assert_close(after.phi["theta_rte"], before.beta.sum(axis=1).T[corpus.period] + xi[:, None], 1e-4)


@pytest.mark.parametrize(("solver", "is_stored"), [("newton", False), ("adam", True)])
def test_only_adams_rates_are_saved(solver, is_stored, corpus, tmp_path):
    model = quiet_fit(corpus, 3, epochs=2, solver=solver)
    model.save(path := tmp_path / "model.h5")
    with h5py.File(path) as file:
        assert ("theta_rte" in file["phi"]) == is_stored
    assert_identical(tpf_fast.load(path), model)


def test_a_sweep_from_whole_rates_is_the_same_and_drops_them(corpus, device):
    model = quiet_fit(corpus, 3, epochs=2)
    whole = tpf_fast.Model.from_phi(model.phi, corpus)
    assert whole._posterior.documents.gammas.has_whole_rates
    found, expected = (quiet_fit(corpus, 3, init=start, epochs=2, device=device) for start in (whole, model))
    assert not found._posterior.documents.gammas.has_whole_rates
    for name, values in expected.phi.items():
        assert_close(found.phi[name], values, 0 if device == "cpu" else 1e-4)


def test_a_file_whose_rates_point_nowhere_is_refused(tmp_path):
    quiet_fit(small_corpus(), 3, epochs=1).save(path := tmp_path / "model.h5")
    with h5py.File(path, "r+") as file:
        file["phi/theta_rte_group"][5] = 99
    with pytest.raises(ValueError, match="rates are out of range"):
        tpf_fast.load(path)

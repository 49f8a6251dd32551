"""The table of theta's prior shapes, in both passes over the documents."""

from dataclasses import replace

import numpy as np
import pytest

from tests import oracle
from tests.support import assert_close, case_of, dense_phi, grouped_corpus, quiet_fit, slowly
from tpf_fast import Adam, Priors
from tpf_fast.engine import shards

PRIORS = Priors(a_theta=0.45, a_xi=0.7, b_xi=1.6)


def case_under(model, corpus):
    return replace(case_of(corpus, priors=PRIORS), shapes=model.share_prior.shapes[model.share_prior.cell])


def shapes_after(model, corpus):
    """The rule of docs/model.md: K * a_theta, shared out as the cell's assigned words are, with five added to each."""
    prior = model.share_prior
    words = np.eye(len(prior.shapes))[prior.cell].T @ (model.phi["theta_shp"] - prior.shapes[prior.cell]) + 5
    return words.shape[1] * PRIORS.a_theta * words / words.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("K", "by", "cells"), [(3, "period", 3), (9, ["party", "period"], 9), (2, "party", 3), slowly(40, "period", 3)]
)
def test_an_epoch_sets_the_shapes_then_takes_its_cavi_step(K, by, cells, device, monkeypatch, tmp_path):
    monkeypatch.setattr(shards, "SHARD_WORK", 500)  # so that shards share cells
    corpus, options = grouped_corpus(), {"share_prior": by, "priors": PRIORS, "device": device}
    options["checkpoint"] = tmp_path / "run.h5"  # on a GPU, two runs would round apart
    before, after = (quiet_fit(corpus, K, epochs=epochs, **options) for epochs in (3, 4))
    assert after.share_prior.shapes.shape == (cells, K)
    assert_close(after.share_prior.shapes, shapes_after(before, corpus), 1e-4)
    for name, values in oracle.cavi_theta(case_under(after, corpus), dense_phi(before)).items():
        assert_close(after.phi[name], values, 1e-3)
    for model, elbo in zip((before, after), after.history["elbo"][2:], strict=True):
        expected = oracle.criteria(case_under(model, corpus), dense_phi(model))
        assert_close(elbo, expected["elbo"], 1e-5)
        assert_close(model.criteria(corpus).log_prior, expected["log_prior"], 1e-8)
    assert abs(oracle.criteria(case_of(corpus, priors=PRIORS), dense_phi(after))["elbo"] - elbo) > 0.5


def test_adam_steps_under_the_shapes_of_the_epoch_before(device):
    corpus, options = grouped_corpus(), {"share_prior": ["period", "party"], "priors": PRIORS}
    start = quiet_fit(corpus, 3, epochs=5, **options)
    one, two = (
        quiet_fit(corpus, 3, init=start, solver=Adam(150), epochs=epochs, device=device, **options) for epochs in (1, 2)
    )
    assert_close(one.share_prior.shapes, shapes_after(start, corpus), 1e-5)
    assert_close(two.share_prior.shapes, shapes_after(one, corpus), 1e-4)
    expected = oracle.adam_steps(case_under(one, corpus), dense_phi(start), [np.arange(150)])
    for name in ("theta_shp", "xi_rte", "h_loc"):
        assert_close(one.phi[name], expected[name], 1e-3)
    batched = quiet_fit(corpus, 3, solver=Adam(40), epochs=3, device=device, **options)
    assert_close(batched.history["elbo"][-1], oracle.criteria(case_under(batched, corpus), dense_phi(batched))["elbo"])


def test_a_topic_that_a_vast_cell_never_uses_stays_finite(device):
    counts = np.kron(np.eye(2, dtype=int), np.full((4, 3), 10**7))
    model = quiet_fit(counts, 2, period=np.arange(8) // 4, share_prior="period", epochs=12, device=device)
    assert model.share_prior.shapes.min() >= 1e-6
    assert_close(model.history["elbo"][-1], model.criteria(counts).elbo, 0.05, floor=1e4)

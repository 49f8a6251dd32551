"""The paper's algorithm, for TPF and DPF."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import assert_close, assert_five_steps, case_of, dense_phi, quiet_fit, slowly, small_corpus
from tpf_fast import Adam, Priors
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.shards import Shards


def run(golden, device, **options):
    using = (
        {"using": tpf_fast.fit_dpf, "priors": golden.setting.priors} if "g_loc" in golden.phi else vars(golden.setting)
    )
    return quiet_fit(golden.corpus, 3, init=golden.model, device=device, **using, **options)


def batches_of(period, size, epochs, author=None):
    """The rows that the solver draws with seed 0."""
    order = np.argsort(period, kind="stable") if author is None else np.lexsort((author, period))
    count = -(-len(period) // size)
    cuts = np.arange(1, count) * len(period) // count
    return [
        order[part]
        for epoch in range(epochs)
        for part in np.split(np.random.default_rng([0, epoch]).permutation(len(period)), cuts)
    ]


def test_five_full_batch_steps_are_the_papers(golden_or_dpf, device):
    model = run(golden_or_dpf, device, solver="adam", epochs=5)
    assert_five_steps(dense_phi(model), golden_or_dpf, 1e-5)
    assert_close(model.history["elbo"][-1], oracle.criteria(golden_or_dpf.case, dense_phi(model))["elbo"], 1e-6)


def test_batched_steps_follow_the_transcription(golden_or_dpf, device):
    case = golden_or_dpf.case
    p = dense_phi(run(golden_or_dpf, device, solver=Adam(15, 0.05, 0.7, 2), epochs=2))
    expected = oracle.adam_steps(case, golden_or_dpf.phi, batches_of(case.period, 15, 2, case.author), 0.05, 0.7, 2)
    for name, values in expected.items():
        assert_close(p[name], values)


@pytest.mark.parametrize(("K", "T"), [(1, 1), slowly(31, 2), (32, 3), slowly(33, 2), slowly(100, 2), (2, 79)])
@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_any_width_and_length(K, T, covariance, device):
    corpus = small_corpus(D=83, V=5, T=T, rate=0.5)
    setting = {"dynamics": "ar", "covariance": covariance, "priors": Priors(a_tau=3, mu_sd=3)}
    start = quiet_fit(corpus, K, epochs=1, **setting)
    p = dense_phi(quiet_fit(corpus, K, init=start, solver=Adam(50, 1e-3), epochs=1, device=device, **setting))
    expected = oracle.adam_steps(case_of(corpus, **setting), dense_phi(start), batches_of(corpus.period, 50, 1), 1e-3)
    # Newton leaves some gradients at rounding level, where Adam's first steps follow their sign.
    for name, tolerance in (("theta_shp", 5e-3), ("h_loc", 5e-3), ("h_chol", 5e-3), ("tau_rte", 2e-2)):
        assert_close(p[name], expected[name], tolerance)


class Probe:
    """The golden state on a device, for single kernel calls."""

    def __init__(self, golden, backend):
        self.golden, self.backend, self.posterior = golden, backend, golden.model._posterior
        self.shards = Shards(golden.corpus.counts, golden.corpus.period, 4)
        self.terms = self.posterior.terms.on_device(backend, 1, for_adam=True)

    def documents(self):
        return self.backend.documents(
            self.shards, self.posterior.documents.gammas[self.shards.order].copy(), self.golden.setting.priors
        )


def test_the_batch_statistics_are_unbiased(golden, backend):
    """The gradient is linear in c and S, and over an epoch's batches those average to the full batch's."""

    def statistics(size):
        probe = Probe(golden, backend)
        documents, totals = probe.documents(), []
        documents.shuffle(np.sort(np.random.default_rng(0).permutation(40).reshape(-1, size)).ravel())
        for start in range(0, 40, size):
            documents.batch(slice(start, start + size), probe.terms)
            totals.append(backend.to_host(documents.totals).copy())
        return backend.to_host(probe.terms.counts) / len(totals), totals

    (counts, totals), (whole_counts, (whole_totals,)) = statistics(8), statistics(40)
    assert_close(counts, whole_counts, 1e-5)
    assert_close(np.mean(totals, axis=0), whole_totals, 1e-5)
    assert not np.allclose(totals[0], whole_totals)


def test_the_kernels_gradients_are_the_papers(golden, backend):
    """After one step from zero, Adam's first average is a tenth of the gradient."""
    probe = Probe(golden, backend)
    probe.documents().sweep(probe.terms, update=True)
    exposure = backend.copy(probe.terms.totals)
    backend.write(exposure, golden.model._posterior.exposure)
    probe.terms.step(exposure, 0.0, 0.0)
    gradient = np.array([10 * layout.unpack(first, 15, 3).T for first, _ in probe.terms.moments()])
    assert_close(np.moveaxis(gradient[:4], 0, -1), golden.paper["grad_h_loc"])

    rows, columns = np.tril_indices(4) if golden.setting.full else np.diag_indices(4)
    entries = np.linalg.cholesky(golden.phi["h_cov"])[..., rows, columns]
    slope = np.where(rows == columns, -np.expm1(1e-5 * golden.setting.full - entries), 1)
    assert_close(np.moveaxis(gradient[4:], 0, -1) / slope, golden.paper["grad_h_chol"][..., rows, columns])


def test_the_kernels_cavi_updates_are_the_papers(golden, backend):
    probe = Probe(golden, backend)
    probe.terms.step(probe.terms.totals, 1.0, 0.0)
    paths: Paths = probe.terms.download()
    p = golden.phi | {name: golden.paper[f"cavi_{name}"] for name in ("mu_loc", "mu_var")}
    for update in (oracle.cavi_delta, oracle.cavi_tau):  # the golden ones start afresh; Algorithm 1 runs in sequence
        p |= update(golden.case, p)
    for name in ("mu_loc", "mu_var", "delta_loc", "delta_var", "tau_shp", "tau_rte"):
        assert_close(getattr(paths, name).T, p[name], 1e-5)

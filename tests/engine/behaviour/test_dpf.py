"""Dynamic Poisson factorisation."""

import numpy as np
import pytest

import tpf_fast
from tests import oracle
from tests.support import INFORMATIVE, assert_close, assert_finite, case_of, dense_phi, quiet_fit, small_corpus
from tpf_fast import Adam, Corpus


def with_absences():
    kept = np.random.default_rng(0).permutation(28)[:20]
    return Corpus(small_corpus(D=20, V=8, rate=3).counts, kept // 7, author=kept % 7)


def fit(corpus, **options):
    return quiet_fit(corpus, 2, using=tpf_fast.fit_dpf, priors=INFORMATIVE, **options)


def test_newton_reaches_a_fixed_point_with_absent_authors(device):
    corpus = with_absences()
    model = fit(corpus, init=fit(corpus, epochs=3000, threads=1), epochs=10, device=device)
    case, p = case_of(corpus, priors=INFORMATIVE), dense_phi(model)
    for side in "hg":
        for gradient in oracle.gradients(case, p, side):
            assert_close(gradient, np.zeros_like(gradient), 3e-4)
    assert_close(model.history["elbo"][-1], oracle.criteria(case, p)["elbo"], 1e-6)
    assert_close(model.criteria(corpus).vaic, oracle.criteria(case, p)["vaic"], 1e-9)
    assert_close(model.prevalence(), oracle.prevalence(case, p), 1e-9)


@pytest.mark.parametrize("solver", ["newton", Adam(8)])
def test_an_authors_documents_of_one_period_are_added_up(solver, device):
    corpus = with_absences()
    counts = corpus.counts.toarray()
    names = np.array([f"author {code}" for code in corpus.author])
    split = Corpus(np.vstack([counts // 2, counts - counts // 2]), np.tile(corpus.period, 2), author=np.tile(names, 2))
    whole, parts = (fit(data, solver=solver, epochs=8, device=device) for data in (corpus, split))
    assert_finite(parts)
    assert np.all(np.diff(parts.history["elbo"]) > 0)
    assert_close(parts.theta, np.tile(whole.theta, (2, 1)), 1e-3)
    assert_close(parts.prevalence(), whole.prevalence(), 1e-3)
    assert_close(parts.criteria(split).elbo, whole.history["elbo"][-1], 1e-4)
    assert parts.author_labels.tolist() == [f"author {code}" for code in range(7)]


def test_dpf_and_tpf_start_each_other():
    corpus = with_absences()
    tpf = quiet_fit(corpus, 2, epochs=30)
    dpf = fit(corpus, init=tpf, epochs=0)
    assert_close(dpf.theta, tpf.theta * np.exp(dpf.phi["g_var"].max() / 2))
    assert_finite(quiet_fit(corpus, 2, init=dpf, epochs=2))


def test_authors_are_needed(corpus):
    with pytest.raises(ValueError, match="pass author="):
        fit(corpus)

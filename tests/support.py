"""Corpora, reference files and comparisons that the tests share."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

import tpf_fast
from tests import oracle
from tpf_fast import Corpus, Model, Priors
from tpf_fast.engine.settings import Setting

HERE = Path(__file__).parent
GOLDEN = [f"{dynamics}_{family}" for dynamics in ("RW", "AR", "ART") for family in ("normal", "MVnormal")]
GOLDEN += ["ART_MVnormal_altprior"]
DPF = "DPF_RW_normal"
INFORMATIVE = Priors(a_tau=4, b_tau=1, mu_mean=-1, mu_sd=1.5, delta_sd=0.3)

HOSTILE = [
    "NA",
    "null",
    "<b>",
    "=1+1",
    "50%_x",
    "$\\frac{$",
    "a|b",
    "</script><img src=x onerror=alert(1)>",
    "{{data}}",
    "мир",
]
LABELS = {0: "@SUM(<i>$x^$ & co"}

slow = pytest.mark.slow
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
every_setting = pytest.mark.parametrize(
    ("dynamics", "covariance"), [(d, c) for d in ("random_walk", "ar", "stationary") for c in ("diagonal", "full")]
)


def slowly(*values):
    """A case of a parametrised test that only the slow run takes."""
    return pytest.param(*values, marks=slow)


def assert_close(actual, expected, tolerance=1e-4, floor=1.0):
    """|actual - expected| <= tolerance (floor + |expected|), with equal shapes and nothing that is not finite."""
    assert np.shape(actual) == np.shape(expected)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(actual, expected, tolerance, tolerance * floor, equal_nan=False)


def assert_identical(first, second):
    assert first.phi.keys() == second.phi.keys()
    for name, values in first.phi.items():
        assert_close(values, second.phi[name], 0)
    assert_close(first.history["elbo"], second.history["elbo"], 0)


def assert_same_corpus(first, second):
    assert first.counts.shape == second.counts.shape
    assert (first.counts != second.counts).nnz == 0
    for name in ("period", "period_labels", "vocabulary", "author", "document_ids", "excerpts", "source"):
        assert np.asarray(getattr(first, name)).tolist() == np.asarray(getattr(second, name)).tolist(), name


def assert_five_steps(p, golden, tolerance):
    expected = {name.removeprefix("steps5_"): x for name, x in golden.paper.items() if name.startswith("steps5_")}
    assert len(expected) >= 12
    for name, values in expected.items():
        assert_close(p[name], values, tolerance)


def assert_finite(model):
    assert all(np.isfinite(values).all() for values in (*model.phi.values(), model.theta, model.beta))
    assert np.isfinite(model.history["elbo"]).all()


def quiet_fit(data, K, *, using=tpf_fast.fit, **options):
    """From the spectral start, which costs a tiny corpus a hundred epochs less than the default one."""
    return using(data, K, **{"progress": False, "device": "cpu", "init": "spectral", **options})


@contextmanager
def browser_page(path):
    """The file in Chromium. It must neither fault nor ask for anything else."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (browser := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("no Chromium is installed")
    with playwright.sync_playwright() as driver:
        page, faults, requests = driver.chromium.launch(executable_path=browser).new_page(), [], []
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert not faults
    assert len(requests) == 1


def small_corpus(D=60, V=20, T=4, seed=0, rate=1.0):
    """Three overlapping themes, with every period in use and rows in no order of time."""
    rng = np.random.default_rng(seed)
    rates = rng.gamma(0.5, 1, (D, 3)) @ rng.gamma(0.5, rate, (3, V))
    period = rng.permutation(np.arange(D) % T)
    return Corpus(rng.poisson(rates), 2000 + period, vocabulary=[f"term{v}" for v in range(V)])


def grouped_corpus(D=150):
    """Each of three periods favours one of three themes, and the party "right" the first. A quarter have no party."""
    rng, period = np.random.default_rng(0), np.arange(D) % 3
    party = np.resize(np.array(["left", "right", None, "left"], object), D)
    tastes = 0.2 + np.eye(3)[period] + np.outer(party == "right", [1, 0, 0])
    counts = rng.poisson(rng.gamma(tastes) @ (0.1 + 2 * np.kron(np.eye(3), np.ones(4))))
    return Corpus(counts, 2000 + period, vocabulary=[f"term{v}" for v in range(12)], metadata={"party": party})


def case_of(corpus, dynamics="random_walk", covariance="diagonal", priors=None):
    return oracle.Case(corpus.counts.toarray(), corpus.period, dynamics, covariance, priors or Priors(), corpus.author)


def dense_phi(model):
    """A model's parameters as the oracle takes them."""
    p = {name: values.astype(float) for name, values in model.phi.items()}
    if "h_loc" in p:
        p["h_cov"] = np.array([model.h_cov(k) for k in range(len(p["h_loc"]))])
        p["h_chol"] = np.linalg.cholesky(p["h_cov"])
    if "g_loc" in p:
        p["g_cov"] = p["g_var"][..., None] * np.eye(p["g_var"].shape[-1])
        p["g_chol"] = np.sqrt(p["g_cov"])
    return p


def golden(name):
    with np.load(HERE / "golden" / f"{name}.npz") as file:
        values = dict(file)
    renamed = {key.replace("_prior_", "_"): value for key, value in values.items()}
    priors = Priors(**{key: float(renamed[key]) for key in Priors.__dataclass_fields__ if key in renamed})
    dynamics = ("ar", "random_walk", "stationary")[int(values["delta_mode"])]
    setting = Setting(dynamics, "full" if values["full_cov"] else "diagonal", priors)
    counts = csr_array((values["data"], values["indices"], values["indptr"]), tuple(values["shape"]))
    corpus = Corpus(counts, values["period"], author=values.get("author"))
    phi = {
        key: value.astype(float)
        for key, value in values.items()
        if key.endswith(("_shp", "_rte", "_loc", "_var", "_cov")) and not key.startswith(("paper", "ref", "full"))
    }
    case = case_of(corpus, **vars(setting))
    return SimpleNamespace(
        paper={key.removeprefix("paper_"): value for key, value in values.items() if key.startswith("paper_")},
        phi=phi,
        corpus=corpus,
        case=case,
        setting=setting,
        model=Model.from_phi(phi, corpus, **vars(setting)),
    )

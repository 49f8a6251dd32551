"""The default stop."""

import shutil

import numpy as np
import pytest

import tpf_fast
from tests.support import HERE, assert_identical, quiet_fit
from tpf_fast.api.planted import planted_corpus
from tpf_fast.engine.fit import has_settled
from tpf_fast.engine.problem import History
from tpf_fast.engine.settings import Recipe
from tpf_fast.engine.start import guess

TAIL = [3, 2.2, 1.8, 1.4, 1, 0.7, 0.5, 0.3, 0.2, 0.09]


@pytest.mark.parametrize(
    ("gains", "last"),
    [
        ([16, 20, 40, 60, 50, 30, 20, 10, 5, *TAIL], 1.8),
        ([9, 7, 8, 10, 9, 6, 4, *TAIL], 0.5),
        ([1.9, 1, 0.5, 0.3, 0.2, 0.15, 0.12, 0.11, 0.11, 0.12, 0.3, 1, 9, 50, 90, 60, 20, *TAIL], 1.8),
        ([300, 20, 1.5, 1.2, 1.1, 1.15, 1.25, 1.3, 1.45, 1.6, 9, 20, 9, *TAIL], 1.8),
        ([0.05, 0.02, 0.05, 0.5, 5, 50, 90, 70, 20, *TAIL], 1.8),
        ([0.01] * 8 + [0.02, 0.03], 0.02),
    ],
    ids=["usual", "few topics", "a long slow start", "a sag", "a very faint guess", "from a fitted model"],
)
def test_the_epoch_at_which_it_stops(gains, last):
    """Gains are in thousandths of the ELBO."""
    elbo = (-np.cumprod([1e6, *(1 - np.array(gains) / 1000)])).tolist()
    epochs = next(n for n in range(1, len(elbo) + 1) if has_settled(History(elbo=elbo[:n]), Recipe(1)))
    assert gains[epochs - 2] == last


@pytest.fixture(scope="module")
def split():
    return tpf_fast.split_words(planted_corpus(D=4000, V=300, K=5, T=3, mean_length=30).corpus, documents=0.3)


@pytest.mark.parametrize("init", ["consensus", "spectral", "random"])
@pytest.mark.parametrize("K", [2, 5])
def test_it_predicts_as_well_as_sixty_epochs_also_from_a_poor_guess(init, K, split, monkeypatch):
    monkeypatch.setattr(guess, "FAINT", 0.02)
    early, late = (quiet_fit(split[0], K, init=init, epochs=epochs) for epochs in (None, 60))
    assert early.converged
    assert early.perplexity(split[1]) < 1.02 * late.perplexity(split[1])


def test_a_fit_that_has_settled_runs_just_the_fewest_epochs(split):
    assert len(quiet_fit(split[0], 5, init=quiet_fit(split[0], 5, tol=1e-5)).history["elbo"]) == 10


def test_it_comes_before_the_tight_one(split):
    early, tight = (len(quiet_fit(split[0], 5, tol=tol).history["elbo"]) for tol in (None, 1e-4))
    assert early < 0.7 * tight


@pytest.mark.parametrize("options", [{"solver": tpf_fast.Adam(16, 0.1)}, {"using": tpf_fast.fit_pf}])
@pytest.mark.filterwarnings("ignore::tpf_fast.ConvergenceWarning")
def test_adam_and_static_fits_keep_the_tight_tolerance(options, corpus):
    assert_identical(quiet_fit(corpus, 3, **options), quiet_fit(corpus, 3, tol=1e-4, **options))


def test_a_checkpoint_of_the_first_release_resumes_under_its_own_defaults(tmp_path):
    """It holds three epochs of a call without `init` or `tol`, which that release ended after 63."""
    shutil.copy(HERE / "files/newton_checkpoint_v1.h5", path := tmp_path / "run.h5")
    call = {"data": HERE / "files/corpus_v1.h5", "K": 2, "checkpoint": path, "device": "cpu", "progress": False}
    earlier = tpf_fast.load(path).history["elbo"].tolist()
    assert len(tpf_fast.fit(**call, epochs=5).history["elbo"]) == 5
    elbo = tpf_fast.fit(**call).history["elbo"]
    assert elbo[:3].tolist() == earlier
    assert abs(len(elbo) - 63) <= 1  # another processor rounds otherwise
    with pytest.raises(ValueError, match="init is spectral there and random here"):
        tpf_fast.fit(**call, init="random")


def test_a_new_spectral_checkpoint_is_not_taken_for_the_default(corpus, tmp_path):
    quiet_fit(corpus, 3, init="spectral", epochs=1, checkpoint=tmp_path / "run.h5")
    with pytest.raises(ValueError, match="init is spectral there and consensus here"):
        tpf_fast.fit(corpus, 3, checkpoint=tmp_path / "run.h5")

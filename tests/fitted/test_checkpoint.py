"""Stopping a fit and resuming it."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import HERE, assert_close, assert_identical, every_setting, posix, quiet_fit, slow, small_corpus
from tpf_fast import Adam, Corpus, Priors
from tpf_fast.fitted.checkpoint import Checkpoint


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def interrupt_after(pauses, monkeypatch):
    """Ctrl-C, each time that so many steps or epochs have passed."""
    offer, calls = Checkpoint.offer, iter(range(1, 10**6))

    def interrupting(self, save):
        if next(calls) % pauses == 0:
            signal.raise_signal(signal.SIGINT)
        offer(self, save)

    monkeypatch.setattr(Checkpoint, "offer", interrupting)


def fit_through_interruptions(*arguments, **options):
    for interruptions in range(100):
        try:
            model = quiet_fit(*arguments, **options)
        except KeyboardInterrupt:
            continue
        assert interruptions > 0
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        return model
    pytest.fail("the fit makes no progress")


@every_setting
@pytest.mark.parametrize("solver", ["newton", Adam(16)], ids=["newton", "adam"])
def test_resumed_equals_uninterrupted(dynamics, covariance, solver, corpus, path, monkeypatch):
    options = {
        "dynamics": dynamics,
        "covariance": covariance,
        "solver": solver,
        "tol": 1e-2 if solver != "newton" else 3e-3,
    }
    expected = quiet_fit(corpus, 3, **options)
    interrupt_after(3, monkeypatch)
    assert_identical(fit_through_interruptions(corpus, 3, checkpoint=path, **options), expected)
    assert_identical(tpf_fast.load(path), expected)
    assert_identical(quiet_fit(corpus, 3, checkpoint=path, **options), expected)
    longer = {"epochs": len(expected.history["elbo"]) + 4, **options}
    assert_identical(fit_through_interruptions(corpus, 3, checkpoint=path, **longer), quiet_fit(corpus, 3, **longer))


@pytest.mark.parametrize(
    "options",
    [
        {"using": tpf_fast.fit_pf},
        {"using": tpf_fast.fit_dpf, "author": np.arange(60) % 7},
        {"using": tpf_fast.fit_dpf, "author": np.arange(60) % 7, "solver": Adam(8)},
        {"max_memory": "1MB", "init": "consensus"},
        {"max_memory": "1MB", "solver": Adam(16)},
        {"share_prior": "period"},
        {"share_prior": "period", "max_memory": "1MB", "solver": Adam(16)},
    ],
    ids=["pf", "dpf", "dpf-adam", "streamed", "streamed-adam", "share-prior", "share-prior-streamed-adam"],
)
@pytest.mark.filterwarnings("ignore:even from disk")
def test_other_kinds_of_fit_resume(options, corpus, path, monkeypatch):
    expected = quiet_fit(corpus, 3, epochs=7, **options)
    interrupt_after(3, monkeypatch)
    assert_identical(fit_through_interruptions(corpus, 3, epochs=7, checkpoint=path, **options), expected)


@pytest.mark.parametrize("solver", ["newton", Adam(25)], ids=["newton", "adam"])
def test_a_checkpoint_moves_between_devices(solver, corpus, path, device):
    options = {"solver": solver, "covariance": "full"}
    for epochs, where in enumerate(["cpu", device, "cpu"], 1):
        model = quiet_fit(corpus, 3, epochs=epochs, checkpoint=path, device=where, **options)
        assert model.device == where
    assert_close(model.phi["h_loc"], quiet_fit(corpus, 3, epochs=3, **options).phi["h_loc"], 1e-4)


def test_the_first_released_checkpoint_resumes(corpus, path):
    shutil.copy(HERE / "files" / "checkpoint_v1.h5", path)
    earlier = tpf_fast.load(path).history["elbo"]
    elbo = tpf_fast.fit(
        tpf_fast.read_corpus(HERE / "files" / "corpus_v1.h5"),
        2,
        solver=Adam(4),
        epochs=5,
        checkpoint=path,
        device="cpu",
    ).history["elbo"]
    assert elbo[:3].tolist() == earlier.tolist()
    assert elbo[4] > elbo[2]


@pytest.mark.filterwarnings("ignore:keywords with fewer")
@pytest.mark.parametrize(
    ("version", "data", "options"),
    [
        (2, "corpus_v2.h5", {}),
        (3, "corpus_v3.h5", {"keywords": {"first": ["farms"]}}),
        (4, "embedded_corpus_v4.h5", {"init": "embeddings", "share_prior": "neighbours", "solver": Adam(4)}),
    ],
)
def test_the_checkpoints_of_later_releases_resume(version, data, options, path):
    shutil.copy(HERE / "files" / f"checkpoint_v{version}.h5", path)
    with h5py.File(path) as file:
        assert file.attrs["version"] == version
    earlier = tpf_fast.load(path).history["elbo"]
    model = tpf_fast.fit(HERE / "files" / data, 2, epochs=6, checkpoint=path, device="cpu", **options)
    assert model.history["elbo"][:3].tolist() == earlier.tolist()
    assert model.history["elbo"][5] > earlier[2]
    assert_close(model.criteria(HERE / "files" / data).elbo, model.history["elbo"][5], 1e-5)


def test_another_fits_checkpoint_is_refused_and_spared(corpus, path):
    quiet_fit(corpus, 3, epochs=2, checkpoint=path)
    content, changed = path.read_bytes(), corpus.counts.copy()
    changed.data[7] += 1
    same = {"period": 2000 + corpus.period, "vocabulary": corpus.vocabulary}
    for options, message in [
        ({"K": 4}, "K is 3 there and 4 here"),
        ({"priors": Priors(a_tau=2), "seed": 1}, "seed is 0 there and 1 here; a_tau is 0.3 there and 2.0 here"),
        ({"solver": "adam"}, "solver is newton there"),
        ({"data": small_corpus(D=50)}, "the number of documents is 60 there and 50 here"),
        ({"data": Corpus(changed, **same)}, "checksum of the counts"),
        ({"period": same["period"][::-1]}, "documents' periods"),
        ({"vocabulary": corpus.vocabulary[::-1]}, "vocabulary"),
        ({"epochs": 1}, "has run 2 epochs already"),
    ]:
        with pytest.raises(ValueError, match=message):
            quiet_fit(**{"data": corpus, "K": 3, "checkpoint": path, **options})
        assert path.read_bytes() == content


def test_a_path_that_is_no_checkpoint_fails_before_the_data_are_read(model, corpus, path):
    with pytest.raises(OSError, match="cannot write"):
        quiet_fit("missing.h5", 3, checkpoint=path / "run.h5")
    for write in (model.save, corpus.save, lambda path: path.write_text("notes")):
        write(path)
        with pytest.raises(ValueError, match=r"not a checkpoint|not an HDF5 file"):
            quiet_fit("missing.h5", 3, checkpoint=path)


def test_damage_is_noticed(corpus, path):
    options = {"solver": Adam(16), "checkpoint": path}
    quiet_fit(corpus, 3, epochs=1, **options)
    content, errors = path.read_bytes(), []
    expected = quiet_fit(corpus, 3, epochs=2, **options)
    flips = np.random.default_rng(0).integers(8 * len(content), size=100)
    damaged = [
        content[: bit // 8] + bytes([content[bit // 8] ^ 1 << bit % 8]) + content[bit // 8 + 1 :] for bit in flips
    ]
    for wrong in [content[:1000], content[:-1], *damaged]:
        path.write_bytes(wrong)
        try:
            assert_identical(quiet_fit(corpus, 3, epochs=2, **options), expected)  # the bit was unused
        except ValueError as error:
            errors.append(str(error))
            assert path.read_bytes() == wrong
    assert len(errors) > 30
    assert all("run.h5 is damaged" in error or "not an HDF5 file" in error for error in errors)
    path.write_bytes(content)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(ValueError, match="upgrade tpf_fast"):
        quiet_fit(corpus, 3, **options)


@posix
def test_a_full_disk_keeps_the_previous_checkpoint(corpus, path):
    import resource

    quiet_fit(corpus, 3, epochs=2, checkpoint=path)
    content, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(content) // 2, limits[1]))
    try:
        with pytest.warns(RuntimeWarning, match="checkpoint was not updated.*too large"):
            model = quiet_fit(corpus, 3, epochs=4, checkpoint=path, checkpoint_every=0)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_identical(model, quiet_fit(corpus, 3, epochs=4))
    assert [file.read_bytes() for file in path.parent.iterdir()] == [content]


# Forks a fit for each line on standard input, so that the kernels load once.
FORKER = """
import os, sys
from tests.support import quiet_fit, small_corpus
corpus = small_corpus()
quiet_fit(corpus, 3, epochs=2, threads=1)
for line in sys.stdin:
    if not (child := os.fork()):
        quiet_fit(corpus, 3, epochs=10**6, threads=1, checkpoint=sys.argv[1], checkpoint_every=float(line))
    print(child, flush=True)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@posix
@slow
def test_kills_at_random_moments(corpus, path):
    rng, epochs, during_a_write = np.random.default_rng(0), [], 0
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": HERE.parent}
    quiet_fit(corpus, 3, epochs=1, checkpoint=path)
    with subprocess.Popen([sys.executable, "-c", FORKER, path], **pipes) as forker:
        for number, interval in [*[(signal.SIGKILL, 0)] * 20, (signal.SIGTERM, 1000)]:
            written = path.stat().st_mtime_ns
            print(interval, file=forker.stdin, flush=True)
            child, deadline = int(forker.stdout.readline()), time.monotonic() + (2 if interval else 60)
            while path.stat().st_mtime_ns == written and time.monotonic() < deadline:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.05))
            os.kill(child, number)
            assert int(forker.stdout.readline()) == -number
            leftovers = len(list(path.parent.iterdir())) - 1
            assert leftovers <= (number == signal.SIGKILL)
            during_a_write += leftovers
            epochs.append(len(tpf_fast.load(path).history["elbo"]))
    assert during_a_write > 0
    assert min(np.diff(epochs)) > 0
    last = epochs[-1] + 2
    assert_identical(quiet_fit(corpus, 3, epochs=last, checkpoint=path), quiet_fit(corpus, 3, epochs=last, threads=1))


def test_two_fits_in_two_threads(corpus, tmp_path):
    def fit(seed):
        return quiet_fit(corpus, 3, seed=seed, epochs=15, checkpoint=tmp_path / f"{seed}.h5", checkpoint_every=0)

    with ThreadPoolExecutor(2) as threads:
        for seed, model in enumerate(threads.map(fit, range(2))):
            assert_identical(model, quiet_fit(corpus, 3, seed=seed, epochs=15))
            assert_identical(model, tpf_fast.load(tmp_path / f"{seed}.h5"))

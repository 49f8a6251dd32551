"""Fits that keep their counts and theta on disk."""

import pickle
from types import SimpleNamespace

import h5py
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tpf_fast
from tests.support import assert_close, assert_identical, every_setting, quiet_fit
from tpf_fast import Adam, Corpus, Priors
from tpf_fast.engine import shards
from tpf_fast.fitted import memory
from tpf_fast.runtime import disk, free_memory
from tpf_fast.storage import hdf5


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 100)
    monkeypatch.setattr("tpf_fast.engine.counts.BLOCK_ENTRIES", 90)
    monkeypatch.setattr(disk, "_BLOCK_BYTES", 700)


@pytest.fixture
def path(corpus, tmp_path):
    names = {"document_ids": [f"é{row}" for row in range(60)], "author": np.arange(60) % 7}
    Corpus(corpus.counts, 2000 + corpus.period, vocabulary=corpus.vocabulary, **names).save(tmp_path / "dtm.h5")
    return tmp_path / "dtm.h5"


def streamed_fit(*arguments, **options):
    with pytest.warns(RuntimeWarning, match="even from disk the process will take about"):
        model = quiet_fit(*arguments, max_memory="1MB", **options)
    assert model._posterior.on_disk
    return model


@every_setting
@pytest.mark.parametrize("solver", ["newton", Adam(16)], ids=["newton", "adam"])
def test_streamed_equals_in_memory(dynamics, covariance, solver, corpus, path):
    options = {
        "dynamics": dynamics,
        "covariance": covariance,
        "solver": solver,
        "epochs": 4,
        "priors": Priors(a_theta=0.1),
    }
    assert_identical(streamed_fit(path, 3, **options), quiet_fit(corpus, 3, **options))


def test_streaming_to_any_device(corpus, path, device):
    for solver in ("newton", Adam(16)):
        options = {"solver": solver, "epochs": 2}
        assert_close(streamed_fit(path, 3, device=device, **options).theta, quiet_fit(corpus, 3, **options).theta, 1e-3)


def test_a_streamed_model_does_all_that_any_does(corpus, path, tmp_path):
    expected, model = quiet_fit(path, 3, epochs=4), streamed_fit(path, 3, epochs=4)
    assert model.criteria(path) == expected.criteria(corpus)
    assert model.perplexity(path) == expected.perplexity(corpus)
    assert_identical(streamed_fit(corpus, 3, init=model, epochs=2), quiet_fit(corpus, 3, init=expected, epochs=2))
    path.unlink()
    model.save(tmp_path / "model.h5")
    loaded = tpf_fast.load(tmp_path / "model.h5", max_memory="1kB")
    assert loaded._posterior.on_disk
    for other in (model, loaded, tpf_fast.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(model))):
        assert_identical(other, expected)
        assert other.to_frame("documents").equals(expected.to_frame("documents"))
        assert other.top_documents(1).tolist() == expected.top_documents(1).tolist()


def test_a_file_with_duplicates_zeros_and_faults(corpus, tmp_path):
    counts = corpus.counts
    with h5py.File(tmp_path / "own.h5", "w") as file:
        file["data"] = np.c_[counts.data - 1, np.ones(counts.nnz)].reshape(-1)
        file.update({"indices": np.repeat(counts.indices, 2), "indptr": 2 * counts.indptr})
        file.update({"shape": counts.shape, "time": corpus.period})
    assert_identical(streamed_fit(tmp_path / "own.h5", 3, epochs=2), quiet_fit(corpus, 3, epochs=2))
    with h5py.File(tmp_path / "own.h5", "r+") as file:
        file["indices"][2 * counts.indptr[50]] = 20
    with pytest.raises(ValueError, match=r"own\.h5: row 50 has the index 20"):
        quiet_fit(tmp_path / "own.h5", 3)


def test_a_fit_streams_by_itself_only_when_it_must(path, monkeypatch):
    assert not quiet_fit(path, 3, epochs=1, max_memory="4GiB")._posterior.on_disk
    monkeypatch.setattr(memory.Need, "bytes", lambda self, threads, streams: 1e8 if streams else 1e9)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e8)
    assert quiet_fit(path, 3, epochs=1)._posterior.on_disk


def test_paths_that_cannot_fit_are_refused(path):
    with pytest.raises(MemoryError, match=r"need 1\.\d+ MB, and max_memory is 1\.000 MB; reduce the topics \(1,000\)"):
        quiet_fit(path, 1000, max_memory="1MB", paths="all")
    with pytest.raises(MemoryError, match=r"GB, and .* are available"):
        quiet_fit(np.eye(3, 50_000), 1000, period=[0, 1, 4000], paths="all")
    with pytest.raises(ValueError, match="max_memory must be a size"):
        quiet_fit(path, 3, max_memory="lots")


@pytest.mark.parametrize(
    ("line", "folder", "limit", "used", "cache"),
    [
        ("0::/job/step", "job", "max", "current", "inactive_file"),
        ("4:cpu,memory:/job/step", "memory/job", "limit_in_bytes", "usage_in_bytes", "total_inactive_file"),
    ],
)
def test_control_groups_limit_the_memory(line, folder, limit, used, cache, tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9 * 1024))
    group = f"sys/fs/cgroup/{folder}"
    files = {"proc/self/cgroup": line, f"{group}/step/memory.{limit}": "max"}
    files |= {
        f"{group}/memory.{name}": text for name, text in {limit: "5000", used: "3000", "stat": f"{cache} 500"}.items()
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert free_memory.available_bytes(tmp_path) == 2500
    (tmp_path / "proc/self/cgroup").unlink()
    assert free_memory.available_bytes(tmp_path) == 9 * 1024


@given(st.lists(st.integers(0, 19), unique=True), st.lists(st.integers(0, 19)))
def test_a_disk_array_indexes_like_numpy(written, read):
    expected, array = np.arange(60).reshape(20, 3), disk.DiskArray((20, 3), np.int32)
    array[:] = expected
    written, read = np.array(written, int), np.array(read, int)
    array[written] = expected[written] = -expected[written]
    assert np.array_equal(array[read], expected[read])
    assert np.array_equal(array, expected)


def test_reading_needs_no_lock(corpus, path):
    fcntl = pytest.importorskip("fcntl")
    with path.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File(path)
        assert hdf5.is_ours(path, "corpus")
        assert_identical(quiet_fit(path, 3, epochs=1), quiet_fit(corpus, 3, epochs=1))

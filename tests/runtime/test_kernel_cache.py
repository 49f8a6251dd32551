"""A cache that is damaged, unwritable or out of date costs a compilation and nothing else."""

import types
from pathlib import Path

import numba
import numpy as np
import pytest

from tpf_fast.core.start.cooccurrence import drain
from tpf_fast.runtime import cache
from tpf_fast.runtime.jit import kernel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def was_cached():
    """Run a kernel as a new process would."""
    source = drain.py_func
    fresh, total = kernel(types.FunctionType(source.__code__, source.__globals__)), np.ones(2)
    fresh(np.array([1.0, 3.0]), total)
    assert total.tolist() == [2, 4]
    return bool(fresh.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: x[:1500] + bytes([x[1500] ^ 1]) + x[1501:]],
    ids=["emptied", "cut", "one bit"],
)
def test_a_damaged_file_is_written_again(damage, tmp_path):
    assert not was_cached()
    (file,) = tmp_path.rglob("*.nb*")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [was_cached(), was_cached()] == [False, False]
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


@pytest.mark.parametrize("module", ["layout", "special", "vectors", "jit", "store", "truncated_normal", "newton"])
def test_the_digest_follows_imports(module, monkeypatch):
    digest, source, name = cache.source_digest.__wrapped__, cache._source, "tpf_fast.core.paths.cpu.newton"
    before = digest(name)
    monkeypatch.setattr(cache, "_source", lambda which: source(which) + b"#" * which.endswith(f".{module}"))
    assert digest(name) != before

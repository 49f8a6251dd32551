"""A cache that is damaged, unwritable or out of date costs a compilation and nothing else."""

import types
from pathlib import Path

import numba
import numpy as np
import pytest

from tpf_fast.engine.cpu.sample import drain
from tpf_fast.runtime import cache
from tpf_fast.runtime.jit import kernel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "kernels")
    cache._tell_once.cache_clear()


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


def test_a_full_disk_is_named_once_and_leaves_nothing_behind(tmp_path, monkeypatch, caplog):
    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [was_cached(), was_cached()] == [False, False]
    assert not any(path.is_file() for path in tmp_path.rglob("*"))
    assert caplog.text.count("(No space left on device); set NUMBA_CACHE_DIR") == 1


@pytest.mark.parametrize("name", ["_reduce", "_rebuild"])
def test_a_private_name_that_is_gone_is_named_once(name, monkeypatch, caplog):
    monkeypatch.delattr(numba.core.compiler.CompileResult, name)
    assert [was_cached(), was_cached(), was_cached()] == [False] * 3
    assert caplog.text.count("Compiled kernels cannot be kept") == 1


def test_a_dispatcher_that_takes_no_cache_is_named(caplog):
    cache.keep_on_disk(types.SimpleNamespace(py_func=drain.py_func), True)
    assert "Compiled kernels cannot be kept" in caplog.text


@pytest.mark.parametrize("module", ["layout", "special", "vectors", "jit", "store", "truncated_normal", "newton_paths"])
def test_the_digest_follows_imports(module, monkeypatch):
    digest, source, name = cache.source_digest.__wrapped__, cache._source, "tpf_fast.engine.cpu.newton_paths"
    before = digest(name)
    monkeypatch.setattr(cache, "_source", lambda which: source(which) + b"#" * which.endswith(f".{module}"))
    assert digest(name) != before

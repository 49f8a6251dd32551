"""Windows and macOS, by simulation: what they lack, and what they have instead."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy.io import mmwrite

import tpf_fast
from tests.support import HERE, assert_identical, assert_same_corpus, posix, quiet_fit
from tpf_fast.cli import main
from tpf_fast.runtime import free_memory


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_machines_free_memory_counts(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=3 * 10**8))
    with pytest.raises(MemoryError, match="300 MB are available"):
        quiet_fit(np.eye(3, 50_000), 1000, period=[0, 1, 4000], paths="all")


def test_a_system_that_does_not_tell(corpus, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(psutil, "PROCFS_PATH", str(tmp_path), raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(free_memory.available_bytes, "__defaults__", (tmp_path,))
    assert sys.platform != "linux" or free_memory.available_bytes() == np.inf
    corpus.save("dtm.h5")
    assert main(["info", "dtm.h5"]) == 0
    assert "Estimated peak memory with K=25:" in capsys.readouterr().out


@posix
def test_a_cap_on_the_address_space_counts(tmp_path, monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (10_000, 10_000))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=2048))
    assert free_memory.available_bytes(tmp_path) == 10_000 - 2048


def test_a_tilde_is_the_home_folder(corpus, model, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    mmwrite(home / "dtm.mtx", corpus.counts)
    (home / "terms.txt").write_text("\n".join(corpus.vocabulary))
    (home / "dates.txt").write_text("\n".join(map(str, 2000 + corpus.period)))
    tpf_fast.read_corpus("~/dtm.mtx", period="~/dates.txt", vocabulary=Path("~/terms.txt")).save("~/dtm.h5")
    assert_same_corpus(tpf_fast.read_corpus("~/dtm.h5"), corpus)
    quiet_fit("~/dtm.h5", 3, epochs=20, checkpoint="~/run.h5").save("~/model.h5")
    assert_identical(tpf_fast.load("~/model.h5"), model)
    stopped = tpf_fast.Corpus.from_texts(["term1 tax"], [1], stop_words="~/terms.txt", progress=False)
    assert stopped.vocabulary.tolist() == ["tax"]
    assert main(["report", "~/run.h5", "-o", "~/run.html", "--tables", "~/tables"]) == 0
    assert {"run.html", "tables"} < {path.name for path in home.iterdir()}
    model.save("~$model.h5")
    assert {path.name for path in Path().iterdir()} == {"home", "~$model.h5"}


class BrokenPipe:
    def write(self, text):
        raise BrokenPipeError

    def flush(self):
        raise BrokenPipeError


@pytest.mark.parametrize("stream", [None, BrokenPipe()], ids=["none", "broken"])
def test_without_standard_error(stream, monkeypatch):
    Path("texts.csv").write_text("date,text\n" + "1990,tax cuts tax war\n1991,war peace peace tax\n" * 5)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(sys, "stdout", None)
        assert len(tpf_fast.select("texts.csv", [2], epochs=1, device="cpu").table["K"]) == 1
        assert main(["fit", "texts.csv", "-K", "2", "--epochs", "1", "--device", "cpu"]) == 0
        assert main(["fit", "missing.csv"]) == 1
    assert tpf_fast.load("texts.model.h5").theta.shape == (10, 2)


def test_without_what_only_posix_has(corpus):
    calls = "preadv pwritev posix_fadvise sched_getaffinity sysconf fork fchmod"
    script = f"""
import os, signal, sys, warnings
import h5py, numba, psutil, threadpoolctl, scipy.optimize, scipy.io, tqdm  # they have their own ways on Windows
for owner, names in (os, "{calls}"), (signal, "SIGHUP SIGALRM SIGKILL pthread_sigmask"):
    for name in set(names.split()) & set(vars(owner)):
        delattr(owner, name)
sys.modules.update(resource=None, fcntl=None, pwd=None)
from tpf_fast.cli import main
sys.exit(main("fit dtm.h5 -K 3 --epochs 3 --device cpu --max-memory 1MB --checkpoint run.h5 --report r.html".split()))
"""
    corpus.save("dtm.h5")
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert (done.returncode, "Streaming from disk" in done.stderr) == (0, True), done.stderr
    assert_identical(tpf_fast.load("dtm.model.h5"), quiet_fit(corpus, 3, init="consensus", epochs=3))

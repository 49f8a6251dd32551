import re
import shutil
import signal
import sys

import numpy as np
import pytest
from hypothesis import settings

import tpf_fast
from tests import support
from tests.emulator import compiler, cupy
from tpf_fast.basics import stderr
from tpf_fast.engine.cuda.gpu import NoGpu, open_gpu

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
stderr.PATIENCE = 600  # so that no output depends on the machine's speed
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore Ctrl-C, which tests send


@pytest.fixture(params=support.GOLDEN)
def golden(request):
    return support.golden(request.param)


@pytest.fixture(params=[*support.GOLDEN, support.DPF])
def golden_or_dpf(request):
    return support.golden(request.param)


def pytest_addoption(parser):
    parser.addoption("--checks", choices=compiler.CHECKS, default="none", help="what the emulated GPU watches for")
    parser.addoption("--order", choices=cupy.ORDERS, default="forward", help="of the emulated GPU's threads")
    parser.addoption("--processors", type=int, default=1, help="of the emulated GPU; an H100 has 132")


def pytest_ignore_collect(collection_path, config):
    """`-m gpu` imports only the files that have such tests. A GPU's machine may lack the packages of the others."""
    if config.option.markexpr == "gpu" and collection_path.match("test_*.py"):
        return not re.search(r"def test_\w+\([^)]*\b(device|backend)\b", collection_path.read_text("utf-8")) or None
    return None


@pytest.fixture
def machine(request, monkeypatch, tmp_path):
    """Puts the emulator in CuPy's place."""
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the emulator needs Linux and g++")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # where a GPU's pass is remembered
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr("tpf_fast.fitted.fallback.GPU_SECONDS", 0)  # so that "auto" takes it for a tiny corpus
    option = request.config.option
    monkeypatch.setattr(cupy, "machine", cupy.Machine(option.checks, option.order, option.processors))
    return cupy.machine


@pytest.fixture(params=[pytest.param(name, marks=getattr(pytest.mark, name)) for name in ("cpu", "emulated", "gpu")])
def device(request):
    """Tests that ask for this run on every back end."""
    if request.param == "emulated":
        request.getfixturevalue("machine")
        return 1
    if request.param == "gpu":
        try:
            return open_gpu(0).ordinal
        except NoGpu as cause:
            (pytest.fail if request.config.option.markexpr == "gpu" else pytest.skip)(str(cause))
    return "cpu"


@pytest.fixture
def corpus():
    return support.small_corpus()


@pytest.fixture(scope="session")
def model():
    return support.quiet_fit(support.small_corpus(), 3, epochs=20)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Loaded from a file. Its third period is empty and its fourth has one document."""
    counts, path = support.small_corpus(D=200, V=10, rate=3).counts, tmp_path_factory.mktemp("model") / "model.h5"
    texts = {name: [f"-<u>{row}" for row in range(200)] for name in ("author", "document_ids", "excerpts")}
    corpus = tpf_fast.Corpus(counts, np.r_[2004, 2001 + np.arange(199) % 2], vocabulary=support.HOSTILE, **texts)
    support.quiet_fit(corpus, 2, epochs=30).save(path, texts=True)
    return tpf_fast.load(path)

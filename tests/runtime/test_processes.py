"""Compilation, its cache and reproducibility, in fresh processes."""

import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

import tpf_fast
from tests.support import assert_close, assert_identical, slow
from tpf_fast.api.planted import planted_corpus
from tpf_fast.fitted import precompile
from tpf_fast.fitted.options import Options
from tpf_fast.runtime.helpers import Helper

COMPILING = "Compiling kernels"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A corpus beside a copy of the package."""
    folder = tmp_path_factory.mktemp("install")
    shutil.copytree(Path(tpf_fast.__file__).parent, folder / "tpf_fast", ignore=shutil.ignore_patterns("__pycache__"))
    planted_corpus(D=4000, V=3000, K=10, T=3).corpus.save(folder / "dtm.h5")
    return folder


def run_fit(folder, home, threads=1, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home), "OPENBLAS_NUM_THREADS": str(threads), **variables}
    command = f"-m tpf_fast fit dtm.h5 -K 10 --epochs 5 --device cpu --threads {threads}"
    done = subprocess.run(
        [sys.executable, *command.split()], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return tpf_fast.load(folder / "dtm.model.h5"), done.stderr


@slow
def test_a_second_process_loads_the_cache_and_gives_the_same_bits(folder, tmp_path):
    installed = set(folder.glob("tpf_fast/**/*.*"))
    first, said = run_fit(folder, tmp_path)
    assert {path.suffix for path in set(folder.glob("tpf_fast/**/*.*")) - installed} <= {".pyc"}
    assert said.count(COMPILING) == 1
    second, said = run_fit(folder, tmp_path, threads=2)
    assert COMPILING not in said
    assert_identical(first, second)

    with (folder / "tpf_fast/runtime/special.py").open("a") as helpers:
        helpers.write("# a helper has changed\n")
    assert COMPILING in run_fit(folder, tmp_path)[1]

    layout, files = folder / "tpf_fast/engine/paths/layout.py", len(list(tmp_path.rglob("*.nbc")))
    layout.write_text(layout.read_text().replace("MAX_LOC_RISE = 1.5", "MAX_LOC_RISE = 0.1"))
    assert run_fit(folder, tmp_path)[0].history["elbo"][-1] < first.history["elbo"][-1]
    assert len(list(tmp_path.rglob("*.nbc"))) == files


@slow
def test_no_writable_cache_and_a_processor_without_wide_vectors(folder):
    model, said = run_fit(folder, folder / "dtm.h5" / "not a folder", NUMBA_CPU_NAME="generic")
    assert (said.count(COMPILING), said.count("set NUMBA_CACHE_DIR")) == (1, 1)
    assert np.all(np.diff(model.history["elbo"]) > 0)
    assert_close(model.history["elbo"][-1], model.criteria(folder / "dtm.h5").elbo, 1e-6)


def test_a_helper_compiles_ahead_and_ends_with_the_fit(monkeypatch):
    helpers = []
    monkeypatch.setattr(precompile, "available_cores", lambda: 2)
    monkeypatch.setattr(precompile, "Helper", lambda **how: helpers.append(Helper(**how)) or helpers[-1])
    for bounds, busy, started in (({"threads": 2}, 0, 0), ({"max_memory": "1GB"}, 0, 0), ({}, 90, 0), ({}, 0, 1)):
        monkeypatch.setattr(psutil, "cpu_percent", lambda *_, busy=busy, **__: [0, busy])
        options = Options(K=3, device="cpu", **bounds)
        with precompile.precompiling(options), precompile.precompiling(options):
            assert not helpers
            numba.njit(types.FunctionType((lambda: 1).__code__, {"__name__": "tpf_fast.new"}))()
            assert len(helpers) == started
    assert helpers[0]._process.poll() is not None


@slow
@pytest.mark.parametrize("options", [{}, {"solver": "adam", "dynamics": "ar", "share_prior": "period"}])
def test_the_helper_leaves_a_fit_only_the_kernels_that_it_needs_first(options, folder, tmp_path):
    def compiled(code):
        before, variables = set(tmp_path.rglob("*.nbc")), os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=variables, check=True)
        return {path.name.partition("-")[0].rpartition(".")[2] for path in set(tmp_path.rglob("*.nbc")) - before}

    ahead = compiled(f"from tpf_fast.fitted.precompile import *; compile_later_kernels(20, {options})")
    fit = f"tpf_fast.fit('dtm.h5', 20, epochs=2, device='cpu', threads=1, **{options}).changes('dtm.h5')"
    assert "document_pass" in ahead
    of_the_start = {"cooccurrence", "short_pass", "short_step", "link_themes", "term_pass", "add_rows"}
    assert compiled(f"import tpf_fast; {fit}") == of_the_start - ahead

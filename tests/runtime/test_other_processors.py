"""Every kernel's code must compile for processors that the tests do not run on."""

import importlib
import pkgutil
import struct

import llvmlite.binding as llvm
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import tpf_fast
from tests.support import quiet_fit, slow
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.self_check import check_all
from tpf_fast.runtime.threads import ThreadPool


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    """All of them, after work that calls each."""
    check_all(CpuBackend(ThreadPool(1)), 20)
    words = np.random.default_rng(0).choice(list("abcdefgh"), (400, 60, 6)).view("U6")[..., 0]
    rows = (f"{2000 + i % 4},{' '.join(own)} tax cuts {'war' if i % 2 else 'peace'}" for i, own in enumerate(words))
    (path := tmp_path_factory.mktemp("texts") / "texts.csv").write_text("\n".join(["year,text", *rows]))
    corpus = tpf_fast.read_corpus(path, split="auto", ngram_range=(1, 2), min_df=2, max_df=1.0)
    model = quiet_fit(corpus, 2, epochs=2, init="consensus")
    model.changes(corpus), model.criteria(corpus), model.perplexity(corpus), model.coherence(corpus)
    model.group_terms(0, np.arange(400) % 2, 0, 1, corpus)
    names = (found.name for found in pkgutil.walk_packages(tpf_fast.__path__, "tpf_fast."))
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    return {x for m in modules for x in vars(m).values() if isinstance(x, Dispatcher) and x.targetoptions.get("nogil")}


@slow
@pytest.mark.parametrize(
    ("triple", "cpu", "machine"),
    [("aarch64", "neoverse-n1", 183), ("aarch64", "apple-m1", 183), ("x86_64", "x86-64", 62), ("x86_64", "skx", 62)],
)
def test_every_kernel_compiles(triple, cpu, machine, kernels):
    llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(triple := f"{triple}-unknown-linux-gnu").create_target_machine(cpu)
    assert not (unused := [kernel.__name__ for kernel in kernels if not kernel.overloads]), str(unused)
    for kernel in kernels:
        module = next(iter(kernel.overloads.values())).library._get_module_for_linking().clone()
        module.triple, module.data_layout = triple, str(target.target_data)
        assert "llvm.x86" not in str(module)
        assert struct.unpack_from("<H", target.emit_object(module), 18) == (machine,)  # ELF's number for it

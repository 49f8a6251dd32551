"""Choosing a GPU, its memory, and the launcher."""

import itertools
import re
import subprocess
import sys
import threading
from unittest.mock import Mock

import numpy as np
import pytest

from tests.emulator import cupy
from tests.support import assert_close, assert_identical, quiet_fit, slow, slowly, small_corpus
from tpf_fast import Adam, Priors, fit_dpf, fit_pf, select
from tpf_fast.cli import check, main
from tpf_fast.engine import devices, shards
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cuda import backend, bus, counts, first_use, gpu, source
from tpf_fast.engine.cuda.documents import TableShape
from tpf_fast.engine.cuda.gpu import launch
from tpf_fast.engine.footprint import Footprint
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.self_check import check_all, every_check, run_check
from tpf_fast.fitted import fallback
from tpf_fast.fitted.fallback import backend_for
from tpf_fast.runtime.threads import ThreadPool


def test_the_cpu_path_never_imports_cupy():
    script = "import sys, tpf_fast; tpf_fast.fit([[1, 2]], 1, period=[0], epochs=1, device='cpu'); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" in imported
    assert "cupy" not in imported


def test_auto_takes_a_gpu(machine, corpus):
    assert quiet_fit(corpus, 3, epochs=1, device="auto").device == 0
    assert {slots for _, slots in machine.launched} == {1}


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("cupy", r'CuPy cannot be imported.*pip install "\.\[cuda\]"'), (35, "driver.*install"), (100, "no device.*smi")],
)
def test_without_a_gpu_an_ordinal_warns_once_and_auto_does_not(lacking, cause, machine, corpus, monkeypatch):
    if lacking == "cupy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    else:
        machine.status, machine.driver = lacking, 0
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        assert quiet_fit(corpus, 3, epochs=1, device=0).device == "cpu"
    assert len(caught) == 1
    assert quiet_fit(corpus, 3, epochs=1, device="auto").device == "cpu"


def test_a_gpu_that_cannot_compile_warns_even_under_auto(machine, corpus):
    machine.edit = lambda code: code + "#error no headers"
    with pytest.warns(RuntimeWarning, match="cannot load a kernel"):
        assert quiet_fit(corpus, 3, epochs=1, device="auto").device == "cpu"


@pytest.mark.parametrize("status", [35, 803])
def test_auto_does_not_hide_a_broken_driver(status, machine, corpus):
    machine.status = status
    with pytest.warns(RuntimeWarning, match="no working NVIDIA driver"):
        assert quiet_fit(corpus, 3, epochs=1, device="auto").device == "cpu"


@pytest.mark.parametrize("checked", [False, True])
def test_auto_leaves_a_busy_gpu_with_a_warning(checked, machine, corpus, monkeypatch):
    monkeypatch.setattr(first_use, "_checked", set())
    if checked:
        quiet_fit(corpus, 3, epochs=1, device=0)
    machine.memory = 100
    with pytest.warns(RuntimeWarning, match="GPU 0 is busy or too small"):
        assert quiet_fit(corpus, 3, epochs=1, device="auto").device == "cpu"


@pytest.mark.parametrize(("capability", "fix"), [("130", r"13\.0, is too new.*\[cuda13\]"), ("61", "needs 7.0")])
def test_a_card_of_the_wrong_age_gets_its_fix(capability, fix, machine, corpus):
    machine.capability, machine.edit = capability, lambda code: code + "#error no such architecture"
    with pytest.warns(RuntimeWarning, match=fix):
        quiet_fit(corpus, 3, epochs=1, device=0)


def test_a_driver_for_cuda_12_under_cuda_13(machine, corpus):
    machine.status, machine.driver = 35, 12040
    with pytest.warns(RuntimeWarning, match=r"for CUDA 12\.4, and this CuPy for CUDA 13.*\[cuda\]"):
        quiet_fit(corpus, 3, epochs=1, device=0)


@pytest.mark.parametrize(
    ("error", "said"), [(PermissionError, "CUPY_CACHE_DIR"), (AttributeError, "CuPy cannot be imported")]
)
def test_auto_survives_an_import_that_fails(error, said, corpus, monkeypatch):
    monkeypatch.setattr(fallback, "GPU_SECONDS", 0)
    monkeypatch.setattr(gpu, "importlib", Mock(import_module=Mock(side_effect=error("no"))))
    with pytest.warns(RuntimeWarning, match=said):
        assert quiet_fit(corpus, 3, epochs=1, device="auto").device == "cpu"


def test_auto_leaves_a_wrong_gpu(machine, corpus, monkeypatch):
    monkeypatch.setattr(first_use, "_checked", set())
    machine.edit = lambda code: code.replace("loc[t] += share *", "loc[t] += 0.9f * share *")
    with pytest.warns(RuntimeWarning, match="NumPy disagree.*newton_paths"):
        assert_identical(quiet_fit(corpus, 3, epochs=2, device="auto"), quiet_fit(corpus, 3, epochs=2))


@pytest.mark.parametrize("launches", [1, 25, 40])
@pytest.mark.parametrize("saves", [False, True])
def test_auto_goes_on_after_a_launch_fails(launches, saves, machine, corpus, monkeypatch, tmp_path):
    quiet_fit(corpus, 3, epochs=1, device=0)
    options = {"epochs": 12, "init": "spectral"}
    saving = {"checkpoint": tmp_path / "state.h5", "checkpoint_every": 0} if saves else {}

    def failing(*arguments):
        if next(count) >= launches:
            raise cupy.CUDADriverError(700)
        launch(*arguments)

    monkeypatch.setattr(gpu, "launch", failing)
    count = itertools.count()
    with pytest.warns(RuntimeWarning, match="GPU 0 failed: CUDA driver error 700"):
        model = quiet_fit(corpus, 3, device="auto", **options, **saving)
    assert model.device == "cpu"
    assert_close(model.history["elbo"], quiet_fit(corpus, 3, **options).history["elbo"], 1e-4)
    count = itertools.count()
    with pytest.raises(RuntimeError, match="driver error 700"):
        quiet_fit(corpus, 3, device=0, **options)


@pytest.mark.parametrize("bug", [TypeError, KeyError, RuntimeError, MemoryError, FloatingPointError])
def test_auto_does_not_blame_the_gpu_for_a_fault_of_ours(bug, machine, corpus, monkeypatch):
    monkeypatch.setattr(gpu, "launch", Mock(side_effect=bug("ours")))
    with pytest.raises(bug, match="ours"):
        quiet_fit(corpus, 3, epochs=1, device="auto")


def test_auto_does_not_blame_the_gpu_for_bad_input(machine, corpus):
    with pytest.raises(ValueError, match="none of its keywords"):
        quiet_fit(corpus, 3, device="auto", keywords={"a": ["no such term"]})


@slow
def test_the_check_passes_a_right_gpu_and_fails_a_wrong_one(machine, monkeypatch, capsys):
    monkeypatch.setattr(check, "K", 2)
    monkeypatch.setattr(check, "SIZE", {"D": 300, "V": 30, "T": 2, "mean_length": 30})
    assert main(["check"]) == 0
    assert re.search(
        r"GPU 1, adam: .*2 of 2 planted topics; off the CPU by .*: ok\nAll passed", capsys.readouterr().out
    )
    monkeypatch.setattr(check, "_ELBO", 0)
    assert main(["check"]) == 1
    assert re.search("GPU 0, newton: .*FAILED", capsys.readouterr().out)
    machine.edit = lambda code: code.replace("loc[t] += share *", "loc[t] += 0.9f * share *")
    assert main(["check"]) == 1
    assert re.search("Device 0 FAILED.*newton_paths", capsys.readouterr().out)


def test_the_check_without_a_gpu(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert main(["check"]) == 0
    assert re.search(r"numba \d(?s:.*)No GPU(?s:.*)CPU, adam: .* 8 of 8 planted topics: ok", capsys.readouterr().out)


def test_a_pass_is_remembered_for_that_driver_and_the_check_shows_its_progress(machine, corpus, monkeypatch, capsys):
    def is_checked():
        monkeypatch.setattr(first_use, "_checked", set())
        quiet_fit(corpus, 3, epochs=0, device=0, progress=True)
        return "checking newton_paths on GPU 0" in capsys.readouterr().err

    monkeypatch.setattr("tpf_fast.basics.stderr._FIRST_PAUSE", 0)
    assert [is_checked(), is_checked()] == [True, False]
    machine.driver += 10
    assert is_checked()


def test_the_self_check_holds_on_the_cpu_too(monkeypatch):
    check_all(CpuBackend(ThreadPool(1)), 3)
    monkeypatch.setattr("tpf_fast.engine.self_check._TOLERANCE", 0)
    with pytest.raises(RuntimeError, match="the CPU and NumPy disagree"):
        check_all(CpuBackend(ThreadPool(1)), 3)


def test_theta_crosses_the_bus_once(machine, monkeypatch):
    monkeypatch.setattr("tpf_fast.fitted.fitting.link_for", lambda *_: None)  # its sample is all of so small a corpus
    corpus = small_corpus(D=600, V=4, T=2)
    quiet_fit(small_corpus(), 30, init="consensus", epochs=0, device=0)  # the self-check
    machine.bytes_up = machine.bytes_down = 0
    model = quiet_fit(corpus, 30, init="consensus", epochs=1, device=0)
    theta = model.phi["theta_shp"].nbytes
    assert theta <= machine.bytes_down < 1.4 * theta
    assert machine.bytes_up < theta


def test_auto_leaves_the_gpu_alone_where_the_cpu_is_quicker(machine, corpus, monkeypatch):
    monkeypatch.setattr(fallback, "GPU_SECONDS", 1.5)
    model = quiet_fit(corpus, 3, device="auto")
    model.update(corpus.counts[:9] * 2, 2004, progress=False).assign(corpus.counts[:9] * 3, 2004)
    assert (model.device, machine.launched) == ("cpu", set())
    assert quiet_fit(corpus, 3, epochs=1, device=0).device == 0


@pytest.mark.parametrize(
    ("shape", "entries", "others", "threads", "where"),
    [
        ((24_528, 7824, 25, 24), 730_000, {}, 1, "cpu"),
        ((732_110, 12_791, 25, 18), 11_300_000, {}, 16, "cpu"),
        ((732_110, 12_791, 25, 18), 11_300_000, {"batch": 512}, 16, "auto"),
        ((276_107, 17_293, 100, 79), 12_800_000, {"used": 400_000}, 2, "auto"),
        ((764_000, 18_000, 180, 402), 90_000_000, {"used": 1_000_000}, 16, "auto"),
    ],
)
def test_auto_goes_by_the_work_and_the_threads(shape, entries, others, threads, where):
    assert fallback.quicker("auto", Footprint(shape, **others).cpu_seconds(entries, None), threads) == where


def test_refits_and_a_selection_send_the_counts_once(machine, corpus, monkeypatch):
    model, sent, send = quiet_fit(corpus, 3, epochs=1, device=0), [], counts.Resident.__init__
    monkeypatch.setattr(counts.Resident, "__init__", lambda x, gpu, own: sent.append(own.periods) or send(x, gpu, own))
    held = machine.used
    model.refits(corpus, 3, device=0, progress=False)
    assert (sent, machine.used) == ([1], held)
    select(corpus, [2, 3], init="spectral", epochs=1, device=0, progress=False)
    assert len(sent) == 2 + 2 * 4  # each fit also sends the four samples for its link


def test_the_start_takes_as_many_launches_for_any_number_of_short_fits(machine, corpus, monkeypatch):
    monkeypatch.setattr("tpf_fast.engine.start.consensus._STEPS", 2)
    quiet_fit(corpus, 3, init="consensus", starts=1, epochs=0, device=0)
    launched, models = Mock(side_effect=launch), []
    monkeypatch.setattr(gpu, "launch", launched)
    for size, passes in ((16, 2), (machine.memory, 14)):
        monkeypatch.setattr("tpf_fast.engine.cuda.sample._BYTES_A_PAIR", size)
        launched.reset_mock()
        models.append(quiet_fit(corpus, 3, init="consensus", starts=7, epochs=0, device=0))
        assert [call.args[1] for call in launched.call_args_list].count("short_pass") == passes
    assert_identical(*models)  # without the memory they run one by one


def test_growing_paths_sends_only_sums_by_topic(machine, monkeypatch):
    monkeypatch.setattr("tpf_fast.engine.cuda.used_paths.is_time_to_grow", lambda *_: True)
    corpus, K = small_corpus(V=300, rate=0.2), 3

    def crossing(epochs):
        machine.bytes_up = machine.bytes_down = 0
        monkeypatch.setattr("tpf_fast.fitted.fitting._posterior", Mock(side_effect=StopIteration))
        with pytest.raises(StopIteration):  # before the download
            quiet_fit(corpus, K, paths="used", epochs=epochs, tol=0, device=0)
        return machine.bytes_up + machine.bytes_down

    crossing(1)
    assert 0 < crossing(3) - crossing(2) < 200


def test_exact_sums_take_any_size_and_keep_what_is_not_finite(machine):
    with backend_for(0, ThreadPool(1)) as opened:
        for size in (1e-30, 1, 1e30):
            shp = size * np.random.default_rng(0).uniform(1, 2, (300, 2))
            terms = opened.gamma_terms(Gammas(shp, np.ones((300, 2)), np.ones(300), np.ones(300)), Priors())
            assert_close(opened.to_host(terms.totals)[0], shp.sum(axis=0), 1e-6, floor=0)
        shp[7, 1] = np.inf
        terms = opened.gamma_terms(Gammas(shp, np.ones((300, 2)), np.ones(300), np.ones(300)), Priors())
        assert np.isnan(opened.to_host(terms.totals)[0]).tolist() == [False, True]
        assert np.isnan(terms.bound())


@pytest.mark.parametrize("order", ["forward", "reversed"])
def test_arrays_cross_the_bus_in_pieces_while_the_device_lags(order, machine, monkeypatch):
    machine.order = order
    monkeypatch.setattr(bus, "BUFFER_BYTES", 1024)
    monkeypatch.setattr(bus, "_TASK_BYTES", 128)
    with ThreadPool(2) as pool, (opened := gpu.open_gpu(0, pool)).device:
        arrays = [np.arange(3 * size).reshape(size, 3) + size for size in (0, 1, 50, 700, 9, 333)]
        sent = [opened.upload(values) for values in arrays]
        for values, array in zip(arrays, sent, strict=True):
            assert np.array_equal(opened.read(array), values)


def test_an_ordinal_past_the_gpus_is_an_error(machine, corpus):
    with pytest.raises(ValueError, match="device=2 is past the GPUs present; choose from 0 to 1"):
        quiet_fit(corpus, 3, device=2)


def test_every_kernel_has_a_check_which_names_what_it_launches(machine):
    checked = set()
    with backend_for(0, ThreadPool(1)) as opened:
        for each in every_check(33):
            machine.launched.clear()
            run_check(opened, each)
            assert machine.launched == set(first_use.kernels_of(each)), each
            checked |= {kernel for kernel, _ in machine.launched}
    assert checked == {kernel for kernel, _ in source.specialisations()}


@pytest.mark.parametrize(
    ("K", "options"),
    [
        (22, {"init": "consensus"}),
        slowly(43, {"init": "consensus", "paths": "used"}),
        (3, {"solver": Adam(20)}),
        (3, {"init": "random", "keywords": {"a": ["term0"]}, "share_prior": "period"}),
        (3, {"using": fit_pf, "init": "random"}),
        (3, {"using": fit_dpf, "author": np.arange(60) % 7}),
        (3, {"using": fit_dpf, "author": np.arange(60) % 7, "solver": Adam(20)}),
    ],
)
@pytest.mark.filterwarnings("ignore:a named topic")
def test_a_first_fit_compiles_and_checks_the_kernels_that_it_uses_and_no_others(K, options, machine, monkeypatch):
    asked = []
    monkeypatch.setattr(devices, "check_once", lambda gpu, pool, checks, tell: asked.extend(checks))
    monkeypatch.setattr(counts, "SHORTEST_CUT", 1)  # so that documents have tails
    monkeypatch.setattr(counts, "_MEANS", 1)
    monkeypatch.setattr("tpf_fast.engine.start.consensus.rounds_of", lambda *_: [2])
    monkeypatch.setattr("tpf_fast.engine.start.consensus._STEPS", 1)
    monkeypatch.setattr("tpf_fast.engine.cuda.used_paths.is_time_to_grow", lambda *_: True)
    quiet_fit(small_corpus(V=120, rate=0.2), K, epochs=1, device=0, **options)
    compiled = {kernel for each in asked for kernel in first_use.kernels_of(each)}
    assert machine.launched | {("gather_rows", 1)} == compiled  # that one is tried when the GPU is opened


def test_the_first_use_compiles_on_threads_and_refuses_a_wrong_gpu(machine, corpus, monkeypatch):
    monkeypatch.setattr(first_use, "_checked", set())
    meeting, callers = threading.Barrier(2), itertools.count()

    def compile_beside_another(kernel):
        if next(callers) in (1, 2):  # the first is the one that opening a GPU tries
            meeting.wait(timeout=60)

    monkeypatch.setattr(cupy.RawKernel, "compile", compile_beside_another)
    machine.edit = lambda code: code.replace("loc[t] += share *", "loc[t] += 0.9f * share *")
    with pytest.raises(RuntimeError, match=r"GPU 0 and NumPy disagree.*newton_paths"):
        quiet_fit(corpus, 3, device=0, threads=2)


@pytest.mark.parametrize("solver", ["newton", Adam(5)])
def test_an_epoch_downloads_its_elbo_and_nothing_else(solver, machine, corpus):
    def transfers(epochs):
        machine.downloads = machine.uploads = 0
        quiet_fit(corpus, 3, solver=solver, epochs=epochs, tol=0, device=0)
        return np.array([machine.downloads, machine.uploads])

    transfers(0)
    assert (transfers(3) - transfers(2)).tolist() == [2, solver != "newton"]  # two sums; Adam's order of rows


@pytest.mark.parametrize("solver", ["newton", Adam(200)])
def test_a_fit_is_refused_or_streams_and_stays_within_the_bytes_it_names(solver, machine, monkeypatch):
    corpus, options = small_corpus(D=200, V=60, T=20, rate=3), {"solver": solver, "covariance": "full", "epochs": 1}
    options["init"] = quiet_fit(corpus, 2, epochs=0)
    resident = quiet_fit(corpus, 2, device=0, **options)
    assert machine.side_copies == 0
    monkeypatch.setattr(shards, "SHARD_WORK", 200)
    monkeypatch.setattr(counts, "CHUNK_ENTRIES", 500)
    monkeypatch.setattr(backend, "_HEADROOM", 2000)
    options["solver"] = "newton" if solver == "newton" else Adam(10)
    machine.memory = machine.used + 1000
    machine.launched.clear()
    with pytest.raises(MemoryError, match=r"needs [\d,]+ bytes on GPU 0, and 1,000 are free.*topics") as refusal:
        quiet_fit(corpus, 2, device=0, **options)
    assert not machine.launched
    machine.memory = machine.used + int(re.findall(r"[\d,]+", str(refusal.value))[0].replace(",", ""))
    streamed = quiet_fit(corpus, 2, device=0, **options)
    assert machine.side_copies > 0
    expected = resident if solver == "newton" else quiet_fit(corpus, 2, **options)
    assert_close(streamed.history["elbo"], expected.history["elbo"], 1e-5)


def on_another_gpu():
    with cupy.Device(1):
        return cupy.zeros((1, 8), np.float32)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("loc", lambda: np.zeros(1, np.float32), "array on GPU 0"),
        ("loc", lambda: None, "array on GPU 0"),
        ("loc", on_another_gpu, "array on GPU 0"),
        ("loc", lambda: cupy.zeros(8, np.float64), "contiguous float32"),
        ("loc", lambda: cupy.zeros(16, np.float32)[::2], "contiguous float32"),
        ("periods", lambda: 1.0, "one int32"),
        ("periods", lambda: np.int64(2**31), "out of bounds"),
        ("shape", lambda: (1, 1, 8, 32), "record"),
        ("spare", lambda: 1, "differ from its signature"),
    ],
)
def test_the_launcher_checks_every_argument(name, value, message, machine):
    arrays = {name: cupy.zeros(32, np.float32) for name in ("loc", "table", "peaks")}
    arguments = {
        "periods": 1,
        "shape": TableShape.of(1, 1),
        "stride": 8,
        "slots": None,
        "used": None,
        "levels": None,
        **arrays,
    }
    launch(cupy, "open_table", 1, 1, arguments)
    assert arrays["table"].get().tolist() == [1] + [0] * 31
    with pytest.raises(TypeError, match=message):
        launch(cupy, "open_table", 1, 1, arguments | {name: value()})

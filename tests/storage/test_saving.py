"""Every file that we write is the old one or the whole new one, and no finished result is lost."""

import os
import shutil
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import tpf_fast
from tests.support import HERE, assert_identical, posix, quiet_fit
from tpf_fast.storage import hdf5


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["model", "corpus", "report", "table"])
def write(request, model, corpus):
    writers = {"model": model.save, "corpus": corpus.save, "report": model.report}
    return writers.get(request.param, lambda path: model.to_csv(path, "documents"))


def listing():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


class Writes:
    """Counts HDF5's writes, and sends a signal during the chosen ones."""

    def __init__(self, monkeypatch):
        self.done, self.at, self.signal, write = 0, (), signal.SIGINT, hdf5._Output.write

        def signalling(output, content):
            self.done += 1
            if self.done in self.at:
                signal.raise_signal(self.signal)
            return write(output, content)

        monkeypatch.setattr(hdf5._Output, "write", signalling)

    def interrupt(self, *at):
        self.done, self.at = 0, at


@pytest.fixture
def writes(monkeypatch):
    return Writes(monkeypatch)


def test_ctrl_c_at_each_write(model, writes):
    model.save("model.h5")
    Path("model.h5").write_bytes(b"earlier")
    assert writes.done > 20
    for at in range(1, writes.done + 1):
        writes.interrupt(at, at + 1, at + 2)
        with pytest.raises(KeyboardInterrupt):
            model.save("model.h5")
        assert listing() == {"model.h5": b"earlier"}
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.parametrize(("at", "epochs"), [((2,), 4), ((2, 13), 3)], ids=["once", "twice"])
def test_ctrl_c_during_a_checkpoint(at, epochs, corpus, writes):
    quiet_fit(corpus, 3, epochs=3, checkpoint="run.h5")
    writes.interrupt(*at)
    with pytest.raises(KeyboardInterrupt):
        quiet_fit(corpus, 3, epochs=4, checkpoint="run.h5")
    assert_identical(tpf_fast.load("run.h5"), quiet_fit(corpus, 3, epochs=epochs))
    assert list(listing()) == ["run.h5"]


@posix
def test_the_callers_own_handlers_decide(model, corpus, writes):
    def time_out(*_):
        raise TimeoutError("too slow")

    writes.signal, seen = signal.SIGUSR1, []
    try:
        signal.signal(signal.SIGUSR1, lambda number, _: seen.append(number))
        writes.interrupt(5)
        model.save("model.h5")
        assert seen == [signal.SIGUSR1]
        signal.signal(signal.SIGUSR1, time_out)
        for save in (lambda: model.save("model.h5"), lambda: quiet_fit(corpus, 3, epochs=1, checkpoint="run.h5")):
            writes.interrupt(5)
            with pytest.raises(TimeoutError, match="too slow"):
                save()
    finally:
        assert signal.signal(signal.SIGUSR1, signal.SIG_DFL) is time_out
    assert list(listing()) == ["model.h5"]
    assert_identical(tpf_fast.load("model.h5"), model)


@posix
def test_real_signals_at_random_moments():
    command = [sys.executable, "-m", "bench.interruptions", "--tries", "12", "--small"]
    done = subprocess.run(command, cwd=HERE.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_another_thread_saves_too(model):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(model.save, "model.h5").result()
    assert_identical(tpf_fast.load("model.h5"), model)


def make_busy(monkeypatch, name):
    """As Windows does while another program has the file open."""
    rename = Path.replace

    def replace(self, target):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied", str(self))
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_busy_target_leaves_the_result_beside_it(write, monkeypatch):
    write("expected")
    size = Path("expected").stat().st_size
    for name in ("out.x", "out.new.x"):
        Path(name).write_text("earlier")
    make_busy(monkeypatch, "out.x")
    with pytest.raises(PermissionError, match=r"replace out\.x: Access is denied; close it.* is at .*out\.new2\.x"):
        write("out.x")
    sizes = {name: len(content) for name, content in listing().items()}
    assert sizes == {"expected": size, "out.x": 7, "out.new.x": 7, "out.new2.x": size}


def test_a_result_that_cannot_even_be_renamed_stays(model, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError) as caught:
        model.save("model.h5")
    (kept,) = Path().iterdir()
    assert kept.name in str(caught.value)
    assert_identical(tpf_fast.load(kept), model)


def test_a_read_only_target_is_spared(model):
    Path("model.h5").write_text("earlier")
    Path("model.h5").chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*model\.new\.h5"):
        model.save("model.h5")
    assert Path("model.h5").read_text() == "earlier"
    assert_identical(tpf_fast.load("model.new.h5"), model)


def test_a_busy_checkpoint_leaves_only_the_newest_state(corpus, monkeypatch):
    make_busy(monkeypatch, "run.h5")
    with pytest.warns(RuntimeWarning, match="not updated.*Nothing is lost"):
        model = quiet_fit(corpus, 3, epochs=4, checkpoint="run.h5", checkpoint_every=0)
    (kept,) = Path().iterdir()
    assert_identical(tpf_fast.load(kept), model)


@posix
def test_a_pipe_or_a_device_is_never_replaced(write):
    os.mkfifo("pipe")
    Path("link").symlink_to("pipe")
    for name in ("pipe", "link"):
        with pytest.raises(OSError, match="a device or a pipe"):
            write(name)
    assert stat.S_ISFIFO(Path("link").stat().st_mode)


def test_a_long_name_in_any_script(write):
    write(name := "議" * 80)
    assert list(listing()) == [name]


def chunks_of(path):
    found = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: found.append(item.id.get_chunk_info(0)) if hasattr(item, "chunks") else None)
    return found


@pytest.mark.parametrize("kind", ["corpus", "checkpoint"])
def test_a_chunk_that_was_wiped_is_an_error(kind, corpus):
    """HDF5's own checksum passes it."""
    corpus.save("corpus")
    quiet_fit(corpus, 3, epochs=2, solver="adam", checkpoint="checkpoint")
    content, wiped = Path(kind).read_bytes(), 0
    for chunk in chunks_of(kind):
        start, stop = chunk.byte_offset, chunk.byte_offset + chunk.size
        if any(content[start:stop]):
            Path("wiped.h5").write_bytes(content[:start] + bytes(chunk.size) + content[stop:])
            with pytest.raises(ValueError, match=r"wiped\.h5 is damaged"):
                (tpf_fast.read_corpus if kind == "corpus" else tpf_fast.load)("wiped.h5")
            wiped += 1
    assert wiped >= 7


def test_a_chunk_that_was_never_written_is_an_error_in_the_first_version_too():
    shutil.copy(HERE / "files" / "model_v1.h5", "model.h5")
    with h5py.File("model.h5", "r+") as file:
        shape = file["phi"].pop("h_loc").shape
        file["phi"].create_dataset("h_loc", shape, "f4", fletcher32=True)
    with pytest.raises(ValueError, match="damaged or incomplete"):
        tpf_fast.load("model.h5")

"""Progress on a terminal, and in a log."""

import re
import threading
import time

import pytest

from tests.support import quiet_fit
from tpf_fast.basics import stderr
from tpf_fast.basics.notices import silenced


def test_a_log_gets_plain_lines(corpus, capsys):
    quiet_fit(corpus, 3, epochs=7, progress=True)
    said = capsys.readouterr().err
    assert "\r" not in said
    assert re.fullmatch(r"Fitting: 7 epochs in [\d.]+ s, ELBO -[\d,.]+", said.splitlines()[-1])


def test_a_terminal_gets_a_bar(corpus, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    quiet_fit(corpus, 3, epochs=7, progress=True)
    assert re.search(r"\rFitting: *100%.*7/7.*ELBO", capsys.readouterr().err)


def test_an_hour_takes_a_dozen_lines(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr("tqdm.std.time", lambda: now)
    with stderr.Meter(True, "Counting", "documents", 3600) as meter:
        for _ in range(3600):
            now += 1
            meter.advance()
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[0]) == (10, "Counting: 5 documents in 5.0 s")
    assert lines[-1].startswith("Counting: 3,600 documents in ")


@pytest.mark.parametrize("enabled", [False, True])
def test_a_failed_task_does_not_say_that_it_is_done(enabled, capsys):
    with pytest.raises(ZeroDivisionError), stderr.Meter(enabled, "Counting", "documents", 2) as meter:
        meter.advance(1 // 0)
    assert not capsys.readouterr().err


@pytest.fixture
def impatient(monkeypatch):
    """A step in which this function is called lasts until it has been shown."""
    shown, write = threading.Event(), stderr._StandardError.write
    monkeypatch.setattr(stderr, "PATIENCE", 0.001)
    monkeypatch.setattr(
        stderr._StandardError, "write", lambda x, text: write(x, text) or ("half" in text and shown.set())
    )
    return lambda: stderr.note_progress("half") or shown.wait(60)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_slow_step_says_what_it_is_and_how_far(is_terminal, impatient, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    with stderr.slow_step("Testing"), stderr.slow_step("Inner"):
        impatient()
    said = capsys.readouterr().err
    assert re.search(r"Testing, half: \d+ s", said)
    assert "Inner" not in said
    assert ("\r" in said) == is_terminal


def test_a_quick_or_a_silenced_step_says_nothing(capsys, monkeypatch):
    with stderr.slow_step("Quick"):
        stderr.note_progress("half")
    monkeypatch.setattr(stderr, "PATIENCE", 0)
    with silenced(), stderr.slow_step("Silenced"):
        time.sleep(0.02)
    assert not capsys.readouterr().err

"""Standard error, as far as there is one. Losing a message must not end a fit."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Self

from tqdm import tqdm


class _StandardError:
    """There is none under pythonw, and a pipe's reader may have left."""

    def write(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):
            sys.stderr.write(text)

    def flush(self) -> None:
        with suppress(AttributeError, OSError, ValueError):
            sys.stderr.flush()

    def isatty(self) -> bool:
        with suppress(AttributeError, OSError, ValueError):
            return sys.stderr.isatty()
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


_STREAM: Any = _StandardError()
_FIRST_PAUSE = 5.0  # seconds between plain lines; it doubles with each
PATIENCE = 3.0  # seconds after which a step shows that it is at work
_REDRAWING = 0.5
_NOTES = ContextVar[list[str] | None]("notes", default=None)
_LINE = "{desc}: {n:,}{unit} in {elapsed_s:,.1f} s{postfix}"


class _Bar(tqdm):
    """tqdm's own lock would start a process wherever Python does not fork, and its monitor a thread."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


def say(line: str) -> None:
    """Above any bar."""
    _Bar.write(line, file=_STREAM)


class _Lines:
    """A file for tqdm that turns each redrawing of a bar into a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            say(text.strip())


class Meter:
    """How far a task has come: a bar on a terminal, and in a log or a notebook a few plain lines."""

    def __init__(self, enabled: bool, name: str, unit: str, total: int | None) -> None:
        self._enabled = enabled
        self._is_plain = not _STREAM.isatty()
        style: dict[str, Any] = {"file": _STREAM, "dynamic_ncols": True}
        if self._is_plain:
            style = {"file": _Lines(), "bar_format": _LINE, "mininterval": _FIRST_PAUSE, "delay": _FIRST_PAUSE}
            style |= {"leave": False, "position": 0}
        self._bar = _Bar(desc=name, unit=f" {unit}", total=total, disable=not enabled, miniters=0, **style)

    def say(self, line: str) -> None:
        if self._enabled:
            say(line)

    def rename(self, name: str, done: int = 0) -> None:
        """Go on to another step of the task, of which `done` units lie behind."""
        self._bar.set_description_str(name, refresh=not self._is_plain)
        self.advance(done - int(self._bar.n))

    def advance(self, units: int = 1, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        if self._bar.update(units) and self._is_plain:
            self._bar.mininterval *= 2

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._bar.close()
        if self._is_plain and failure is None and self._enabled:
            say(str(self._bar))


def _tick(name: str, notes: list[str], ended: threading.Event) -> None:
    started, pause, status = time.monotonic(), PATIENCE, None
    while not ended.wait(pause):
        line = f"{', '.join([name, *notes[-1:]])}: {time.monotonic() - started:,.0f} s"
        if _STREAM.isatty():
            status = status if status is not None else _Bar(file=_STREAM, bar_format="{desc}", leave=False)
            status.set_description_str(line)
            pause = _REDRAWING
        else:
            say(line)
            pause *= 2
    if status is not None:
        status.close()


@contextmanager
def slow_step(name: str) -> Iterator[None]:
    """Show what is going on, and since when, once this block or decorated function has taken a few seconds.

    It is silent wherever our notices are, and inside another such step.
    """
    if _NOTES.get() is not None or not logging.getLogger("tpf_fast").isEnabledFor(logging.WARNING):
        yield
        return
    notes, ended = list[str](), threading.Event()
    ticker = threading.Thread(target=_tick, args=(name, notes, ended), name="progress", daemon=True)
    token = _NOTES.set(notes)
    ticker.start()
    try:
        yield
    finally:
        _NOTES.reset(token)
        ended.set()
        ticker.join()


def note_progress(note: str) -> None:
    """Say how far the slow step that is under way has come."""
    if (notes := _NOTES.get()) is not None:
        notes[:] = [note]

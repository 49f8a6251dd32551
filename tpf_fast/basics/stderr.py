"""Standard error, as far as there is one. Losing a message must not end a fit."""

import sys
import time
from contextlib import suppress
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
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 900.0  # seconds between plain lines; it doubles with each


def say(line: str) -> None:
    """Above any bar."""
    tqdm.write(line, file=_STREAM)


class Meter:
    """How far a task has come: a bar on a terminal, and in a log or a notebook a few plain lines."""

    def __init__(self, enabled: bool, name: str, unit: str, total: int | None) -> None:
        self.enabled, self._unit, self._total = enabled, unit, total
        self._bar = None
        if enabled and _STREAM.isatty():
            self._bar = tqdm(file=_STREAM, dynamic_ncols=True, desc=name, unit=f" {unit}", total=total)
        self._started = self._said = time.monotonic()
        self._name, self._done, self._note, self._pause = name, 0, "", _FIRST_PAUSE

    def say(self, line: str) -> None:
        if self.enabled:
            say(line)

    def rename(self, name: str, done: int = 0) -> None:
        """Go on to another step of the task, of which `done` units lie behind."""
        self._name, self._done = name, 0
        if self._bar is not None:
            self._bar.set_description_str(name, refresh=False)
            self._bar.reset()
        self.advance(done)

    def advance(self, units: int = 1, note: str = "") -> None:
        self._done, self._note = self._done + units, note
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(units)
        elif self.enabled and (now := time.monotonic()) - self._said >= self._pause:
            self._said, self._pause = now, min(2 * self._pause, _LONGEST_PAUSE)
            self._report("" if self._total is None else f" of {self._total:,}", "after")

    def _report(self, of_total: str, word: str) -> None:
        count = f": {self._done:,}{of_total} {self._unit}" * bool(self._done)
        say(
            f"{self._name}{count} {word} {time.monotonic() - self._started:,.1f} s{'; ' * bool(self._note)}{self._note}"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        elif self.enabled and failure is None:
            self._report("", "in")

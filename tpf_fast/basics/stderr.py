"""Standard error, as far as there is one. Losing a message must not end a fit."""

import sys
from contextlib import suppress
from typing import Any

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


def say(line: str) -> None:
    """Above any bar."""
    tqdm.write(line, file=_STREAM)


def bar(enabled: bool, **options: Any) -> Any:
    live = _STREAM.isatty()
    pause = 0.1 if live else 2.0  # keep logs short
    return tqdm(file=_STREAM, disable=not enabled, dynamic_ncols=live, mininterval=pause, **options)

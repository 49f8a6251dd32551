"""Other Python processes, for work that threads cannot share.

They do not import the caller's script, so it needs no main guard. Each ends when its input closes, so none outlives us.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_START = "import sys; sys.path[:] = sys.argv[1:]; from tpf_fast.runtime.helpers import serve; serve()"


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no reply
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply: tuple[Any, Any] = function(*arguments), None
        except Exception as error:
            reply = None, error
        pickle.dump(reply, replies)
        replies.flush()


def can_start_helpers() -> bool:
    """Not where Python is frozen into another program."""
    return "python" in Path(sys.executable or "").name.lower()


class Helper:
    def __init__(self, yields: bool = False) -> None:
        """One that `yields` runs only on a core that nothing else wants."""
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, str(Path(__file__).parents[2]), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if yields:
            with suppress(psutil.Error):
                psutil.Process(self._process.pid).nice(
                    getattr(psutil, "IDLE_PRIORITY_CLASS", 19)
                )  # Windows's, or POSIX's

    def begin(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Without waiting for the result."""
        pickle.dump((function, arguments), self._process.stdin)
        self._process.stdin.flush()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Raises what the function raises, or `ChildProcessError` if the process has ended."""
        try:
            self.begin(function, *arguments)
            result, error = pickle.load(self._process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise ChildProcessError from None
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()

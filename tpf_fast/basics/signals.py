"""Hold signals back until a moment at which it is safe to act on them.

Python runs a signal's handler between any two bytecodes, also inside HDF5's callbacks and h5py's destructors.
An exception that is raised there is swallowed, and the write that it cut short counts as done.
"""

import signal
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, Self, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ENDING = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))

_holds: list["Hold"] = []  # of the main thread, the only one that gets signals; the innermost is last


class _Ended(BaseException):
    """Unwinds to the hold, so that clean-ups run before a signal without a handler ends the process."""


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class Hold:
    """Inside the block, signals wait for `deliver` or for its end.

    By default it holds those that ask a process to end, and all that have a Python handler.
    With `impatient`, a signal that arrives while another waits acts at once.
    """

    def __init__(self, numbers: Iterable[int] | None = None, impatient: bool = False) -> None:
        self._numbers = [*ENDING, *signal.valid_signals()] if numbers is None else list(numbers)
        self._impatient, self._over = impatient, False
        self._handlers: dict[int, Any] = {}
        self._undo = ExitStack()
        self.waiting: list[int] = []

    def __enter__(self) -> Self:
        if _in_main_thread():
            with ExitStack() as undo:
                for number in dict.fromkeys(self._numbers):
                    handler = signal.getsignal(number)
                    if callable(handler) or (handler == signal.SIG_DFL and number in ENDING):
                        self._handlers[number] = handler
                        undo.callback(self._give_back, number)
                        signal.signal(number, self._arrive)
                _holds.append(self)
                undo.callback(_holds.remove, self)
                self._undo = undo.pop_all()
        return self

    def _give_back(self, number: int) -> None:
        if signal.getsignal(number) == self._arrive:  # a handler may have set another
            signal.signal(number, self._handlers[number])

    def _arrive(self, number: int, frame: FrameType | None) -> None:
        if self._over or (self._impatient and self.waiting):
            self._act(number, frame)
        elif number not in self.waiting:
            self.waiting.append(number)

    def _act(self, number: int, frame: FrameType | None = None) -> None:
        if callable(handler := self._handlers[number]):
            handler(number, frame)
        elif self._over:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        else:
            self.waiting.insert(0, number)
            raise _Ended

    def deliver(self) -> None:
        """Act on the signals that wait. If their handlers raise nothing, the work goes on."""
        while self.waiting:
            self._act(self.waiting.pop(0))

    def _deliver_all(self) -> None:
        try:
            self.deliver()
        finally:
            if self.waiting:  # a handler has raised
                self._deliver_all()

    def __exit__(self, *exception: object) -> None:
        try:
            with self._undo:
                self._over = True
        finally:
            self._deliver_all()


def deliver() -> None:
    """A safe moment in long work: let the innermost hold act on its signals."""
    if _holds and _in_main_thread():
        _holds[-1].deliver()


def held(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that uses h5py: its objects are gone before a signal acts."""

    @wraps(function)
    def holding(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with Hold():
            return function(*arguments, **options)

    return holding

"""A fit's checkpoint: a model file with the solver's state, and when to write it."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tpf_fast.arrays import Array, PathLike
from tpf_fast.data import hdf5
from tpf_fast.data.atomic import check_writable, remove_leftovers
from tpf_fast.data.labels import as_text
from tpf_fast.model_file import VERSION, read_posterior, write_posterior
from tpf_fast.posterior import Posterior
from tpf_fast.solvers.assembly import Solver

_INTERVAL = 30.0  # seconds
_WORK_PER_WRITE = 25  # a slow write stretches the default interval, so that writing stays under 5%
_GROUP = "checkpoint"
_ANOTHER = "to start afresh, choose another checkpoint path or delete this one"


def _write_memory(group: h5py.Group, name: str, entries: Iterable[Array]) -> None:
    for i, entry in enumerate(entries):
        if i == 0:
            chunks = (1, *(min(size, 2**17) for size in entry.shape))
            options = {"maxshape": (None, *entry.shape), "chunks": chunks, "fletcher32": True}
            dataset = group.create_dataset(name, (0, *entry.shape), entry.dtype, **options)
        dataset.resize(i + 1, axis=0)
        dataset[i] = entry


class Checkpoint:
    """`identity` holds what must be the same for a fit to resume; `expect` adds to it as more becomes known."""

    def __init__(self, path: PathLike, interval: float | None) -> None:
        self._path, self._interval, self._identity = Path(path).absolute(), interval, dict[str, str]()
        self._due = time.monotonic() + (_INTERVAL if interval is None else interval)
        self._signal: int | None = None
        self._handlers: dict[int, Any] = {}
        self.resumes = self._path.is_file() and self._path.stat().st_size > 0
        check_writable(path)
        remove_leftovers(path)

    @contextmanager
    def _reading(self) -> Iterator[h5py.File]:
        with hdf5.reading(self._path) as file:
            if hdf5.kind_of(file) == "model":
                hdf5.check_version(file, VERSION)
            if hdf5.kind_of(file) != "model" or _GROUP not in file:
                raise ValueError("this file is not a checkpoint, and is left alone; choose another checkpoint path")
            yield file

    def expect(self, identity: Mapping[str, object]) -> None:
        self._identity |= {name: str(value) for name, value in identity.items()}
        if self.resumes:
            with self._reading() as file:
                stored = {name: as_text(value) for name, value in dict(file[_GROUP].attrs).items()}
                differing = [name for name in identity if stored.get(name, str(identity[name])) != str(identity[name])]
                if differing:
                    listed = "; ".join(
                        f"{name} is {stored[name]} there and {identity[name]} here" for name in differing
                    )
                    raise ValueError(f"this checkpoint belongs to another fit: {listed}; {_ANOTHER}")

    def read(self, on_disk: bool) -> Posterior:
        with self._reading() as file:
            return read_posterior(file, on_disk, columns=False)

    def restore(self, solver: Solver) -> None:
        with self._reading() as file:
            group = file[_GROUP]  # h5py's items() turns damage into None, and keeps its lock after an error
            solver.restore({name: iter(group[name]) for name in group})

    def write(self, posterior: Posterior, solver: Solver) -> None:
        """A failure is a warning: the fit goes on, and the previous checkpoint stays."""
        try:
            with hdf5.writing(self._path, "model", VERSION) as file:
                write_posterior(file, posterior)
                group = file.create_group(_GROUP)
                group.attrs.update({name: np.bytes_(value.encode()) for name, value in self._identity.items()})
                for name, entries in solver.memory().items():
                    _write_memory(group, name, entries)
        except OSError as error:
            warnings.warn(f"the checkpoint was not updated: {error}", RuntimeWarning, stacklevel=2)

    def _note(self, number: int, frame: object) -> None:
        self._signal = number
        signal.signal(number, self._handlers[number])  # a second signal acts at once

    def _pass_on(self) -> None:
        if (number := self._signal) is not None:
            self._signal = None
            signal.raise_signal(number)
            signal.signal(number, self._note)  # the caller's own handler chose to go on

    @contextmanager
    def holding_signals(self) -> Iterator[None]:
        """Hold Ctrl-C and SIGTERM back until `offer` has saved. Only the main thread gets signals."""
        for number in (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ():
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                self._handlers[number] = handler
                signal.signal(number, self._note)
        try:
            yield
            self._pass_on()
        finally:
            for held, handler in self._handlers.items():
                signal.signal(held, handler)

    def offer(self, save: Callable[[], None]) -> None:
        """The solver is between two steps: call `save` if the interval is over or a signal waits."""
        if self._signal is not None or time.monotonic() >= self._due:
            started = time.monotonic()
            save()
            now = time.monotonic()
            default = max(_INTERVAL, _WORK_PER_WRITE * (now - started))
            self._due = now + (default if self._interval is None else self._interval)
            self._pass_on()

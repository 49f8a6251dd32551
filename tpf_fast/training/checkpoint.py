"""A fit's checkpoint: a model file with the solver's state, and when to write it."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.labels import as_text
from tpf_fast.basics.paths import expanded
from tpf_fast.formats.model_file import read_posterior, write_posterior
from tpf_fast.parameters.posterior import Posterior
from tpf_fast.solvers.assembly import Solver
from tpf_fast.storage import hdf5
from tpf_fast.storage.atomic import KeptAside, check_writable, remove_leftovers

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
        signals.deliver()
        dataset.resize(i + 1, axis=0)
        dataset[i] = entry


class Checkpoint:
    """`identity` holds what must be the same for a fit to resume; `expect` adds to it as more becomes known."""

    def __init__(self, path: PathLike, interval: float | None) -> None:
        self._path, self._interval, self._identity = Path(expanded(path)).absolute(), interval, dict[str, str]()
        self._due = time.monotonic() + (_INTERVAL if interval is None else interval)
        self._hold = signals.Hold(())
        self._kept: Path | None = None
        self.resumes = self._path.is_file() and self._path.stat().st_size > 0
        check_writable(path)
        remove_leftovers(path)

    @contextmanager
    def _reading(self) -> Iterator[h5py.File]:
        with hdf5.reading(self._path) as file:
            if hdf5.kind_of(file) == "model":
                hdf5.check_file(file)
            if hdf5.kind_of(file) != "model" or _GROUP not in file:
                raise ValueError("this file is not a checkpoint, and is left alone; choose another checkpoint path")
            yield file

    @signals.held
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

    @signals.held
    def read(self, on_disk: bool) -> Posterior:
        with self._reading() as file:
            return read_posterior(file, on_disk, columns=False)

    @signals.held
    def restore(self, solver: Solver) -> None:
        with self._reading() as file:
            group = file[_GROUP]  # h5py's items() turns damage into None, and keeps its lock after an error
            solver.restore({name: iter(group[name]) for name in group})

    def write(self, posterior: Posterior, solver: Solver) -> None:
        """A failure is a warning: the fit goes on, and the previous checkpoint stays."""

        def fill(file: h5py.File) -> None:
            write_posterior(file, posterior)
            group = file.create_group(_GROUP)
            group.attrs.update({name: np.bytes_(value.encode()) for name, value in self._identity.items()})
            for name, entries in solver.memory().items():
                _write_memory(group, name, entries)

        try:
            hdf5.write(self._path, "model", fill)
            self._supersede(None)
        except TimeoutError:  # from the caller's alarm
            raise
        except OSError as error:
            if isinstance(error, KeptAside):
                self._supersede(error.kept)
            warnings.warn(f"the checkpoint was not updated: {error}", RuntimeWarning, stacklevel=2)

    def _supersede(self, kept: Path | None) -> None:
        """While the target is busy, only the newest state lies beside it."""
        if self._kept and self._kept != kept:
            with suppress(OSError):
                self._kept.unlink()
        self._kept = kept

    def holding_signals(self) -> signals.Hold:
        """Hold Ctrl-C and its like back until `offer` has saved. A second one does not wait."""
        self._hold = signals.Hold(signals.ENDING, impatient=True)
        return self._hold

    def offer(self, save: Callable[[], None]) -> None:
        """The solver is between two steps: call `save` if the interval is over or a signal waits."""
        if self._hold.waiting or time.monotonic() >= self._due:
            started = time.monotonic()
            save()
            now = time.monotonic()
            default = max(_INTERVAL, _WORK_PER_WRITE * (now - started))
            self._due = now + (default if self._interval is None else self._interval)
            self._hold.deliver()

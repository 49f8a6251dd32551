"""A checkpoint is a model file that also has the solver's state. This module decides when to write one."""

import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self, cast

import h5py
import numpy as np

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.file_names import expanded
from tpf_fast.basics.labels import as_text
from tpf_fast.basics.notices import warn_user
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.solvers import Solver
from tpf_fast.fitted.job import Job
from tpf_fast.fitted.model_file import read_posterior, read_share_prior, write_posterior
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.migrations.checkpoints import EDITION, as_it_began, completed, is_of_first_release
from tpf_fast.storage import hdf5
from tpf_fast.storage.atomic import KeptAside, check_writable, remove_leftovers

_INTERVAL = 30.0  # seconds
_WORK_PER_WRITE = 25  # a slow write stretches the default interval, so that writing stays under 5%
_GROUP = "checkpoint"
_ANOTHER = "to start afresh, choose another checkpoint path or delete this one"
# What must be the same for a fit to resume is its identity. These names are stored, and shown in errors.


def _checksum(content: Any) -> str:
    return f"{zlib.crc32(content):08x}"


def _identity_of_options(options: Options) -> dict[str, object]:
    setting, init = options.setting, options.init
    if isinstance(init, Posterior):
        init = f"the model {_checksum(init.terms.fingerprint())}"
    identity = {
        "model": options.model,
        "K": options.K,
        "solver": options.solver_name,
        "init": init,
        "starts": options.starts,
        "seed": options.seed,
    }
    identity |= {"dynamics": setting.dynamics, "covariance": setting.covariance, **asdict(setting.priors)}
    identity |= {
        "the checksum of the keywords": _checksum(repr(options.keywords).encode()) if options.keywords else "none"
    }
    identity |= {"share_prior": ", ".join(options.share_prior or ()) or "none"}
    return identity | (asdict(options.adam) if options.adam else {})


def _identity_of_sizes(job: Job) -> dict[str, object]:
    sizes = {
        "documents": len(job.names.period),
        "terms": job.problem.shards.terms,
        "periods": job.problem.shards.periods,
    }
    return {f"the number of {name}": size for name, size in sizes.items()}


def _identity_of_corpus(job: Job) -> dict[str, object]:
    names = job.names
    texts = {"period labels": names.period_labels, "vocabulary": names.vocabulary}
    texts |= {"authors": names.author} if job.options.model == "DPF" else {}
    sums = {name: _checksum(repr(None if x is None else x.tolist()).encode()) for name, x in texts.items()}
    sums |= {
        "documents' periods": _checksum(names.period.astype("<i4")),
        "counts": f"{job.problem.shards.checksum():08x}",
    }
    if job.problem.share_prior:
        sums["share prior's cells"] = _checksum(job.problem.share_prior.cell.astype("<i4"))
    return {f"the checksum of the {name}": value for name, value in sums.items()}


def _write_memory(group: h5py.Group, name: str, entries: Iterable[Array]) -> None:
    for i, entry in enumerate(entries):
        if i == 0:
            chunks = (1, *(min(size, 2**17) for size in entry.shape))
            layout = {"maxshape": (None, *entry.shape), "chunks": chunks, "fletcher32": True}
            dataset = group.create_dataset(name, (0, *entry.shape), entry.dtype, **layout)
        signals.deliver()
        dataset.resize(i + 1, axis=0)
        dataset[i] = entry


class Checkpoint:
    """Its `options` are those under which the fit is to run."""

    def __init__(self, options: Options) -> None:
        self.options, path = options, cast(PathLike, options.checkpoint)
        self._path, self._interval = Path(expanded(path)).absolute(), options.checkpoint_every
        self._identity: dict[str, str] = {}
        self._due = time.monotonic() + (_INTERVAL if self._interval is None else self._interval)
        self._hold = signals.Hold(signals.ENDING, impatient=True)
        self._kept: Path | None = None
        self._resumes = self._path.is_file() and self._path.stat().st_size > 0
        check_writable(path)
        remove_leftovers(path)
        self._stored = self._stored_identity()
        if self._stored:
            self.options = as_it_began(options, self._stored)
        if not is_of_first_release(self._stored):
            self._expect(EDITION)
        self._expect(_identity_of_options(self.options))

    def afresh(self) -> Self:
        """Go on to a second fit of the same call, which starts from the first one's result and takes over the file."""
        self._resumes = False
        return self

    @contextmanager
    def _reading(self) -> Iterator[h5py.File]:
        with hdf5.reading(self._path) as file:
            if hdf5.kind_of(file) == "model":
                hdf5.check_file(file)
            if hdf5.kind_of(file) != "model" or _GROUP not in file:
                raise ValueError("this file is not a checkpoint, and is left alone; choose another checkpoint path")
            yield file

    @signals.held
    def _stored_identity(self) -> dict[str, str]:
        if not self._resumes:
            return {}
        with self._reading() as file:
            stored = {name: as_text(value) for name, value in dict(file[_GROUP].attrs).items()}
        return completed(stored)

    def _expect(self, part: Mapping[str, object]) -> None:
        """Add to what must be the same for a fit to resume."""
        here, there = {name: str(value) for name, value in part.items()}, self._stored
        self._identity |= here
        if differing := [name for name in here if there.get(name, here[name]) != here[name]]:
            listed = "; ".join(f"{name} is {there[name]} there and {here[name]} here" for name in differing)
            raise ValueError(f"{self._path}: this checkpoint belongs to another fit: {listed}; {_ANOTHER}")

    @signals.held
    def _read(self, on_disk: bool) -> Posterior:
        with self._reading() as file:
            return read_posterior(file, on_disk, columns=False)

    @signals.held
    def share_prior(self) -> SharePrior | None:
        if not self._resumes:
            return None
        with self._reading() as file:
            return read_share_prior(file)

    def saved(self, job: Job) -> Posterior | None:
        """Return where this fit stood when it was last saved."""
        self._expect(_identity_of_sizes(job) | {"paths": job.options.paths})
        self._expect(_identity_of_corpus(job))
        return self._read(job.problem.shards.on_disk) if self._resumes else None

    @signals.held
    def restore(self, solver: Solver) -> None:
        """Give a solver that starts from `saved` the rest of its state."""
        with self._reading() as file:
            group = file[_GROUP]  # h5py's items() turns damage into None, and keeps its lock after an error
            solver.restore({name: iter(group[name]) for name in group})

    def _write(self, posterior: Posterior, solver: Solver) -> None:
        """A failure is a warning: the fit goes on, and the previous checkpoint stays."""

        def fill(file: h5py.File) -> None:
            write_posterior(file, posterior, texts=False)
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
            warn_user(f"the checkpoint was not updated: {error}", RuntimeWarning)

    def _supersede(self, kept: Path | None) -> None:
        """While the target is busy, only the newest state lies beside it."""
        if self._kept and self._kept != kept:
            with suppress(OSError):
                self._kept.unlink()
        self._kept = kept

    @contextmanager
    def guarding(self, solver: Solver, snapshot: Callable[[], Posterior]) -> Iterator[Callable[[], None]]:
        """Give the function to call between two steps. Ctrl-C waits until the state is saved; a second does not."""
        with self._hold:
            yield lambda: self.offer(lambda: self._write(snapshot(), solver))
            self._write(snapshot(), solver)

    def offer(self, save: Callable[[], None]) -> None:
        """The solver is between two steps: call `save` if the interval is over or a signal waits."""
        if self._hold.waiting or time.monotonic() >= self._due:
            started = time.monotonic()
            save()
            now = time.monotonic()
            default = max(_INTERVAL, _WORK_PER_WRITE * (now - started))
            self._due = now + (default if self._interval is None else self._interval)
            self._hold.deliver()

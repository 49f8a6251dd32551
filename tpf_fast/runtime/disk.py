"""Arrays whose rows stay on disk until they are asked for.

They are read and written with system calls, not mapped: mapped pages count as the process's memory,
and a full disk would end it with a bus error instead of an exception.
"""

import math
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.folders import scratch_folder
from tpf_fast.runtime.threads import ThreadPool

_BLOCK_BYTES = 2**23
_SPOOL_BYTES = 2**23
_MANY, _SHORT = 10_000, 64
_LONGEST_CALL = 2**30  # macOS refuses to move 2 GiB at once


class Rows:
    """Indexing by a slice or by an array of rows gives a NumPy array; so do `np.asarray` and pickling."""

    shape: tuple[int, ...]
    dtype: np.dtype
    spills = False  # whether a lasting copy belongs on disk

    def __getitem__(self, rows: slice | Array) -> Array:
        raise NotImplementedError

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        values = np.empty(self.shape, self[:0].dtype if dtype is None else dtype)
        copy_rows(self, values)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)


def taken(values: Any, rows: slice | Array) -> Array:
    """Index an array or `Rows`. For listed rows, `take` is twice as quick, and lets other threads run."""
    is_listed = isinstance(values, np.ndarray) and isinstance(rows, np.ndarray) and rows.dtype != bool
    return np.asarray(values.take(rows, axis=0) if is_listed else values[rows])


def row_slices(values: Any) -> Iterator[slice]:
    """Runs of a few megabytes."""
    step = max(_BLOCK_BYTES // max(math.prod(values.shape[1:]) * max(values.dtype.itemsize, 32), 1), 1)
    return (slice(start, min(start + step, len(values))) for start in range(0, len(values), step))


def copy_rows(source: Any, target: Any) -> None:
    for rows in row_slices(source):
        signals.deliver()
        target[rows] = source[rows]


class DiskArray(Rows):
    """In a temporary file without a name, which vanishes with the process however that ends."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._row_bytes = math.prod(shape[1:]) * self.dtype.itemsize
        self._file, self._lock = tempfile.TemporaryFile(buffering=0, dir=scratch_folder()), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def _move(self, buffer: memoryview, offset: int, write: bool) -> None:
        while buffer:
            if hasattr(os, "preadv"):
                moved = (os.pwritev if write else os.preadv)(self._file.fileno(), [buffer[:_LONGEST_CALL]], offset)
            else:
                with self._lock:
                    self._file.seek(offset)
                    moved = (self._file.write if write else self._file.readinto)(buffer)
            if not moved:
                raise OSError("a temporary file ended early")
            buffer, offset = buffer[moved:], offset + moved

    def _transfer(self, starts: Any, stops: Any, values: Array, write: bool) -> None:
        """Between runs of rows in the file and consecutive rows of `values`."""
        buffer, size, done = values.reshape(-1).view(np.uint8).data, self._row_bytes, 0
        try:
            for start, stop in zip(starts, stops, strict=True):
                self._move(buffer[done : (done := done + (stop - start) * size)], start * size, write)
        except OSError as error:
            advice = f"free some space in {scratch_folder()}, or set TMPDIR to a larger disk"
            raise OSError(error.errno, f"a temporary file failed ({error.strerror or error}); {advice}") from None

    def runs(self, starts: Array, stops: Array) -> Array:
        """These runs of rows, one after the other."""
        values = np.empty((int(np.sum(stops - starts)), *self.shape[1:]), self.dtype)
        self._transfer(starts.tolist(), stops.tolist(), values, False)
        return values

    def _as_runs(self, rows: slice | Array) -> tuple[Array, Array, Array | None]:
        """Starts and stops, and the order that sorts the rows unless they rise already."""
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self))
            return np.array([start]), np.array([max(start, stop)]), None
        order = None if (rows[1:] > rows[:-1]).all() else np.argsort(rows, kind="stable")
        rising = (rows if order is None else rows[order]).astype(np.int64)
        opens = np.flatnonzero(np.diff(rising, prepend=-2) != 1)
        return rising[opens], rising[opens] + np.diff(opens, append=len(rows)), order

    def __getitem__(self, rows: slice | Array) -> Array:
        starts, stops, order = self._as_runs(rows)
        if len(starts) == 1 and hasattr(os, "posix_fadvise"):  # the system reads on while a kernel runs
            ahead = 2 * int(stops[0] - starts[0]) * self._row_bytes or 1
            os.posix_fadvise(self._file.fileno(), int(stops[0]) * self._row_bytes, ahead, os.POSIX_FADV_WILLNEED)
        values = self.runs(starts, stops)
        if order is not None:
            values[order] = values.copy()
        return values

    def __setitem__(self, rows: slice | Array, values: Array) -> None:
        starts, stops, order = self._as_runs(rows)
        values = np.broadcast_to(values, (int(np.sum(stops - starts)), *self.shape[1:]))
        values = np.ascontiguousarray(values if order is None else values[order], self.dtype)
        self._transfer(starts.tolist(), stops.tolist(), values, True)


class Spool:
    """A vector that grows at its end, and moves to a temporary file once it is large."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._values: Any = np.empty(_SPOOL_BYTES // np.dtype(dtype).itemsize, dtype)  # untouched pages cost nothing
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def append(self, values: Array) -> None:
        if (size := self._size + len(values)) > len(self._values):
            held, self._values = self._values, DiskArray((2**62,), self._values.dtype)
            self._values[: self._size] = held[: self._size]
        self._values[self._size : size] = values
        self._size = size

    def __getitem__(self, rows: slice) -> Array:
        return np.asarray(self._values[rows])

    def values(self) -> Any:
        """An array, or `Rows`. Nothing can be appended after this."""
        if not isinstance(self._values, DiskArray):
            return self._values[: self._size].copy()
        self._values.shape = (self._size,)
        return self._values


class Reordered(Rows):
    """A view whose row i is row `position[i]` of `values`."""

    def __init__(self, values: Any, position: Array) -> None:
        self.values, self._position = values, position
        self.shape, self.dtype = values.shape, values.dtype

    def __getitem__(self, rows: slice | Array) -> Array:
        return taken(self.values, self._position[rows])

    def __setitem__(self, rows: slice | Array, values: Array) -> None:
        self.values[self._position[rows]] = values

    def settled(self, pool: ThreadPool) -> Any:
        """What does not depend on a device or on the other order any more: an array, or `Rows` on disk."""
        if isinstance(self.values, DiskArray):
            return self
        if isinstance(self.values, Rows):
            return spilled(self) if self.values.spills else self[:]
        copy = np.empty(self.shape, self.dtype)
        pool.run(lambda rows: np.take(self.values, self._position[rows], 0, copy[rows], "clip"), list(row_slices(copy)))
        return copy


class Joined(Rows):
    """A view of two columns of texts, one after the other."""

    def __init__(self, first: Any, second: Any) -> None:
        if isinstance(first, Joined):  # so that a chain of updates stays flat
            first, second = first._first, np.concatenate([first._second, second])
        self._first: Any = first
        self._second: Any = second
        self.shape, self.dtype = (len(first) + len(second),), np.dtype(object)

    def __getitem__(self, rows: slice | Array) -> Array:
        rows, size = np.arange(len(self))[rows], len(self._first)
        texts = np.empty(len(rows), object)
        texts[rows < size], texts[rows >= size] = (
            self._first[rows[rows < size]],
            self._second[rows[rows >= size] - size],
        )
        return texts


def decoded(stored: Array) -> Array:
    """Return UTF-8 strings as text. Equal ones share a string, which spares time and memory where they are authors."""
    cells = stored.tolist()
    text_of = {cell: cell.decode() for cell in set(cells)}
    return np.fromiter(map(text_of.__getitem__, cells), object, len(cells))


class Encoded(Rows):
    """A view as text of UTF-8 strings of one length."""

    def __init__(self, values: Any) -> None:
        self.values, self.shape, self.dtype = values, values.shape, np.dtype(object)

    def __getitem__(self, rows: slice | Array) -> Array:
        return decoded(self.values[rows])


def packed(texts: Array) -> Any:
    """Many short ASCII strings as `Encoded`, and anything else as it is."""
    if texts.dtype != object or len(texts) < _MANY or (width := max(map(len, texts))) > _SHORT:
        return texts
    joined = "".join(texts.tolist())
    return Encoded(texts.astype(f"S{max(width, 1)}")) if joined.isascii() and "\0" not in joined else texts


def spilled(values: Any) -> Any:
    """A copy on disk."""
    if isinstance(values, Encoded):
        return Encoded(spilled(values.values))
    copy_rows(values, copy := DiskArray(values.shape, values.dtype))
    return copy


def spans(bounds: Array, size: int) -> Iterator[slice]:
    """Runs of rows with about `size` entries each, given the rows' `indptr`, and at most a quarter as many rows."""
    cuts = np.searchsorted(bounds, np.arange(0, bounds[-1], size), "right") - 1
    cuts = np.union1d(cuts, [*range(0, len(bounds), max(size // 4, 1)), len(bounds) - 1])
    return (slice(*pair) for pair in pairwise(cuts.tolist()))

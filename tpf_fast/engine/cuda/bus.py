"""Arrays cross between the host and a GPU through two pinned buffers.

A copy from pinned memory is queued like a kernel, so the host goes on at once and fills the other buffer.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.runtime.threads import ThreadPool

BUFFER_BYTES = 2**23
_TASK_BYTES = 2**20  # of one thread's copy
_ALIGNMENT = 256


def pinned(cupy: Any, size: int, dtype: DTypeLike) -> Array:
    return np.frombuffer(cupy.cuda.alloc_pinned_memory(size * np.dtype(dtype).itemsize), dtype, size)


def _runs(size: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


class Bus:
    def __init__(self, cupy: Any, pool: ThreadPool) -> None:
        self._cuda, self._pool = cupy.cuda, pool
        self._buffers = [pinned(cupy, BUFFER_BYTES, np.uint8) for _ in range(2)]
        self._emptied = [cupy.cuda.Event(disable_timing=True) for _ in range(2)]
        self._turn = 0
        self._filled = 0

    def _room_for(self, part: DeviceArray) -> Array:
        if self._filled + part.nbytes > BUFFER_BYTES:
            self._emptied[self._turn].record()
            self._turn = 1 - self._turn
            self._emptied[self._turn].synchronize()
            self._filled = 0
        room = self._buffers[self._turn][self._filled : self._filled + part.nbytes]
        self._filled += -(-part.nbytes // _ALIGNMENT) * _ALIGNMENT
        return room.view(part.dtype)

    def _parts(self, array: DeviceArray) -> Iterator[tuple[slice, DeviceArray, Array]]:
        flat = array.ravel()
        for run in _runs(array.size, BUFFER_BYTES // array.dtype.itemsize):
            part = flat[run]
            yield run, part, self._room_for(part)

    def _copy(self, source: Array, target: Array) -> None:
        """One thread reaches neither the bus's speed, nor that at which the system hands out fresh pages."""
        runs = _runs(len(target), _TASK_BYTES // target.itemsize)
        self._pool.run(lambda run: np.copyto(target[run], source[run], "unsafe"), runs)

    def write(self, target: DeviceArray, values: Array) -> None:
        if not target.flags.c_contiguous or np.shape(values) != target.shape:
            raise TypeError(f"needs a contiguous target of the shape {np.shape(values)}, not {target.shape}")
        flat = np.ravel(values)
        for run, part, room in self._parts(target):
            self._copy(flat[run], room)
            part.set(room, stream=self._cuda.get_current_stream())

    def read(self, source: DeviceArray, out: Array | None = None) -> Array:
        out = np.empty(source.shape, source.dtype) if out is None else out
        for run, part, room in self._parts(source):
            part.get(out=room)
            self._copy(room, out.reshape(-1)[run])
        return out

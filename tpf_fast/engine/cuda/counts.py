"""The CSR counts as kernels see them: resident on the GPU, or streamed to it while kernels run."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import DeviceArray
from tpf_fast.engine.cuda.bus import pinned
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.shards import Block, Shard, Shards

CHUNK_ENTRIES = 2**23  # non-zeros and rows in a launch, and in a buffer
_DTYPES = {"indptr": np.int64, "indices": np.int32, "data": np.int32}
SHORTEST_CUT = 128  # non-zeros
_MEANS = 4  # so at most a quarter of the documents are long


def _entries(shards: Shards, rows: slice) -> int:
    """A row counts as four non-zeros."""
    return int(shards.indptr[rows.stop] - shards.indptr[rows.start] + 4 * (rows.stop - rows.start))


class Chunk(NamedTuple):
    """Consecutive shards, the work of one launch. They are the same whether or not the counts stream."""

    shards: Sequence[Shard]
    rows: slice

    @classmethod
    def all_of(cls, shards: Shards, most_periods: float = math.inf) -> list[Self]:
        groups: list[list[Shard]] = []
        for shard in shards:
            first = groups[-1][0] if groups else None
            is_near = first is not None and shard.period - first.period < most_periods
            if first and is_near and _entries(shards, slice(first.rows.start, shard.rows.stop)) <= CHUNK_ENTRIES:
                groups[-1].append(shard)
            else:
                groups.append([shard])
        return [cls(group, slice(group[0].rows.start, group[-1].rows.stop)) for group in groups]

    @property
    def periods(self) -> range:
        return range(self.shards[0].period, self.shards[-1].period + 1)

    @property
    def size(self) -> int:
        return int(self.rows.stop - self.rows.start)


def resident_bytes(shards: Shards) -> int:
    return 8 * len(shards.indptr) + 8 * int(shards.indptr[-1])


def _buffer_sizes(shards: Shards, batch: int) -> dict[str, int]:
    """Room for the largest chunk, or for a batch of the longest documents."""
    chunk = max(CHUNK_ENTRIES, *(_entries(shards, shard.rows) for shard in shards))
    longest = int(np.sort(np.diff(shards.indptr))[::-1][:batch].sum()) if batch else 0
    entries = max(min(chunk, int(shards.indptr[-1])), longest, 1)
    rows = min(max(chunk // 4, batch), shards.documents)
    return {"indptr": rows + 1, "indices": entries, "data": entries}


def streamed_bytes(shards: Shards, batch: int) -> int:
    return 2 * sum(size * np.dtype(_DTYPES[name]).itemsize for name, size in _buffer_sizes(shards, batch).items())


class Resident:
    is_streamed = False

    def __init__(self, gpu: Gpu, shards: Shards) -> None:
        indices, data = (gpu.zeros(int(shards.indptr[-1]), dtype=np.int32) for _ in range(2))
        for shard in shards:
            block, span = shards.read(shard), slice(*shards.indptr[[shard.rows.start, shard.rows.stop]].tolist())
            gpu.write(indices[span], block.indices)
            gpu.write(data[span], block.data)
        self.csr = {"indptr": gpu.upload(shards.indptr, np.int64), "indices": indices, "data": data}
        self._gpu = gpu

    def close(self) -> None:
        """Give the memory back to the driver, after the last fit that needed it."""
        self.csr.clear()
        with self._gpu.device:
            self._gpu.release()

    @contextmanager
    def chunk(self, chunk: Chunk) -> Iterator[dict[str, DeviceArray]]:
        """The CSR arguments of the kernels launched inside the block."""
        yield self.csr | {"indptr": self.csr["indptr"][chunk.rows.start : chunk.rows.stop + 1]}

    @contextmanager
    def batch(self, rows: Array) -> Iterator[dict[str, DeviceArray]]:
        yield self.csr


class _Buffer:
    """Pinned host arrays, their twins on the device, and when each side was last read."""

    def __init__(self, gpu: Gpu, sizes: dict[str, int]) -> None:
        self._host = {name: pinned(gpu.cupy, size, _DTYPES[name]) for name, size in sizes.items()}
        self.device = {name: gpu.zeros(size, dtype=_DTYPES[name]) for name, size in sizes.items()}
        self.copied, self.consumed = (gpu.cupy.cuda.Event(disable_timing=True) for _ in range(2))
        self.consumed.record()  # the first copy must wait for the zeroing

    def stage(self, name: str, parts: list[Array]) -> Array:
        return np.concatenate(parts, out=self._host[name][: sum(map(len, parts))])


class Streamed:
    """While kernels read one buffer, the host fills the other and a second stream copies it."""

    is_streamed = True

    def __init__(self, gpu: Gpu, shards: Shards, batch: int) -> None:
        self._cuda, self.shards = gpu.cupy.cuda, shards
        self._copies = self._cuda.Stream(non_blocking=True)
        self._buffers = cycle([_Buffer(gpu, _buffer_sizes(shards, batch)) for _ in range(2)])

    @contextmanager
    def _sent(self, blocks: list[Block]) -> Iterator[dict[str, DeviceArray]]:
        buffer = next(self._buffers)
        lengths = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)])
        parts = [np.cumsum(lengths, dtype=np.int64)], [b.indices for b in blocks], [b.data for b in blocks]
        buffer.copied.synchronize()
        staged = {name: buffer.stage(name, arrays) for name, arrays in zip(_DTYPES, parts, strict=True)}
        self._copies.wait_event(buffer.consumed)
        for name, values in staged.items():
            if len(values):
                buffer.device[name][: len(values)].set(values, stream=self._copies)
        buffer.copied.record(self._copies)
        self._cuda.get_current_stream().wait_event(buffer.copied)
        yield buffer.device
        buffer.consumed.record()

    def chunk(self, chunk: Chunk) -> Any:
        return self._sent([self.shards.read(shard) for shard in chunk.shards])

    def batch(self, rows: Array) -> Any:
        return self._sent([self.shards.gather(rows)])


def _cut(shards: Shards) -> tuple[int, Array, Array]:
    """The size of a piece, the long documents, and the pieces of each beyond its first."""
    cut, lengths = max(SHORTEST_CUT, _MEANS * int(shards.indptr[-1]) // shards.documents), np.diff(shards.indptr)
    long = np.flatnonzero(lengths > cut)
    return cut, long, (lengths[long] - 1) // cut


def tail_bytes(shards: Shards, K: int) -> int:
    pieces = int(_cut(shards)[2].sum())
    return 4 * (shards.documents + (K + 2) * (pieces + 1))


class Tails:
    def __init__(self, gpu: Gpu, shards: Shards, chunks: list[Chunk], K: int) -> None:
        (self._cut, long, pieces), tail = _cut(shards), np.zeros(shards.documents, np.int32)
        tail[long] = np.cumsum(pieces) - pieces
        self._tail, self.counts = gpu.upload(tail, np.int32), gpu.zeros(int(pieces.sum()) + 1, K)
        owner = np.repeat(long, pieces)
        part = 1 + np.arange(len(owner)) - tail[owner]
        self._pieces: dict[int, dict[str, Any]] = {}
        for rows in (chunk.rows for chunk in chunks):
            if (own := (rows.start <= owner) & (owner < rows.stop)).any():
                arrays = {
                    "owner": gpu.upload(owner[own] - rows.start, np.int32),
                    "part": gpu.upload(part[own], np.int32),
                }
                self._pieces[rows.start] = arrays | {"pieces": int(own.sum())}

    def arguments(self, rows: slice) -> dict[str, Any]:
        """Of both kernels, for a chunk."""
        return {"cut": self._cut, "tail": self._tail[rows], "tails": self.counts}

    def pieces(self, rows: slice) -> dict[str, Any] | None:
        return self._pieces.get(rows.start)

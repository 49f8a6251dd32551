"""A long column of texts stays in memory as its file has it, compressed. As strings it would outweigh the counts."""

import zlib

import h5py
import numpy as np

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.disk import Rows

_FILTERS = [h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_FLETCHER32]
_MODULUS = 2**16 - 1


def is_deflated(dataset: h5py.Dataset) -> bool:
    """Tell whether this is a vector that is stored as we store texts."""
    layout = dataset.id.get_create_plist()
    return bool(dataset.ndim == 1 and [layout.get_filter(i)[0] for i in range(layout.get_nfilters())] == _FILTERS)


def _checked(chunk: bytes) -> bytes:
    """Take off the Fletcher checksum, which HDF5 does not look at when it hands a chunk over as it is."""
    content, stored = chunk[:-4], np.frombuffer(chunk[-4:], "<u2")
    running = np.cumsum(np.frombuffer(content + bytes(len(content) % 2), ">u2"), dtype=np.uint64)
    if len(content) == 0 or [running[-1] % _MODULUS, running.sum() % _MODULUS] != list(stored % _MODULUS):
        raise OSError("a block of texts fails its checksum")
    return content


class Deflated(Rows):
    def __init__(self, dataset: h5py.Dataset) -> None:
        self.shape, self.dtype, self._step = dataset.shape, dataset.dtype, dataset.chunks[0]
        self._chunks = []
        for start in range(0, len(dataset), self._step):
            signals.deliver()
            self._chunks.append(_checked(dataset.id.read_direct_chunk((start,))[1]))

    def __getitem__(self, rows: slice | Array) -> Array:
        rows = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.arange(len(self))[rows]
        values, order = np.empty(len(rows), self.dtype), np.argsort(rows, kind="stable")
        chunks, starts = np.unique(rows[order] // self._step, return_index=True)
        for chunk, own in zip(chunks.tolist(), np.split(order, starts[1:]), strict=False):
            content = zlib.decompress(self._chunks[chunk], bufsize=self._step * self.dtype.itemsize)
            values[own] = np.frombuffer(content, self.dtype)[rows[own] % self._step]
        return values

"""Counts and columns that are left in their HDF5 file, and read a run of rows at a time."""

import os
from functools import partial
from typing import Any

import h5py
import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_errors import naming
from tpf_fast.corpus.canonical import check_indptr, from_compressed, whole_numbers
from tpf_fast.engine.counts import Blocks
from tpf_fast.runtime.disk import Encoded, Rows, spans
from tpf_fast.storage import hdf5
from tpf_fast.storage.deflated import Deflated, is_deflated

MANY_TEXTS = 100_000


class StoredColumn(Rows):
    def __init__(self, dataset: h5py.Dataset) -> None:
        self._path, self._name = os.path.realpath(dataset.file.filename), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype

    @signals.held
    def __getitem__(self, rows: slice | Array) -> Array:
        with hdf5.reading(self._path) as file:
            return np.asarray(file[self._name][rows])

    @signals.held
    def in_memory(self) -> Array | Rows:
        """Return a copy that does not need the file, compressed if it is so there."""
        with hdf5.reading(self._path) as file:
            dataset = file[self._name]
            return Deflated(dataset) if is_deflated(dataset) else np.asarray(dataset[()])


def kept_texts(texts: Any) -> Any:
    """Return texts that do not need their file. Many stay packed, as only a few will be quoted."""
    if isinstance(texts, Rows) and len(texts) < MANY_TEXTS:
        return np.asarray(texts)
    is_stored = isinstance(texts, Encoded) and isinstance(texts.values, StoredColumn)
    return Encoded(texts.values.in_memory()) if is_stored else texts


class StoredCounts:
    """A CSR matrix whose rows are checked and made canonical as they are read."""

    def __init__(self, group: h5py.Group, shape: tuple[int, int]) -> None:
        self.path, self.group, self.shape = os.path.realpath(group.file.filename), group.name, shape
        self.nnz = len(group["data"])
        check_indptr(self._indptr(group), shape[0], self.nnz)

    @staticmethod
    def _indptr(group: h5py.Group) -> Array:
        return whole_numbers("indptr", hdf5.read_array(group, "indptr").reshape(-1))

    @property
    @signals.held
    def indptr(self) -> Array:
        """As stored: a row may turn out shorter, once duplicates are summed and zeros dropped."""
        with hdf5.reading(self.path) as file:
            return self._indptr(file[self.group])

    @signals.held
    def _entries(self, start: int, stop: int) -> tuple[Array, Array]:
        with hdf5.reading(self.path) as file:
            return file[self.group]["data"][start:stop], file[self.group]["indices"][start:stop]

    def blocks(self, entries: int, wanted: Array | None) -> Blocks:
        """Runs of rows that have been read, each with the function that checks it, which any thread may call."""
        indptr = self.indptr
        with naming(self.path):
            check_indptr(indptr, self.shape[0], self.nnz)
        for rows in spans(indptr, entries):
            if wanted is None or wanted[rows].any():
                bounds = indptr[rows.start : rows.stop + 1]
                yield (
                    rows,
                    partial(self._checked, *self._entries(bounds[0], bounds[-1]), bounds - bounds[0], rows.start),
                )

    def _checked(self, data: Array, indices: Array, indptr: Array, first: int) -> csr_array:
        with naming(self.path):
            return from_compressed(data, indices, indptr, (len(indptr) - 1, self.shape[1]), True, first)

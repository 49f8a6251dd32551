"""Counts and columns that are left in their HDF5 file, and read a run of rows at a time."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias, TypeVar

import h5py
import numpy as np
from scipy.sparse import csr_array, vstack

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.canonical import check_indptr, from_compressed, whole_numbers
from tpf_fast.read.plain_text import naming
from tpf_fast.runtime.disk import Rows, spans
from tpf_fast.runtime.threads import ThreadPool
from tpf_fast.storage import hdf5

Result = TypeVar("Result")

BLOCK_ENTRIES = 2**20


class StoredColumn(Rows):
    def __init__(self, dataset: h5py.Dataset) -> None:
        self._path, self._name = os.path.realpath(dataset.file.filename), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype

    @signals.held
    def __getitem__(self, rows: slice | Array) -> Array:
        with hdf5.reading(self._path) as file:
            return np.asarray(file[self._name][rows])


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

    def blocks(self, wanted: Array | None) -> Iterator[tuple[slice, Callable[[], csr_array]]]:
        """Runs of rows that have been read, each with the function that checks it, which any thread may call."""
        indptr = self.indptr
        with naming(self.path):
            check_indptr(indptr, self.shape[0], self.nnz)
        for rows in spans(indptr, BLOCK_ENTRIES):
            if wanted is None or wanted[rows].any():
                bounds = indptr[rows.start : rows.stop + 1]
                yield (
                    rows,
                    partial(self._checked, *self._entries(bounds[0], bounds[-1]), bounds - bounds[0], rows.start),
                )

    def _checked(self, data: Array, indices: Array, indptr: Array, first: int) -> csr_array:
        with naming(self.path):
            return from_compressed(data, indices, indptr, (len(indptr) - 1, self.shape[1]), True, first)


Counts: TypeAlias = csr_array | StoredCounts


def _blocks(counts: Counts, wanted: Array | None) -> Iterator[tuple[slice, Callable[[], csr_array]]]:
    if isinstance(counts, StoredCounts):
        return counts.blocks(wanted)
    return ((rows, partial(counts.__getitem__, rows)) for rows in spans(counts.indptr, BLOCK_ENTRIES))


def row_blocks(counts: Counts, wanted: Array | None = None) -> Iterator[tuple[slice, csr_array]]:
    """Canonical runs of rows, in order; those in which `wanted` [D] marks no row may be left out."""
    return ((rows, block()) for rows, block in _blocks(counts, wanted))


def map_blocks(function: Callable[[slice, csr_array], Result], counts: Counts, pool: ThreadPool) -> Iterator[Result]:
    """Call `function` on each of `row_blocks`, on other threads while this one reads on."""
    return pool.map(lambda item: function(item[0], item[1]()), _blocks(counts, None))


def whole(counts: Counts) -> csr_array:
    return vstack([block for _, block in row_blocks(counts)], "csr") if isinstance(counts, StoredCounts) else counts

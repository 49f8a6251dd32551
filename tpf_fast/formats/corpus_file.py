"""Corpora in HDF5. docs/formats.md has the layout, and `readers/hdf5_file.py` reads it."""

from typing import Any

import h5py
import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.counts.stored import StoredColumn
from tpf_fast.periods.rules import Periods
from tpf_fast.storage import hdf5
from tpf_fast.storage.disk import Encoded

DOCUMENT_COLUMNS = ("author", "document_ids", "excerpts")
COLUMNS = ("vocabulary", *DOCUMENT_COLUMNS)
SPARSE = ("data", "indices", "indptr")


def write_corpus(
    path: PathLike, counts: csr_array, periods: Periods, columns: dict[str, Array | None], compress: bool
) -> None:
    options = {"compression": "gzip", "compression_opts": 6} if compress else {}
    arrays = {name: getattr(counts, name) for name in SPARSE}
    arrays |= {"shape": np.array(counts.shape), "period": periods.codes, "period_labels": periods.labels}

    def fill(file: h5py.File) -> None:
        for name, values in (arrays | columns).items():
            shuffle = {"shuffle": values is not None and values.dtype != object} if compress else {}
            hdf5.write_array(file, name, values, **options, **shuffle)

    hdf5.write(path, "corpus", fill)


def stored_column(file: h5py.File, name: str) -> Any:
    """One of the documents' columns, left in a file that we wrote unless it has long texts."""
    if name not in file:
        return None
    if isinstance(file[name], h5py.Group) or file[name].dtype.itemsize > hdf5.WIDEST_TEXT:
        return hdf5.read_array(file, name)
    return Encoded(StoredColumn(file[name])) if file[name].dtype.kind == "S" else StoredColumn(file[name])

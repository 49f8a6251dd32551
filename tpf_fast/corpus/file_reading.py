"""dtm.h5, as we write it and as people write it by hand with h5py or R."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.labels import as_labels, as_numbers, as_text, as_vector
from tpf_fast.basics.stderr import slow_step
from tpf_fast.corpus.canonical import as_counts, from_compressed, whole_numbers
from tpf_fast.corpus.file import COLUMNS, DOCUMENT_COLUMNS, SPARSE, read_dates, read_origins, stored_column
from tpf_fast.corpus.periods.rules import Periods, from_codes
from tpf_fast.corpus.stored import StoredCounts, kept_texts
from tpf_fast.engine.counts import Counts
from tpf_fast.storage import hdf5

_R_MISSING_INTEGER = -(2**31)


_NEEDED = "needed are `data`, `indices`, `indptr` and `shape` (or one dense matrix), and `period`"


def _datasets(file: h5py.File) -> list[h5py.Dataset]:
    found: list[h5py.Dataset] = []
    file.visititems(lambda _, item: found.append(item) if isinstance(item, h5py.Dataset) else None)
    return found


def _refusal(file: h5py.File, problem: str) -> ValueError:
    names = [f"{item.name.lstrip('/')} {list(item.shape or ())}" for item in _datasets(file)]
    found = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    return ValueError(f"{problem}; found {found or 'no datasets'}; {_NEEDED}")


def find_matrix(file: h5py.File) -> Any:
    """The one group of sparse arrays or, failing that, the one dense matrix."""
    datasets = _datasets(file)
    groups = {item.parent.name: item.parent for item in datasets if all(name in item.parent for name in SPARSE)}
    if "/" in groups:
        return file
    tables = [item for item in datasets if item.ndim == 2 and item.dtype.kind in "biuf"]
    candidates = list(groups.values()) or [item for item in tables if min(item.shape) > 1] or tables
    if len(candidates) != 1:
        raise _refusal(file, "there is more than one matrix" if candidates else "there is no matrix of counts")
    return candidates[0]


def _lookup(matrix: Any, *names: str) -> Array | None:
    """A dataset or attribute of one of these names, beside the matrix or above it."""
    place = matrix
    while True:
        for name in names:
            if isinstance(place, h5py.Group) and name in place:
                return hdf5.read_array(place, name)
            if name in place.attrs:
                return np.asarray(place.attrs[name])
        if place.name == "/":
            return None
        place = place.parent


def sparse_layout(group: h5py.Group) -> tuple[tuple[int, int], bool]:
    """The shape of a sparse matrix, and whether it is stored by row."""
    stored = _lookup(group, "shape")
    if stored is None:
        raise _refusal(group.file, "there is no `shape`")
    sizes = whole_numbers("shape", stored.reshape(-1)).tolist()
    if len(sizes) != 2 or min(sizes) < 0:
        raise ValueError(f"`shape` is {sizes}, but must be the numbers of documents and of terms")
    rows, columns = sizes
    declared = "".join(as_text(group.attrs.get(name, "")) for name in ("format", "encoding-type", "h5sparse_format"))
    by_column = "csc" in declared or rows != group["indptr"].size - 1 == columns
    return (rows, columns), not by_column


def read_counts(matrix: Any) -> csr_array:
    if isinstance(matrix, h5py.Dataset):
        return as_counts(hdf5.read_array(matrix.parent, matrix.name))
    data, indices, indptr = (as_vector(name, hdf5.read_array(matrix, name)) for name in SPARSE)
    return from_compressed(data, indices, indptr, *sparse_layout(matrix))


def labelled_periods(period: Array, labels: Array) -> Periods:
    """`period` may hold zero-based codes, the labels themselves, or R's one-based codes."""
    numbers = period if period.dtype == np.int32 else as_numbers(period)
    codes = numbers if numbers is not None and numbers.dtype.kind == "i" else None
    if codes is not None and (len(codes) == 0 or codes.max() < len(labels)):
        return from_codes(codes, labels)
    values = as_labels("period", period)
    code_of = {str(label): code for code, label in enumerate(as_labels("period_labels", labels))}
    matched = np.array([code_of.get(str(value), -1) for value in values])
    if matched.min() >= 0:
        return from_codes(matched, labels)
    if codes is None:
        row = int(matched.argmin())
        raise ValueError(f"period in row {row} is {values[row]!r}, which is not among period_labels")
    return from_codes(codes - int(codes.min() >= 1 and codes.max() == len(labels)), labels)


def _read_period(matrix: Any) -> Periods | Array | None:
    period, labels = _lookup(matrix, "period", "time"), _lookup(matrix, "period_labels", "time_labels")
    if period is None:
        return None
    period = as_vector("period", period)
    if period.dtype == np.int32 and (period == _R_MISSING_INTEGER).any():
        period = np.where(period == _R_MISSING_INTEGER, np.nan, period)
    return period if labels is None else labelled_periods(period, as_vector("period_labels", labels))


def _left_in_file(matrix: Any) -> StoredCounts | None:
    """Only rows can be streamed."""
    if isinstance(matrix, h5py.Group) and matrix["data"].ndim == 1 and matrix["data"].shape == matrix["indices"].shape:
        shape, by_row = sparse_layout(matrix)
        return StoredCounts(matrix, shape) if by_row else None
    return None


@slow_step("Reading")
def read_parts(file: h5py.File, lazy: bool, needs_period: bool) -> tuple[Counts, dict[str, Any]]:
    """Return the counts and the other arguments of `Corpus`. If `lazy`, what is large stays in the file if it can."""
    kind = hdf5.kind_of(file)
    if kind == "corpus":
        hdf5.check_file(file)
    elif kind is not None:
        raise ValueError(f"this is a saved {kind}, not a corpus; open it with tpf_fast.load")
    matrix = find_matrix(file)
    period = _read_period(matrix)
    if period is None and needs_period:
        raise _refusal(file, "there is no `period` or `time`")
    if kind and isinstance(period, Periods):
        period = period._replace(dates=read_dates(file))
    left = () if not kind else DOCUMENT_COLUMNS if lazy else ("excerpts",)
    columns = {name: stored_column(file, name) if name in left else _lookup(matrix, name) for name in COLUMNS}
    if not lazy:
        columns["excerpts"] = kept_texts(columns["excerpts"])
    if kind:
        columns |= read_origins(file)
    if kind and "embeddings" in file:
        columns["embeddings"] = stored_column(file, "embeddings") if lazy else hdf5.read_array(file, "embeddings")
    counts = _left_in_file(matrix) if lazy else None
    return counts or read_counts(matrix), {"period": period, **columns}


@signals.held
def read_dtm(path: PathLike, lazy: bool, needs_period: bool) -> tuple[Counts, dict[str, Any]] | None:
    """Read a file that is laid out as docs/formats.md says. Return None for any other, which needs the readers."""
    if not (Path(path).is_file() and h5py.is_hdf5(path)):
        return None
    with hdf5.reading(path) as file:
        return read_parts(file, lazy, needs_period) if all(name in file for name in SPARSE) else None

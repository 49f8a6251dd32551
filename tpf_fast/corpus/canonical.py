"""Turn whatever holds counts into one checked, canonical CSR matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option

MAX_COUNT = 2**31 - 1
_CHUNK = 2**20


def first_bad(values: Array, is_bad: Callable[[Array], Array]) -> int | None:
    """The position of the first bad value, found without a temporary as large as `values`."""
    for start in range(0, len(values), _CHUNK):
        bad = is_bad(values[start : start + _CHUNK])
        if bad.any():
            return start + int(bad.argmax())
    return None


def not_a_count(values: Array) -> Array:
    if values.dtype.kind == "f":
        values = values.astype(np.float64)
        return ~((values >= 0) & (values <= MAX_COUNT) & (values == np.floor(values)))
    return (values < 0) | (values > MAX_COUNT) if values.dtype.kind != "b" else np.zeros(len(values), bool)


def check_values(data: Array, locate: Callable[[int], tuple[int, int]]) -> None:
    """Refuse anything but counts. `locate` gives the row and column of a position in `data`."""
    if data.dtype.kind not in "biuf":
        raise ValueError(f"the matrix holds {data.dtype} values; raw counts (whole numbers, 0 or more) are needed")
    if (position := first_bad(data, not_a_count)) is not None:
        row, column = locate(position)
        raise ValueError(
            f"row {row}, column {column} holds {data[position]}; raw counts (whole numbers from 0 to {MAX_COUNT:,}) "
            "are needed, not tf-idf or other weights"
        )


def check_length(name: str, length: int, shape: tuple[int, ...], axis: int) -> None:
    if length == shape[axis]:
        return
    unit = ("row", "column")[axis]
    problem = f"{name} has {length:,} entries, but the counts have {shape[axis]:,} {unit}s"
    if length == shape[1 - axis]:
        raise ValueError(
            f"{problem}; the matrix looks transposed: documents must be rows, so pass its transpose, "
            f"or read a file with {option('transpose', True)}"
        )
    raise ValueError(f"{problem}; give one for each, as {unit} {min(length, shape[axis])} is the first without a match")


def whole_numbers(name: str, values: Any) -> Array:
    """An index array as integers. R stores these as floats."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and np.isfinite(array).all() and (array == np.floor(array)).all():
        array = array.astype(np.int64)
    if array.dtype.kind not in "iu" or array.ndim != 1:
        raise ValueError(f"`{name}` must be a vector of whole numbers, not {array.dtype} of shape {array.shape}")
    return array.astype(np.int64) if array.dtype.kind == "u" else array


def check_indptr(indptr: Array, rows: int, stored: int, major: str = "row") -> None:
    if len(indptr) != rows + 1:
        raise ValueError(f"`indptr` has {len(indptr):,} entries, but {rows:,} {major}s need {rows + 1:,}")
    if (falls := indptr[1:] < indptr[:-1]).any():
        raise ValueError(f"`indptr` falls at {major} {falls.argmax()}; it must never decrease")
    if indptr[0] != 0 or indptr[-1] != stored:
        raise ValueError(
            f"`indptr` runs from {indptr[0]} to {indptr[-1]}, but must run from 0 to the number of stored counts, "
            f"{stored}; positions are zero-based"
        )


def check_indices(indices: Array, limit: int, owner: Callable[[int], str]) -> None:
    if len(indices) and (indices.min() < 0 or indices.max() >= limit):
        position = int(((indices < 0) | (indices >= limit)).argmax())
        raise ValueError(
            f"{owner(position)} has the index {indices[position]}, outside 0 to {limit - 1}; "
            "check `shape`, and that indices are zero-based"
        )


def from_compressed(
    data: Any, indices: Any, indptr: Any, shape: tuple[int, int], by_row: bool, first: int = 0
) -> sp.csr_array:
    """A canonical matrix from CSR or CSC arrays, which it may keep and overwrite. Errors count rows from `first`."""
    data, indices, indptr = np.asarray(data), whole_numbers("indices", indices), whole_numbers("indptr", indptr)
    major = "row" if by_row else "column"
    if data.shape != indices.shape:
        raise ValueError(f"`data` has shape {data.shape} and `indices` {indices.shape}; they must be equally long")
    check_indptr(indptr, shape[not by_row], len(data), major)

    def line(position: int) -> int:
        return first + int(np.searchsorted(indptr, position, "right")) - 1

    check_indices(indices, shape[by_row], lambda position: f"{major} {line(position)}")
    check_values(data, lambda i: (line(i), int(indices[i])) if by_row else (int(indices[i]), line(i)))
    index = np.int32 if max(len(data), *shape) <= MAX_COUNT else np.int64
    arrays = data.astype(np.int32, copy=False), indices.astype(index, copy=False), indptr.astype(index, copy=False)
    matrix = sp.csr_array(arrays, shape) if by_row else sp.csc_array(arrays, shape).tocsr()
    if not matrix.has_canonical_format:
        matrix.data = matrix.data.astype(np.int64)
        matrix.sum_duplicates()
        return from_compressed(matrix.data, matrix.indices, matrix.indptr, shape, True, first if by_row else 0)
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrix


def _from_dense(counts: Any) -> sp.csr_array:
    if np.ma.is_masked(counts):
        raise ValueError("the matrix has masked entries; raw counts are needed, so fill them with 0 if they mean 0")
    try:
        dense = np.asarray(counts)
        dense = dense.astype(np.float64) if dense.dtype == object else dense
    except (TypeError, ValueError) as error:
        raise ValueError(f"counts must be a matrix of numbers, documents by terms ({error})") from None
    if dense.ndim != 2:
        raise ValueError(f"counts must be a matrix, documents by terms, not an array of shape {dense.shape}")
    rows, columns = np.nonzero(dense)
    indptr = np.searchsorted(rows, np.arange(len(dense) + 1))
    return from_compressed(dense[rows, columns], columns, indptr, (dense.shape[0], dense.shape[1]), by_row=True)


def as_counts(counts: Any) -> sp.csr_array:
    """A canonical int32 CSR copy of a sparse or dense matrix: sorted indices, no duplicates, no zeros."""
    if not sp.issparse(counts):
        return _from_dense(counts)
    if counts.ndim != 2:
        raise ValueError(f"counts must be a matrix, documents by terms, not an array of shape {counts.shape}")
    if counts.format in ("csr", "csc"):
        arrays = counts.data.copy(), counts.indices.copy(), counts.indptr.copy()
        return from_compressed(*arrays, counts.shape, by_row=counts.format == "csr")
    entries = counts.tocoo()
    check_values(entries.data, lambda i: (entries.row[i], entries.col[i]))
    # Duplicates are summed in 64 bits, where narrow integers cannot wrap round.
    summed = sp.coo_array((entries.data.astype(np.int64), (entries.row, entries.col)), entries.shape).tocsr()
    return from_compressed(summed.data, summed.indices, summed.indptr, summed.shape, by_row=True)

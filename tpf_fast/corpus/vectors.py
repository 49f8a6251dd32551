"""The documents' embeddings, checked and in half precision."""

from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.runtime.disk import Rows, row_slices

_HALF = 1e-2, 6e4  # the sizes that a row's largest value may have in float16


def as_vectors(values: Any, documents: int) -> Any:
    """[documents, any], from an array, a tensor, a DataFrame or a .npy file. `Rows` are from a file of ours."""
    if is_path(values):
        try:
            values = np.load(expanded(values))
        except (EOFError, ValueError):
            raise ValueError(f"{values} is no .npy file of numbers; save the embeddings with numpy.save") from None
    try:
        values = values.detach().cpu().float() if hasattr(values, "detach") else values
        vectors: Any = values if isinstance(values, Rows) else np.asarray(values)
        vectors = np.array(vectors.tolist(), float) if vectors.dtype == object else vectors
    except (TypeError, ValueError):
        raise ValueError("embeddings must be numbers, and all rows of one length; check how they were made") from None
    if len(vectors.shape) != 2 or vectors.dtype.kind not in "fiub" or vectors.shape[1] == 0:
        raise ValueError(
            f"embeddings must be a matrix of numbers with a row for each document, not {vectors.dtype} of shape "
            f"{vectors.shape}"
        )
    if len(vectors) != documents:
        turned = "; transpose them" if vectors.shape[1] == documents else "; give a row for each"
        raise ValueError(f"embeddings has {len(vectors):,} rows, but there are {documents:,} documents{turned}")
    return vectors if isinstance(vectors, Rows) else _compact(vectors)


def _compact(vectors: Array) -> Array:
    fits = True
    for rows in row_slices(vectors):
        largest = np.abs(vectors[rows], dtype=np.float32 if vectors.itemsize <= 4 else np.float64).max(axis=1)
        if not (finite := largest < 1e18).all():
            raise ValueError(
                f"embeddings has NaN or an infinite value in row {rows.start + finite.argmin():,}; "
                "embed that document again, or give it zeros"
            )
        fits &= bool(((largest == 0) | ((_HALF[0] <= largest) & (largest <= _HALF[1]))).all())
    return np.asarray(vectors, np.float16 if fits else np.float32, order="C")

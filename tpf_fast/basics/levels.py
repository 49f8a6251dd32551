"""The order of a column's categories, such as low, medium, high.

It is kept in the metadata of the array's dtype, as h5py keeps an enumeration's. So it follows the rows through every
selection, copy and pickle.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array


def level_text(value: Any) -> str:
    """The same for 1, 1.0 and "1"."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def with_levels(values: Array, levels: Iterable[Any] | None) -> Array:
    """A view, whose distinct values have this order."""
    if levels is None:
        return values
    return np.asarray(values, np.dtype(values.dtype.str, metadata={"levels": tuple(map(level_text, levels))}))


def levels_of(values: Any) -> tuple[str, ...] | None:
    """Of such an array, or of pandas' ordered categories."""
    if getattr(categorical := getattr(values, "array", values), "ordered", False):
        return tuple(map(level_text, categorical.categories.tolist()))
    levels: tuple[str, ...] | None = (getattr(getattr(values, "dtype", None), "metadata", None) or {}).get("levels")
    return levels

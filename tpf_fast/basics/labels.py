"""Vectors of labels (terms, authors, ids, periods): their text, their gaps and their order."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_AT_ONCE = 1024  # texts that are checked as one


def from_arrow(values: Any) -> Any:
    """An Arrow array, also one inside pandas, in pandas' own types. NumPy would drop its zone, unit and order."""
    if hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
        values = require("pyarrow", "text").array(values)
    return values.to_pandas(integer_object_nulls=True) if type(values).__module__.startswith("pyarrow") else values


def as_vector(name: str, values: Any) -> Array:
    """A one-dimensional array, in which a list's values keep their own types."""
    if isinstance(values, str | bytes | Set | Mapping):
        raise TypeError(f"{name} must be a list or an array, not a {type(values).__name__}")
    if isinstance(values, Iterator) or not (hasattr(values, "__array__") or np.isscalar(values) or values is None):
        values = np.array(list(values), object)
    if np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data.astype(object))
    array = np.asarray(values)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a vector, not an array of shape {array.shape}")
    return array.astype(object) if array.dtype.kind in "SUT" else array


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA
        return True
    except ValueError:  # an array
        return False


def _are_texts(values: Array) -> bool:
    return values.dtype == object and set(map(type, values.tolist())) == {str}


def missing(values: Array) -> Array:
    """Which values are None, NaN, NaT or pandas.NA."""
    if _are_texts(values):
        return np.zeros(len(values), bool)
    if values.dtype == object:
        return np.fromiter(map(is_missing, values), bool, len(values))
    return np.asarray(values != values)


def as_text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode("utf-8")
    except UnicodeDecodeError:
        raise ValueError(f"{bytes(value)!r} is not UTF-8; save the text as UTF-8, or pass it decoded") from None


def is_whole(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values == np.floor(values)).all() and (np.abs(values) < 2.0**63).all())


def _is_storable(text: str) -> bool:
    try:
        return b"\0" not in text.encode()
    except UnicodeEncodeError:  # half of a surrogate pair
        return False


def as_texts(name: str, values: Array) -> Array:
    """An object array of `str` that HDF5 can hold."""
    texts = np.array(values if _are_texts(values) else [as_text(value) for value in values], object)
    for start in range(0, len(texts), _AT_ONCE):
        run = texts[start : start + _AT_ONCE].tolist()
        if not _is_storable("".join(run)):
            row, bad = next((row, found) for row, text in enumerate(run, start) if (found := _NOT_TEXT.search(text)))
            raise ValueError(f"{name}[{row}] contains {bad.group()!r}, which is not text; check the source's encoding")
    return texts


def _plain_number(value: Any) -> int | float:
    return int(value) if math.isfinite(value) and value == int(value) else float(value)


def as_numbers(values: Array) -> Array | None:
    """The values as int64 if all are whole numbers, as float64 if all are numbers, else None."""
    if values.dtype == object:
        kinds = set(map(type, values.tolist()))
        if not all(issubclass(kind, int | float | np.integer | np.floating | Decimal) for kind in kinds):
            return None
        values = np.array([_plain_number(value) for value in values] if Decimal in kinds else values.tolist())
    if values.dtype.kind == "f":
        return values.astype(np.int64 if is_whole(values) else np.float64)
    return values.astype(np.int64) if values.dtype.kind in "iu" and values.max(initial=0) < 2**63 else None


def are_codes(numerals: Iterable[str]) -> bool:
    """Whether some would lose a digit that tells them apart as numbers, as the section 1.10 does beside 1.2."""
    decimals = {part for text in numerals if (part := text.partition(".")[2]).isdigit() and int(part[:18])}
    return len(set(map(len, decimals))) > 1 and any(part.endswith("0") and len(part) < 4 for part in decimals)


def as_labels(name: str, values: Any) -> Array:
    """Whole numbers as int64 and anything else as text; a missing label is an error."""
    if _are_texts(vector := as_vector(name, values)):
        return as_texts(name, vector)
    if (gaps := missing(vector)).any():
        raise ValueError(f"{name} is missing in row {gaps.argmax()}; fill it in or drop that row")
    numbers = as_numbers(vector)
    return numbers if numbers is not None and numbers.dtype.kind == "i" else as_texts(name, vector)


def as_column(name: str, values: Any) -> Array:
    """Numbers or truth values as they are, with NaN for a missing number; else text, with None for a missing one.

    Ordered categories keep their order.
    """
    values = from_arrow(values)
    return with_levels(_plain_column(name, as_vector(name, values)), levels_of(values))


def _plain_column(name: str, vector: Array) -> Array:
    if vector.dtype == bool or (vector.dtype == object and set(map(type, vector)) <= {bool, np.bool_}):
        return vector.astype(bool)
    are_texts = vector.dtype == object and set(map(type, vector)) <= {str, type(None)}
    if are_texts and all(text is None or (text and not _NOT_TEXT.search(text)) for text in set(vector)):
        return vector.copy()  # the usual case, and a quick one
    gaps = missing(vector)
    if (numbers := as_numbers(vector[~gaps])) is not None and len(numbers):
        if not gaps.any():
            return numbers
        (column := np.full(len(vector), np.nan))[~gaps] = numbers
        return column
    vector = np.datetime_as_string(vector, "auto").astype(object) if vector.dtype.kind == "M" else vector
    texts = as_texts(name, vector)
    texts[gaps | (texts == "")] = None
    return texts


def natural_key(text: str) -> tuple[Any, ...]:
    if re.fullmatch(r"[-+]?\d{1,18}(\.\d+)?", text):
        return ["", float(text), ""], text
    parts = re.split(r"(\d{1,18})", text.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text


def coded(values: Array) -> tuple[Array, Array]:
    """Codes, and the value of each. All further work is done on these few."""
    if values.dtype != object:
        distinct, codes = np.unique(values, return_inverse=True)
        return codes, distinct
    cells = values.tolist()
    code_of = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(code_of.__getitem__, cells), int, len(cells)), np.fromiter(code_of, object, len(code_of))


def factorise(labels: Array, order: Callable[[list[str]], list[str]] = list) -> tuple[Array, Array]:
    """Codes, and the distinct labels in natural order ("2" before "10"), or as `order` then arranges text."""
    if labels.dtype != object:
        distinct, codes = np.unique(labels, return_inverse=True)
        return codes.astype(np.int32), distinct
    code_of = {label: code for code, label in enumerate(order(sorted(set(labels), key=natural_key)))}
    return np.fromiter(map(code_of.__getitem__, labels), np.int32, len(labels)), np.array(list(code_of), object)


def as_vocabulary(vocabulary: Any) -> Array:
    """Distinct terms as text, from a sequence or from a mapping between terms and columns."""
    if isinstance(vocabulary, Mapping):
        by_term = all(isinstance(key, str | bytes) for key in vocabulary)
        term_of = {column: term for term, column in vocabulary.items()} if by_term else vocabulary
        if set(term_of) != set(range(len(vocabulary))):
            raise ValueError("a vocabulary given as a mapping must pair each term with one column, from 0 on")
        vocabulary = [term_of[column] for column in range(len(term_of))]
    terms = as_vector("vocabulary", vocabulary)
    if not _are_texts(terms) and (gaps := missing(terms)).any():
        raise ValueError(
            f"vocabulary[{gaps.argmax()}] is missing; pandas reads terms such as 'NA' and 'null' as missing "
            "unless it is given keep_default_na=False"
        )
    terms = as_texts("vocabulary", terms)
    column_of: dict[str, int] = {}
    for column, term in enumerate(terms if len(set(terms.tolist())) < len(terms) else ()):
        if column_of.setdefault(term, column) != column:
            raise ValueError(f"the term {term!r} names columns {column_of[term]} and {column}; merge or rename them")
    return terms


def plain_name(name: Any) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def level_text(value: Any) -> str:
    """The same for 1, 1.0 and "1"."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def with_levels(values: Array, levels: Iterable[Any] | None) -> Array:
    """Return a view whose categories have this order, such as low, medium, high.

    The order is kept in the metadata of the dtype, as h5py keeps an enumeration's. So it follows the rows through
    every selection, copy and pickle.
    """
    if levels is None:
        return values
    return np.asarray(values, np.dtype(values.dtype.str, metadata={"levels": tuple(map(level_text, levels))}))


def levels_of(values: Any) -> tuple[str, ...] | None:
    """Of such an array, or of pandas' ordered categories."""
    if getattr(categorical := getattr(values, "array", values), "ordered", False):
        return tuple(map(level_text, categorical.categories.tolist()))
    levels: tuple[str, ...] | None = (getattr(getattr(values, "dtype", None), "metadata", None) or {}).get("levels")
    return levels

"""What all our HDF5 files share: safe writing, versions, text, and readable errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tpf_fast.arrays import Array, PathLike
from tpf_fast.data.atomic import replacing
from tpf_fast.data.labels import as_text


@contextmanager
def writing(path: PathLike, kind: str, version: int) -> Iterator[h5py.File]:
    # Nobody else knows the temporary file, so it needs no lock. The 1.10 format checksums its metadata.
    with replacing(path) as temporary, h5py.File(temporary, "w", locking=False, libver=("v110", "v110")) as file:
        file.attrs["format"] = np.bytes_(f"tpf_fast.{kind}")
        file.attrs["version"] = version
        yield file


@contextmanager
def reading(path: PathLike) -> Iterator[h5py.File]:
    """An open file. Errors inside the block come out with its name in front."""
    with Path(path).open("rb"):  # Python's message for a missing file is clearer than HDF5's
        pass
    if not h5py.is_hdf5(path):
        raise ValueError(f"{path} is not an HDF5 file")
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error}); copy or write it again") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def kind_of(file: h5py.File) -> str | None:
    """What we wrote the file as, or None if somebody else wrote it."""
    label = as_text(file.attrs.get("format", ""))
    return label.removeprefix("tpf_fast.") if label.startswith("tpf_fast.") else None


def is_ours(path: PathLike, kind: str) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with reading(path) as file:
        return kind_of(file) == kind


def check_version(file: h5py.File, newest: int) -> None:
    if (version := int(file.attrs["version"])) > newest:
        raise ValueError(f"its format version is {version}, and this tpf_fast reads up to {newest}; upgrade tpf_fast")


def write_array(group: h5py.Group, name: str, values: Array | None, **options: Any) -> None:
    if values is None:
        return
    if values.dtype == object:
        # Fixed-length strings, because HDF5 keeps variable-length ones where no checksum reaches.
        encoded = np.array([text.encode() for text in values], bytes)
        values = encoded.astype(h5py.string_dtype("utf-8", max(encoded.dtype.itemsize, 1)))
        options["compression"] = "gzip"
    group.create_dataset(name, data=values, **({"fletcher32": True, **options} if values.size else {}))


def read_array(group: h5py.Group, name: str) -> Array:
    """A dataset's values, with strings decoded."""
    if not isinstance(group[name], h5py.Dataset):
        raise ValueError(f"`{name}` is a group, where a dataset is needed")
    values = np.asarray(group[name][()])
    if values.dtype.kind in "SO":
        return np.array([as_text(value) for value in values.flat], object).reshape(values.shape)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def read_optional(group: h5py.Group, name: str) -> Array | None:
    return read_array(group, name) if name in group else None

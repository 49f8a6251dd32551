"""What all our HDF5 files share: safe writing, versions, text, and readable errors."""

import io
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.file_names import expanded
from tpf_fast.basics.labels import as_text, coded
from tpf_fast.basics.sums import renumbered
from tpf_fast.basics.version import RELEASE
from tpf_fast.runtime.disk import Encoded, decoded
from tpf_fast.storage import blank_chunks
from tpf_fast.storage.atomic import Stamp, replacing

_CHUNK_BYTES = 2**19
WIDEST_TEXT = 512  # bytes; longer texts are not padded to one length
VERSION = 6
COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


class _Output(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one and may crash on leaving Python."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content)
        size = rest.nbytes
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def _fill_new(output: IO[bytes], kind: str, fill: Callable[[h5py.File], None]) -> None:
    with h5py.File(output, "w", libver=("v110", "v110")) as file:  # this format checksums its metadata
        file.attrs["format"] = np.bytes_(f"tpf_fast.{kind}")
        file.attrs["version"], file.attrs["written_by"] = VERSION, np.bytes_(RELEASE)
        fill(file)
        blank_chunks.record(file, output)


def write(path: PathLike, kind: str, fill: Callable[[h5py.File], None], read_as: Stamp | None = None) -> Stamp:
    """`fill` is a function, not a `with` block, so that h5py's objects are gone while signals are still held."""
    with replacing(path, read_as) as temporary, _Output(temporary, "r+") as output:
        try:
            _fill_new(output, kind, fill)
        except Exception:
            if not output.failure:
                raise
        if output.failure:
            raise output.failure
        return Stamp.of(temporary)._replace(path=os.path.realpath(expanded(path)))


@signals.held
def to_bytes(kind: str, fill: Callable[[h5py.File], None]) -> bytes:
    """Return the file that `write` would write."""
    output = io.BytesIO()
    _fill_new(output, kind, fill)
    return output.getvalue()


def from_bytes(content: bytes) -> h5py.File:
    return h5py.File(io.BytesIO(content), "r")


def is_in_memory(file: h5py.File) -> bool:
    return bool(file.driver == "fileobj")


def _open(path: PathLike) -> h5py.File:
    """Network file systems often cannot lock. HDF5 wants one choice in a process, so the default goes first."""
    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


@contextmanager
def reading(path: PathLike) -> Iterator[h5py.File]:
    """An open file. Errors inside the block come out with its name in front."""
    with Path(path).open("rb"):  # Python's message for a missing file is clearer than HDF5's
        pass
    if not h5py.is_hdf5(path):
        raise ValueError(f"{path} is not an HDF5 file")
    try:
        with _open(path) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error}); copy or write it again") from None
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def kind_of(file: h5py.File) -> str | None:
    """What we wrote the file as, or None if somebody else wrote it."""
    label = as_text(file.attrs["format"]) if "format" in file.attrs else ""  # `get` would take damage for absence
    return label.removeprefix("tpf_fast.") if label.startswith("tpf_fast.") else None


@signals.held
def is_ours(path: PathLike, kind: str) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with reading(path) as file:
        return kind_of(file) == kind


def version_of(file: h5py.File) -> int:
    return int(file.attrs["version"])


def check_file(file: h5py.File) -> None:
    """Refuse a file of ours that is of a later version, or that has lost data."""
    if (version := version_of(file)) > VERSION:
        raise ValueError(f"its format version is {version}, and this tpf_fast reads up to {VERSION}; upgrade tpf_fast")
    if not is_in_memory(file):
        blank_chunks.check(file)


def write_ragged(group: h5py.Group, name: str, texts: Array) -> None:
    """Each distinct text once, end to end, so that a long one takes room only for itself. None becomes ""."""
    codes, distinct = coded(texts)
    encoded, own = [(text or "").encode() for text in distinct.tolist()], group.create_group(name)
    write_array(own, "codes", codes, **COMPRESSED)
    write_array(own, "ends", np.cumsum([len(text) for text in encoded], dtype=np.int64))
    write_array(own, "utf8", np.frombuffer(b"".join(encoded), np.uint8), compression="gzip", compression_opts=1)


def _read_ragged(group: h5py.Group) -> Array:
    content, ends = group["utf8"][()].tobytes(), group["ends"][()].tolist()
    texts = [content[start:stop].decode() for start, stop in pairwise([0, *ends])]
    return np.asarray(np.array(texts, object)[group["codes"][()]])


def _read_padded(dataset: h5py.Dataset) -> Array:
    """A block at a time, as one long text may have made every row as wide."""
    texts, step = np.empty(len(dataset), object), max(16 * _CHUNK_BYTES // dataset.dtype.itemsize, 1)
    for start in range(0, len(dataset), step):
        signals.deliver()
        try:
            texts[start : start + step] = decoded(dataset[start : start + step])
        except UnicodeDecodeError as error:
            as_text(error.object)  # which says what to do
            raise
    return texts


def write_array(group: h5py.Group, name: str, values: Any, **options: Any) -> None:
    """Write an array, or the `Rows` of one, a few megabytes at a time."""
    if values is None:
        return
    values, dtype = (values.values, values.values.dtype) if isinstance(values, Encoded) else (values, values.dtype)
    if dtype.kind in "OS":
        # Fixed-length strings, because HDF5 keeps variable-length ones where no checksum reaches.
        if dtype.kind == "O":
            values = np.asarray(values)
            codes, distinct = coded(values)
            encoded = [text.encode() for text in distinct.tolist()]
        longest = dtype.itemsize if dtype.kind == "S" else max(map(len, encoded), default=0)
        if longest > WIDEST_TEXT and dtype.kind == "O":
            write_ragged(group, name, values)
            return
        dtype, options = (
            h5py.string_dtype("utf-8", max(longest, 1)),
            {"compression": "gzip", "compression_opts": 1} | options,
        )
    row_bytes = math.prod(values.shape[1:]) * dtype.itemsize
    step = max(min(_CHUNK_BYTES // max(row_bytes, 1), len(values)), 1)
    options = {"fletcher32": True, "chunks": (step, *values.shape[1:]), **options} if math.prod(values.shape) else {}
    if row_bytes > 2**30:
        options["chunks"] = True
    dataset = group.create_dataset(name, values.shape, dtype, **options)
    for start in range(0, len(values), 8 * step):
        signals.deliver()
        block = values[start : start + 8 * step]
        if block.dtype == object:
            used, own = renumbered(codes[start : start + len(block)])
            block = np.array([encoded[code] for code in used.tolist()], dtype)[own]
        dataset[start : start + len(block)] = block.view(dtype)


def read_array(group: h5py.Group, name: str) -> Array:
    """A dataset's values, with strings decoded."""
    signals.deliver()
    if not isinstance(item := group[name], h5py.Dataset):
        if set(item) != {"codes", "ends", "utf8"}:
            raise ValueError(f"`{name}` is a group, where a dataset is needed")
        return _read_ragged(item)
    if item.dtype.kind == "S" and item.ndim == 1:
        return _read_padded(item)
    values = np.asarray(item[()])
    if values.dtype.kind in "SO":
        return np.array([as_text(value) for value in values.flat], object).reshape(values.shape)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def read_optional(group: h5py.Group, name: str) -> Array | None:
    return read_array(group, name) if name in group else None

"""The damage that HDF5's checksums miss.

The Fletcher checksum of zeros is zero, so a chunk that a crash or a failing disk has wiped passes it, and a chunk
that was never written reads as zeros. A file therefore records how many of its chunks are rightly blank.
"""

from typing import IO, Any

import h5py

_ATTRIBUTE = "blank_chunks"
_CHECKSUM = 4  # bytes, at the end of a stored chunk


def _stored(dataset: h5py.Dataset) -> list[Any]:
    if not hasattr(dataset.id, "chunk_iter"):  # h5py built against an old HDF5
        return [dataset.id.get_chunk_info(i) for i in range(dataset.id.get_num_chunks())]
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    return chunks


def _count(file: h5py.File, raw: IO[bytes]) -> tuple[int, int]:
    """The numbers of chunks that are missing, and of those whose checksum is zero."""
    datasets: list[h5py.Dataset] = []
    file.visititems(lambda _, item: datasets.append(item) if getattr(item, "fletcher32", False) else None)
    missing = blank = 0
    for dataset in datasets:
        chunks, expected = _stored(dataset), 1
        for size, step in zip(dataset.shape, dataset.chunks, strict=True):
            expected *= -(-size // step)
        missing += expected - len(chunks)
        for chunk in chunks:
            raw.seek(chunk.byte_offset + chunk.size - _CHECKSUM)
            blank += not any(raw.read(_CHECKSUM))
    return missing, blank


def record(file: h5py.File, raw: IO[bytes]) -> None:
    """`raw` is the same file, as bytes."""
    file.flush()
    file.attrs[_ATTRIBUTE] = _count(file, raw)[1]


def check(file: h5py.File) -> None:
    with open(file.filename, "rb", buffering=0) as raw:  # noqa: PTH123
        missing, blank = _count(file, raw)
    rightly = int(file.attrs[_ATTRIBUTE]) if _ATTRIBUTE in file.attrs else blank
    if lost := missing + max(blank - rightly, 0):
        raise OSError(f"{lost:,} of its blocks of data are blank")

"""Open a text file however it was compressed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.read.encodings import find_encoding

BLOCK = 2**20  # bytes
_WITHIN_CHARACTER = bytes(range(0x80, 0xC0))  # in UTF-8
_ESCAPED = 8  # bytes that a character may take in XML
_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\0": lzma}


@dataclass(frozen=True)
class Member:
    """A file in a zip archive. It is read from there, never unpacked, and stands in for a path."""

    archive: zipfile.ZipFile
    entry: zipfile.ZipInfo
    path: str

    def __str__(self) -> str:
        return self.path

    __fspath__ = __str__

    def open(self) -> IO[bytes]:
        if self.entry.flag_bits & 1:
            raise ValueError("it is encrypted; unpack the archive and give the folder")
        try:
            return self.archive.open(self.entry)
        except NotImplementedError as error:
            raise ValueError(f"it cannot be unpacked here ({error}); unpack the archive and give the folder") from None


def open_bytes(path: PathLike) -> IO[bytes]:
    file = path.open() if isinstance(path, Member) else open(path, "rb")  # noqa: SIM115, PTH123
    head = file.peek(8)  # type: ignore[attr-defined]
    compressor = next((module for magic, module in _COMPRESSORS.items() if head.startswith(magic)), None)
    if compressor is None or isinstance(path, Member):
        return file if compressor is None else compressor.open(file)
    file.close()
    return compressor.open(path)


def seekable(path: PathLike) -> Any:
    """What a library that jumps about in a file can open."""
    with open_bytes(path) as file:
        return path if isinstance(file, io.BufferedReader) else io.BytesIO(file.read())


def check_xml(archive: zipfile.ZipFile, mark: bytes = b"") -> bool:
    """Hold an Office file to the limits before a library holds its text several times over. Is `mark` in it?"""
    limits.check_unpacked(sum(item.file_size for item in archive.infolist()))
    found = False
    for member in (item for item in archive.infolist() if item.filename.endswith(".xml")):
        with archive.open(member) as file:
            run, place, block = 0, "a text", b""
            while len(block := block[-8:] + file.read(BLOCK)) > 8:
                run, found = len(block) - block.rfind(b"<") if b"<" in block else run + BLOCK, found or mark in block
                if row := re.match(rb'<row r="(\d+)"', block[max(block.rfind(b"<row "), 0) :]):
                    place = f"row {int(row[1]):,}"
                if run > _ESCAPED * limits.MAX_CELL:
                    raise limits.long_cell(place)
    return found


def blocks(path: PathLike) -> Iterator[bytes]:
    """Yield whole lines, or of a very long one whole characters."""
    with open_bytes(path) as file:
        while block := file.read(BLOCK) + file.readline(BLOCK):
            ahead = file.peek(3)[:3]  # type: ignore[attr-defined]
            yield block + file.read(len(ahead) - len(ahead.lstrip(_WITHIN_CHARACTER)))


def encoding_of(path: PathLike, given: str | None = None) -> str:
    found = find_encoding(blocks(path), given)
    if not given:
        found.announce(str(path))
    return found.name


def open_text(path: PathLike, encoding: str | None = None) -> io.TextIOWrapper:
    """Lines keep their endings. `encoding` is one that `encoding_of` gave."""
    name = codecs.lookup(encoding or encoding_of(path)).name
    return io.TextIOWrapper(open_bytes(path), "utf-8-sig" if name == "utf-8" else name, newline="")


@contextmanager
def as_utf8(path: PathLike, encoding: str) -> Iterator[Callable[[int], bytes]]:
    """Give a function that reads on in a text, by about so many bytes of UTF-8."""
    if codecs.lookup(encoding).name == "utf-8":
        with open_bytes(path) as file:
            file.read(3 * file.peek(3).startswith(codecs.BOM_UTF8))  # type: ignore[attr-defined]
            yield file.read
    else:
        with open_text(path, encoding) as text:
            yield lambda size: text.read(size).encode()


def bounded_lines(file: IO[str]) -> Iterator[str]:
    """The lines, none of which is read further than the limit on a cell."""
    for number, line in enumerate(iter(lambda: file.readline(limits.MAX_CELL + 1), ""), 1):
        if len(line) > limits.MAX_CELL:
            raise limits.long_cell(f"line {number:,}")
        yield line

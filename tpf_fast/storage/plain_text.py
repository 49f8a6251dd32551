"""Open a text file however it was compressed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import option, warn_user

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\0": lzma}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK = 2**20


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Errors inside the block come out as one line with the file's name in front."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error}); copy or write it again") from None
    except UnicodeError as error:
        raise ValueError(f"{path} is cut short, or needs another {option('encoding')}: {error}") from None
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


@dataclass(frozen=True)
class Member:
    """A file in a zip archive. It is read from there, never unpacked, and stands in for a path."""

    archive: zipfile.ZipFile
    entry: zipfile.ZipInfo
    name: str

    def __str__(self) -> str:
        return f"{self.archive.filename}/{self.name}"

    __fspath__ = __str__

    def open(self) -> IO[bytes]:
        if self.entry.flag_bits & 1:
            raise ValueError("it is encrypted; unpack the archive and give the folder")
        try:
            return self.archive.open(self.entry)
        except NotImplementedError as error:
            raise ValueError(f"it cannot be unpacked here ({error}); unpack the archive and give the folder") from None


def open_bytes(path: PathLike) -> IO[bytes]:
    file = path.open() if isinstance(path, Member) else Path(path).open("rb")  # noqa: SIM115
    head = file.peek(8)  # type: ignore[attr-defined]
    compressor = next((module for magic, module in _COMPRESSORS.items() if head.startswith(magic)), None)
    if compressor is None or isinstance(path, Member):
        return file if compressor is None else compressor.open(file)
    file.close()
    return compressor.open(path)


def seekable(path: PathLike) -> Any:
    """What a library that jumps about in a file can open."""
    if not isinstance(path, Member):
        return path
    with open_bytes(path) as file:
        return io.BytesIO(file.read())


def _blocks(path: PathLike) -> Iterator[bytes]:
    with open_bytes(path) as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            yield block


def _is_utf8(path: PathLike) -> bool:
    """The quick answer for nearly every file."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in _blocks(path):
            decoder.decode(block)
            if len(block) > _BLOCK and not block.endswith(b"\n"):
                return False
    except UnicodeError:
        return False
    return True


def _code_page(path: PathLike, warn: Callable[[str], None]) -> str:
    """UTF-8 if all of the file is. Otherwise Windows-1252, with a warning, if the odd bytes stand among ASCII."""
    decoder, line, accents = codecs.getincrementaldecoder("utf-8")("surrogateescape"), 1, 0
    unbroken = 0
    for block in _blocks(path):
        text, unbroken = decoder.decode(block), 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        if unbroken > 8 * limits.MAX_CELL:  # JSON, which is UTF-8, or a line that will be refused
            break
        if text.isascii():
            line += text.count("\n")
            continue
        accents += len(text.encode(errors="ignore").decode()) - len(text.encode("ascii", "ignore"))
        if (bad := re.search("[\udc80-\udcff]", text)) is None:
            line += text.count("\n")
            continue
        line += text.count("\n", 0, bad.start())
        odd, in_runs = len(re.findall(rb"[\x80-\xff]", block)), sum(map(len, re.findall(rb"[\x80-\xff]{3,}", block)))
        if 10 * accents > odd or 3 * in_runs > odd or re.search(rb"[\x81\x8d\x8f\x90\x9d]", block):
            raise ValueError(
                f"line {line:,} is not UTF-8; save it as UTF-8, or give its {option('encoding', 'cp1251')}"
            )
        example = re.findall(rb"\w{0,20}[\x80-\xff][\w\x80-\xff]{0,20}", block)[0].decode("cp1252")
        warn(
            f"{path} is not UTF-8 and was read as Windows-1252, with {example!r} in line {line:,}; "
            f"if that is wrong, give its {option('encoding', 'cp1250')}"
        )
        return "cp1252"
    return "utf-8"


def marked_encoding(head: bytes) -> str | None:
    """What a file's first bytes show: a byte-order mark, or the zeros of UTF-16 without one."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20 and 10 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def find_encoding(path: PathLike, given: str | None = None, warn: Callable[[str], None] = warn_user) -> str:
    with open_bytes(path) as file:
        head = file.read(4096)
    if marked := marked_encoding(head):
        return marked
    if given is not None:
        try:
            b"a".decode(given, "replace")
        except LookupError:
            raise ValueError(f"there is no encoding {given!r}; common ones are utf-8, cp1252 and cp1251") from None
        return given
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) // 100:
        raise ValueError("this is not text, nor any other kind of file that read_corpus knows")
    return "utf-8" if _is_utf8(path) else _code_page(path, warn)


def open_text(path: PathLike, encoding: str | None = None) -> io.TextIOWrapper:
    """Lines keep their endings. `encoding` is one that `find_encoding` gave."""
    name = codecs.lookup(encoding or find_encoding(path)).name
    return io.TextIOWrapper(open_bytes(path), "utf-8-sig" if name == "utf-8" else name, newline="")


def bounded_lines(file: IO[str]) -> Iterator[str]:
    """The lines, none of which is read further than the limit on a cell."""
    for number, line in enumerate(iter(lambda: file.readline(limits.MAX_CELL + 1), ""), 1):
        if len(line) > limits.MAX_CELL:
            raise limits.long_cell(f"line {number:,}")
        yield line

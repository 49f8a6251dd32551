"""A file, with what is known of it. Each fact is found once, when it is first needed."""

import re
import zipfile
from dataclasses import dataclass
from functools import cached_property
from io import TextIOWrapper

from tpf_fast.basics.arrays import PathLike
from tpf_fast.read.encodings import find_encoding, marked_or_wide
from tpf_fast.read.plain_text import encoding_of, open_bytes, open_text, seekable
from tpf_fast.read.request import Request

_SUFFIX = re.compile(r"\.([a-z][a-z0-9]{1,7})(\.(gz|bz2|xz))?$")


@dataclass(eq=False)
class Source:
    path: PathLike
    request: Request
    name: str = ""  # from its folder or its archive down, with slashes
    sheet: str | None = None
    _guessed = ""

    def __post_init__(self) -> None:
        found = _SUFFIX.search(str(self.path)[-13:].lower())
        self.suffix = found[1] if found and found[1] not in ("gz", "bz2", "xz") else ""  # if it can be a type of file

    @cached_property
    def head(self) -> bytes:
        with open_bytes(self.path) as file:
            return file.read(4096)

    @cached_property
    def ascii_encoding(self) -> str:
        """An encoding in which the file's ASCII is right, whatever the rest is."""
        return marked_or_wide(self.head) or "latin-1"

    @property
    def start(self) -> str:
        """The head as text."""
        return self.head.decode(self.ascii_encoding, "ignore").lstrip("\ufeff \t\r\n")

    @property
    def is_text(self) -> bool:
        return len(re.findall("[\0-\x08\x0e-\x19]", self.start)) <= 1 + len(self.start) // 100

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        """Its members keep it open, and it closes with the last."""
        return zipfile.ZipFile(seekable(self.path))

    @cached_property
    def encoding(self) -> str:
        return encoding_of(self.path, self.request.encoding)

    def open(self) -> TextIOWrapper:
        return open_text(self.path, self.encoding)

    def decode(self, cells: list[bytes], stated: str | None = None) -> list[str]:
        """Decode strings of a binary format. Give the longest first, as a guess goes on to hold for the others."""
        found = find_encoding([b"\n".join(cells)], self.request.encoding or stated or self._guessed)
        if found.example:
            found.announce(str(self.path))
            self._guessed = found.name
        return [cell.decode(found.name) for cell in cells]

"""Which encoding a text is in. chardet names it, unless it is UTF-8."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option, tell, warn_user

_SAMPLE = 2**16  # bytes
_RARE = (  # in texts, but often guessed from a few Western accents
    "cp437 cp775 cp852 cp857 cp858 cp860 cp861 cp863 cp865 hp_roman8 mac_greek mac_iceland mac_latin2 mac_turkish "
    "iso8859_3 iso8859_4 iso8859_10 iso8859_14 iso8859_16"
)
_ASCII = bytes(range(128))
_MARKS = {  # the longer first
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}


class Encoding(NamedTuple):
    name: str
    example: str = ""  # a word that shows whether a guess is right

    def announce(self, what: str) -> None:
        said = f"{what}: not UTF-8, and read as {re.sub('^cp(?=125)', 'Windows-', self.name)}"
        if self.example:
            warn_user(f"{said}, with {self.example!r}; if that is wrong, give the {option('encoding')}")
        elif self.name != "utf-8":
            tell(f"{said}.")


def decoded(content: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        return content.decode(encoding)
    return None


def high_bytes(content: bytes) -> bytes:
    return content.translate(None, _ASCII)


def is_utf8(content: bytes) -> bool:
    """Zeros are valid too, but belong to UTF-16 or to a file that is no text."""
    return b"\0" not in content[:4096] and (content.isascii() or decoded(content, "utf-8") is not None)


def detected(sample: bytes, among: Iterable[str] | None = None) -> str | None:
    """Return None for bytes that are no text."""
    choice = {"include_encodings": among} if among else {"exclude_encodings": _RARE.split()}
    detect = require("chardet", "text").detect
    found = detect(sample, max_bytes=len(sample), prefer_superset=True, compat_names=False, **choice)
    return found["encoding"] and str(found["encoding"]).removesuffix("-sig")


def marked_or_wide(head: bytes) -> str | None:
    """Name what a byte-order mark states, or else what zeros suggest. Matrices come with marks, and need no extra."""
    marked = next((name for marks, name in _MARKS.items() if head.startswith(marks)), None)
    return marked or (detected(head) if b"\0" in head[:4096] else None)


def _sample(blocks: Iterable[bytes]) -> tuple[bytes, int]:
    """Return the first lines that are not UTF-8, and about how many accents stand in the blocks above."""
    sample, above = b"", 0
    for block in blocks:
        if (text := decoded(block, "utf-8")) is not None:
            above += 0 if sample else len(block) - len(text)
        else:
            sample += b"".join(line for line in block.splitlines(True) if not line.isascii())
            if len(sample) > _SAMPLE:
                break
    return sample, above


def find_encoding(blocks: Iterable[bytes], given: str | None = None) -> Encoding:
    """Take blocks of whole lines. The `given` encoding holds for all that is not Unicode."""
    try:
        b"a".decode(given or "ascii", "replace")
    except LookupError:
        raise ValueError(f"there is no encoding {given!r}; common ones are utf-8, cp1252 and cp1251") from None
    first = next(blocks := iter(blocks), b"")
    if (name := marked_or_wide(first[:_SAMPLE]) or "").startswith(("utf-16", "utf-32")):
        return Encoding(name)
    sample, above = _sample(chain([first], blocks))
    if not sample:
        return Encoding("utf-8")
    valid = len(high_bytes(sample.decode(errors="ignore").encode()))
    is_mostly_utf8 = above + valid > 3 * (len(high_bytes(sample)) - valid)  # and so damaged, not in another encoding
    name = given or (None if is_mostly_utf8 else detected(sample[: 16 * _SAMPLE])) or "utf-8"
    if given or name == "utf-8":
        sample.decode(name)  # which stops the reading at a damaged place
        return Encoding(name)
    words = re.findall(r"\w{0,20}[^\W\0-\x7f]\w{0,20}", sample[:_SAMPLE].decode(name, "replace"))
    return Encoding(name, next(iter(words), ""))

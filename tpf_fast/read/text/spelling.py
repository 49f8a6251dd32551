"""From what the scan found to words. These rules run once for each distinct spelling."""

import re
import unicodedata
from collections.abc import Callable, Set

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.characters import HAN_CLASS, INVISIBLE

_POINTS = [*range(0x591, 0x5BE), 0x5BF, 0x5C1, 0x5C2, 0x5C7, 0x640, *range(0x64B, 0x660), 0x670]  # Hebrew and Arabic
_PLAIN = dict.fromkeys([*map(ord, INVISIBLE), *_POINTS, *range(0xFE00, 0xFE10)]) | {0x2010: "-", 0x2019: "'"}
_TURKISH = str.maketrans({"I": "\u0131"})
_HAN = re.compile(f"[{HAN_CLASS}]")
_PART = re.compile(r"[^\W\d][^\s'-]*+-\d++(?![^\s'-])|[^\s'-]+")
_NUMBER = re.compile(r"\d+(st|nd|rd|th|s|e|er|re|[e\u00e8]me|[e\u00e8]re|o|a|am|pm|m|bn|km|kg)|\d\d+d")
_LONGEST = 100  # characters; longer runs are encoded data or scripts without spaces


def folded(text: str, turkish: bool = False) -> str:
    """In lower case, and without the variants that do not make another word."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).translate(_PLAIN))
    return (text.translate(_TURKISH) if turkish else text).lower().replace("i\u0307", "i")


def _is_word(part: str) -> bool:
    if len(part) < 2:
        return part > "\u3000" and bool(_HAN.match(part))
    if part.isalpha():
        return len(part) <= _LONGEST
    has_letter = any(map(str.isalpha, part)) or bool(_HAN.search(part))  # some Han is newer than Python's tables
    return len(part) <= _LONGEST and has_letter and not _NUMBER.fullmatch(part)


def _words(run: str, stop_words: Set[str], turkish: bool) -> list[str | None]:
    text = folded(run, turkish).strip("\u200c")
    if text in stop_words or text.isdigit():
        return [None]
    return [part if _is_word(part) and part not in stop_words else None for part in _PART.findall(text)] or [None]


def words_of(found: list[str], stop_words: Set[str], turkish: bool) -> tuple[list[str | None], Array]:
    """The words in runs of letters, digits and joiners, with None for each that is removed, and where each run ends."""
    lower, sizes = list(map(str.lower, found)), np.ones(len(found), np.int64)

    def each(function: Callable[[str], int], texts: list[str]) -> Array:
        return np.fromiter(map(function, texts), np.int64, len(found))

    plain = each(str.isascii, found) & each(str.isalpha, found) & (not turkish)  # most are their own word
    plain &= ((lengths := each(len, found)) > 1) & (lengths <= _LONGEST) & ~each(stop_words.__contains__, lower)
    words, done = list[str | None](), 0
    for i in np.flatnonzero(plain == 0).tolist():
        words += lower[done:i]
        words += (own := _words(found[i], stop_words, turkish))
        sizes[i], done = len(own), i + 1
    return [*words, *lower[done:]], np.cumsum(sizes)

"""From what the scan found to words. These rules run once for each distinct spelling."""

import re
import unicodedata
from collections.abc import Callable, Set

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.characters import HAN_CLASS, INVISIBLE

_POINTS = [*range(0x591, 0x5BE), 0x5BF, 0x5C1, 0x5C2, 0x5C7, 0x640, *range(0x64B, 0x660), 0x670]  # Hebrew and Arabic
_PLAIN = dict.fromkeys([*map(ord, INVISIBLE), *_POINTS, *range(0xFE00, 0xFE10)]) | {0x2010: "-", 0x2019: "'"}
_TURKISH = str.maketrans({"I": "\u0131"})
_HAN = re.compile(f"[{HAN_CLASS}]")
_PART = re.compile(r"[^\W\d][^\s'-]*+-\d++(?![^\s'-])|[^\s'-]+")
_NUMBER = re.compile(r"\d+(st|nd|rd|th|s|e|er|re|[e\u00e8]me|[e\u00e8]re|o|a|am|pm|m|bn|km|kg)|\d\d+d")
_COUNTRY = re.compile("US(?:$|[-'\u2019])")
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


def _abbreviation(letters: str, stop_words: Set[str]) -> str | None:
    """U.K. counts as UK. One that would look like another word keeps its stops."""
    if (dotted := ".".join(letters) + ".") in stop_words:
        return None
    return dotted if letters == "us" or letters in stop_words else letters


def _words(run: str, wording: Wording) -> list[str | None]:
    text, stop_words = folded(run, wording.turkish).strip("\u200c"), wording.stop_words
    if wording.abbreviations and "." in run:
        return [_abbreviation(text.replace(".", ""), stop_words)]
    if text in stop_words or text.isdigit():
        found: list[str | None] = [None]
    else:
        found = [part if _is_word(part) and part not in stop_words else None for part in _PART.findall(text)] or [None]
    if wording.abbreviations and _COUNTRY.match(run):
        found[0] = _abbreviation("us", stop_words)
    return found


def words_of(found: list[str], wording: Wording) -> tuple[list[str | None], Array]:
    """The words in runs of letters, digits and joiners, with None for each that is removed, and where each run ends."""
    lower, sizes = list(map(str.lower, found)), np.ones(len(found), np.int64)

    def each(function: Callable[[str], int], texts: list[str]) -> Array:
        return np.fromiter(map(function, texts), np.int64, len(found))

    plain = each(str.isascii, found) & each(str.isalpha, found) & (not wording.turkish)  # most are their own word
    plain &= ((lengths := each(len, found)) > 1) & (lengths <= _LONGEST) & ~each(wording.stop_words.__contains__, lower)
    plain[[found.index("US")] if "US" in found else []] = False
    words, done = list[str | None](), 0
    for i in np.flatnonzero(plain == 0).tolist():
        words += lower[done:i]
        words += (own := _words(found[i], wording))
        sizes[i], done = len(own), i + 1
    return [*words, *lower[done:]], np.cumsum(sizes)

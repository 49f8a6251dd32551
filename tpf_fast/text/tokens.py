"""From a text to its words: lower case, letters only, in any script."""

import re
import unicodedata
from functools import cache

EXCERPT_BYTES = 240
_ASCII_WORD = re.compile(r"(?<![0-9a-z])[a-z]{2,}")  # "21st" and "1990s" leave nothing behind
_INVISIBLE = re.compile("[\u00ad\u2060\ufeff]")
_UNSPACED = re.compile("[\u3041-\u309f\u3400-\u9fff\U00020000-\U0003134f]{5,}")  # hiragana and Han
_NOT_TEXT = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff]")


@cache
def _word() -> re.Pattern[str]:
    """Python's \\w lacks the combining marks that many scripts write vowels with."""
    marks = "".join(c for c in map(chr, range(0x300, 0x10000)) if unicodedata.category(c)[0] == "M")
    return re.compile(rf"(?<![^\W_])(?<![{marks}])[^\W\d_](?:[^\W\d_]+|[{marks}]|\u200c(?=\w))+")


def _in_pairs(run: re.Match[str]) -> str:
    return f" {' '.join(run[0][i : i + 2] for i in range(len(run[0]) - 1))} "


def words(text: str) -> list[str]:
    """Runs of two or more letters. Chinese and Japanese without spaces give overlapping pairs of characters."""
    if text.isascii():
        return _ASCII_WORD.findall(text.lower())
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).lower()
    return _word().findall(_UNSPACED.sub(_in_pairs, text))


def excerpt(text: str, size: int = EXCERPT_BYTES) -> str:
    """The opening words, on one line and in at most `size` bytes."""
    opening = text.lstrip()[: 8 * size]
    line = unicodedata.normalize("NFC", " ".join(_NOT_TEXT.sub(" ", opening).split()))
    if len(line.encode()) <= size:
        return line
    cut = line.encode()[: size - 3].decode(errors="ignore")
    whole_words = cut.rpartition(" ")[0]
    return f"{whole_words if 2 * len(whole_words) > len(cut) else cut}\u2026"

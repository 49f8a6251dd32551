"""The kinds of character, and how kernels step through UTF-8."""

import sys
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import inline

# LETTER includes digits. A MARK continues a word, and a JOINER ties two together. A CLOSER may follow a STOP.
LETTER, HAN, MARK, JOINER, STOP, CLOSER, OTHER, CONTROL, SPACE, NEWLINE = range(10)

HAN_RANGES = ((0x3005, 0x3007), (0x3041, 0x3096), (0x3400, 0x9FFF), (0xF900, 0xFAFF), (0x20000, 0x3FFFF))
HAN_CLASS = "".join(f"{chr(first)}-{chr(last)}" for first, last in HAN_RANGES)  # for a pattern
INVISIBLE = "\u00ad\u200d\u200e\u200f\u2060\ufeff"
_BY_CATEGORY = {"L": LETTER, "N": LETTER, "M": MARK, "Z": SPACE, "Cc": CONTROL, "Pe": CLOSER, "Pf": CLOSER}
_LISTED = {
    MARK: f"{INVISIBLE}\u200c",
    JOINER: "_-'\u2010\u2011\u2019",
    STOP: ".!?\u061f\u06d4\u0964\u2026\u3002\uff01\uff1f",
    CLOSER: '"',
    SPACE: "\t\v\u200b",
    NEWLINE: "\n\r\f\x85\u2028\u2029",
}
LONGEST_MEAN_WORD = 5  # characters, of Chinese or Japanese that has been segmented


@cache
def kinds() -> Array:
    """The kind of every code point."""
    table = np.full(sys.maxunicode + 1, OTHER, np.uint8)
    categories = list(map(unicodedata.category, map(chr, range(0x20000))))
    kind_of = {name: _BY_CATEGORY.get(name, _BY_CATEGORY.get(name[0], OTHER)) for name in set(categories)}
    table[: len(categories)] = list(map(kind_of.__getitem__, categories))
    for first, last in HAN_RANGES:
        table[first : last + 1] = HAN
    for kind, characters in _LISTED.items():
        table[list(map(ord, characters))] = kind
    return table


class Buffer(NamedTuple):
    """Texts end to end, as valid UTF-8. Text i is `data[bounds[i] : bounds[i + 1]]`, and `bounds` starts at 0."""

    data: Array
    bounds: Array

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        encoded = [text.encode(errors="replace") for text in texts]
        return cls(np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)], dtype=np.int64))

    def texts(self) -> list[str]:
        content, bounds = self.data.tobytes(), self.bounds.tolist()
        return [content[bounds[i] : bounds[i + 1]].decode() for i in range(len(bounds) - 1)]

    def rewritten(self, flags: Array, function: Callable[[int, str], str]) -> "Buffer":
        """Pass the flagged texts through a function of their row and their text."""
        content, rows, sizes = self.data.data, np.flatnonzero(flags), np.diff(self.bounds)
        parts, done = list[Any](), 0
        starts, stops = self.bounds[rows].tolist(), self.bounds[rows + 1].tolist()
        for d, start, stop in zip(rows.tolist(), starts, stops, strict=True):
            if (new := function(d, old := str(content[start:stop], "utf-8"))) != old:
                parts += content[done:start], new.encode(errors="replace")
                sizes[d], done = len(parts[-1]), stop
        if not parts:
            return self
        return Buffer(np.frombuffer(b"".join([*parts, content[done:]]), np.uint8), np.append(0, np.cumsum(sizes)))


@inline
def step(data: Array, i: int, table: Array) -> tuple[int, int]:
    """The kind of the character at byte i, and the byte after it."""
    at = np.uint64(i)  # unsigned, which spares the test for an index from the end
    lead = data[at]
    if lead < 0x80:
        return table[lead], i + 1
    size = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    code = np.int64(lead) & (0x7F >> size)
    for j in range(i + 1, i + size):
        code = code << 6 | (data[j] & 0x3F)
    return table[code], i + size


@inline
def ends_line(data: Array, i: int, stop: int) -> bool:
    """Of a NEWLINE: false for the first half of CR LF."""
    return not (data[i] == 13 and i + 1 < stop and data[i + 1] == 10)


@inline
def is_segmented(data: Array, i: int, stop: int, table: Array) -> bool:
    """Whether the Han and hiragana of a text have spaces between their words."""
    characters, gaps, last, before_last = 0, 0, OTHER, OTHER
    while i < stop:
        kind, i = step(data, i, table)
        if kind == HAN:
            characters += 1
            gaps += last == SPACE and before_last == HAN
        if kind != SPACE or last != SPACE:
            last, before_last = kind, last
    return gaps > 0 and characters <= LONGEST_MEAN_WORD * (gaps + 1)

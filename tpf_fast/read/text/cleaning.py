"""All that happens to texts before their words are found. Most texts need none of it, and never meet a pattern."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.boilerplate import without_boilerplate, without_marks
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.cut_words import with_whole_words
from tpf_fast.read.text.markup import without_markup
from tpf_fast.read.text.segmenting import segmented
from tpf_fast.read.text.speakers import labels_in, without_labels
from tpf_fast.runtime.jit import inline, kernel

_LOST_QUOTE = "\xe2\u20ac", "\u201d"  # Windows-1252 has no sign for its last byte, so programs drop that
_SOFT_BREAK = re.compile(r"\u00ad[ \t]*+(?:\r\n?|\n)[ \t]*+(?=\w)")


@inline
def _is(text: Array, i: int, sign: Any) -> bool:
    """Whether these five bytes stand at i, in either case."""
    found = (text[i] | 32 == sign[0]) & (text[i + 1] | 32 == sign[1]) & (text[i + 2] | 32 == sign[2])
    return found & (text[i + 3] | 32 == sign[3]) & (text[i + 4] | 32 == sign[4])


@inline
def _is_garbled(a: int, b: int, c: int) -> bool:
    """Whether these bytes look like UTF-8 that was once read as Windows-1252, Mac Roman or Windows-1251."""
    follows = (c == 0xC2) | (c == 0xC5) | (c == 0xC6) | (c == 0xCB)
    western = (a == 0xC3) & ((follows & (b <= 0xAF)) | ((c == 0xE2) & (b <= 0xA2)))
    return (
        western
        | ((a == 0x9A) & (b | 1 == 0xC3))
        | ((a == 0xB2) & (b == 0xD0) & (c == 0x82))
        | ((a == 0xA0) & (b == 0xC2) & (c == 0xB0))
    )


_CUT = tuple(byte | 32 for byte in "ht\u2026".encode())
_COPYRIGHT, _RESERVED, _ELSEVIER, _ABSTRACT, _LICENCE = map(tuple, (b"opyri", b"ts re", b"lsevi", b"bstra", b"licen"))


@kernel
def flag_suspects(data: Array, bounds: Array, flags: Array) -> None:
    """Flag the texts that NFC may change, and those that may have markup, boilerplate, cut words or garbled ones."""
    for d in range(len(bounds) - 1):
        text, wide, found, legal, hinted = data[bounds[d] : bounds[d + 1]], False, False, False, False
        cut, high, garbled = False, False, False
        for i in range(len(text) - 2):
            a, b, c = text[i], text[i + 1], text[i + 2]
            wide |= ((a >= 0xCC) & ((a != 0xE2) | (b != 0x80) | (c < 0x82))) | ((b >= 0xCC) & (b < 0xE0))
            found |= (a == 60) | (a == 38) | (a == 64) | ((a == 58) & (b == 47))  # <, &, @ and :/
            found |= (a == 93) & (b == 40)  # ](
            found |= (a == 46) & (b >= 97) & (b <= 122) & (c >= 97) & (c <= 122)  # a domain
            found |= ((a == 119) | (a == 87)) & (b == a) & (c == 46)  # ww.
            found |= ((a == 0xC2) & (b == 0xAD)) | (a == 92) | ((a == 91) & ((b == 100) | (b == 114)))  # \, [d and [r
            cut |= ((a == 45) | (a == 0xAC) | (a == 0xAD) | (a == 0x90)) & ((b < 14) | ((b == 32) & (c <= 32)))
            high |= a > 127
            legal |= ((a == 0xC2) & (b == 0xA9)) | ((a == 0x93) & (b == 0x92))  # the signs of copyright
            legal |= ((a == 40) & (b | 32 == 99) & (c == 41)) | ((a == 104) & (b == 116) & (c == 116))
            a, b, c = np.uint8(a | 32), np.uint8(b | 32), np.uint8(c | 32)
            hinted |= ((a == 112) & (b == 121) & (c == 114)) | ((a == 98) & (b == 115) & (c == 116))  # pyr, bst
            hinted |= ((a == 108) & (b == 115) & (c == 101)) | ((a == 104) & (b == 116) & (c >= 115))  # lse, hts
            hinted |= ((a == 104) | (a == 114)) & (b == 32) & (c == 108)  # with or under, before a licence
        for i in range(len(text) - 5 if hinted else 0):
            legal |= _is(text, i, _COPYRIGHT) | _is(text, i, _ELSEVIER) | _is(text, i, _ABSTRACT)
            legal |= _is(text, i, _LICENCE)
            legal |= (text[i] | 32 == 104) & (_is(text, i + 1, _RESERVED) | _is(text, i, _CUT))
        for i in range(len(text) - 2 if high else 0):
            garbled |= _is_garbled(text[i], text[i + 1], text[i + 2])
        flags[0, d], flags[1, d], flags[2, d] = wide or len(text) < 3, found, legal
        flags[3, d], flags[4, d] = cut, garbled


@dataclass
class Removed:
    """What cleaning found, for the run to tell of."""

    kinds: Counter[str] = field(default_factory=Counter)  # in how many texts each kind of boilerplate was
    garbled: int = 0  # texts that were mended
    labels: Counter[str] = field(default_factory=Counter)  # what opens a line as a speaker's name would

    def add(self, other: "Removed") -> None:
        self.kinds.update(other.kinds)
        self.labels.update(other.labels)
        self.garbled += other.garbled


class Cleaned(NamedTuple):
    whole: Buffer  # in NFC
    texts: Buffer
    is_segmented: bool
    removed: Removed


def cleaned(texts: Buffer, wording: Wording) -> Cleaned:
    flag_suspects(*texts, flags := np.empty((5, len(texts.bounds) - 1), bool))
    flags[3:] &= wording.mends
    (unusual, marked, added, cut, garbled), removed = flags, Removed()
    unusual |= garbled
    marked |= garbled | cut  # mending may have made some

    def mended(_: int, text: str) -> str:
        fixed = require("ftfy", "text").fix_encoding(text).replace(*_LOST_QUOTE)
        removed.garbled += fixed != text
        return str(fixed)

    def prose(_: int, text: str) -> str:
        text = without_markup(text)
        text = _SOFT_BREAK.sub("", text) if wording.joins_breaks and "\u00ad" in text else text
        text = without_marks(text, removed.kinds) if wording.drops_marks else text
        return without_boilerplate(text, removed.kinds) if wording.drops_notices else text

    whole = texts.rewritten(garbled, mended).rewritten(unusual, lambda _, text: unicodedata.normalize("NFC", text))
    whole = whole.rewritten(cut, lambda _, text: with_whole_words(text))
    plain = whole.rewritten(marked | added & wording.drops_notices, prose)
    if wording.drops_marks and (labels := labels_in(plain)):
        removed.labels.update(label.strip(" *_") for _, label in labels)
        plain = without_labels(plain, labels) if wording.drops_labels else plain
    words = plain.rewritten((unusual | marked) & wording.dictionary, lambda _, text: segmented(text))
    return Cleaned(whole, words, words is not plain, removed)

"""All that happens to texts before their words are found. Most texts need none of it, and never meet a pattern."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.boilerplate import without_boilerplate
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.markup import without_markup
from tpf_fast.read.text.segmenting import segmented
from tpf_fast.runtime.jit import inline, kernel

_SOFT_BREAK = re.compile(r"\u00ad[ \t]*+(?:\r\n?|\n)[ \t]*+(?=\w)")


@inline
def _is(text: Array, i: int, sign: Any) -> bool:
    """Whether these five bytes stand at i, in either case."""
    found = (text[i] | 32 == sign[0]) & (text[i + 1] | 32 == sign[1]) & (text[i + 2] | 32 == sign[2])
    return found & (text[i + 3] | 32 == sign[3]) & (text[i + 4] | 32 == sign[4])


_CUT = tuple(byte | 32 for byte in "ht\u2026".encode())
_COPYRIGHT, _RESERVED, _ELSEVIER, _ABSTRACT, _LICENCE = map(tuple, (b"opyri", b"ts re", b"lsevi", b"bstra", b"licen"))


@kernel
def flag_suspects(data: Array, bounds: Array, unusual: Array, marked: Array, added: Array) -> None:
    """Flag the texts that NFC may change; those that may have markup or a soft hyphen; and those with boilerplate."""
    for d in range(len(marked)):
        text, wide, found, legal, hinted = data[bounds[d] : bounds[d + 1]], False, False, False, False
        for i in range(len(text) - 2):
            a, b, c = text[i], text[i + 1], text[i + 2]
            wide |= ((a >= 0xCC) & ((a != 0xE2) | (b != 0x80) | (c < 0x82))) | ((b >= 0xCC) & (b < 0xE0))
            found |= (a == 60) | (a == 38) | (a == 64) | ((a == 58) & (b == 47))  # <, &, @ and :/
            found |= (a == 46) & (b >= 97) & (b <= 122) & (c >= 97) & (c <= 122)  # a domain
            found |= ((a == 119) | (a == 87)) & (b == a) & (c == 46)  # ww.
            found |= (a == 0xC2) & (b == 0xAD)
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
        unusual[d], marked[d], added[d] = wide or len(text) < 3, found, legal


def _rewritten(texts: Buffer, flags: Array, function: Callable[[str], str]) -> Buffer:
    content, rows, sizes = texts.data.data, np.flatnonzero(flags), np.diff(texts.bounds)
    parts, done = list[Any](), 0
    for d, start, stop in zip(rows.tolist(), texts.bounds[rows].tolist(), texts.bounds[rows + 1].tolist(), strict=True):
        if (new := function(old := str(content[start:stop], "utf-8"))) != old:
            parts += content[done:start], new.encode()
            sizes[d], done = len(parts[-1]), stop
    if not parts:
        return texts
    return Buffer(np.frombuffer(b"".join([*parts, content[done:]]), np.uint8), np.append(0, np.cumsum(sizes)))


class Cleaned(NamedTuple):
    whole: Buffer  # in NFC
    texts: Buffer
    is_segmented: bool
    removed: Counter[str]  # in how many texts each kind of boilerplate was


def cleaned(texts: Buffer, wording: Wording) -> Cleaned:
    flag_suspects(*texts, *(flags := np.empty((3, len(texts.bounds) - 1), bool)))
    (unusual, marked, added), removed = flags, Counter[str]()

    def prose(text: str) -> str:
        text = without_markup(text)
        text = _SOFT_BREAK.sub("", text) if wording.joins_breaks and "\u00ad" in text else text
        return without_boilerplate(text, removed) if wording.drops_notices else text

    whole = _rewritten(texts, unusual, partial(unicodedata.normalize, "NFC"))
    plain = _rewritten(whole, marked | added & wording.drops_notices, prose)
    words = _rewritten(plain, (unusual | marked) & wording.dictionary, segmented)
    return Cleaned(whole, words, words is not plain, removed)

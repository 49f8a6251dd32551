"""Words in the scripts that have no spaces, from ICU's dictionaries."""

import importlib.util
import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.read.text.characters import HAN, HAN_CLASS, LETTER, LONGEST_MEAN_WORD, SPACE, Buffer, kinds

GAP = "\x1f"  # put between words
_EAST, _SOUTH = f"{HAN_CLASS}\u30a1-\u30fa\u30fc\uff66-\uff9f", "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"
UNSPACED = re.compile(f"[{_EAST}]+|[{_SOUTH}]+")  # Chinese and Japanese; Thai, Lao, Burmese and Khmer
_SPACED = re.compile(f"[{_EAST}{_SOUTH}] +(?=[{_EAST}{_SOUTH}])")
_HIRAGANA = re.compile("[\u3041-\u3096]")
_KANJI = "[\u3400-\u9fff]"
_LONE_PAIR = re.compile(f"(?<![^{GAP}])({_KANJI}){GAP}({_KANJI})(?![^{GAP}])")


def has_dictionaries() -> bool:
    return importlib.util.find_spec("icu4py") is not None


@cache
def kinds_once_segmented() -> Array:
    table = np.where(kinds() == HAN, LETTER, kinds())
    table[ord(GAP)] = SPACE
    return table


def _has_its_own_spaces(text: str, runs: list[str]) -> bool:
    """A headline's one or two spaces part phrases, not words."""
    characters = 2 if runs[0] < "\u3000" else 1  # Thai spends more on a word
    gaps, short = len(_SPACED.findall(text)), sum(len(run) <= 2 * characters**2 for run in runs)
    are_words = sum(map(len, runs)) <= characters * LONGEST_MEAN_WORD * (gaps + 1)
    return gaps > 0 and are_words and (gaps > 2 or 2 * short >= len(runs))


def segmented(text: str) -> str:
    """With a GAP around each word. Where ICU leaves two lone kanji, as of many Japanese names, they are one word."""
    if not (runs := UNSPACED.findall(text)) or _has_its_own_spaces(text, runs):
        return text
    breaker = require("icu4py.breakers", "documents").WordBreaker
    words: Iterator[str] = iter(GAP.join(breaker("\n".join(runs), "und")).split(f"{GAP}\n{GAP}"))
    if _HIRAGANA.search(text):
        words = (_LONE_PAIR.sub(r"\1\2", run) for run in words)
    return UNSPACED.sub(lambda _: f"{GAP}{next(words)}{GAP}", text)


def without_gaps(texts: Buffer) -> Buffer:
    gaps = np.flatnonzero(texts.data == ord(GAP))
    data = np.frombuffer(texts.data.tobytes().replace(GAP.encode(), b""), np.uint8)
    return Buffer(data, texts.bounds - np.searchsorted(gaps, texts.bounds))

"""Remove what is not prose: tags, URLs and mail addresses. Every pattern takes linear time."""

import html
import html.entities
import re
import unicodedata
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.compiled.jit import kernel
from tpf_fast.text.characters import Buffer

_ENTITY = re.compile(r"&(?:amp;)*+(#\d{1,7};|#[xX][0-9a-fA-F]{1,6};|\w{2,31};)?")
_HIDDEN = re.compile(r"<!--(?:(?!<!--|-->).)*+-->|<(script|style)\b(?:(?!</?\1).)*+</\1\s*>", re.DOTALL | re.IGNORECASE)
_TAG = re.compile(r"</?([A-Za-z][\w:-]*+)(?:\s[^<>=]*+=[^<>]*+|\s*+/?)>|<(?:!(?i:doctype)|\?xml)[^<>]*+>")
_BLOCKS = re.compile(r"p|div|li|tr|td|th|h[1-6]|title|blockquote|section|article", re.IGNORECASE)
_ADDRESS = re.compile(
    r"""(?<![A-Za-z0-9._%+-])\.*+(?:
        [A-Za-z0-9._%+-]++@[A-Za-z0-9-]++(?:\.[A-Za-z0-9-]++)++
      | (?:[A-Za-z0-9-]++\.)+(?:[a-z]{2,3}/[!#-;=?-~]*+|(?:com|org|net|gov|edu)\b)
    )""",
    re.VERBOSE,
)
_DOMAIN = re.compile(r"\.[a-z]{2}")  # quick to look for
_URL = re.compile(r"(?i:https?|ftp)://[!#-;=?-~]*+|(?<![A-Za-z0-9])(?i:www)\.[!#-;=?-~]++")
_GAP = " \1 "  # a control character parts n-grams, and does not show in an excerpt


def _decoded(entity: re.Match[str]) -> str:
    name = entity[1] or ""
    return html.unescape(f"&{name}") if name[:1] == "#" else html.entities.html5.get(name, f"&{name}")


def _in_place_of(tag: re.Match[str]) -> str:
    name = tag[1] or ""
    return "\n\n" if _BLOCKS.fullmatch(name) else "\n" if name.lower() == "br" else " "


def without_markup(text: str) -> str:
    """Entities go first, because feeds escape their tags."""
    text = _ENTITY.sub(_decoded, text)
    if "<" in text:
        text = _TAG.sub(_in_place_of, _HIDDEN.sub(" ", text))
    if "://" in text or "ww." in text or "WW." in text:
        text = _URL.sub(_GAP, text)
    return _ADDRESS.sub(_GAP, text) if "@" in text or _DOMAIN.search(text) else text


@kernel
def flag_suspects(data: Array, bounds: Array, unusual: Array, marked: Array) -> None:
    """Flag the texts that NFC may change, and those with <, &, @, :/, "ww." or a full stop before two small letters."""
    for d in range(len(marked)):
        text, wide, found = data[bounds[d] : bounds[d + 1]], False, False
        for i in range(len(text) - 2):
            a, b, c = text[i], text[i + 1], text[i + 2]
            wide |= ((a >= 0xCC) & ((a != 0xE2) | (b != 0x80) | (c < 0x82))) | ((b >= 0xCC) & (b < 0xE0))
            found |= (a == 60) | (a == 38) | (a == 64) | ((a == 58) & (b == 47))
            found |= (a == 46) & (b >= 97) & (b <= 122) & (c >= 97) & (c <= 122)
            found |= ((a == 119) | (a == 87)) & (b == a) & (c == 46)
        unusual[d], marked[d] = wide or len(text) < 3, found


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


def composed_and_cleaned(texts: Buffer) -> tuple[Buffer, Buffer]:
    """The texts in NFC, and those without markup. Most need neither, and never meet a pattern."""
    flag_suspects(*texts, *(flags := np.empty((2, len(texts.bounds) - 1), bool)))
    composed = _rewritten(texts, flags[0], partial(unicodedata.normalize, "NFC"))
    return composed, _rewritten(composed, flags[1], without_markup)

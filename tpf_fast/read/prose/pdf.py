"""PDF, through PDFium, without running heads and page numbers, and with the words whole that a line break cut."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Set
from contextlib import closing, suppress
from ctypes import c_double
from itertools import groupby
from statistics import median
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.read.prose.content import (
    DAMAGED,
    ENCRYPTED,
    FACTIVA_END,
    NEXIS_END,
    NO_TEXT,
    Content,
    Unreadable,
)
from tpf_fast.read.text.cut_words import with_whole_words

_EDGE = 4  # lines at each end of a page
_PAGE_NUMBER = re.compile(r"\W*(?:(?:page|p|seite|p.gina) ?)?(?:0|[ivx]{1,6})(?: ?(?:/|of|von|de|sur) ?0)?\W*")
_UNSPACED = "[\u0e00-\u0eff\u3001-\u9fff]"
_WRAP = re.compile(f"(?<={_UNSPACED})\n(?={_UNSPACED})")
_NO_LETTER = re.compile("[\0\1\3-\x08\x0e-\x1f\x80-\x9f\ue000-\uf8ff\ufffd]")
_ARABIC, _ALEF_LAM = re.compile("[\u0621-\u064a\u0671-\u06d3]{2,}"), re.compile("[\u0622\u0623\u0625\u0627]\u0644")
_ENDS_SENTENCE = re.compile("[.!?:\u3002][\"')\u2019\u201d]?$")


def _with_ligatures(text: str, layer: Any, raw: Any) -> str:
    """PDFium turns Arabic round letter by letter, and so also the letters that one glyph stands for.

    That has happened on a page where a glyph reads alef-lam, as only lam-alef is ever set as one.
    """

    def origin(at: int) -> tuple[float, float] | int:
        x, y, index = c_double(), c_double(), raw.FPDFText_GetCharIndexFromTextIndex(layer, at)
        return (x.value, y.value) if raw.FPDFText_GetCharOrigin(layer, index, x, y) else at

    if not _ALEF_LAM.search(text):
        return text
    shifts = [match.start() for match in re.finditer("[\U00010000-\U0010ffff]", text)]  # it counts those twice
    glyphs = [
        own
        for word in _ARABIC.finditer(text)
        for _, places in groupby(range(*word.span()), lambda at: origin(at + bisect(shifts, at)))
        if len(own := list(places)) > 1
    ]
    letters = list(text)
    if any(_ALEF_LAM.fullmatch(text, own[0], own[-1] + 1) for own in glyphs):
        for own in glyphs:
            letters[own[0] : own[-1] + 1] = reversed(text[own[0] : own[-1] + 1])
    return "".join(letters)


def _pages(data: bytes, most: int) -> tuple[list[list[str]], int]:
    """Return the lines of each page that can be read, and the number of those that cannot."""
    pdfium, pages, size = require("pypdfium2", "documents"), [], 0
    try:
        document = pdfium.PdfDocument(data)
    except pdfium.PdfiumError as error:
        raise Unreadable(ENCRYPTED if re.search("password|security", str(error).lower()) else DAMAGED) from None
    with closing(document):
        for number in range(total := len(document)):
            with (
                suppress(pdfium.PdfiumError),
                closing(document[number]) as page,
                closing(page.get_textpage()) as layer,
            ):
                text = _with_ligatures(layer.get_text_range(errors="replace"), layer, pdfium.raw)
                if (size := size + len(text)) > most:
                    raise limits.long_text(most)
                lines = re.split("[\r\n]", re.sub("[\x02\ufffe]", "-\n", text))  # its hyphens
                pages.append([line for line in map(str.strip, lines) if line])
    if not pages:
        raise Unreadable(DAMAGED)
    return pages, total - len(pages)


def _shape(line: str) -> str:
    """The same on every page."""
    return re.sub(r"\d+", "0", " ".join(line.lower().split()))


def without_heads(lines: list[str], heads: Set[str]) -> list[str]:
    """Heads and page numbers go from the outside in."""

    def goes(line: str) -> bool:
        return (shape := _shape(line)) in heads or bool(_PAGE_NUMBER.fullmatch(shape))

    start, stop = 0, len(lines)
    while start < min(_EDGE, stop) and goes(lines[start]):
        start += 1
    while stop > max(len(lines) - _EDGE, start) and goes(lines[stop - 1]):
        stop -= 1
    return lines[start:stop]


def _running_heads(pages: list[list[str]]) -> frozenset[str]:
    """The lines that stand at the edge of several pages, and seldom elsewhere, as a speaker's name would."""
    edges = Counter(x for lines in pages for x in set(map(_shape, lines[:_EDGE] + lines[-_EDGE:])))
    recurring = {x for x, n in edges.items() if n >= (2 if len(pages) < 7 else 3)}
    inner = Counter(_shape(line) for lines in pages if recurring for line in lines[_EDGE:-_EDGE])
    return frozenset(x for x in recurring if edges[x] > 2 * inner[x])


def _in_paragraphs(lines: list[str]) -> str:
    """A short line that ends a sentence ends a paragraph."""
    full = 0.85 * median(map(len, lines))
    return "\n".join(line + "\n" * bool(len(line) < full and _ENDS_SENTENCE.search(line)) for line in lines)


def read_pdf(data: bytes, most: int) -> Content:
    pages, damaged = _pages(data, most)
    is_news = any(NEXIS_END.match(line) or FACTIVA_END.match(line) for lines in pages for line in lines[-_EDGE:])
    heads = frozenset() if is_news else _running_heads(pages)  # the fields of news look like heads
    pages = [without_heads(lines, heads) for lines in pages]
    if not (lines := [line for page in pages for line in page]):
        raise Unreadable(NO_TEXT)
    if 4 * len(_NO_LETTER.findall(text := _in_paragraphs(lines))) > len(text):  # fonts that do not name their letters
        raise Unreadable(NO_TEXT)
    flaw = "some pages are damaged, and were left out" * (damaged > 0)
    return Content(_WRAP.sub("", with_whole_words(text)), heads, (pages.count([]), len(pages)), flaw)

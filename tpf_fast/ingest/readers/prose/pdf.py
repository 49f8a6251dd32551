"""PDF, through PDFium, without running heads and page numbers, and with the words whole that a line break cut."""

import re
from collections import Counter
from collections.abc import Set
from contextlib import closing
from statistics import median

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.ingest.readers.prose.content import DAMAGED, ENCRYPTED, NEXIS_END, NO_TEXT, Content, Unreadable

_EDGE = 4  # lines at each end of a page
_PAGE_NUMBER = re.compile(r"\W*(?:(?:page|p|seite|p.gina) ?)?(?:0|[ivx]{1,6})(?: ?(?:/|of|von|de|sur) ?0)?\W*")
_CUT = re.compile(r"(?<!\w)(\w++)[-\u00ad\u2010]\n(?=(\w+))")
_UNSPACED = "[\u0e00-\u0eff\u3001-\u9fff]"
_WRAP = re.compile(f"(?<={_UNSPACED})\n(?={_UNSPACED})")
_NO_LETTER = re.compile("[\0\1\3-\x08\x0e-\x1f\x80-\x9f\ue000-\uf8ff\ufffd]")
_ENDS_SENTENCE = re.compile("[.!?:\u3002][\"')\u2019\u201d]?$")


def _pages(data: bytes, most: int) -> list[list[str]]:
    pdfium, pages, size = require("pypdfium2", "documents"), [], 0
    try:
        with closing(pdfium.PdfDocument(data)) as document:
            for number in range(len(document)):
                with closing(document[number]) as page, closing(page.get_textpage()) as layer:
                    text = re.sub("[\x02\ufffe]", "-\n", layer.get_text_range(errors="replace"))  # its hyphens
                if (size := size + len(text)) > most:
                    raise limits.long_text(most)
                pages.append([line for line in map(str.strip, re.split("[\r\n]", text)) if line])
    except pdfium.PdfiumError as error:
        raise Unreadable(ENCRYPTED if re.search("password|security", str(error).lower()) else DAMAGED) from None
    return pages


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


def _with_whole_words(text: str) -> str:
    """The hyphen of a compound stays. It shows in how the text spells that word, or its parts, elsewhere."""
    rest = _CUT.sub(r"\1_", text).lower()
    words, compounds = set(re.findall(r"\w+", rest)), set(re.findall(r"\b(?=(\w++-\w+))", rest))

    def whole(cut: re.Match[str]) -> str:
        first, last = cut[1].lower(), cut[2].lower()
        are_words = len(first) > 3 and len(last) > 2 and first in words and last in words
        is_apart = not (first[-1] + last[0]).isalpha() or (cut[2][0].isupper() and not cut[1].isupper())
        is_compound = first + last not in words and (f"{first}-{last}" in compounds or are_words or is_apart)
        return cut[1] + ("-" if last[0].isdigit() else "-\n") * is_compound

    return _WRAP.sub("", _CUT.sub(whole, text))


def read_pdf(data: bytes, most: int) -> Content:
    pages = _pages(data, most)
    is_news = any(NEXIS_END.match(line) for lines in pages for line in lines[-_EDGE:])  # whose fields look like heads
    heads = frozenset() if is_news else _running_heads(pages)
    pages = [without_heads(lines, heads) for lines in pages]
    if not (lines := [line for page in pages for line in page]):
        raise Unreadable(NO_TEXT)
    if 4 * len(_NO_LETTER.findall(text := _in_paragraphs(lines))) > len(text):  # fonts that do not name their letters
        raise Unreadable(NO_TEXT)
    return Content(_with_whole_words(text), heads, (pages.count([]), len(pages)))

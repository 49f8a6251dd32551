"""The body of a .docx file, with its tables, and without heads, footnotes, comments, deletions or hidden text.

python-docx leaves out tracked insertions and the text of content controls, so the XML of a .docx is read as it is.
"""

import io
import re
import zipfile
from typing import IO
from xml.parsers import expat

from tpf_fast.basics import limits
from tpf_fast.read.prose.content import DAMAGED, Content, Unreadable, check_markup

BODY = re.compile(r"word/document\d*\.xml")
_MARKS = {"p": "\n\n", "br": "\n", "cr": "\n", "tab": "\t", "ptab": "\t", "noBreakHyphen": "-"}
_NO_TEXT = {"pPr", "moveFrom", "del", "Fallback", "rt"}  # a fallback repeats a text box; rt is a phonetic guide


def _check_length(file: IO[bytes], most: int) -> None:
    """A lower bound, which is found much faster than the text."""
    size = 0
    with file:
        while block := file.read(2**24):
            text = b"".join(re.findall(rb"<w:t(?: [^>]*)?>([^<]*)", block))
            if (size := size + len(text.decode(errors="ignore")) - 9 * text.count(b"&")) > most:
                raise limits.long_text(most)


class _Body:
    def __init__(self, most: int) -> None:
        self.parts, self._room, self._most = list[str](), most, most
        self._hidden, self._is_text, self._depth = 0, False, 0
        self._is_invisible = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._hidden += (name := name.rpartition(":")[2]) in _NO_TEXT
        if name == "r" or (name == "vanish" and not self._hidden):  # a run of hidden text
            self._is_invisible = name == "vanish" and attributes.get("w:val") not in ("0", "false", "off")
        self._is_text, self._depth = name == "t" and not self._is_invisible, self._depth + 1
        if self._depth > limits.MAX_DEPTH:
            raise limits.too_deep()

    def end(self, name: str) -> None:
        self._hidden -= (name := name.rpartition(":")[2]) in _NO_TEXT
        self._is_text, self._depth = False, self._depth - 1
        if name in _MARKS and not self._hidden:
            self.parts.append(_MARKS[name])

    def text(self, text: str) -> None:
        if self._is_text and not self._hidden:
            self.parts.append(text)
            self._room -= len(text)
            if self._room < 0:
                raise limits.long_text(self._most)


def _refuse_entities(*_: object) -> None:
    """Word declares none, and they could make a small file unpack to gigabytes."""
    raise Unreadable(DAMAGED)


def read_docx(data: bytes, most: int) -> Content:
    parser, body = expat.ParserCreate(), _Body(most)
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = body.start, body.end, body.text
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, _refuse_entities
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entry = next(entry for entry in archive.infolist() if BODY.fullmatch(entry.filename))
            check_markup(entry.file_size, most)
            if entry.file_size > most:
                _check_length(archive.open(entry), most)
            with archive.open(entry) as file:
                while block := file.read(2**24):
                    parser.Parse(block)
            parser.Parse(b"", True)
    except limits.TooLong:
        raise
    except Exception:  # zipfile and its decompressors have many kinds
        raise Unreadable(DAMAGED) from None
    return Content("".join(body.parts))

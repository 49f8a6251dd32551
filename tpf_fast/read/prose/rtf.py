"""The body of an RTF file, without heads, footnotes, comments, pictures, deletions or hidden text.

striprtf keeps deleted text, forgets that a font ends, and loses what follows a binary picture. All three are matters of
which group a word is in, which is all that this reader keeps track of.
"""

import codecs
import re
from typing import NamedTuple

from tpf_fast.basics import limits
from tpf_fast.read.prose.content import DAMAGED, Content, Unreadable, check_markup

_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]{1,32})(?P<number>-?\d{1,10})? ?|(?P<text>(?:[^\\{}]++|\\'[0-9a-fA-F]{2}|\\[\\{}])++)|\\?.",
    re.DOTALL,
)
_ESCAPE = re.compile(rb"\\'(..)|\\(.)")
_NO_TEXT = re.compile(  # the groups that need not start with a star to be left out
    rb"fonttbl|colortbl|stylesheet|info|pict|object|(?:head|foot)er[flr]?|footnote|annotation|fldinst|list(?:override)?"
    rb"table|pntext|pntxt[ab]|xe|tc|revtbl|filetbl|nonshppict|shp|shpinst|shprslt|nonesttables|a?ftn(?:sepc?|cn)"
)
_SIGNS = {
    **dict.fromkeys([b"par", b"sect", b"page", b"cell", b"nestcell", b"row", b"\\\n", b"\\\r"], "\n\n"),
    **dict.fromkeys([b"emspace", b"enspace", b"qmspace", b"\\~"], " "),
    **{b"line": "\n", b"tab": "\t", b"emdash": "\u2014", b"endash": "\u2013", b"bullet": "\u2022", b"\\_": "-"},
    **{b"lquote": "\u2018", b"rquote": "\u2019", b"ldblquote": "\u201c", b"rdblquote": "\u201d", b"\\-": "\u00ad"},
    **{b"zwnj": "\u200c", b"zwj": "\u200d"},
}
_CODE_PAGES = {  # of the fonts' character sets
    **{0: 1252, 77: 10000, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258},
    **{177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437, 255: 850},
    **{83: 10006, 84: 10007, 89: 10029},
}
_MAC = {10000: "mac_roman", 10006: "mac_greek", 10007: "mac_cyrillic", 10029: "mac_latin2"}
_WHOLE_FILE = {b"mac": 10000, b"pc": 437, b"pca": 850}


class _Group(NamedTuple):
    is_hidden: bool = False
    is_deleted: bool = False
    is_invisible: bool = False  # hidden text, which Word neither shows nor prints
    font: int | None = None  # the default
    is_twofold: bool = False  # in \upr, which holds a text for older programs, and then the same in Unicode
    stand_ins: int = 1  # characters that follow a Unicode one, for older programs


def _codec(code_page: int) -> str:
    try:
        return codecs.lookup(_MAC.get(code_page, f"cp{code_page}")).name
    except LookupError:
        return "cp1252"


class _Reader:
    def __init__(self) -> None:
        self.parts, self.size, self.group = list[str](), 0, _Group()
        self._fonts, self._default_font, self._code_page, self._to_skip = dict[int | None, int](), 0, 1252, 0

    def _add(self, text: str) -> None:
        if not (self.group.is_hidden or self.group.is_deleted or self.group.is_invisible):
            self.parts.append(text)
            self.size += len(text)

    def text(self, written: bytes) -> None:
        """A default font of the Western set leaves the code page to the file."""
        if not self.group.is_hidden:
            content = written.translate(None, b"\r\n")
            content = _ESCAPE.sub(lambda x: x[2] or bytes([int(x[1], 16)]), content) if b"\\" in content else content
            content, self._to_skip = content[self._to_skip :], max(self._to_skip - len(content), 0)
            page = self._fonts.get(self._default_font if self.group.font is None else self.group.font)
            page = self._code_page if page is None or (page == 1252 and self.group.font is None) else page
            self._add(content.decode("ascii" if content.isascii() else _codec(page), "replace"))

    def control(self, word: bytes, number: int | None) -> None:
        self._to_skip = 0
        if word in _SIGNS:
            self._add(_SIGNS[word])
        elif word == b"u" and number is not None:
            self._add(chr(number % 0x10000))
            self._to_skip = self.group.stand_ins
        elif word == b"f":
            self.group = self.group._replace(font=number)
        elif word == b"plain":
            self.group = self.group._replace(font=None, is_deleted=False, is_invisible=False)
        elif word == b"v":
            self.group = self.group._replace(is_invisible=number != 0)
        elif word == b"upr" and not self.group.is_hidden:
            self.group = self.group._replace(is_hidden=True, is_twofold=True)
        elif word == b"ud" and self.group.is_twofold:
            self.group = self.group._replace(is_hidden=False, is_twofold=False)
        elif word in (b"deleted", b"mvf"):  # the second marks text that was moved away
            self.group = self.group._replace(is_deleted=number != 0)
        elif word == b"uc":
            self.group = self.group._replace(stand_ins=max(number or 0, 0))
        elif word in (b"fcharset", b"cpg") and (page := number if word == b"cpg" else _CODE_PAGES.get(number or 0)):
            self._fonts[self.group.font] = page
        elif word == b"deff":
            self._default_font = number or 0
        elif word == b"ansicpg" or word in _WHOLE_FILE:
            self._code_page = _WHOLE_FILE.get(word) or number or 1252
        elif word == b"\\*" or _NO_TEXT.fullmatch(word):
            self.group = self.group._replace(is_hidden=True)


def read_rtf(data: bytes, most: int) -> Content:
    check_markup(3 * sum(map(data.count, (b"\\", b"{"))), most)
    reader, outer, at = _Reader(), list[_Group](), 0
    while token := _TOKEN.match(data, at):
        at, (word, number, text) = token.end(), token.groups()
        if text:
            reader.text(text)
            if reader.size > most:
                raise limits.long_text(most)
        elif word == b"bin":  # so many raw bytes follow, which may be braces
            at += max(int(number or 0), 0)
        else:
            reader.control(word or token[0], None if number is None else int(number))
            if token[0] == b"{":
                outer.append(reader.group)
            elif token[0] == b"}":
                reader.group = outer.pop() if outer else _Group()
    if outer and not data.rstrip(b"\0 \r\n").endswith(b"}"):
        raise Unreadable(DAMAGED)
    text = "".join(reader.parts).replace("\0", "")
    flaw = "a file has no proper end, and may be cut short" * bool(outer)
    return Content(text.encode("utf-16", "surrogatepass").decode("utf-16", "replace"), flaw=flaw)

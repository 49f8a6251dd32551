"""Which encoding a text is in."""

import codecs
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option, tell, warn_user

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OF_TEXTS = (
    "cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp1257 cp850 cp866 cp874 cp932 cp949 "
    "big5hkscs euc_jis_2004 gb18030 iso8859_2 koi8_r mac_roman"
)
_OF_NAMES = {  # the code pages of DOS, with their everyday characters
    "cp850": rb"(?<![\x80-\xff]{2})[\x80-\xa7\xb5-\xb7\xc6\xc7\xe1\xe4\xe5]",
    "cp932": rb"[\x81-\x83\x88-\x98][@-\xfc]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
    "big5hkscs": rb"[\xa1\xa4-\xc6][@-~\xa1-\xfe]",
    "cp866": rb"[\x80-\xaf\xe0-\xf7\xfc]",
    "cp852": rb"(?<![\x80-\xff]{3})[\x80-\xad\xb5-\xb8\xbd\xbe\xd0-\xd8\xe0-\xed\xfb-\xfd]",
    "cp874": rb"[\xa1-\xf9]",
}
ODD_WORD = re.compile(rb"(?<![0-\xff])[0-\x7f]*+[\x80-\xff][0-\xff]*+")  # no encoding has a second byte below "0"
_UNLIKELY = re.compile(  # a capital, a symbol or another script inside a Latin word, or a run of accents
    "[a-z][\xc0-\xd6\xd8-\xde\u0152\u0160\u0178\u017d\u0192\u0370-\u0e7f\u2500-\u25ff]|[\u0370-\u0e7f][a-z]|[\xa1-\xff]{3}"
    "|[a-z][\xa1-\xa8\xaa\xac\xaf\xb1-\xb3\xb6\xb8-\xba\xbc-\xbf\u02c6\u02dc\u201a\u201e\u2020\u2021\u2030][a-z]"
)
_PLAIN_RUN = re.compile(rb"(?<![\0-\x7f])([\0-\x7f]{60})[\0-\x7f]*([\0-\x7f]{60})")
BLOCK, SAMPLE = 2**20, 2**16  # bytes; only a text's last block is shorter
_ODD = 0.2  # of the words that are not ASCII
_HEAD_START, _SURE, _FEWEST = 0.05, 0.2, 20  # in chardet's scores, and in bytes that are not ASCII


class Encoding(NamedTuple):
    name: str
    example: str = ""  # if it is a guess: a word that shows whether it is right
    sure: bool = True

    def announce(self, what: str, where: str = "", is_usual: bool = False) -> None:
        """Quotes, dashes and signs make no term, and so get no warning."""
        said = f"{what}: not UTF-8, and read as {re.sub('^cp(?=125)', 'Windows-', self.name)}"
        if re.search(r"[^\W\0-\x7f]", self.example) and not is_usual:
            warn_user(f"{said}, with {self.example!r}{where}; if that is wrong, give the {option('encoding')}")
        elif self.example:
            tell(f"{said}.")


def marked_encoding(head: bytes) -> str | None:
    """What a file's first bytes show: a byte-order mark, or the zeros of UTF-16 without one."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20 and 10 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(content: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        return content.decode(encoding)
    return None


def telling(content: bytes) -> bytes:
    """The parts of a text that bear on its encoding: what is not ASCII, and the words around it."""
    short = b"" if content.isascii() else _PLAIN_RUN.sub(rb"\1 \2", content)
    return short[:SAMPLE] + re.split(rb"[\0-/]", short[SAMPLE:], maxsplit=1)[0] + b"\n" * bool(short)


def _breaks(block: bytes) -> int:
    return block.count(b"\n") if len(block) < SAMPLE else int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))


def _high(content: bytes) -> int:
    return len(content) - len(content.decode("ascii", "ignore"))


def _oddities(sample: bytes, encoding: str) -> float:
    text = decoded(sample, encoding)
    return 1 if text is None else len(_UNLIKELY.findall(text)) / len(ODD_WORD.findall(sample))


def is_likely(sample: bytes, encoding: str) -> bool:
    return _oddities(sample, encoding) <= _ODD


def _scores(sample: bytes, among: list[str]) -> dict[str, float]:
    detect = require("chardet", "text").detect_all
    found = detect(
        sample, ignore_threshold=True, include_encodings=among, no_match_encoding=among[0], compat_names=False
    )
    return {codecs.lookup(x["encoding"]).name: x["confidence"] for x in found if x["encoding"]}


def guess(sample: bytes, usual: str = "cp1252") -> Encoding:
    """`usual` holds unless the sample speaks against it, since a few accents look alike in many code pages."""
    best, sure = usual, True
    if re.search(rb"[\x81-\x84\x86-\x90\x98-\x9f\xa1-\xff]|[\x80-\xff]{2}", sample):  # more than quotes and dashes
        scores = _scores(sample, _OF_TEXTS.split())
        other, score = max(scores.items(), key=lambda item: item[1], default=(usual, 0.0))
        leads = (
            score > scores.get(usual, 0) + _HEAD_START and _oddities(sample, other) <= _oddities(sample, usual) + _ODD
        )
        if not is_likely(sample, usual) or (leads and decoded(sample, other) != decoded(sample, usual)):
            best, sure = other, score >= _SURE and _high(sample) >= _FEWEST
    words = [word.decode(best, "replace") for word in ODD_WORD.findall(sample)]
    return Encoding(best, (re.findall(r"\w{0,20}[^\W\0-\x7f]\w{0,20}", " ".join(words)) or words)[0][:40], sure)


def guess_of_names(sample: bytes) -> str:
    """Of files in a zip. They are too short for chardet alone, so a reading must consist of everyday characters."""
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*(?:[\x80-\xff][@-~]*)+", telling(sample))))
    likely = [name for name, form in _OF_NAMES.items() if re.fullmatch(rb"(?:[\0-\x7f]|%s)*+" % form, words)]
    likely = [name for name in likely if decoded(words, name) and _oddities(words, name) <= _ODD]
    scores = _scores(words, likely) if likely[1:] else {}
    return max(likely or ["cp437"], key=lambda name: scores.get(codecs.lookup(name).name, 0) * (1 + (name == "cp850")))


def find_encoding(
    blocks: Iterable[bytes], given: str | None = None, by: Callable[[bytes], Encoding] = guess
) -> tuple[Encoding, int]:
    """Unicode's if it is one, else the `given` one, else a guess; and for a guess, the first line that is not UTF-8."""
    try:
        b"a".decode(given or "ascii", "replace")
    except LookupError:
        raise ValueError(f"there is no encoding {given!r}; common ones are utf-8, cp1252 and cp1251") from None
    decoder, line, accents, unbroken, sample = codecs.getincrementaldecoder("utf-8")(), 1, 0, 0, b""
    for number, block in enumerate(blocks := iter(blocks)):
        if number == 0 and (marked := marked_encoding(block[:4096])):
            return Encoding(marked), 0
        try:
            accents += len(block) - len(decoder.decode(block, final=len(block) < BLOCK))
        except UnicodeDecodeError as error:
            line, sample = line + block.count(b"\n", 0, error.start), telling(block)
            break
        line += (breaks := _breaks(block))
        if (unbroken := 0 if breaks else unbroken + len(block)) > 8 * limits.MAX_CELL:
            break  # JSON, which is UTF-8, or a line that will be refused
    if given or not sample:
        return Encoding(given if given and (sample or not accents) else "utf-8"), 0
    while len(sample) < SAMPLE and (block := next(blocks, b"")):
        sample += telling(block)
    valid = sum(_high(word) for word in ODD_WORD.findall(sample) if decoded(word, "utf-8"))
    if 8 * (valid + accents) > _high(sample) or 4 * _high(sample.decode(errors="ignore").encode()) > 3 * _high(sample):
        raise ValueError(
            f"line {line:,} is not UTF-8, though other parts are; mend it, or give the {option('encoding')}"
        )
    if not (found := by(sample)).sure:
        raise ValueError(
            f"line {line:,} is not UTF-8, and its encoding is not clear; save it as UTF-8, or give it: "
            f"{option('encoding', found.name)} would read {found.example!r}"
        )
    return found, line

"""What reading one document gives."""

import re
from typing import NamedTuple

from tpf_fast.basics import limits

DAMAGED, ENCRYPTED, NO_TEXT = "damaged", "encrypted", "without text"
NEXIS_END = re.compile(
    r"(?m)^[ \t]*+(?:End of Document|Ende des Dokuments|Fin d[ue]l? documento?|Einde van document)"
    r"(?:[ \t]*\r?$|(?=[^\sa-z.,]))"  # another file may have been joined on
)
FACTIVA_END = re.compile(  # "Document", in the user's language, and a number that has the source and a date in it
    r"(?m)^[ \t]*+(?:AN\s+)?[^\W\d]{2,9}[ \xa0]([A-Za-z][A-Za-z0-9]{7}(?:19|20)\d{6}[a-z0-9]{2,9})"
    r"(?:[ \t]*\r?$|(?<=[ \xa0]\w{25})(?=\w))"
)
_MARKUP = 10  # bytes for each character that a text may have


class Content(NamedTuple):
    text: str  # with a blank line between paragraphs
    heads: frozenset[str] = frozenset()  # the shapes of a PDF's running heads
    pages: tuple[int, int] = (0, 0)  # without text, and in all
    flaw: str = ""  # what is missing from it


class Unreadable(Exception):
    """Why the file gives no text, such as ENCRYPTED."""


def check_markup(size: int, most: int) -> None:
    if size > _MARKUP * most:
        raise limits.TooLong(f"its text unpacks to more than {_MARKUP * most:,} bytes, which is the limit; split it")

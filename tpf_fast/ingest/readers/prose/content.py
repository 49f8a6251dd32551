"""What reading one document gives."""

import re
from typing import NamedTuple

DAMAGED, ENCRYPTED, NO_TEXT = "damaged", "encrypted", "without text"
NEXIS_END = re.compile(
    r"(?m)^[ \t]*+(?:End of Document|Ende des Dokuments|Fin d[ue]l? documento?|Einde van document)[ \t]*\r?$"
)


class Content(NamedTuple):
    text: str  # with a blank line between paragraphs
    heads: frozenset[str] = frozenset()  # the shapes of a PDF's running heads
    pages: tuple[int, int] = (0, 0)  # without text, and in all


class Unreadable(Exception):
    """Why the file gives no text, such as ENCRYPTED."""

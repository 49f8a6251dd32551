"""One document's text, whatever its name says it is."""

import re
import threading

from tpf_fast.read.prose.content import DAMAGED, ENCRYPTED, NO_TEXT, Content, Unreadable
from tpf_fast.read.prose.pdf import read_pdf
from tpf_fast.read.prose.rtf import read_rtf
from tpf_fast.read.prose.word import read_docx

_ONE_AT_A_TIME = threading.Lock()  # PDFium allows no other way


def content_of(data: bytes, most: int) -> Content:
    """Of at most so many characters."""
    if data.startswith(b"PK"):
        content = read_docx(data, most)
    elif data.startswith(b"{\\rtf"):
        content = read_rtf(data, most)
    elif b"%PDF" in data[:1024]:
        with _ONE_AT_A_TIME:
            content = read_pdf(data, most)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable(ENCRYPTED if "EncryptedPackage".encode("utf-16-le") in data else "in the old format .doc")
    else:
        raise Unreadable(DAMAGED)
    if not re.search(r"[^\W\d_]", content.text):
        raise Unreadable(NO_TEXT)
    return content

"""Mail: an mbox, as mailing lists publish their archives, or single messages. Only the sender's own lines count.

The module mailbox needs a file on disk, and starts a message at every line that starts with "From ", which archives
leave as it is in a body. So the messages are cut here, and the module email parses each.
"""

import datetime
import email
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.utils import parseaddr, parsedate
from io import TextIOWrapper

from tpf_fast.basics import limits
from tpf_fast.read.encodings import detected
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.formats.turns import Kind, Turn
from tpf_fast.read.plain_text import open_bytes
from tpf_fast.read.source import Source

_OPENING = r"From \S.{0,200} (\w{3} +\d\d? +\d\d?:\d\d(?::\d\d)? +(?:\S+ +)?\d{4})"
_OPENS = re.compile(rb"(?:\xef\xbb\xbf)?" + _OPENING.encode())
_HEADERS = re.compile(r"(?:[\w-]+:.*\n(?:[ \t].*\n)*)+")
_TAGS = re.compile(r"(?i)^(?:\s*(?:(?:re|aw|fwd?|sv|wg) ?:|\[[^\[\]]{1,40}\]))+")
_END = re.compile(  # a signature, a list's footer, or a whole earlier message
    r"(?im)^(?:--[ \t]*$|_{20,}+[ \t]*$|-{3,} ?(?:original message|forwarded message|next part|begin pgp signature)"
    r"|begin forwarded message|sent from my |an? (?:embedded|html|non-text) .* scrubbed\.\.\."
    r"|\*?from:.*\n(?:.*\n){0,2}\*?(?:sent|date):)"
)
_QUOTED = re.compile(  # with the line or two that say who wrote it
    r"(?m)^(?:(?:(?:On|Am|Le|El) .{0,120}\n)?"
    r".{0,200}(?:wrote|writes|said|schrieb|crit|escribi.)\b.{0,80}:[ \t]*\n\s*+)?"
    r"(?:[ \t]*+(?:[A-Z]{1,3})?[>|].*(?:\n|$))++"
)
_NOTES = re.compile(r"(?m)^[ \t]*+(?:\[\[alternative .*\]\]|-----BEGIN PGP SIGNED MESSAGE-----\n(?:Hash:.*)?)$")


def is_mail(source: Source) -> bool:
    """A single message needs the headers of a mail program, since a text may start with "From:" and "Date:" too."""
    if re.match(_OPENING, source.start):
        return True
    headers = _HEADERS.match(re.sub(r"\r\n?", "\n", source.start))
    return bool(headers and re.search(r"(?im)^(?:received|message-id|mime-version):", headers[0]))


def _messages(source: Source) -> Iterator[tuple[int, bytes]]:
    """Yield each with its first line."""
    lines, start, size = list[bytes](), 1, 0
    encoding = source.ascii_encoding if source.ascii_encoding.startswith("utf-16") else "latin-1"
    with TextIOWrapper(open_bytes(source.path), encoding) as file:  # which ends all lines alike
        for number, text in enumerate(iter(lambda: file.readline(limits.MAX_CELL), ""), 1):
            if _OPENS.match(line := text.encode("latin-1" if encoding == "latin-1" else "utf-8")):
                yield from [(start, b"".join(lines))] * any(map(bytes.strip, lines))
                lines, start, size = [], number, 0
            if (size := size + len(line)) > 4 * limits.MAX_CELL:
                raise limits.long_cell(f"the message at line {start:,}")
            lines.append(line)
    yield start, b"".join(lines)


def _decoded(content: bytes | str, stated: str | None) -> str:
    """Mail often states no encoding, or a wrong one."""
    if isinstance(content, str):
        return content
    with suppress(LookupError, ValueError):
        return content.decode(stated or "utf-8")
    return content.decode(detected(content) or "utf-8", "replace")


def _header(message: Message, name: str) -> str:
    try:
        return " ".join("".join(_decoded(*part) for part in decode_header(message.get(name, ""))).split())
    except HeaderParseError:
        return str(message.get(name))


def _own_lines(message: Message, encoding: str | None) -> str:
    parts = [part for part in message.walk() if part.get_content_disposition() != "attachment"]
    bodies = (part for kind in ("text/plain", "text/html") for part in parts if part.get_content_type() == kind)
    if (body := next(bodies, None)) is None or not isinstance(content := body.get_payload(decode=True), bytes):
        return ""
    text = _decoded(content, body.get_content_charset(encoding)).replace("\r\n", "\n")
    if body.get_content_type() == "text/html" and "</blockquote>" in text:
        text = text.partition("<blockquote")[0] + text.rpartition("</blockquote>")[2]
    text = _QUOTED.sub("\n", re.sub(r"(?m)^>(?=From )", "", text))
    return _NOTES.sub("", _END.split(text, 1)[0]).strip()


def _sender(message: Message) -> str:
    """Take the name, or else the address up to its host."""
    name, address = parseaddr(_header(message, "From").replace(" at ", "@", 1))
    return name.strip("'\" ") or address.partition("@")[0]


def _day(message: Message) -> str:
    """Take the day on the sender's clock. Where that is none, the archive's own, or a server's, stands in."""
    opening = re.match(_OPENING, message.get_unixfrom() or "")
    received = str(message.get("Received", "")).rpartition(";")[2]
    for written in (str(message.get("Date", "")), opening[1] if opening else "", received):
        with suppress(TypeError, ValueError):
            year, month, day = parsedate(written)[:3]  # type: ignore[index]
            return str(datetime.date(year + 1900 * (year < 1000), month, day))  # 102 is 2002, by RFC 5322
    return ""


def _turns(source: Source, _: Callable[[], str], __: Flaws) -> Iterator[Turn]:
    for line, content in _messages(source):
        message = email.message_from_bytes(content.removeprefix(b"\xef\xbb\xbf").lstrip())
        subject, number = _TAGS.sub("", _header(message, "Subject")).strip(), _header(message, "Message-ID")
        text = f"{subject}\n\n{_own_lines(message, source.request.encoding)}".strip()
        yield Turn(line, text, _day(message), _sender(message), "", subject, (number,) * bool(number))


MAIL = Kind("message", "mail file", is_mail, _turns, "subject", has_signatures=True)

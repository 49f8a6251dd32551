"""The chats that WhatsApp and Signal export as text. Phones differ in brackets, separators and the order of a date."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

from tpf_fast.read.flaws import Flaws
from tpf_fast.read.formats.turns import Kind, Turn
from tpf_fast.read.source import Source

_DAY, _TIME = r"\d{1,4}[-./] ?\d\d?[-./] ?\d{2,4}\.?", r"(?:\S{1,4} )?\d\d?[:.]\d\d(?:[:.]\d\d)?(?:\s?\D{2,7}?)??"
_STAMP = re.compile(rf"(?m)^[^\w\[\n]{{0,3}}(?:\[({_DAY}),? {_TIME}\]|({_DAY}),? {_TIME} [-\u2013]) ")
_SENDER = re.compile(r"([^:\n\"]{1,60}): ?")
_NO_TEXT = re.compile(
    r"^\u200e.*|\u200e?<[^<>\n]{1,80}>|^.*\(file attached\)"
    r"|^(?:This message was deleted|You deleted this message|null)\s*$"
)


def _plain(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").lstrip("\ufeff")


def is_chat(source: Source) -> bool:
    """Its first line has a day and a time, and some such line a sender."""
    start = _plain(source.head.decode(source.ascii_encoding.replace("latin-1", "utf-8"), "ignore")).lstrip("\n")
    return bool(_STAMP.match(start)) and any(_SENDER.match(start, x.end()) for x in _STAMP.finditer(start))


def _turns(_: Source, read: Callable[[], str], __: Flaws) -> Iterator[Turn]:
    """A line without a date goes on with a message. The group's notices have no sender, or a mark in front."""
    text, line, done = _plain(read()), 1, 0
    for stamp, following in pairwise([*_STAMP.finditer(text), None]):
        if stamp and (sender := _SENDER.match(text, stamp.end())):
            line, done = line + text.count("\n", done, stamp.start()), stamp.start()
            if said := _NO_TEXT.sub("", text[sender.end() : following.start() if following else None]).strip():
                yield Turn(line, said, stamp[1] or stamp[2], sender[1].strip("\u200e\u202a\u202c~\u202f "))


CHAT = Kind("message", "chat", is_chat, _turns)

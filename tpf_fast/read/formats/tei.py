"""TEI, and the XML in which TheyWorkForYou publishes debates. Each utterance or speech is a document.

Parsing starts at the root element, behind any declaration of entities, so none can be expanded or fetched.
"""

import html.entities
import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

from tpf_fast.basics import limits
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.formats.turns import Kind, Turn
from tpf_fast.read.source import Source

_ROOT = re.compile(r"<(?:\w+:)?(?:TEI|TEI\.2|teiCorpus|publicwhip)[\s>]")
_SAID = re.compile(r"<(?:\w+:)?(?:u|speech|ques|reply)[\s>]")
_TURNS = {"u", "speech", "ques", "reply"}
_UNSPOKEN = {
    *("teiHeader", "standOff", "note", "desc", "gap", "vocal", "kinesic", "incident", "del", "fw"),
    *("speaker", "castList", "division"),
}
_BLOCKS = {"seg", "p", "head", "div", "l", "item", "ab", "sp", "cell", "td"}
_AS_FOUND = {"sic", "abbr", "orig", "am"}  # in a choice, beside what the editor made of it
_DATED = ("settingDesc", "correspAction", "creation", "listEvent", "sourceDesc")  # the best first
_PROLOGUE = 10_000  # characters above the root


def is_tei(text: str) -> bool:
    return text[:200].lstrip().startswith("<") and bool(_ROOT.search(text, 0, _PROLOGUE))


def has_utterances(text: str) -> bool:
    return is_tei(text) and bool(_SAID.search(text))


class _Parsed:
    """A file's turns, the text outside them, and its date. The header's other dates are those of the edition."""

    def __init__(self, text: str, name: str, flaws: Flaws, is_whole: bool = True) -> None:
        self.turns, self.parts, self._dates = list[Turn](), list[str](), dict[str, list[str]]()
        self._path, self._open = list[str](), list[tuple[dict[str, str], int, int]]()
        self._hidden, self._is_hidden, self._choices = 0, list[bool](), list[list[tuple[bool, int]]]()
        self._name, self._flaws = name, flaws
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.SkippedEntityHandler, parser.buffer_text = self._text, self._entity, True
        root = found.start() if (found := _ROOT.search(text)) else 0
        try:  # with a type that is never read, an unknown entity is no error
            parser.Parse('<!DOCTYPE TEI SYSTEM "">' + "\n" * text.count("\n", 0, root) + text[root:], is_whole)
        except expat.ExpatError as error:
            cause = expat.errors.messages[error.code]
            raise ValueError(f"its XML is cut short or damaged at line {error.lineno:,} ({cause}); mend it") from None

    @property
    def date(self) -> str:
        """Take the day of the sitting, or else the earliest of the text's own dates."""
        part = next((part for part in _DATED if part in self._dates), "")
        return "" if not part else self._dates[part][0] if part == _DATED[0] else min(self._dates[part])

    def _note_date(self, when: str) -> None:
        if found := re.search(r"\d{4}(-\d\d){0,2}(?!\d)", when):
            for part in set(_DATED).intersection(self._path):
                self._dates.setdefault(part, []).append(found[0])

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._path[-1:] == ["choice"]:
            self._choices[-1].append((name.rpartition(":")[2] in _AS_FOUND, len(self.parts)))
        self._path.append(name := name.rpartition(":")[2])
        if len(self._path) > limits.MAX_DEPTH:
            raise limits.too_deep()
        self._is_hidden.append(name in _UNSPOKEN or attributes.get("nospeaker", "").lower() == "true")
        self._hidden += self._is_hidden[-1]
        if name == "TEI":
            self._dates = {}
        elif name in ("date", "event"):
            self._note_date(attributes.get("when") or attributes.get("from") or attributes.get("notBefore", ""))
        elif name == "choice":
            self._choices.append([])
        elif name in ("lb", "pb", "cb", "br") and not self._hidden:
            self.parts.append("\1" if attributes.get("break") == "no" else " ")
        elif name in _TURNS and not self._hidden:
            self._open.append((attributes, self._parser.CurrentLineNumber, len(self.parts)))

    def _choose(self) -> None:
        """Keep one of the alternatives that just ended."""
        if starts := self._choices.pop():
            ends = [*(start for _, start in starts[1:]), len(self.parts)]
            (_, start), end = min(zip(starts, ends, strict=True))
            self.parts[starts[0][1] :] = ["".join(self.parts[start:end]).strip()]

    def _turn(self) -> Turn:
        own, line, start = self._open.pop()
        text, self.parts = self.text(start), self.parts[:start]
        number, speaker = (
            own.get("xml:id") or own.get("id", ""),
            own.get("who", "").lstrip("#") or own.get("speakername", ""),
        )
        day = re.search(r"(?<=/)\d{4}-\d\d-\d\d", own.get("id", ""))
        date, role = day[0] if day else self.date, next(iter(own.get("ana", "").split()), "").lstrip("#")
        # A corpus may have each sitting a second time, with its grammar marked, and with the same ids.
        sitting = re.sub(r"([-_.]ana)?\.xml.*", "", self._name.rpartition("/")[2])
        keys = (number, sitting), (number, date, speaker, re.sub(r"\W", "", text[:200])[:50])
        return Turn(line, text, date, speaker, number, role, keys * bool(number))

    def _end(self, _: str) -> None:
        name, was_hidden = self._path.pop(), self._is_hidden.pop()
        self._hidden -= was_hidden
        if name == "choice":
            self._choose()
        elif self._hidden:
            return
        elif name in _TURNS and not was_hidden:
            self.turns.append(self._turn())
        elif name in _BLOCKS or was_hidden or name in ("w", "pc"):
            self.parts.append("\0" if name in _BLOCKS else " ")

    def _text(self, text: str) -> None:
        if not self._hidden:
            self.parts.append(text)
        elif self._path[-1] == "date":
            self._note_date(text)

    def _entity(self, name: str, _: bool) -> None:
        if not (self._hidden or f"{name};" in html.entities.html5):
            place = f"&{name[:40]}; in line {self._parser.CurrentLineNumber:,} of {self._name!r}"
            self._flaws.add("entities are never expanded, so some were left out", place)
        self._text(html.entities.html5.get(f"{name};", " "))

    def text(self, start: int = 0) -> str:
        whole = "".join(self.parts[start:])
        if "\1" in whole:  # a break within a word
            whole = "".join(piece.strip().rstrip("-\u00ac\u00ad") for piece in whole.split("\1"))
        blocks = (" ".join(block.split()) for block in whole.split("\0"))
        return "\n\n".join(filter(None, blocks))


def running_text(text: str, name: str, flaws: Flaws) -> str:
    """Return the text of a file without utterances, such as a letter, without its header and notes."""
    return _Parsed(text, name, flaws).text()


def date_of(text: str) -> str:
    """Return the date that a file's header gives."""
    return _Parsed(re.split(r"<(?:\w+:)?text[\s>]", text, maxsplit=1)[0], "", Flaws(), is_whole=False).date


def is_superseded(source: Source, names: set[str]) -> bool:
    """TheyWorkForYou keeps every version of a day, with a letter behind the date. Only the last one counts."""
    if not (version := re.fullmatch(r"(.*\d)([a-y])(\.xml.*)", source.name)) or 'latest="no"' not in source.start:
        return False
    return any(f"{version[1]}{chr(later)}{version[3]}" in names for later in range(ord(version[2]) + 1, ord("z") + 1))


def _turns(source: Source, read: Callable[[], str], flaws: Flaws) -> Iterator[Turn]:
    return iter(_Parsed(text, source.name, flaws).turns if has_utterances(text := read()) else ())


UTTERANCES = Kind("utterance", "XML file", lambda source: source.start.startswith("<"), _turns, "role")

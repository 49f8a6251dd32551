"""TEI as ParlaMint uses it: each utterance is a document, with its speaker and the day of its sitting.

Parsing starts at the root element, behind any declaration of entities, so none can be expanded or fetched.
"""

import html.entities
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.parsers import expat

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.notices import some, tell
from tpf_fast.read.finding.name_dates import dates_in_names
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.tables.table import Table, in_chunks, numbered, stacked
from tpf_fast.runtime.disk import Spool

_ROOT = re.compile(r"<(?:\w+:)?(?:TEI|TEI\.2|teiCorpus)[\s>]")
_SAID = re.compile(r"<(?:\w+:)?u[\s>]")
_UNSPOKEN = {"teiHeader", "note", "desc", "gap", "vocal", "kinesic", "incident", "del", "fw", "standOff"}
_BLOCKS = {"seg", "p", "head", "div", "l", "item", "ab", "sp", "speaker", "cell"}
_COLUMNS = ["text", "date", "speaker", "id", "role"]
_PROLOGUE = 10_000  # characters above the root


def is_tei(text: str) -> bool:
    return text[:200].lstrip().startswith("<") and bool(_ROOT.search(text, 0, _PROLOGUE))


def has_utterances(text: str) -> bool:
    return is_tei(text) and bool(_SAID.search(text))


class _Sitting:
    """The header's other dates are those of the edition."""

    def __init__(self, text: str, name: str, flaws: Flaws) -> None:
        self.utterances, self.parts = list[tuple[int, list[str]]](), list[str]()
        self._path, self._hidden, self._dates, self._open = list[str](), 0, dict[str, str](), list[dict[str, str]]()
        self._name, self._flaws = name, flaws
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.SkippedEntityHandler, parser.buffer_text = self._text, self._entity, True
        root = found.start() if (found := _ROOT.search(text)) else 0
        try:  # with a type that is never read, an unknown entity is no error
            parser.Parse('<!DOCTYPE TEI SYSTEM "">' + "\n" * text.count("\n", 0, root) + text[root:], True)
        except expat.ExpatError as error:
            cause = expat.errors.messages[error.code]
            raise ValueError(f"its XML is cut short or damaged at line {error.lineno:,} ({cause}); mend it") from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._path.append(name := name.rpartition(":")[2])
        if len(self._path) > limits.MAX_DEPTH:
            raise limits.too_deep()
        self._hidden += name in _UNSPOKEN
        if name == "TEI":
            self._dates = {}
        elif name == "date" and (when := attributes.get("when") or attributes.get("from")):
            for part in {"settingDesc", "sourceDesc"}.intersection(self._path):
                self._dates.setdefault(part, when)
        elif name == "u" and not self._hidden:
            self._open.append(attributes | {"line": str(self._parser.CurrentLineNumber), "at": str(len(self.parts))})

    def _end(self, _: str) -> None:
        self._hidden -= (name := self._path.pop()) in _UNSPOKEN
        if self._hidden:
            return
        if name == "u":
            own = self._open.pop()
            text, self.parts = self.text(int(own["at"])), self.parts[: int(own["at"])]
            date = self._dates.get("settingDesc") or self._dates.get("sourceDesc", "")
            role = next(iter(own.get("ana", "").split()), "")
            cells = [text, date, own.get("who", "").lstrip("#"), own.get("xml:id", ""), role.lstrip("#")]
            self.utterances.append((int(own["line"]), cells))
        elif name in _BLOCKS or name in _UNSPOKEN or name in ("w", "pc", "lb"):
            self.parts.append("\0" if name in _BLOCKS else " ")

    def _text(self, text: str) -> None:
        if not self._hidden:
            self.parts.append(text)

    def _entity(self, name: str, _: bool) -> None:
        if not (self._hidden or f"{name};" in html.entities.html5):
            place = f"&{name[:40]}; in line {self._parser.CurrentLineNumber:,} of {self._name!r}"
            self._flaws.add("entities are never expanded, so some were left out", place)
        self._text(html.entities.html5.get(f"{name};", " "))

    def text(self, start: int = 0) -> str:
        blocks = (" ".join(block.split()) for block in "".join(self.parts[start:]).split("\0"))
        return "\n\n".join(filter(None, blocks))


def running_text(text: str, name: str, flaws: Flaws) -> str:
    """Return the text of a file without utterances, such as a letter, without its header and notes."""
    return _Sitting(text, name, flaws).text()


def _table(rows: list[tuple[int, list[Any]]], spool: Spool) -> Table:
    def cell(cells: list[Any], i: int) -> str:
        return spool[cells[0]].tobytes().decode() if i == 0 else str(cells[i])

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [cell(cells, i) for i in positions]) for n, (_, cells) in enumerate(rows)), positions)

    roles = {"text": [0], "date": [1], "author": [2], "id": [3] * all(cells[3] for _, cells in rows)}
    return Table(_COLUMNS, chunks, lambda n: numbered("the utterance at line")(rows[n][0]), roles, len(_COLUMNS))


class Sittings:
    """These are the utterances of many files. Their texts wait on disk, as a parliament's may fill the memory."""

    def __init__(self) -> None:
        self._files, self._spool, self._flaws = dict[str, list[tuple[int, list[Any]]]](), Spool(np.uint8), Flaws()
        self._seen, self._repeats = set[tuple[str, str]](), 0

    def add(self, name: str, text: str) -> None:
        """ParlaMint has each sitting a second time, with its grammar marked, and with the same ids."""
        for line, (said, *cells) in _Sitting(text, name, self._flaws).utterances:
            if cells[2] and (key := (re.sub(r"(\.ana)?\.xml.*", "", name.rpartition("/")[2]), cells[2])) in self._seen:
                self._repeats += 1
                continue
            self._seen |= {key} if cells[2] else set()
            start = len(self._spool)
            self._spool.append(np.frombuffer(said.encode(), np.uint8))
            self._files.setdefault(name, []).append((line, [slice(start, len(self._spool)), *cells]))

    def table(self, others: Iterable[str]) -> Table:
        if not self._files:
            raise ValueError("this TEI has no utterances outside its header and notes")
        undated = [name for name, rows in self._files.items() if not all(cells[1] for _, cells in rows)]
        for name, date in zip(undated, dates_in_names(undated), strict=True):
            for _, cells in self._files[name]:
                cells[1] = cells[1] or date
        total, files, others = sum(map(len, self._files.values())), len(self._files), list(others)
        tell(
            f"Reading {total:,} utterances from {files:,} TEI file{'s' * (files > 1)}"
            + f", and leaving out {self._repeats:,} that came twice" * bool(self._repeats)
            + "."
            + f" The dates of {some(undated)} are from their names, as their headers have none." * bool(undated)
            + f" There are none in {some(others)}." * bool(others)
        )
        self._flaws.warn()
        return stacked([_table(rows, self._spool) for rows in self._files.values()], list(self._files))

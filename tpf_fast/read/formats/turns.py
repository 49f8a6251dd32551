"""Files that hold many turns, such as the speeches of a debate or the messages of a list, as one table."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.notices import option, some, tell
from tpf_fast.read.finding.name_dates import dates_in_names
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import ROWS_A_FILE, Table, in_chunks
from tpf_fast.runtime.disk import Spool

_COLUMNS = ["text", "date", "speaker", "id"]


class Turn(NamedTuple):
    line: int
    text: str
    date: str
    speaker: str
    id: str = ""
    extra: str = ""  # for the kind's own column
    keys: tuple[Hashable, ...] = ()  # a turn that shares one with an earlier turn is a copy


class Kind(NamedTuple):
    unit: str  # what a turn is called
    origin: str  # and its file
    is_in: Callable[[Source], bool]
    turns: Callable[[Source, Callable[[], str], Flaws], Iterable[Turn]]  # given what reads the file's whole text
    extra: str = ""  # the name of a column
    has_signatures: bool = False


class _Signatures:
    """A paragraph that a sender has sent before is a signature, a greeting or an advertisement. It counts once."""

    def __init__(self) -> None:
        self._seen, self.removed = set[int](), 0

    def removed_from(self, turn: Turn) -> Turn:
        subject, *paragraphs = re.split(r"\n\s*\n", turn.text)
        keys = [hash((turn.speaker, *paragraph.split())) for paragraph in paragraphs]
        kept = [paragraph for paragraph, key in zip(paragraphs, keys, strict=True) if key not in self._seen]
        self._seen.update(keys)
        self.removed += len(paragraphs) - len(kept)
        return turn._replace(text="\n\n".join([subject, *kept]))


class _Row(NamedTuple):
    number: int  # tells the file and the row
    turn: Turn  # without its text
    span: slice  # of that text, in the spool


def _table(kind: Kind, rows: list[_Row], names: list[str], spool: Spool) -> Table:
    """A turn without a date takes the one in its file's name."""
    undated = sorted({row.number // ROWS_A_FILE for row in rows if not row.turn.date})
    of_files = dict(zip(undated, dates_in_names([names[i] for i in undated]), strict=True))
    if dated := [names[i] for i in undated if of_files[i]]:
        tell(f"The dates of {some(dated)} are from their names, as they state none.")

    def cell(row: _Row, i: int) -> str:
        date = row.turn.date or of_files[row.number // ROWS_A_FILE]
        return spool[row.span].tobytes().decode() if i == 0 else (date, *row.turn[3:6])[i - 1]

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((row.number, [cell(row, i) for i in positions]) for row in rows), positions)

    def place(number: int) -> str:
        file, row = divmod(number, ROWS_A_FILE)
        return f"the {kind.unit} at line {rows[row].turn.line:,} of {names[file]!r}"

    columns = [*_COLUMNS, *filter(None, [kind.extra])]
    roles = {"text": [0], "date": [1], "author": [2], "id": [3] * all(row.turn.id for row in rows)}
    return Table(columns, chunks, place, roles, len(columns), parts=names)


def turns_table(kind: Kind, sources: list[Source], text_of: Callable[[Source], str]) -> Table:
    """The texts wait on disk, as a parliament's may fill the memory."""
    rows, names, others = list[_Row](), list[str](), list[str]()
    spool, flaws, seen, repeats = Spool(np.uint8), Flaws(), set[int](), 0
    signatures, drops_signatures = _Signatures(), kind.has_signatures and sources[0].request.boilerplate != "keep"
    for source in sources:
        before = len(rows) + repeats
        with naming(source.path):
            for turn in kind.turns(source, partial(text_of, source), flaws) if kind.is_in(source) else ():
                if not seen.isdisjoint(keys := set(map(hash, turn.keys))):
                    repeats += 1
                    continue
                seen |= keys
                turn = signatures.removed_from(turn) if drops_signatures else turn
                start, number = len(spool), len(names) * ROWS_A_FILE + len(rows)
                spool.append(np.frombuffer(turn.text.encode(errors="replace"), np.uint8))
                rows.append(_Row(number, turn._replace(text="", keys=()), slice(start, len(spool))))
        (names if len(rows) + repeats > before else others).append(source.name)
    if not rows:
        raise ValueError(f"there are no {kind.unit}s in this {kind.origin}; check the download")
    tell(
        f"Reading {len(rows):,} {kind.unit}{'s' * (len(rows) > 1)} "
        f"from {len(names):,} {kind.origin}{'s' * (len(names) > 1)}"
        + f", and leaving out {repeats:,} that came twice" * bool(repeats)
        + "."
        + f" There are none in {some(others)}." * bool(others)
    )
    if signatures.removed:
        tell(
            f"Removed {signatures.removed:,} paragraphs that their senders had sent before, such as signatures. "
            f"To keep them, give {option('boilerplate', 'keep')}."
        )
    flaws.warn()
    return _table(kind, rows, names, spool)

"""A table with one text in each row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress, count
from pathlib import Path
from typing import Any

import numpy as np

from tpf_fast.basics.file_names import is_path
from tpf_fast.basics.labels import is_missing
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.file import of_rows
from tpf_fast.corpus.periods.rules import single_period
from tpf_fast.corpus.vectors import as_vectors
from tpf_fast.corpus.wording import placeholder
from tpf_fast.read.request import METADATA, PREPROCESSING, Parts, Request
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import position_of
from tpf_fast.read.tables.documents import describe
from tpf_fast.read.tables.joining import Second
from tpf_fast.read.tables.roles import present, separate, title_of
from tpf_fast.read.tables.table import Table
from tpf_fast.read.text.boilerplate import DELETED
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.counting import count_terms
from tpf_fast.read.text.embedding import BOTH
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.stream import Packed
from tpf_fast.runtime.disk import packed

_COLUMNS, _SPELLINGS = ("text", "date", "author", "id"), ("date_order", "date_origin", "missing")
_OF_FILES = *_SPELLINGS, "names", "keep", "skip_undated", "encoding", "sheet"
_LONGEST_MEAN_TOKEN = 4  # words; a list of longer strings holds paragraphs


def _as_text(cell: Any) -> Any:
    """A text, or a list of tokens."""
    if isinstance(cell, list | np.ndarray) and all(isinstance(part, str) for part in cell):
        return "\n\n".join(cell) if sum(len(x.split()) for x in cell) > _LONGEST_MEAN_TOKEN * len(cell) else cell
    return cell


def _together(cells: tuple[Any, ...]) -> Any:
    """Each column is a paragraph, so that no n-gram joins a title to the body."""
    lists = [part for part in cells if isinstance(part, list | np.ndarray)]
    texts = [text for part in cells if not isinstance(part, list | np.ndarray) and (text := cell_text(part))]
    if lists and not texts:
        return [token for part in lists for token in (*part, "")]
    return "\n\n".join([*texts, *(", ".join(map(str, part)) for part in lists)])


class _Missing:
    """What counts in place of a missing text: the row's title, if the table has such a column."""

    def __init__(self, table: Table, gaps: list[str], title: int | None) -> None:
        self._table, self._title = table, title
        self._marks, self.titled = {"", *gaps, *DELETED}, set[int]()

    @cached_property
    def _titles(self) -> list[Any]:
        return [] if self._title is None else self._table.read([self._title])[self._title].tolist()

    def filled(self, row: int, text: Any, above: int = 0) -> Any:
        if text.strip() in self._marks if type(text) is str else is_missing(text):
            if self._titles and (title := cell_text(self._titles[above + row])) not in self._marks:
                self.titled.add(above + row)
                return title
            return text if type(text) is str and text in DELETED else ""
        return text if type(text) is str else _as_text(text)

    def in_buffers(self, buffers: Iterator[Buffer]) -> Iterator[Buffer]:
        longest, done = max(len(mark.encode()) for mark in self._marks) + 1, 0
        for buffer in buffers:
            yield buffer.rewritten(np.diff(buffer.bounds) <= longest, partial(self.filled, above=done))
            done += len(buffer.bounds) - 1

    def announce(self) -> None:
        if self._title is not None and (n := len(self.titled)):
            tell(f"The column {self._table.names[self._title]!r} stands in for {n:,} missing text{'s' * (n > 1)}.")


def _as_usual(table: Table, request: Request) -> Request:
    """Take what the caller left open from the model's own table, as far as this one has the same columns."""
    usual, taken = request.usual or {}, {}
    for name in (*_COLUMNS, *_SPELLINGS):
        is_there = name in usual and (
            name in _SPELLINGS or len(present(table, own := np.ravel(usual[name]))) == len(own)
        )
        if is_there and getattr(request, name) is None and (name != "date" or request.takes_period):
            taken[name] = usual[name]
    return replace(request, **taken)


def read_texts(table: Table, seconds: list[Second], request: Request) -> Parts:
    request.allow("a table of texts", "text", *METADATA, *PREPROCESSING)
    is_guessed = request.text is None and (request.usual or {}).get("has_titles", request.usual is None)
    request = _as_usual(table, request)
    split = ("auto" if table.files else None) if request.split is ... else request.split
    rules, gaps = (
        Preprocessing.among(vars(request) | {"split": split}),
        ["NA"] if request.gaps is None else request.gaps,
    )
    table, columns, arguments, kept, date_order = describe(table, seconds, request)
    if request.embeddings is not None:
        if request.embed is not None:
            raise ValueError(BOTH)
        arguments["embeddings"] = as_vectors(request.embeddings, len(kept))[kept]
    more = (position_of(table.names, name) for name in separate(table, request.text))
    positions = list(dict.fromkeys([columns["text"], *more]))

    is_guessed = is_guessed and len(positions) == 1 and positions[0] >= table.made
    missing = _Missing(table, gaps, title_of(table, positions[0]) if is_guessed else None)

    def texts() -> Iterator[Any]:
        done = 0
        for chunk in table.chunks(sorted(positions)):
            cells = [list(map(missing.filled, count(done), chunk[i].tolist())) for i in positions]
            yield from map(_together, zip(*cells, strict=True)) if len(cells) > 1 else cells[0]
            done += len(chunk)

    def source() -> Any:
        buffers = table.buffers(positions[0]) if len(positions) == 1 and kept.all() else None
        return Packed(missing.in_buffers(buffers)) if buffers else compress(texts(), kept)

    if request.known is not None:
        counted, periods = request.known(source, int(kept.sum())), arguments["period"]
    else:
        if split is None and "document_ids" in arguments:
            arguments["document_ids"] = packed(arguments["document_ids"])
        periods = arguments["period"] or single_period(len(kept))
        counted = count_terms(source, periods, rules, request.progress)
        usual: dict[str, Any] = {role: table.names[i] for role, i in columns.items() if i >= table.made}
        usual |= {"text": [table.names[i] for i in positions]} if "text" in usual else {}
        usual |= {
            name: value for name in _OF_FILES if (value := getattr(request, name)) is not None and value is not False
        }
        beside = {name: getattr(request, name) for name in ("period", "metadata", "embeddings")}
        usual |= {name: Path(x) if is_path(x) else placeholder(name) for name, x in beside.items() if x is not None}
        wording = counted.wording.noting(table=usual, date_order=request.date_order or date_order)
        counted = counted._replace(wording=wording.noting(has_titles=is_guessed, titled=len(missing.titled)))
    missing.announce()
    are_rows = counted.wording.noted("split") is None and len(counted.text_of) == kept.sum()
    if table.files or not (are_rows and kept.all()):
        arguments["source"] = np.array(table.files, object)[kept] if table.files else np.flatnonzero(kept)
    return counted.counts, (arguments if are_rows else of_rows(arguments, counted.text_of)) | counted.arguments(periods)

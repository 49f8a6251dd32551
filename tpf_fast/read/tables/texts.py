"""A table with one text in each row."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from tpf_fast.basics.file_names import is_path
from tpf_fast.corpus.file import of_rows
from tpf_fast.corpus.periods.rules import single_period
from tpf_fast.corpus.vectors import as_vectors
from tpf_fast.corpus.wording import placeholder
from tpf_fast.read.request import METADATA, PREPROCESSING, Parts, Request
from tpf_fast.read.tables.cells import cell_text
from tpf_fast.read.tables.columns import position_of
from tpf_fast.read.tables.documents import describe
from tpf_fast.read.tables.joining import Second
from tpf_fast.read.tables.roles import present, separate
from tpf_fast.read.tables.table import Table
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


def _blanked(texts: Buffer, gaps: list[str]) -> Buffer:
    for gap in (np.frombuffer(text.encode(), np.uint8) for text in gaps if text):
        spans = texts.bounds[:-1][np.diff(texts.bounds) == len(gap), None] + np.arange(len(gap))
        if len(spans := spans[(texts.data[spans] == gap).all(axis=1)]):
            (data := texts.data.copy())[spans] = ord(" ")
            texts = Buffer(np.frombuffer(data.tobytes(), np.uint8), texts.bounds)
    return texts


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

    def texts() -> Iterator[Any]:
        for chunk in table.chunks(sorted(positions)):
            cells = [
                [_as_text(x) if type(x) is not str else "" if x in gaps else x for x in chunk[i].tolist()]
                for i in positions
            ]
            yield from map(_together, zip(*cells, strict=True)) if len(cells) > 1 else cells[0]

    def source() -> Any:
        buffers = table.buffers(positions[0]) if len(positions) == 1 and kept.all() else None
        return Packed(_blanked(buffer, gaps) for buffer in buffers) if buffers else compress(texts(), kept)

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
        counted = counted._replace(
            wording=counted.wording.noting(table=usual, date_order=request.date_order or date_order)
        )
    are_rows = counted.wording.noted("split") is None and len(counted.text_of) == kept.sum()
    if table.files or not (are_rows and kept.all()):
        arguments["source"] = np.array(table.files, object)[kept] if table.files else np.flatnonzero(kept)
    return counted.counts, (arguments if are_rows else of_rows(arguments, counted.text_of)) | counted.arguments(periods)

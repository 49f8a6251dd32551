"""A table with one dated text in each row."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from tpf_fast.basics.paths import is_path
from tpf_fast.formats.corpus_file import of_rows
from tpf_fast.periods.rules import single_period
from tpf_fast.readers.request import METADATA, PREPROCESSING, Parts, Request
from tpf_fast.readers.tables.documents import (
    cell_text,
    choose_columns,
    document_arguments,
    metadata_positions,
    wants_dates,
)
from tpf_fast.readers.tables.joining import joined
from tpf_fast.readers.tables.side_files import list_entries
from tpf_fast.readers.tables.table import Table
from tpf_fast.storage.disk import packed
from tpf_fast.storage.plain_text import naming
from tpf_fast.text.counting import count_known, count_terms
from tpf_fast.text.rules import Preprocessing
from tpf_fast.text.stream import Packed

_LONGEST_MEAN_TOKEN = 4  # words; a list of longer strings holds paragraphs


def _as_text(cell: Any) -> Any:
    """A text, or a list of tokens."""
    if isinstance(cell, list | np.ndarray) and all(isinstance(part, str) for part in cell):
        return "\n\n".join(cell) if sum(len(x.split()) for x in cell) > _LONGEST_MEAN_TOKEN * len(cell) else cell
    return cell


def _together(cells: tuple[Any, ...]) -> Any:
    """Each column is a paragraph, so that no n-gram joins a title to the body."""
    parts = [_as_text(cell) for cell in cells]
    lists = [part for part in parts if isinstance(part, list | np.ndarray)]
    texts = [text for part in parts if not isinstance(part, list | np.ndarray) and (text := cell_text(part))]
    if lists and not texts:
        return [token for part in lists for token in (*part, "")]
    return "\n\n".join([*texts, *(", ".join(map(str, part)) for part in lists)])


def _with_dates(table: Table, request: Request) -> tuple[Table, Request]:
    """Take in a file of dates: a list in the order of the texts, or a table to be joined."""
    if not is_path(request.period):
        return table, request
    with naming(request.period):
        found = list_entries(request.period, "date", len(table.files) or sum(map(len, table.chunks([0]))), request)
    if found:
        return table, replace(request, period=found[0])
    return joined(table, request), replace(request, period=None, id=None, date=None, needs_period=True)


def read_text_table(table: Table, request: Request) -> Parts:
    request.allow("a table of texts", "text", *METADATA, *PREPROCESSING)
    split = ("auto" if table.files else None) if request.split is ... else request.split
    rules = Preprocessing.among(vars(request) | {"split": split})
    width = len(table.names)
    table, request = _with_dates(table, request)
    request = replace(request, freq="auto") if table.files and request.freq is None else request
    named = table.separate(request.text)
    table.withhold(positions := table.positions(named[1:]))
    request = replace(request, text=next(iter(named), None))
    columns = choose_columns(table, request, wants_dates(request), "text")
    positions = list(dict.fromkeys([columns["text"], *positions]))
    frame = table.read(metadata_positions(table, request, columns) or positions[:1])
    arguments, kept = document_arguments(table, frame, columns, request)
    del frame

    def texts() -> Iterator[Any]:
        for chunk in table.chunks(sorted(positions)):
            cells = [chunk[position].tolist() for position in positions]
            if len(cells) > 1:
                yield from map(_together, zip(*cells, strict=True))
            else:
                yield from (cell if type(cell) is str else _as_text(cell) for cell in cells[0])

    is_packed = len(positions) == 1 and kept.all() and positions[0] < width
    source = Packed(table.buffers(positions[0])) if table.buffers and is_packed else compress(texts(), kept)
    if request.known is not None:
        wording, vocabulary = request.known()
        counts = count_known(source, int(kept.sum()), wording, vocabulary)
        return counts, arguments | {"vocabulary": vocabulary}
    if table.files or split is not None:
        arguments["source"] = np.array(table.files, object)[kept] if table.files else np.flatnonzero(kept)
    if split is None and "document_ids" in arguments:
        arguments["document_ids"] = packed(arguments["document_ids"])
    periods = arguments["period"] or single_period(len(kept))
    counted = count_terms(source, periods.codes, rules, request.progress)
    return counted.counts, (arguments if split is None else of_rows(arguments, counted.text_of)) | counted.arguments(
        periods
    )

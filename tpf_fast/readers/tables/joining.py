"""Texts in one table and their dates in another."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, tell
from tpf_fast.readers.finding.choosing import open_tables
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import NAMES, key, listed, position_of
from tpf_fast.readers.tables.documents import cell_labels
from tpf_fast.readers.tables.table import Table
from tpf_fast.storage.plain_text import naming


def _pairs(left: Table, right: Table, request: Request) -> list[tuple[int, int]]:
    """The columns that may hold the ids, the likeliest first."""
    if left.files:
        named = range(len(right.names)) if request.id is None else [position_of(right.names, request.id)]
        return [(left.known["id"], j) for j in named]
    if request.id is not None:
        return [(position_of(left.names, request.id), position_of(right.names, request.id))]
    shared = [(i, j) for i, a in enumerate(left.names) for j, b in enumerate(right.names) if key(a) == key(b) != ""]
    by_name = [(i, j) for i in left.candidates("id") for j in right.candidates("id")]
    ids = [pair for pair in shared if pair in by_name]
    return ids or by_name or [(i, j) for i, j in shared if key(left.names[i]) not in NAMES["text"] | NAMES["date"]]


def _rows(left: Table, ids: list[str], keys: list[str]) -> Array:
    """The row of `keys` for each id, or -1. A file may be called by its name or its path, with its suffix or not."""
    row_of = {text: row for row, text in enumerate(keys) if text}
    if left.files:
        row_of = {text.replace("\\", "/").removeprefix("./"): row for text, row in row_of.items()}
        row_of = {text.partition("/")[2]: row for text, row in row_of.items()} | row_of
        paths = map(PurePosixPath, left.files)
        names = [(str(path), str(path.with_suffix("")), path.name, own) for path, own in zip(paths, ids, strict=True)]
        return np.array([next((row_of[name] for name in own if name in row_of), -1) for own in names])
    return np.array([row_of.get(text, -1) for text in ids])


def joined(left: Table, request: Request) -> Table:
    """With the columns of the table in `request.period` on its right, matched by id."""
    path, own = request.period, replace(request, period=None, text=None, sheet=None)
    with naming(path):
        right = open_tables(path, own)
        date = right.choose({"date": request.date}, {})["date"]
        pairs = _pairs(left, right, request)
        if not pairs:
            raise ValueError(
                f"it shares no id with the texts; name one with {option('id')}. Its columns are "
                f"{listed(right.names)}, and those of the texts {listed(left.names)}"
            )
        side = right.read(range(len(right.names)))
    frame, found = left.read({i for i, _ in pairs}), []
    for i, j in pairs:
        ids, keys = (list(map(str, cell_labels(column))) for column in (frame[i], side[j]))
        found.append((_rows(left, ids, keys), ids, keys, i, j))
    rows, ids, keys, i, j = max(found, key=lambda item: len(set(item[0].tolist()) - {-1}))
    last_row = {text: row for row, text in enumerate(keys)}
    for row, text in enumerate(keys):
        if text and last_row[text] != row and not side.iloc[row].equals(side.iloc[last_row[text]]):
            raise ValueError(f"the id {text!r} stands twice in {path}; keep one, or name another {option('id')}")
    if (absent := rows < 0).all() or (absent.any() and not request.skip_undated):
        raise ValueError(
            f"the document {ids[absent.argmax()]!r} is not in {path} (one of {absent.sum():,}); add it there, "
            f"or leave such documents out with {option('skip_undated', True)}"
        )
    tell(f"Joining {path} to the texts on {right.names[j]!r}.")
    width, numbers = len(left.names), side.index
    side = side.reset_index(drop=True).reindex(rows).set_axis(frame.index).rename(columns=lambda column: width + column)

    def chunks(positions: list[int]) -> Iterator[Any]:
        done, theirs = 0, [position for position in positions if position >= width]
        for chunk in left.chunks([position for position in positions if position < width] or [i]):
            added = side.iloc[done : (done := done + len(chunk))]
            yield chunk.join(added[theirs].set_axis(chunk.index))[positions] if theirs else chunk

    # Of two columns with one name, the other table's counts, except for the id.
    hidden = {key(name) for column, name in enumerate(right.names) if column != j}
    names = [f"{name} (of the texts)" if key(name) in hidden else name for name in left.names]
    names += [
        f"{name} (of the dates)" if column == j and key(name) in map(key, names) else name
        for column, name in enumerate(right.names)
    ]
    known = {"id": i, "date": width + date} | ({} if request.text else left.choose({"text": None}, {}))

    def place(number: int) -> str:
        row = rows[np.argmax(frame.index == number)]
        return left.place(number) if row < 0 else f"{right.place(numbers[row])} of {path}"

    return replace(left, names=names, chunks=chunks, place=place, known=known)

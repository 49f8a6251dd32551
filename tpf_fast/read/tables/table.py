"""A table that can be read in chunks, any number of times."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.labels import is_missing, plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.read.date_origins import SPREADSHEET, Origin
from tpf_fast.read.tables.columns import listed
from tpf_fast.read.text.characters import Buffer

_CHUNK_ROWS = 2**15
_CHUNK_CHARACTERS = 2**21
_SAMPLE = 200
ROWS_A_FILE = 2**40
NO_ROWS = "there are no documents: the table has no rows below its header"


def _is_filled(value: Any) -> bool:
    if type(value) is str:
        return bool(value) and not value.isspace()
    return (
        len(value) > 0 if isinstance(value, list | np.ndarray) else not is_missing(value) and bool(str(value).strip())
    )


def numbered(unit: str) -> Callable[[int], str]:
    return f"{unit} {{:,}}".format


def concatenated(frames: list[Any]) -> Any:
    if not any(map(len, frames)):
        raise ValueError(NO_ROWS)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # about a column that is empty in one frame
        return require("pandas", "text").concat(frames)


@dataclass
class Table:
    """`chunks(positions)` gives DataFrames with those positions as columns and the user's row numbers as index."""

    names: list[str]
    chunks: Callable[[list[int]], Iterator[Any]]
    place: Callable[[int], str] = numbered("row")  # noqa: RUF009  # a row number in the user's words
    roles: dict[str, list[int]] = field(default_factory=dict)  # the columns of the roles that need no guess
    made: int = 0  # so many of the first columns are of our own making
    carried: list[int] = field(default_factory=list)  # the columns that are kept unasked
    origin: Origin = SPREADSHEET  # of dates that are plain numbers
    doubts: dict[int, str] = field(default_factory=dict)  # what a column holds, if it may be misread as a date
    is_matrix: bool = False  # it describes the rows of one
    is_dated: bool = False  # that matrix has periods already
    files: list[str] = field(default_factory=list)  # of the rows, if each is a text file
    parts: list[str] = field(default_factory=list)  # the files that it is made of, if there are several
    buffers: Callable[[int], Iterator[Buffer] | None] = lambda _: None  # a column as UTF-8, if that comes at no cost
    has_strays: Callable[[], bool] = lambda: False  # its few undated rows are no documents, such as a site's index
    check: Callable[[int], None] = lambda _: None  # refuses a column that cannot play a required role

    def read(self, positions: Iterable[int]) -> Any:
        return concatenated(list(self.chunks(sorted(set(positions)) or [0])))

    def part_of(self, numbers: Any) -> Any:
        """Which file the rows of these numbers are in."""
        return numbers if self.files else numbers // ROWS_A_FILE

    @cached_property
    def sample(self) -> list[list[Any]]:
        """Some of each column's first values that are not blank."""
        frame = concatenated(list(islice(self.chunks(list(range(len(self.names)))), 1)))
        present = (
            own.dropna().tolist() if own.dtype.kind in "iuf" else [x for x in own.tolist() if _is_filled(x)]
            for _, own in frame.items()
        )
        return [values[:: len(values) // _SAMPLE + 1] for values in present]


def in_chunks(records: Iterable[tuple[int, list[Any]]], positions: list[int]) -> Iterator[Any]:
    """DataFrames of bounded size from pairs of a row number and that row's values at `positions`."""
    pandas, remaining = require("pandas", "text"), iter(records)
    while True:
        numbers, rows, characters = [], [], 0
        for number, row in islice(remaining, _CHUNK_ROWS):
            numbers.append(number)
            rows.append(row)
            characters += sum(len(cell) for cell in row if type(cell) is str)
            if characters > _CHUNK_CHARACTERS:
                break
        if not rows:
            return
        yield pandas.DataFrame(rows, numbers, positions, object)


def frame_table(frame: Any, numbers: Any = None, **fields: Any) -> Table:
    """A DataFrame as a table. A named or dated index counts as a column."""
    if (
        any(name is not None and name not in frame.columns for name in frame.index.names)
        or frame.index.dtype.kind == "M"
        or str(frame.index.dtype).startswith("period")
    ):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    frame = frame.set_axis(range(len(names)), axis=1).set_axis(range(len(frame)) if numbers is None else numbers)
    starts = range(0, len(frame), _CHUNK_ROWS)
    return Table(
        names, lambda positions: (frame.iloc[start : start + _CHUNK_ROWS, positions] for start in starts), **fields
    )


def loaded_table(names: list[str], columns: list[Any], **fields: Any) -> Table:
    """Of a format that is read whole. Its rows count from 1."""
    frame = require("pandas", "text").DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    for _, column in frame.items():
        for row, cell in enumerate(column.tolist() if column.dtype.kind == "O" else (), 1):
            if isinstance(cell, str) and len(cell) > limits.MAX_CELL:
                raise limits.long_cell(f"row {row:,}")
    return frame_table(frame, range(1, len(frame) + 1), **fields)


def records_table(records: Iterable[tuple[int, dict[str, str]]], unit: str, **fields: Any) -> Table:
    """Of records with their numbers, each with the fields that it happens to have."""
    if not (held := list(records)):
        raise ValueError("there are no records in it; export them again")
    names = list(dict.fromkeys(name for _, record in held for name in record))

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [record.get(names[i]) for i in positions]) for n, record in held), positions)

    return Table(names, chunks, numbered(unit), **fields)


def stacked(tables: list[Table], files: list[str]) -> Table:
    """One below the other. Columns are matched by name, and one that some files lack is missing in their rows."""
    first_names = {plain_name(name): name for table in reversed(tables) for name in reversed(table.names)}
    keys = {
        plain: i for i, plain in enumerate(dict.fromkeys(plain_name(name) for table in tables for name in table.names))
    }
    names = [first_names[plain] for plain in keys]
    own = [{keys[plain_name(name)]: i for i, name in reversed(list(enumerate(table.names)))} for table in tables]
    settled = [{role: [keys[plain_name(x.names[i])] for i in at] for role, at in x.roles.items()} for x in tables]
    roles = {role: max(x.get(role, []) for x in settled) for role in settled[0]} if all(settled) else {}
    if not roles:
        tell(f"Reading {len(tables):,} tables as one.")

    def chunks(positions: list[int]) -> Iterator[Any]:
        for number, (file, table, position_of) in enumerate(zip(files, tables, own, strict=True)):
            present = [position for position in positions if position in position_of]
            with naming(file):
                for frame in table.chunks([position_of[position] for position in present] or [0]):
                    frame = frame.iloc[:, : len(present)].set_axis(present, axis=1).reindex(columns=positions)
                    yield frame.set_axis(frame.index + number * ROWS_A_FILE)

    def check(position: int) -> None:
        for file, table, position_of in zip(files, tables, own, strict=True):
            if position not in position_of:
                raise ValueError(
                    f"{file} has no column {names[position]!r}; rename one of {listed(table.names)}, or leave it out"
                )

    def place(number: int) -> str:
        return f"{tables[number // ROWS_A_FILE].place(number % ROWS_A_FILE)} of {files[number // ROWS_A_FILE]!r}"

    made = min(table.made for table in tables)
    return Table(names, chunks, place, roles, made, origin=tables[0].origin, parts=files, check=check)

"""CSV, TSV and their kin.

The csv module splits the records, because pandas' chunked reader pads short rows and cuts long ones
without a word. Rows are numbered as a spreadsheet shows them.
"""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO, Any, Self

from tpf_fast.basics import limits
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.read.formats.plain_csv import plain_csv
from tpf_fast.read.source import Source
from tpf_fast.read.tables.bibliography import scheme_of
from tpf_fast.read.tables.columns import HEADER_ROWS, NAMES, find_header, unnamed
from tpf_fast.read.tables.table import Table, in_chunks

DELIMITERS = ",;\t|"
_LONGEST_FIELD = 2**31 - 1


def _trimmed(row: list[str]) -> int:
    """The width without empty cells at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


class _Rows:
    """csv's reader, which stops at a row that is past the limit on a cell."""

    def __init__(self, file: IO[str], done: int = 0, **options: Any) -> None:
        self._file, self._room, self.number, self.line = file, 0, done, ""
        self._reader = csv.reader(iter(self._next_line, None), skipinitialspace=True, **options)

    def _next_line(self) -> str | None:
        self.line = (line := self._file.readline(self._room + 1)) or self.line
        self._room -= len(line)
        if self._room < 0:
            raise limits.long_cell(f"row {self.number + 1:,}")
        return line.rstrip("\x1a") if line else None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> list[str]:
        self._room = limits.MAX_CELL
        row = next(self._reader)
        self.number += 1
        return row


@dataclass(frozen=True)
class _Layout:
    source: Source
    delimiter: str
    header: int = 0  # the number of rows above it, or -1 if there is none
    row_names: bool = False  # R writes them without a header cell
    quoting: dict[str, Any] = field(default_factory=dict)

    def sample(self) -> list[list[str]]:
        """A row that seems too long ends it: the delimiter or the quoting may be the wrong one."""
        rows: list[list[str]] = []
        with self.source.open() as file:
            try:
                rows.extend(islice(_Rows(file, delimiter=self.delimiter), 2 * HEADER_ROWS))
            except limits.TooLong:
                if not rows:
                    raise
        return rows

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The header and the rows below it, without blank ones, checked against the header's width."""
        with self.source.open() as file:
            options = {"delimiter": self.delimiter, **self.quoting}
            for _ in islice(_Rows(file, **options), above := max(self.header, 0)):
                pass
            reader = _Rows(file, above, strict=True, **options)
            try:
                header = next(filter(_trimmed, reader))
                names = [""] * self.row_names + header
                yield from [(reader.number, names)] * (1 + (self.header < 0))
                for row in reader:
                    number = reader.number
                    if len(row) > len(names) and _trimmed(row) > len(names):
                        raise ValueError(
                            f"row {number:,} has {_trimmed(row)} fields, but the header has {len(names)}; "
                            f"put quotes round texts that contain {self.delimiter!r}"
                        )
                    if (row != header or self.header < 0) and _trimmed(row):
                        if len(row) < _trimmed(names) and not reader.line.endswith(("\n", "\r")):
                            raise ValueError(f"the file ends in the middle of row {number:,}; copy or write it again")
                        yield number, row
            except csv.Error as error:
                raise ValueError(
                    f"the quotes of row {reader.number + 1:,} do not close properly ({error}); the file is cut short, "
                    'or a quote inside a text is not doubled as ""'
                ) from None

    def chunks(self, positions: list[int]) -> Iterator[Any]:
        records = self.records()
        names = next(records)[1]
        needed = max(positions, default=0) + 1
        sampling = len(positions) == len(names) > 2

        def picked(number: int, row: list[str]) -> tuple[int, list[str]]:
            if len(row) < needed:
                if len(row) > 1 and not sampling:
                    raise ValueError(f"row {number:,} has {len(row)} fields, but the header has {len(names)}; mend it")
                row = row + [""] * needed
            return number, [row[position] for position in positions]

        return in_chunks((picked(*record) for record in records), positions)


def starts_as_table(source: Source) -> bool:
    """Of a file with a text's suffix."""
    wanted = set(map(plain_name, source.request.columns))
    for cells in (source.start.splitlines()[0].split(delimiter) for delimiter in DELIMITERS):
        roles = sum(not names.isdisjoint(map(plain_name, cells)) for names in NAMES.values())
        if len(cells) > 1 and (
            roles > 1 or scheme_of(cells) or len(wanted.intersection(map(plain_name, cells))) > (not roles)
        ):
            return all(len(cell) <= 40 for cell in cells)
    return False


def _find_layout(source: Source) -> _Layout:
    """Prose has commas too, so a header needs known names, or rows below it that are even or dated."""
    found = []
    for delimiter in DELIMITERS:
        rows = (layout := _Layout(source, delimiter)).sample()
        if header := find_header(rows, source.request.columns):
            body = [row for row in rows[header.row + 1 :] if _trimmed(row)]
            extra = [len(row) - len(rows[header.row] if header.row >= 0 else body[0]) for row in body]
            labels = {row[0] for row in body if len(row[0]) < 40}
            row_names = set(extra) == {1} and len(labels) == len(body) and any(row[-1].strip() for row in body)
            # The Web of Science ends each row, but not the header, with a tab.
            extra = (
                extra
                if row_names
                else [n * any(map(str.strip, x[-n:])) if n > 0 else n for n, x in zip(extra, body, strict=True)]
            )
            even = extra.count(row_names) / len(extra) if extra else header.known
            is_dated = 2 * sum(any(map(looks_dated, row[:9])) for row in body[:9]) > len(body[:9])
            if header.wanted or header.known > 1 or even > 0.6 or is_dated:
                layout = replace(layout, header=header.row, row_names=row_names)
                found.append(((*header[:3], even), layout, rows[: max(header.row, 0)]))
    if not found:
        raise ValueError(
            "this is text, but no table or other format that we read: it has no header row with two or more columns, "
            "such as date,text. For files that are one document each, give their folder"
        )
    _, layout, above = max(found, key=lambda item: item[0])
    if any(map(_trimmed, above)):
        tell(f"Taking row {layout.header + 1} as the header, and leaving out what stands above it.")
    return layout


def _with_quoting(layout: _Layout) -> _Layout:
    """The way of quoting under which the whole file is regular. Tabs and pipes often come with none at all."""
    options: list[dict[str, Any]] = [{}, {"escapechar": "\\"}]
    if layout.delimiter in "\t|" and not any(cell[:1] == '"' for cell in _first_line(layout)):
        options.append({"quoting": csv.QUOTE_NONE})
    sizes: list[tuple[int, _Layout]] = []
    errors = []
    for quoting in options:
        candidate = replace(layout, quoting=quoting)
        if "escapechar" in quoting and sizes:
            continue
        try:
            widths = [len(row) for _, row in candidate.records()]
            if "quoting" not in quoting or min(widths) >= widths[0]:
                sizes.append((len(widths), candidate))
        except UnicodeError:
            raise
        except ValueError as error:
            errors.append(error)
    if not sizes:
        raise errors[0]
    return max(sizes, key=lambda item: item[0])[1]


def _first_line(layout: _Layout) -> list[str]:
    with suppress(StopIteration):
        return next(replace(layout, quoting={"quoting": csv.QUOTE_NONE}).records())[1]
    return []


def lift_field_limit() -> None:
    """The csv module has one limit for the whole process, and a speech can be longer."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_FIELD))


def open_delimited(source: Source) -> Table:
    lift_field_limit()
    layout = _find_layout(source)
    if layout.header == 0 and not layout.row_names:
        header = layout.sample()[0]
        if plain := plain_csv(source.path, source.encoding, layout.delimiter, header, source.request.threads):
            return Table([name.strip() for name in header], plain.chunks, buffers=plain.buffers)
    layout = _with_quoting(layout)
    names = [name.strip() for name in next(layout.records())[1]]
    return Table(names if layout.header >= 0 else unnamed(len(names)), layout.chunks)

"""CSV, TSV and their kin: where the table stands in the file. Rows are numbered as a spreadsheet shows them."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.periods.date_forms import looks_dated
from tpf_fast.read.formats.csv_rows import Dialect, Rows, StrayQuote, first_rows, row_blocks, split_rows
from tpf_fast.read.plain_text import as_utf8, blocks
from tpf_fast.read.source import Source
from tpf_fast.read.tables.bibliography import scheme_of
from tpf_fast.read.tables.columns import HEADER_ROWS, NAMES, find_header, unnamed
from tpf_fast.read.tables.table import Table
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.lexicon import as_bytes
from tpf_fast.runtime.threads import ThreadPool, available_cores

DELIMITERS = ",;\t|"


def _trimmed(row: list[str]) -> int:
    """The width without empty cells at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _objects(column: Any) -> Array:
    """A repeated cell is one object."""
    coded = _whole(column).dictionary_encode()
    return np.asarray(coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()])


def _buffer(column: Any) -> Buffer:
    _, offsets, data = (whole := _whole(column)).buffers()
    bounds = np.frombuffer(offsets, np.int32, len(whole) + 1, 4 * whole.offset).astype(np.int64)
    return Buffer(as_bytes(np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]]), bounds - bounds[0])


def _without_title(read: Callable[[int], bytes], lines: int) -> Callable[[int], bytes]:
    """Blank so many lines at the top."""

    def read_on(size: int) -> bytes:
        nonlocal lines
        *top, rest = re.split(rb"\r\n?|\n", read(size), maxsplit=lines) if lines else [read(size)]
        lines = 0
        return b"\n" * len(top) + rest

    return read_on


@dataclass
class _Layout:
    source: Source
    dialect: Dialect
    header: int  # the number of rows above it, or -1 if there is none
    names: list[str]  # or the cells of the first row
    title: int = 0  # lines above the header that are blanked, as their quotes are not in order
    ends: list[int] = field(default_factory=list)

    def quoted(self, quotes: str | None) -> "_Layout":
        return replace(self, dialect=self.dialect._replace(quotes=quotes), ends=[])

    def blocks(self) -> Iterator[bytes]:
        with as_utf8(self.source.path, self.source.encoding) as read:
            yield from row_blocks(_without_title(read, self.title), self.dialect, self.ends)

    def rows(self, threads: int = 1) -> Iterator[tuple[list[Rows], int]]:
        """Yield each block's rows by their width, with their numbers in the file, and that of a row without an end."""
        done, faults = 0, list[ValueError]()

        def sound_blocks() -> Iterator[bytes]:
            try:
                yield from self.blocks()
            except (StrayQuote, limits.TooLong) as fault:  # its row is known once those above are split
                faults.append(fault)

        def split(block: bytes) -> tuple[list[Rows], bool]:
            return split_rows(block, self.dialect, len(self.names)), block.endswith((b"\n", b"\r"))

        with ThreadPool(threads) as pool:
            for found, is_closed in pool.map(split, sound_blocks()):
                numbered = [Rows(numbers + done + 1, cells) for numbers, cells in found]
                done += sum(len(numbers) for numbers, _ in found)
                yield numbered, 0 if is_closed else done
        if faults and isinstance(faults[0], limits.TooLong):
            raise limits.long_cell(f"row {done + 1:,}")
        if faults:
            raise ValueError(
                f"the quotes of row {done + 1:,} do not close properly; the file is cut short, or a quote inside a "
                'text is not doubled as ""'
            )

    def _of_documents(self, rows: Rows) -> Rows:
        """Leave out what stands above them, blank rows, and the header where it comes again."""
        rows, width = rows.where(rows.numbers > self.header + 1), rows.cells.num_columns
        again = [dict(enumerate(self.names))] if self.header >= 0 and width == len(self.names) else []
        return rows.where(~rows.like(dict.fromkeys(range(width), ""), *again))

    def _check(self, rows: Rows, needed: int, unended: int) -> None:
        """A row may lack the columns that nobody needs. One of a single cell is a note, such as a source."""
        own, width = rows.cells.num_columns, len(self.names)
        if rows.cells.nbytes > limits.MAX_CELL and len(longest := rows.numbers[rows.lengths() > limits.MAX_CELL]):
            raise limits.long_cell(f"row {longest[0]:,}")
        if own > width and len(longer := rows.numbers[~rows.blank_from(width)]):
            raise ValueError(
                f"row {longer[0]:,} has {own} fields, but the header has {width}; "
                f"put quotes round texts that contain {self.dialect.delimiter!r}"
            )
        if own < _trimmed(self.names) and unended in rows.numbers:
            raise ValueError(f"the file ends in the middle of row {unended:,}; copy or write it again")
        if 1 < own < needed and len(rows.numbers):
            raise ValueError(f"row {rows.numbers[0]:,} has {own} fields, but the header has {width}; mend it")

    def _columns(self, positions: list[int], threads: int = 1) -> Iterator[Rows]:
        arrow, is_sample = require("pyarrow", "text"), len(positions) == len(self.names) > 2
        for found, unended in self.rows(threads):
            parts = []
            for rows in map(self._of_documents, found):
                self._check(rows, 0 if is_sample else max(positions) + 1, unended)
                width, blank = rows.cells.num_columns, arrow.repeat("", len(rows.numbers))
                columns = [rows.cells[i] if i < width else blank for i in positions]
                parts.append(Rows(rows.numbers, arrow.table(columns, list(map(str, positions)))))
            numbers, cells = parts[0]
            if parts[1:]:
                order = np.argsort(numbers := np.concatenate([part.numbers for part in parts]))
                numbers, cells = numbers[order], arrow.concat_tables([part.cells for part in parts]).take(order)
            if len(numbers):
                yield Rows(numbers, cells)

    def chunks(self, positions: list[int]) -> Iterator[Any]:
        threads = min(self.source.request.threads or available_cores(), 2) if len(positions) < len(self.names) else 1
        for numbers, cells in self._columns(positions, threads):
            objects = np.array(list(map(_objects, cells.columns)), object).T
            yield require("pandas", "text").DataFrame(objects, numbers, positions, object)

    def buffers(self, position: int) -> Iterator[Buffer]:
        return (_buffer(rows.cells[0]) for rows in self._columns([position]))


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


def _sample(source: Source, delimiter: str) -> tuple[Dialect, list[list[str]]]:
    """Return the first rows, under the first way of quoting that fits them."""
    is_spaced = bool(re.search(f'{re.escape(delimiter)} +"[^"\r\n{re.escape(delimiter)}]', source.start))
    for quotes in ("doubled", "escaped", None):
        dialect = Dialect(delimiter, quotes, is_spaced)
        with as_utf8(source.path, source.encoding) as read, suppress(StrayQuote, limits.TooLong):
            return dialect, first_rows(read, dialect, 2 * HEADER_ROWS)
    raise limits.long_cell("one of the first rows")


def _find_layout(source: Source) -> _Layout:
    """Prose has commas too, so a header needs known names, or rows below it that are even or dated."""
    found = []
    for delimiter in DELIMITERS:
        dialect, rows = _sample(source, delimiter)
        if header := find_header(rows, source.request.columns):
            body = [row for row in rows[header.row + 1 :] if _trimmed(row)]
            names = rows[header.row] if header.row >= 0 else body[0]
            extra = [len(row) - len(names) for row in body]
            labels = {row[0] for row in body if len(row[0]) < 40}
            # R writes the rows' names without a header cell.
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
                layout = _Layout(
                    source,
                    dialect,
                    header.row,
                    [""] * row_names + [name.strip().strip('"' * (not dialect.quotes)) for name in names],
                )
                layout.title = 0 if dialect.quotes else max(header.row, 0)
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


def _is_regular(layout: _Layout) -> bool:
    """Without quotes, nothing but the rows' widths can speak against a layout."""
    if layout.dialect.quotes is None:
        others = (rows for found, _ in layout.rows() for rows in found[1:])
        width = len(layout.names)
        return all(x.blank_from(width * (x.cells.num_columns > width))[x.numbers > layout.header].all() for x in others)
    with suppress(StrayQuote, limits.TooLong):
        return sum(map(len, layout.blocks())) > 0
    return False


def _with_quoting(layout: _Layout) -> _Layout:
    """Take the way of quoting under which the whole file is regular. Tabs and pipes often come with none at all."""
    may_lack_quotes = layout.dialect.delimiter in "\t|" and not layout.source.start.startswith('"')
    if not may_lack_quotes and not any(b"\\" in block for block in blocks(layout.source.path)):
        return layout.quoted("doubled")  # the only way; reading will check it
    for quotes in (*["in one line", None] * may_lack_quotes, "doubled", "escaped"):
        if _is_regular(candidate := layout.quoted(quotes)):
            return candidate
    for _ in layout.quoted("doubled").rows():  # up to the error
        pass
    return layout


def open_delimited(source: Source) -> Table:
    layout = _with_quoting(_find_layout(source))
    names = layout.names if layout.header >= 0 else unnamed(len(layout.names))
    return Table(names, layout.chunks, buffers=layout.buffers)

"""The rows of a CSV file, split by Arrow.

Arrow, like pandas, lets a stray quote swallow the rows below it without a word. So it gets blocks of rows whose quotes
a pattern has found in order.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require

_FIRST_BLOCK, _BLOCK = 2**18, 3 * 2**20  # bytes; the first serves as a sample
_IN_QUOTES = {  # what may stand between a cell's quotes
    "doubled": r'[^"]*+(?:""[^"]*+)*+',
    "in one line": r'[^"\n]*+(?:""[^"\n]*+)*+',
    "escaped": r'[^"\\]*+(?:(?:\\.|"")[^"\\]*+)*+',
}


class StrayQuote(ValueError):
    """The row below those that were given has one."""


class Dialect(NamedTuple):
    delimiter: str
    quotes: str | None = "doubled"  # a key of _IN_QUOTES
    is_spaced: bool = False  # spaces may stand before a cell's quotes, as in `1990, "tax, war"`

    def pattern(self, form: str) -> re.Pattern[bytes]:
        """In `form`, OPEN stands for a quoted cell up to its last quote, and MARK for the delimiter."""
        parts = {
            "ROW": r"CELL(?:MARKCELL)*+(?:\r?\n|\r(?=.))",
            "CELL": r'(?:GAPOPEN"|(?!GAP")[^\r\nMARK]*+)' if self.quotes else r"[^\r\nMARK]*+",
            "OPEN": f'"{_IN_QUOTES[self.quotes]}' if self.quotes else "(?!)",
            "GAP": " *+" if self.is_spaced else "",
            "MARK": re.escape(self.delimiter),
        }
        for name, part in parts.items():
            form = form.replace(name, part)
        return re.compile(form.encode(), re.DOTALL)

    def _rows_in_pairs(self, block: bytes) -> int:
        """Pass quickly over rows in which every quote opens or closes a cell, as the pattern is slower."""
        data, beside = np.frombuffer(block, np.uint8), list(f'{self.delimiter}"\r\n'.encode())
        quotes, end = np.flatnonzero(data == ord('"')), block.rfind(b"\n")
        while end >= 0 and (before := int(quotes.searchsorted(end))) % 2:
            end = block.rfind(b"\n", 0, quotes[before - 1])
        quotes = quotes[quotes < end]
        outside = np.append(quotes[::2][quotes[::2] > 0] - 1, quotes[1::2] + 1)
        return (end + 1) * bool(np.isin(data[outside], beside).all())

    def whole_rows(self, block: bytes) -> int:
        """Return the length of the rows that the block starts with."""
        if self.quotes is None or b'"' not in block:
            return max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        end = self._rows_in_pairs(block) if self.quotes == "doubled" else 0
        return match.end() if (match := self.pattern("(?:ROW)++").match(block, end)) else end


def row_blocks(read: Callable[[int], bytes], dialect: Dialect, ends: list[int]) -> Iterator[bytes]:
    """Yield whole rows. `ends` keeps where the blocks were cut, which spares a later pass the search."""
    rest, number = b"", 0
    while more := read(max(_BLOCK if number else _FIRST_BLOCK, len(rest))):
        block = rest + more
        if number == len(ends):
            ends.append(dialect.whole_rows(block))
        if ends[number]:
            yield block[: ends[number]]
        rest, number = block[ends[number] :], number + 1
        if not dialect.pattern(r"(?:CELLMARK)*+(?:CELL[\r\x1a]?|GAPOPEN\\?)").fullmatch(rest):
            raise StrayQuote
        if len(rest) > limits.MAX_CELL and len(rest.decode(errors="ignore")) > limits.MAX_CELL:
            raise limits.TooLong
    if rest := rest.rstrip(b"\x1a"):
        if not dialect.whole_rows(rest + b"\n"):
            raise StrayQuote
        yield rest


class Rows(NamedTuple):
    """Some rows of a block that are equally wide."""

    numbers: Array  # from 0, within the block
    cells: Any  # Arrow's table of strings

    def where(self, flags: Array) -> "Rows":
        return self if flags.all() else Rows(self.numbers[flags], self.cells.take(np.flatnonzero(flags)))

    def like(self, *wanted: dict[int, str]) -> Array:
        """Flag the rows that have, in each of these columns, a cell that is wanted there, apart from spaces."""
        arrow, compute = require("pyarrow", "text"), require("pyarrow.compute", "text")
        rows, first = np.arange(len(self.numbers)), min(islice(wanted[0], 5), key=self._size, default=None)
        for i in () if first is None else (first, *wanted[0]):  # a narrow column rules most rows out
            if not len(rows):
                break
            column = self.cells[i] if len(rows) == len(self.numbers) else self.cells[i].take(rows)
            values = arrow.array([cells[i] for cells in wanted], arrow.string())
            rows = rows[np.asarray(compute.is_in(compute.utf8_trim(column, ' \t\r\n\xa0\ufeff"'), values))]
        return np.bincount(rows, minlength=len(self.numbers)) > 0

    def _size(self, column: int) -> int:
        return int(self.cells[column].get_total_buffer_size())

    def lengths(self) -> Array:
        """Count each row's characters."""
        return np.asarray(sum(require("pyarrow.compute", "text").utf8_length(x).to_numpy() for x in self.cells.columns))

    def blank_from(self, first: int) -> Array:
        return self.like(dict.fromkeys(range(first, self.cells.num_columns), ""))


def _parsed(block: bytes, dialect: Dialect, width: int, others: list[Any]) -> Any:
    arrow, csv = require("pyarrow", "text"), require("pyarrow.csv", "text")

    def put_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    names = list(map(str, range(width)))
    return csv.read_csv(
        arrow.py_buffer(block),
        csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
        csv.ParseOptions(
            delimiter=dialect.delimiter,
            quote_char='"' if dialect.quotes else False,
            escape_char="\\" if dialect.quotes == "escaped" else False,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=put_aside,
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, arrow.string()), check_utf8=False),
        memory_pool=arrow.system_memory_pool(),  # its own keeps what threads have freed
    )


def split_rows(block: bytes, dialect: Dialect, width: int) -> list[Rows]:
    """Return the rows of each width, and first those of this one. A blank line has it."""
    others, by_width = list[Any](), defaultdict[int, list[Any]](list)
    if dialect.is_spaced:
        block = dialect.pattern(r'(?<![^\r\nMARK])GAP(OPEN")').sub(rb"\1", block)
    cells = _parsed(block, dialect, width, others)
    for row in others:
        by_width[row.actual_columns].append(row)
    found = [Rows(np.delete(np.arange(len(cells) + len(others)), [row.number - 1 for row in others]), cells)]
    for own, rows in by_width.items():
        lines = "".join(f"{row.text}\n" for row in rows).encode()
        found.append(Rows(np.array([row.number - 1 for row in rows]), _parsed(lines, dialect, own, [])))
    return found


def first_rows(read: Callable[[int], bytes], dialect: Dialect, most: int) -> list[list[str]]:
    """Return so many, unless they are very long."""
    head, enough = b"", dialect.pattern(f"(?:ROW){{{most}}}+")
    for block in row_blocks(read, dialect, []):
        head += block
        if (match := enough.match(head)) or len(head) > _BLOCK:
            head = match[0] if match else head
            break
    rows: dict[int, list[str]] = {}
    for numbers, cells in split_rows(head, dialect, 1) if head else ():
        columns = (column.to_pylist() for column in cells.columns)
        rows.update(zip(numbers.tolist(), map(list, zip(*columns, strict=True)), strict=True))
    return [rows[number] for number in sorted(rows)]

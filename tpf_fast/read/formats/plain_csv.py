"""The quick way through a large CSV file in which nothing is odd.

Arrow's parser forgives stray quotes, so a kernel has to look the file over anyway; it then knows where the cells are.
Files with such quotes, repeated headers, or blank or uneven rows go to the csv module, which names the row.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.extras import require
from tpf_fast.read.plain_text import open_bytes
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.lexicon import Lexicon, as_bytes
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import WINDOW, plain_bytes
from tpf_fast.runtime.threads import ThreadPool, available_cores

SMALLEST = 2**20  # bytes; below this the csv module takes no time
_FIRST_BLOCK, _BLOCK = SMALLEST, 2**22  # the first serves as a sample
_QUOTE, _TAB, _LF, _CR = b'"\t\n\r'


@inline
def _next_mark(data: Array, i: int, stop: int, mark: int) -> int:
    """The first quote, control character or `mark` from i on, or else `stop`."""
    while i + WINDOW <= stop:
        run = plain_bytes(data, i, mark)
        i += run
        if run < WINDOW:
            return i
    while i < stop and data[i] >= 32 and data[i] != _QUOTE and data[i] != mark:
        i += 1
    return i


@kernel
def find_cells(data: Array, delimiter: int, width: int, starts: Array) -> tuple[int, int]:
    """The number of complete rows, or -1 if one is odd, and that of line breaks in quotes.

    `starts` gets the first byte of each cell, and of what follows the last.
    """
    i, size, cells, rows, filled, breaks, starts[0] = 0, len(data), 0, 0, False, 0, 0
    while i < size:
        first = i + (data[i] == _QUOTE)
        filled |= first < size and 32 < data[first] < 127 and data[first] != delimiter and data[first] != _QUOTE
        while i < size and data[i] == _QUOTE:  # a doubled quote closes and opens
            i = _next_mark(data, i + 1, size, _QUOTE)
            while i < size and data[i] != _QUOTE:
                breaks += data[i] == _LF
                i = _next_mark(data, i + 1, size, _QUOTE)
            i += 1
        if i == first:
            i = _next_mark(data, i, size, delimiter)
            while i < size and data[i] == _TAB != delimiter:
                i = _next_mark(data, i + 1, size, delimiter)
        i += i + 1 < size and data[i] == _CR and data[i + 1] == _LF
        if i + 1 >= size and (i >= size or data[i] == _CR):
            break
        cells += 1
        if data[i] == _LF and cells == (rows + 1) * width and filled:
            rows, filled = rows + 1, False
        elif data[i] != delimiter:
            return -1, breaks
        starts[cells] = i = i + 1
    return rows, breaks


@kernel
def copy_cells(data: Array, starts: Array, width: int, column: int, out: Array, bounds: Array) -> None:
    """One column, without its quotes and without the spaces that the csv module skips."""
    size, bounds[0] = 0, 0
    for row in range(len(bounds) - 1):
        i, stop = starts[row * width + column], starts[row * width + column + 1] - 1
        stop -= stop > i and data[stop - 1] == _CR
        if data[i] == _QUOTE:
            i, stop = i + 1, stop - 1
        else:
            while i < stop and data[i] == 32:
                i += 1
        while i < stop:
            end = min(_next_mark(data, i, stop, _QUOTE) + 1, stop)
            source, target = data[i:end], out[size : size + end - i]
            for j in range(len(source)):
                target[j] = source[j]
            size, i = size + end - i, end + (data[end - 1] == _QUOTE)
        bounds[row + 1] = size


def _strings(cells: Buffer) -> Array:
    """A repeated cell is one object."""
    numbers = (distinct := Lexicon()).number(cells.data, cells.bounds[:-1], cells.bounds[1:])
    return np.asarray(np.array(distinct.texts(0), object)[numbers])


class PlainCsv(NamedTuple):
    path: PathLike
    encoding: str
    delimiter: str
    width: int
    threads: int | None
    sizes: list[int]  # in bytes: of the header, and then of runs of whole rows

    def _blocks(self) -> Iterator[bytes]:
        with open_bytes(self.path) as file:
            file.read(self.sizes[0])
            for block in map(file.read, self.sizes[1:]):
                block = block if self.encoding == "utf-8" else block.decode(self.encoding).encode()
                yield block if block.endswith(b"\n") else block + b"\n"

    def _columns(self, block: bytes, positions: list[int], pool: ThreadPool) -> Iterator[Buffer]:
        data, starts = np.frombuffer(block, np.uint8), pool.scratch("cells", 4 * max(self.sizes) + 2, dtype=np.int64)
        rows = find_cells(data, ord(self.delimiter), self.width, starts)[0]
        if rows < 1 or starts[rows * self.width] < len(data):
            raise ValueError("the file changed while it was read; try again")
        for position in positions:
            out, bounds = np.empty(len(data), np.uint8), np.empty(rows + 1, np.int64)
            copy_cells(data, starts, self.width, position, out, bounds)
            yield Buffer(as_bytes(out[: bounds[-1]]), bounds)

    def chunks(self, positions: list[int]) -> Iterator[Any]:
        pandas, row = require("pandas", "text"), 2
        with ThreadPool(min(self.threads or available_cores(), 2) if len(positions) < self.width else 1) as pool:
            for cells in pool.map(lambda x: list(map(_strings, self._columns(x, positions, pool))), self._blocks()):
                yield pandas.DataFrame(
                    np.array(cells, object).T, range(row, row := row + len(cells[0])), positions, object
                )

    def buffers(self, position: int) -> Iterator[Buffer]:
        pool = ThreadPool(1)
        return (next(self._columns(block, [position], pool)) for block in self._blocks())


def plain_csv(path: PathLike, encoding: str, delimiter: str, header: list[str], threads: int | None) -> PlainCsv | None:
    """If the header is the first line, and the file is large and regular."""
    if encoding not in ("utf-8", "cp1252") or any("\n" in name or "\r" in name for name in header):
        return None
    name = re.escape(initial := header[0].partition('"')[0].encode(encoding))
    again, starts = re.compile(b' *"?' + name + (b"" if '"' in header[0] else b'"?[,;|\t]')), np.empty(0, np.int64)
    with open_bytes(path) as file:
        sizes, rest = [len(first := file.readline(_BLOCK))], b""
        if not first.endswith(b"\n") or b"\r" in first[:-2]:
            return None
        while (more := file.read(_BLOCK if sizes[1:] or rest else _FIRST_BLOCK)) or rest:
            block = rest + (more or b"\n")
            if len(block) > limits.MAX_CELL or (len(sizes) == 1 and len(block) < SMALLEST):
                return None
            starts = starts if len(starts) > len(block) else np.empty(2 * len(block), np.int64)
            rows, breaks = find_cells(data := np.frombuffer(block, np.uint8), ord(delimiter), len(header), starts)
            # Between tabs or pipes, quotes that span lines may be no quoting at all.
            if rows < 0 or (breaks and delimiter in "\t|") or (not more and rows == 0):
                return None
            firsts, done = starts[: rows * len(header) : len(header)], int(starts[rows * len(header)])
            leads = data[np.minimum(firsts + (data[firsts] == _QUOTE), len(data) - 1)]
            suspects = firsts[(leads == 32) | (leads == initial[0])] if initial else firsts
            if any(map(partial(again.match, block), suspects.tolist())):  # the header, once more
                return None
            sizes, rest = sizes + [done] * (done > 0), block[done:]
    return PlainCsv(path, encoding, delimiter, len(header), threads, sizes) if sizes[1:] else None

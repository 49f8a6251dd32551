"""Excel's .xlsx.

Programs that write it store any text that starts with "=" as a formula. pandas would read that as an empty cell.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import ParseError

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option, tell
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import HEADER_ROWS, find_header, header_score, listed, position_of
from tpf_fast.readers.tables.table import Table, in_chunks
from tpf_fast.storage.plain_text import open_bytes

_ESCAPED = 8  # bytes that a character may take in XML
_BLOCK = 2**22


@dataclass
class _Sheet:
    rows: list[list[Any]]  # from row 1, each as long as it needs to be
    formulas: list[tuple[int, int]]  # the rows and columns of formulas
    as_text: list[str] = field(default_factory=list)  # the addresses of those that were read as their text


def _check_size(archive: zipfile.ZipFile) -> None:
    """openpyxl holds a cell several times over before we can measure it."""
    longest = _ESCAPED * limits.MAX_CELL
    for member in (item for item in archive.infolist() if item.file_size > longest and item.filename.endswith(".xml")):
        with archive.open(member) as file:
            run, place = 0, "a cell"
            while block := file.read(_BLOCK):
                run = len(block) - block.rfind(b"<") if b"<" in block else run + len(block)
                if row := re.match(rb'<row r="(\d+)"', block[max(block.rfind(b"<row "), 0) :]):
                    place = f"row {int(row[1]):,}"
                if run > longest:
                    raise limits.long_cell(place)


@contextmanager
def _book(path: PathLike, values: bool) -> Iterator[Any]:
    """With each formula's stored value, or with the formula itself."""
    load = require("openpyxl", "text").load_workbook
    with open_bytes(path) as file, closing(load(file, read_only=True, data_only=values, keep_links=False)) as book:
        yield book


def _cells(worksheet: Any) -> Iterator[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # some programs state a wrong size
    return iter(worksheet.rows)


def _value(cell: Any) -> Any:
    value = getattr(cell.value, "text", cell.value)  # an array formula is an object
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, str):
        if len(value) > limits.MAX_CELL:
            raise limits.long_cell(f"row {cell.row:,}")
        return require("openpyxl.utils.escape", "text").unescape(value) if "_x" in value else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _read_sheet(worksheet: Any) -> _Sheet:
    sheet = _Sheet([], [])
    for cells in _cells(worksheet):
        sheet.formulas += [(len(sheet.rows), i) for i, cell in enumerate(cells) if cell.data_type == "f"]
        sheet.rows.append(row := [_value(cell) for cell in cells])
        while row and row[-1] == "":
            row.pop()
    return sheet


def _fill_in_values(sheet: _Sheet, worksheet: Any, uncomputed: bool) -> None:
    """A formula stays as its text if no spreadsheet has computed it, or if one could make no sense of it.

    In a workbook that is marked as `uncomputed`, XlsxWriter gives every formula the value 0.
    """
    rows, number, cells = _cells(worksheet), -1, tuple[Any, ...]()
    for row, column in sheet.formulas:
        while number < row:
            number, cells = number + 1, next(rows)
        cell = cells[column]
        if (
            (cell.value is None and cell.data_type != "str")
            or cell.value == "#NAME?"
            or (uncomputed and cell.value == 0)
        ):
            sheet.as_text.append(cell.coordinate)
        elif column < len(sheet.rows[row]):
            sheet.rows[row][column] = _value(cell)


def _read_sheets(path: PathLike, wanted: str | None) -> dict[str, _Sheet]:
    with open_bytes(path) as file, zipfile.ZipFile(file) as archive:
        _check_size(archive)
        uncomputed = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    with _book(path, values=False) as book:
        names = [worksheet.title for worksheet in book.worksheets]
        if wanted is not None:
            try:
                names = [names[position_of(names, wanted)]]
            except ValueError:
                raise ValueError(f"there is no sheet {wanted!r}; the sheets are {listed(names)}") from None
        sheets = {name: _read_sheet(book[name]) for name in names}
    if computing := [name for name in names if sheets[name].formulas]:
        with _book(path, values=True) as book:
            for name in computing:
                _fill_in_values(sheets[name], book[name], uncomputed)
    return sheets


def _head(sheet: _Sheet) -> list[list[str]]:
    width = max(map(len, sheet.rows[:HEADER_ROWS]), default=0)
    return [[*map(str, row), *[""] * (width - len(row))] for row in sheet.rows[:HEADER_ROWS]]


def _as_table(sheet: _Sheet, header: int) -> Table:
    names = [name.strip() for name in _head(sheet)[header]]
    body = [(n, row) for n, row in enumerate(sheet.rows[header + 1 :], header + 2) if any(str(x).strip() for x in row)]

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [row[i] if i < len(row) else "" for i in positions]) for n, row in body), positions)

    return Table(names, chunks)


def workbook_table(path: PathLike, request: Request) -> Table:
    try:
        sheets = _read_sheets(path, request.sheet)
    except (KeyError, ParseError) as error:
        raise EOFError(error) from None
    found = {}
    for name, sheet in sheets.items():
        if (header := find_header(rows := _head(sheet), request.columns)) is not None:
            found[name] = header, header_score(rows[header], request.columns)[0]
    if not found:
        raise ValueError("found no header row with two or more columns; a table needs one, such as date and text")
    name, *others = [name for name, (_, named) in found.items() if named] or found
    if others:
        raise ValueError(f"the sheets {listed([name, *others])} all hold tables; choose one with {option('sheet')}")
    if len(sheets) > 1 or found[name][0]:
        tell(f"Reading the sheet {name!r}, with row {found[name][0] + 1} as its header.")
    if cells := sheets[name].as_text:
        tell(
            f"Reading formulas without a value as their text ({len(cells):,}, from {cells[0]} on). "
            "If they should be computed, open the file in a spreadsheet and save it."
        )
    return _as_table(sheets[name], found[name][0])

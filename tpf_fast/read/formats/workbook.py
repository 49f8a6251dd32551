"""Workbooks of Excel and LibreOffice, through calamine.

It would lose two kinds of cell in .xlsx, so it is given an edited copy: a text that starts with "=", which programs
store as a formula without a value; and a date before 1900, which is a negative number.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option, tell
from tpf_fast.read.date_origins import ORIGINS, Origin
from tpf_fast.read.plain_text import check_xml, seekable
from tpf_fast.read.source import Source
from tpf_fast.read.tables.columns import HEADER_ROWS, find_header, listed, position_of, unnamed
from tpf_fast.read.tables.table import Table, in_chunks

_FORMULA = re.compile(rb'<c( r="(\w+)")?([^>]*)><f[^>]*>([^<]+)</f>(?:<v>([^<]*)</v>|<v ?/>)?</c>')
_STYLE_OF_NEGATIVE = re.compile(rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-)')


def _read(source: Source, edit: Callable[[bytes], bytes] | None = None) -> dict[str, list[list[Any]]]:
    calamine, file = require("python_calamine", "text"), seekable(source.path)
    if edit:
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in source.archive.namelist():
                copy.writestr(name, (edit if "/worksheets/" in name else bytes)(source.archive.read(name)))
    try:
        with file if isinstance(file, io.BytesIO) else open(file, "rb") as opened:  # noqa: PTH123
            opened.seek(0)
            book = calamine.CalamineWorkbook.from_filelike(opened)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        if source.sheet is not None:
            names = [names[position_of(names, source.sheet, "sheet")]]
        return {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)
            for name in names
        }
    except calamine.CalamineError as error:
        raise ValueError(f"this is damaged, encrypted or no workbook ({error}); save it as .xlsx or CSV") from None


def read_sheets(source: Source) -> tuple[dict[str, list[list[Any]]], Origin]:
    """A formula stays as its text if no spreadsheet has computed it, or if one could make no sense of it."""
    is_zip, as_text = source.head[:2] == b"PK", list[str]()
    has_formulas = is_zip and check_xml(source.archive, b"</f>")
    about = source.archive.read("xl/workbook.xml") if is_zip and "xl/workbook.xml" in source.archive.NameToInfo else b""
    origin = ORIGINS["excel1904" if re.search(rb'date1904="(1|true)"', about) else "excel"]
    no_values = b"#NAME?", b"0" if re.search(rb'fullCalcOnLoad="(1|true)"', about) else None  # XlsxWriter's

    def formula(cell: re.Match[bytes]) -> bytes:
        if cell[5] not in no_values if cell[5] else b't="str"' in cell[3]:
            return cell[0]
        as_text.append((cell[2] or b"").decode())
        return b'<c%s t="str"><v>=%s</v></c>' % (cell[1] or b"", cell[4])

    sheets = _read(source, (lambda xml: _FORMULA.sub(formula, xml)) if has_formulas and about else None)
    if as_text:
        tell(
            f"Reading formulas without a value as their text ({len(as_text):,}, from {as_text[0]} on). "
            "If they should be computed, open the file in a spreadsheet and save it."
        )
    if about and any(datetime.time in map(type, row) for rows in sheets.values() for row in rows):
        for name, rows in _read(source, lambda xml: _STYLE_OF_NEGATIVE.sub(b"", _FORMULA.sub(formula, xml))).items():
            for own, plain in zip(sheets[name], rows, strict=True):
                own[:] = (
                    origin.days(y).item() if type(x) is not type(y) else x for x, y in zip(own, plain, strict=True)
                )
    return sheets, origin


def _value(cell: Any, row: int) -> Any:
    if type(cell) is str and len(cell) > limits.MAX_CELL:
        raise limits.long_cell(f"row {row:,}")
    return int(cell) if type(cell) is float and cell.is_integer() else cell


def open_workbook(source: Source) -> Table:
    sheets, origin = read_sheets(source)
    heads = {
        name: [[str(_value(x, n)) for x in row] for n, row in enumerate(rows[:HEADER_ROWS], 1)]
        for name, rows in sheets.items()
    }
    found = {name: header for name, head in heads.items() if (header := find_header(head, source.request.columns))}
    if not found:
        raise ValueError("found no header row with two or more columns; a table needs one, such as date and text")
    best = max((header.wanted, header.row >= 0) for header in found.values())
    name, *others = (name for name, header in found.items() if (header.wanted, header.row >= 0) == best)
    if others:
        raise ValueError(f"the sheets {listed([name, *others])} all hold tables; choose one with {option('sheet')}")
    rows, top = sheets[name], found[name].row
    if top > 0 or (top == 0 and len(sheets) > 1):
        tell(f"Reading the sheet {name!r}, with row {top + 1} as its header.")
    body = [(n, row) for n, row in enumerate(rows[top + 1 :], top + 2) if any(str(x).strip() for x in row)]

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [_value(row[i], n) for i in positions]) for n, row in body), positions)

    return Table([x.strip() for x in heads[name][top]] if top >= 0 else unnamed(len(rows[0])), chunks, origin=origin)

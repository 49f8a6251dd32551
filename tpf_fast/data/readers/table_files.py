"""Open any file that holds a table."""

import json
from collections.abc import Iterator
from itertools import count
from typing import Any
from xml.etree.ElementTree import ParseError

from tpf_fast.arrays import PathLike
from tpf_fast.data.labels import is_missing
from tpf_fast.data.notices import option, tell
from tpf_fast.data.plain_text import find_encoding, open_bytes, open_text
from tpf_fast.data.readers.columns import HEADER_ROWS, find_header, header_score, listed, position_of
from tpf_fast.data.readers.delimited import delimited_table
from tpf_fast.data.readers.request import Request
from tpf_fast.data.readers.table import Table, frame_table, in_chunks
from tpf_fast.extras import require

_PARQUET_ROWS = 2**12


def _json_table(path: PathLike, encoding: str) -> Table:
    """JSON Lines, or one array of objects."""
    with open_text(path, encoding) as file:
        is_array = file.read(4096).lstrip().startswith("[")

    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        with open_text(path, encoding) as file:
            for first, text in [(1, file.read())] if is_array else enumerate(file, 1):
                try:
                    values = json.loads(text if is_array else f"[{text}]", strict=False)
                except json.JSONDecodeError as error:
                    line = error.lineno if is_array else first
                    raise ValueError(f"line {line:,} is cut short or is not JSON ({error.msg}); mend it") from None
                for number, value in zip(count(first), values, strict=False):
                    if not isinstance(value, dict):
                        raise ValueError(f'record {number:,} is not an object, such as {{"date": 1990, "text": "..."}}')
                    yield number, value

    names = list({name: None for _, record in records() for name in record})

    def chunks(positions: list[int]) -> Iterator[Any]:
        return in_chunks(((n, [record.get(names[i]) for i in positions]) for n, record in records()), positions)

    return Table(names, chunks, "record" if is_array else "line")


def _parquet_table(path: PathLike) -> Table:
    parquet = require("pyarrow.parquet", "text")

    def chunks(positions: list[int]) -> Iterator[Any]:
        done, wanted = 0, [names[i] for i in positions]
        try:
            with parquet.ParquetFile(path, page_checksum_verification=True) as file:
                for batch in file.iter_batches(_PARQUET_ROWS, columns=wanted):
                    frame = batch.select(wanted).to_pandas(ignore_metadata=True, integer_object_nulls=True)
                    yield frame.set_axis(positions, axis=1).set_axis(range(done, done := done + len(frame)))
        except OSError as error:
            raise EOFError(error) from None

    try:
        names: list[str] = parquet.read_schema(path).names
    except (OSError, ValueError) as error:
        raise EOFError(error) from None
    return Table(names, chunks)


def _sheet_table(frame: Any, header: int) -> Table:
    unescape = require("openpyxl.utils.escape", "text").unescape
    body = frame.iloc[header + 1 :].map(lambda cell: unescape(cell) if isinstance(cell, str) else cell).astype(object)
    body = body[body.map(lambda cell: is_missing(cell) or bool(str(cell).strip())).any(axis=1)]
    return frame_table(body.set_axis([str(name).strip() for name in frame.iloc[header]], axis=1), body.index + 1)


def _workbook_table(path: PathLike, request: Request) -> Table:
    require("openpyxl", "text")
    try:
        with open_bytes(path) as file:
            options = {"header": None, "dtype": object, "na_filter": False, "engine": "openpyxl"}
            sheets = require("pandas", "text").read_excel(file, sheet_name=None, **options)
    except (KeyError, ParseError) as error:
        raise EOFError(error) from None
    names = list(sheets)
    if request.sheet is not None:
        try:
            names = [names[position_of(names, request.sheet)]]
        except ValueError:
            raise ValueError(f"there is no sheet {request.sheet!r}; the sheets are {listed(names)}") from None
    found = {}
    for name in names:
        rows = sheets[name].iloc[:HEADER_ROWS].map(str).to_numpy().tolist()
        if (header := find_header(rows, request.columns)) is not None:
            found[name] = header, header_score(rows[header], request.columns)[0]
    if not found:
        raise ValueError("found no header row with two or more columns; a table needs one, such as date and text")
    name, *others = [name for name, (_, named) in found.items() if named] or found
    if others:
        raise ValueError(f"the sheets {listed([name, *others])} all hold tables; choose one with {option('sheet')}")
    if len(names) > 1 or found[name][0]:
        tell(f"Reading the sheet {name!r}, with row {found[name][0] + 1} as its header.")
    return _sheet_table(sheets[name], found[name][0])


def open_table(path: PathLike, kind: str, request: Request) -> Table:
    if kind == "xlsx":
        return _workbook_table(path, request)
    if kind == "parquet":
        return _parquet_table(path)
    if kind not in ("json", "delimited"):
        raise ValueError("this holds a matrix, where a table or a list is needed")
    encoding = find_encoding(path, request.encoding)
    return _json_table(path, encoding) if kind == "json" else delimited_table(path, encoding, request.columns)

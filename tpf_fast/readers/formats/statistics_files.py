"""The data frames of Stata and R. Both are read whole."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.columns import listed, position_of
from tpf_fast.readers.tables.table import Table, frame_table
from tpf_fast.storage.plain_text import open_bytes


def _checked_table(frame: Any) -> Table:
    for _, column in frame.items():
        for row, cell in enumerate(column if column.dtype.kind == "O" else (), 1):
            if isinstance(cell, str) and len(cell) > limits.MAX_CELL:
                raise limits.long_cell(f"row {row:,}")
    return frame_table(frame, range(1, len(frame) + 1))


def stata_table(path: PathLike) -> Table:
    """Values that have labels read as their labels."""
    stata = require("pandas.io.stata", "text")
    try:
        with open_bytes(path) as file, warnings.catch_warnings(), stata.StataReader(file) as reader:
            warnings.simplefilter("ignore", stata.CategoricalConversionWarning)
            frame = reader.read()
    except Exception as error:  # pandas raises whatever its parser runs into
        if "not unique" not in str(error):
            raise EOFError(str(error).strip()[:200] or type(error).__name__) from None
        with open_bytes(path) as file:
            frame = stata.read_stata(file, convert_categoricals=False)
    return _checked_table(frame)


def _target(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _pairs(pairlist: Any) -> Iterator[tuple[str, Any]]:
    while pairlist is not None and pairlist.info.type.name == "LIST":
        yield _target(pairlist.tag).value.value.decode(errors="replace"), _target(pairlist.value[0])
        pairlist = pairlist.value[1]


class _RFile:
    """rdata parses; its own conversion would pad every text to the length of the longest."""

    def __init__(self, content: bytes, encoding: str | None) -> None:
        self._rdata = require("rdata", "text")
        parsed = self._rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
        self._encoding, root = encoding or parsed.extra.encoding or "utf-8", parsed.object
        objects = dict(_pairs(root)) if root.info.type.name == "LIST" else {"": root}
        self.frames = {name: item for name, item in objects.items() if "data.frame" in self._attribute(item, "class")}

    def _strings(self, vector: Any) -> list[Any]:
        convert = self._rdata.conversion.convert_char
        return [convert(cell, default_encoding=self._encoding) for cell in vector.value]

    def _attribute(self, item: Any, name: str) -> list[Any]:
        found = dict(_pairs(item.attributes)).get(name)
        return self._strings(found) if found is not None and found.info.type.name == "STR" else []

    def _column(self, item: Any) -> Any:
        pandas, kind, classes = require("pandas", "text"), item.info.type.name, self._attribute(item, "class")
        if kind == "STR":
            return pandas.Series(self._strings(item), dtype=object)
        if kind == "VEC":  # a list column, such as one of tokens
            return pandas.Series([self._strings(x) if x.info.type.name == "STR" else None for x in item.value])
        numbers = pandas.Series(np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan))
        if "factor" in classes:
            codes, levels = numbers.fillna(0).astype(int) - 1, self._attribute(item, "levels")
            return pandas.Categorical.from_codes(codes, [str(level) for level in levels], "ordered" in classes)
        if "Date" not in classes and "POSIXct" not in classes:
            return numbers.map({0: False, 1: True}) if kind == "LGL" else numbers
        seconds = np.floor(numbers * (86_400 if "Date" in classes else 1)).to_numpy()
        times = pandas.Series(np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]"))
        zone = next(iter(self._attribute(item, "tzone")), "")
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times

    def frame(self, name: str) -> Any:
        item = self.frames[name]
        columns = dict(enumerate(self._column(_target(column)) for column in item.value))
        return require("pandas", "text").DataFrame(columns).set_axis(self._attribute(item, "names"), axis=1)


def r_table(path: PathLike, request: Request) -> Table:
    require("rdata", "text")
    with open_bytes(path) as file:
        content = file.read()
    loading = f"get(load('{path}'))" if content[:2] == b"RD" else f"readRDS('{path}')"
    advice = f"in R, write.csv({loading}, 'texts.csv') saves a data frame as a table; docs/data.md has more"
    try:
        stored = _RFile(content, request.encoding)
        frames = {name: stored.frame(name) for name in stored.frames}
    except Exception:  # so does rdata
        raise ValueError(f"this R file is cut short, or of a kind that cannot be read; {advice}") from None
    if not (names := list(frames)):
        raise ValueError(f"this R file holds no data frame; {advice}")
    if len(names) > 1 and request.sheet is None:
        raise ValueError(f"it holds the data frames {listed(names)}; choose one with {option('sheet')}")
    return _checked_table(frames[names[position_of(names, request.sheet) if len(names) > 1 else 0]])

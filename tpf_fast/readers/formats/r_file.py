"""R's data frames, which are read whole. rdata parses; its own conversion would pad every text to the longest."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import option, tell
from tpf_fast.periods.origins import ORIGINS
from tpf_fast.readers.source import Source
from tpf_fast.readers.tables.cells import labelled
from tpf_fast.readers.tables.columns import listed, position_of
from tpf_fast.readers.tables.table import Table, loaded_table
from tpf_fast.storage.encodings import decoded
from tpf_fast.storage.plain_text import open_bytes

_R, _DAY = ORIGINS["r"], 86_400
_LATIN1, _UTF8 = 4, 8  # marks on a string


def _target(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _pairs(pairlist: Any) -> Iterator[tuple[str, Any]]:
    while pairlist is not None and pairlist.info.type.name == "LIST":
        yield _target(pairlist.tag).value.value.decode(errors="replace"), _target(pairlist.value[0])
        pairlist = pairlist.value[1]


def _local_days(seconds: Any, name: str) -> Any:
    """R shows times without a zone on the clock of whoever opens them, which need not be that of their maker."""
    present, offsets = seconds[np.isfinite(seconds)], {}
    for hour in np.unique(present // 3600).tolist():
        with suppress(OSError, OverflowError):  # Windows knows no local time before 1970
            offsets[hour] = time.localtime(hour * 3600).tm_gmtoff
    local = seconds + np.array([offsets.get(hour, -time.timezone) for hour in (seconds // 3600).tolist()])
    off = (present + _DAY / 2) % _DAY - _DAY / 2  # from midnight in Greenwich; noon could be either day
    if len(present) > 1 and np.ptp(off) <= 3600 and not (off % 900).any() and np.abs(off).max() < 11.5 * 3600:
        tell(f"The times in {name!r} have no zone, and were read as midnight on the clock of their maker.")
        return _R.days(seconds / _DAY + 0.5)
    tell(f"The times in {name!r} have no zone, and were read in this computer's, {time.tzname[0]}, as R would.")
    return _R.days(local / _DAY)


class _RFile:
    def __init__(self, source: Source) -> None:
        with open_bytes(source.path) as file:
            content = file.read()
        parsed = require("rdata", "text").parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        self._source, self._stated, root = source, parsed.extra.encoding, parsed.object
        self.objects = dict(_pairs(root)) if root.info.type.name == "LIST" else {"": root}

    def _strings(self, vector: Any) -> list[Any]:
        """R takes its mark "latin1" for Windows-1252."""
        texts = [cell.value if cell.value is None else decoded(cell.value, "utf-8") for cell in vector.value]
        for is_marked in (True, False):
            own = [
                (i, cell.value)
                for i, cell in enumerate(vector.value)
                if cell.value and not (cell.info.gp & _UTF8 or cell.value.isascii())
                if bool(cell.info.gp & _LATIN1) == is_marked
            ]
            stated = "cp1252" if is_marked else None if self._stated in ("UTF-8", "ASCII") else self._stated
            for (i, _), text in zip(own, self._source.decode([cell for _, cell in own], stated), strict=True):
                texts[i] = text
        return texts

    def attribute(self, item: Any, name: str) -> list[Any]:
        found = dict(_pairs(item.attributes)).get(name)
        return self._strings(found) if found is not None and found.info.type.name == "STR" else []

    def _values(self, item: Any) -> Any:
        if (kind := item.info.type.name) == "STR":
            return np.array(self._strings(item), object)
        if kind == "VEC":  # a list column, such as one of tokens
            return np.fromiter((self._strings(x) if x.info.type.name == "STR" else None for x in item.value), object)
        numbers = np.ma.filled(
            np.ma.asarray(item.value if kind in ("LGL", "INT", "REAL") else []).astype(float), np.nan
        )
        return np.array([{0: False, 1: True}.get(x) for x in numbers]) if kind == "LGL" else numbers

    def _column(self, item: Any, name: str) -> Any:
        pandas, classes, values = require("pandas", "text"), set(self.attribute(item, "class")), self._values(item)
        if "POSIXlt" in classes:
            day, month, year = (self._values(_target(part)) for part in item.value[3:6])
            return _R.days((_R.days(12 * (year - 70) + month, "M") - _R.days(0)) / np.timedelta64(1, "D") + day - 1)
        if "data.frame" in classes:
            return ()
        if "integer64" in classes:
            whole = np.ma.getdata(item.value).astype(float).view(np.int64)
            return np.where(whole == -(2**63), np.array(None), whole.astype(object))
        if "factor" in classes:
            levels = self.attribute(item, "levels")
            texts = np.array([None, *levels], object)[np.nan_to_num(values).astype(int)]
            return pandas.Categorical(texts, [x for x in dict.fromkeys(levels) if x is not None], "ordered" in classes)
        if (labels := dict(_pairs(item.attributes)).get("labels")) is not None and self.attribute(labels, "names"):
            return labelled(values, dict(zip(self._values(labels), self.attribute(labels, "names"), strict=True)))
        if "POSIXct" in classes:
            if not (zone := next(iter(self.attribute(item, "tzone")), "")):
                return _local_days(values, name)
            times = np.where(np.isfinite(values), np.floor(values), np.nan).astype("datetime64[s]")
            return pandas.Series(times).dt.tz_localize("UTC").dt.tz_convert(zone)
        if classes & {"yearmon", "yearqtr"}:
            return _R.days(np.round(12 * (values - 1970)), "M")
        return _R.days(values) if "Date" in classes else values

    def frame(self, item: Any) -> Table:
        """Without the columns that have several values a row, such as a matrix. Row names come first."""
        names, row_names = self.attribute(item, "names"), dict(_pairs(item.attributes)).get("row.names")
        columns = [self._column(_target(column), name) for column, name in zip(item.value, names, strict=True)]
        labels = self._values(row_names) if row_names is not None else np.array(columns[0], object)
        rows = (
            int(abs(labels[1])) if labels.dtype != object and len(labels) == 2 and np.isnan(labels[0]) else len(labels)
        )
        if self.attribute(item, "row.names"):
            names, columns = ["", *names], [labels, *columns]
        kept = [i for i, column in enumerate(columns) if len(column) == rows]
        return loaded_table([names[i] or "" for i in kept], [columns[i] for i in kept], origin=_R)


def open_r(source: Source) -> Table:
    require("rdata", "text")
    loading = f"get(load('{source.path}'))" if source.head[:2] == b"RD" else f"readRDS('{source.path}')"
    advice = f"in R, write.csv({loading}, 'texts.csv') saves a data frame as a table; docs/data.md has more"
    try:
        stored = _RFile(source)
    except Exception:  # rdata raises whatever it runs into
        raise ValueError(f"this R file is cut short, or of a kind that cannot be read; {advice}") from None
    if not (names := [name for name, x in stored.objects.items() if "data.frame" in stored.attribute(x, "class")]):
        raise ValueError(f"this R file holds no data frame; {advice}")
    if len(names) > 1 and source.sheet is None:
        raise ValueError(f"it holds the data frames {listed(names)}; choose one with {option('sheet')}")
    return stored.frame(stored.objects[names[position_of(names, source.sheet, "data frame") if names[1:] else 0]])

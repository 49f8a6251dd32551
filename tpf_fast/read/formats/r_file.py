"""R's data frames, quanteda's corpora and stm's counts.

rdata parses; its own conversion would pad every text to the longest.
"""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import plain_name
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.canonical import from_compressed, whole_numbers
from tpf_fast.read.date_origins import ORIGINS
from tpf_fast.read.encodings import decoded
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.plain_text import open_bytes
from tpf_fast.read.request import PREPROCESSING, Request
from tpf_fast.read.source import Source
from tpf_fast.read.tables.cells import labelled
from tpf_fast.read.tables.columns import NAMES, listed, position_of
from tpf_fast.read.tables.table import Table, loaded_table

_R, _DAY = ORIGINS["r"], 86_400
_DOCUMENTS = re.compile("doc(ument)?s$")
_LATIN1, _UTF8 = 4, 8  # marks on a string
_MATRIX = "Matrix::writeMM({}, 'dtm.mtx'); writeLines(colnames(x), 'terms.txt')"
_FLAGS = "dtm.mtx --vocabulary terms.txt --dates dates.csv"
_DFM = _MATRIX.format("as(x, 'dgCMatrix')") + "; write.csv(docvars(x), 'dates.csv')"
_TM = _MATRIX.format("Matrix::sparseMatrix(x$i, x$j, x = x$v, dims = dim(x))")
_DATES = f"{_FLAGS}, with a date for each row in the last"
_EXPORTS = {  # by class: the lines that save `x`, and what to give us then
    "dfm": (f"library(quanteda); {_DFM}", _FLAGS),
    "tokens": (f"library(quanteda); x <- dfm(x); {_DFM}", _FLAGS),
    "DocumentTermMatrix": (f"library(tm); {_TM}", _DATES),
    "TermDocumentMatrix": (f"library(tm); x <- t(x); {_TM}", _DATES),
    "Corpus": ("library(tm); saveRDS(quanteda::corpus(x), 'texts.rds')", "texts.rds"),
    **dict.fromkeys(["dgCMatrix", "matrix"], (_MATRIX.format("Matrix::Matrix(x, sparse = TRUE)"), _DATES)),
    "": ("write.csv(as.data.frame(x), 'texts.csv')", "texts.csv, which needs a column of texts and one of dates"),
}


def _target(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _pairs(pairlist: Any) -> Iterator[tuple[str, Any]]:
    while pairlist is not None and pairlist.info.type.name == "LIST":
        yield _target(pairlist.tag).value.value.decode(errors="replace"), _target(pairlist.value[0])
        pairlist = pairlist.value[1]


def _part(item: Any, name: str) -> Any:
    return dict(_pairs(item.attributes)).get(name)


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
        for name, item in list(self.objects.items()):  # stm's functions return their three objects as one list
            if item.info.type.name == "VEC" and {"documents", "vocab"} <= {*(parts := self.attribute(item, "names"))}:
                own = zip((f"{name}${part}".lstrip("$") for part in parts), map(_target, item.value), strict=True)
                self.objects = {x: y for x, y in self.objects.items() if x != name} | dict(own)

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
        found = _part(item, name)
        return self._strings(found) if found is not None and found.info.type.name == "STR" else []

    def _values(self, item: Any) -> Any:
        if (kind := item.info.type.name) == "STR":
            return np.array(self._strings(item), object)
        if kind == "VEC":  # a list column, such as one of tokens
            return np.fromiter((self._strings(x) if x.info.type.name == "STR" else None for x in item.value), object)
        numbers = np.ma.filled(
            np.ma.asarray(item.value if kind in ("LGL", "INT", "REAL") else []).astype(float), np.nan
        )
        numbers[np.isnan(numbers)] = np.nan  # R's NA is a signalling NaN, at which NumPy would warn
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
        if (labels := _part(item, "labels")) is not None and self.attribute(labels, "names"):
            return labelled(values, dict(zip(self._values(labels), self.attribute(labels, "names"), strict=True)))
        if "POSIXct" in classes:
            if not (zone := next(iter(self.attribute(item, "tzone")), "")):
                return _local_days(values, name)
            times = np.where(np.isfinite(values), np.floor(values), np.nan).astype("datetime64[s]")
            return pandas.Series(times).dt.tz_localize("UTC").dt.tz_convert(zone)
        if classes & {"yearmon", "yearqtr"}:
            return _R.days(np.round(12 * (values - 1970)), "M")
        return _R.days(values) if "Date" in classes else values

    def _columns(self, frame: Any) -> list[tuple[str, Any]]:
        named = zip(self.attribute(frame, "names"), frame.value, strict=True)
        return [(name or "", self._column(_target(column), name)) for name, column in named]

    def has_rows(self, item: Any) -> bool:
        classes, is_old = self.attribute(item, "class"), "documents" in self.attribute(item, "names")
        return "data.frame" in classes or ("corpus" in classes and (item.info.type.name == "STR" or is_old))

    def vocab_of(self, name: str) -> str | None:
        """Name the terms of an object that is stm's `documents`."""
        rows = list(map(_target, item.value)) if (item := self.objects[name]).info.type.name == "VEC" else []
        if not rows or any((dim := _part(x, "dim")) is None or list(dim.value[::2]) != [2] for x in rows):
            return None
        stem = _DOCUMENTS.sub("", name)
        vocab = next((x for x in (f"{stem}vocab", f"{stem}voc", "vocab") if x in self.objects), None)
        return vocab if vocab and self.objects[vocab].info.type.name == "STR" else None

    def counts(self, name: str, vocab: str) -> tuple[Matrix, list[str]]:
        """Return stm's `documents` with their `vocab` and `meta`, and the names of all three."""
        rows, stem = list(map(_target, self.objects[name].value)), _DOCUMENTS.sub("", name)
        terms, pairs = self._strings(self.objects[vocab]), np.concatenate(list(map(self._values, rows))).reshape(-1, 2)
        columns = whole_numbers(name, pairs[:, 0])
        if columns.min(initial=1) > 0 and columns.max(initial=0) < len(terms):
            raise ValueError(
                f"{name!r} uses neither term 0 nor term {len(terms):,}, so it may count them from one, as stm does, or "
                "from zero, as lda does; add 1 to lda's numbers, and drop unused terms with stm's prepDocuments"
            )
        columns = columns - (not (columns == 0).any())
        indptr = np.cumsum([0, *(len(x.value) // 2 for x in rows)])
        counts = from_compressed(pairs[:, 1], columns, indptr, (len(rows), len(terms)), by_row=True)
        frames = [x for x, own in self.objects.items() if "data.frame" in self.attribute(own, "class")]
        meta = [x for x in frames if x == f"{stem}meta" or len(frames) == 1]
        table = self.frame(self.objects[meta[0]]) if meta else None
        return Matrix(counts, {"vocabulary": terms}, table), [name, vocab, *meta]

    def frame(self, item: Any) -> Table:
        """Row names come first."""
        columns, row_names = self._columns(item), _part(item, "row.names")
        labels = self._values(row_names) if row_names is not None else np.array(columns[0][1], object)
        is_compact = labels.dtype != object and len(labels) == 2 and np.isnan(labels[0])
        columns = [("", labels)] * bool(self.attribute(item, "row.names")) + columns
        return _table(columns, int(abs(labels[1])) if is_compact else len(labels))

    def corpus(self, item: Any) -> Table:
        """quanteda's: texts with their docvars. Before version 2 it was a list that held a data frame."""
        if item.info.type.name != "STR":
            return self.frame(_target(item.value[self.attribute(item, "names").index("documents")]))
        docvars = dict(self._columns(found) if (found := _part(item, "docvars")) is not None else [])
        texts, ids = self._values(item), docvars.get("docid_", self.attribute(item, "names"))
        own = [
            (f"{x} (docvar)" if plain_name(x) == "text" else x, y) for x, y in docvars.items() if not x.endswith("_")
        ]
        has_ids = len(ids) == len(texts) and not any(plain_name(name) in NAMES["id"] for name, _ in own)
        ours = [("text", texts), *[("doc_id", np.asarray(ids, object))] * has_ids]
        return _table(ours + own, len(texts), roles={"text": [0]}, made=len(ours))


def _table(columns: list[tuple[str, Any]], rows: int, **fields: Any) -> Table:
    """Without the columns that have several values a row, such as a matrix."""
    kept = [(name, column) for name, column in columns if len(column) == rows]
    if others := [name for name, column in columns if len(column) != rows]:
        tell(f"Leaving out the columns {listed(others)}, which have several values in a row.")
    return loaded_table([name for name, _ in kept], [column for _, column in kept], origin=_R, **fields)


def _advice(source: Source, classes: list[str]) -> str:
    """The lines of R that save an object of these classes as files that we read."""
    path = repr(Path(source.path).as_posix())
    loading = f"readRDS({path})" if source.head[:2] != b"RD" else f"get(load({path})[1])"
    lines, then = next((_EXPORTS[name] for name in classes if name in _EXPORTS), _EXPORTS[""])
    return f"in R, run `x <- {loading}; {lines}`, and then give us {then}"


def _pass_over(stored: _RFile, taken: list[str]) -> None:
    if others := [name for name in stored.objects if name not in taken]:
        tell(f"Reading {listed(taken)}, and passing over the other objects: {listed(others)}.")


def _asks_for_texts(source: Source) -> bool:
    request, usual = source.request, Request()
    options = (name for name in ("text", *PREPROCESSING) if name != "threads")
    return any(repr(getattr(request, x)) != repr(getattr(usual, x)) for x in options)


def open_r(source: Source) -> Table | Matrix:
    require("rdata", "text")
    unreadable = ValueError(f"this R file is cut short, or of a kind that cannot be read; {_advice(source, [])}")
    try:
        stored = _RFile(source)
        names = [name for name, x in stored.objects.items() if stored.has_rows(x)]
        first = next(iter(stored.objects.values()))
        classes = [*stored.attribute(first, "class"), *["matrix"] * (_part(first, "dim") is not None)]
    except Exception:  # rdata raises whatever it runs into
        raise unreadable from None
    sets = {name: vocab for name in stored.objects if (vocab := stored.vocab_of(name))}
    chosen = [name for name in sets if source.sheet in (None, name, _DOCUMENTS.sub("", name).rstrip("$._"))]
    if chosen and names and _asks_for_texts(source):
        warn_user(f"the counts in {chosen[0]!r} are not used, as options for texts were given; leave those out")
    elif chosen[1:]:
        raise ValueError(f"it holds the counts {listed(chosen)}; choose one with {option('sheet')}")
    elif chosen:
        matrix, taken = stored.counts(chosen[0], sets[chosen[0]])
        _pass_over(stored, taken)
        return matrix
    if not names:
        raise ValueError(f"this R file holds no data frame or quanteda corpus; {_advice(source, classes)}")
    if len(names) > 1 and source.sheet is None:
        raise ValueError(f"it holds the data frames {listed(names)}; choose one with {option('sheet')}")
    item = stored.objects[name := names[position_of(names, source.sheet, "data frame") if names[1:] else 0]]
    _pass_over(stored, [name])
    try:
        return stored.frame(item) if "data.frame" in stored.attribute(item, "class") else stored.corpus(item)
    except (AttributeError, LookupError, TypeError):
        raise unreadable from None

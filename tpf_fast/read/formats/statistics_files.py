"""The data sets of Stata, SPSS and SAS, which are read whole. A column's format says whether it holds dates."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from tpf_fast.basics.extras import require
from tpf_fast.read.date_origins import ORIGINS, Origin
from tpf_fast.read.plain_text import open_bytes
from tpf_fast.read.source import Source
from tpf_fast.read.tables.cells import labelled
from tpf_fast.read.tables.table import Table, loaded_table

_STATA, _SAS, _SPSS = ORIGINS["stata"], ORIGINS["sas"], Origin("1582-10-14", "SPSS's")
_Dates = dict[str, Callable[[Any], Any]]  # by a pattern of the format
_STATA_DATES: _Dates = {
    "%-?t[cC]": lambda x: _STATA.days(x / 86_400_000),  # the leap seconds of %tC come to less than half a minute
    "%-?t?d": _STATA.days,
    "%-?tw": lambda x: _STATA.days((_STATA.days(x // 52, "Y") - _STATA.days(0)) / np.timedelta64(1, "D") + x % 52 * 7),
    "%-?tm": lambda x: _STATA.days(x, "M"),
    "%-?tq": lambda x: _STATA.days(3 * x, "M"),
    "%-?th": lambda x: _STATA.days(6 * x, "M"),
    "%-?ty": lambda x: _STATA.days(x - 1960, "Y"),
}
_WHOLE = r"(?:{})\d*(?:\.\d*)?$".format  # with any width. Users' own formats have names such as MONEY and YEARFMT.
_SPSS_DATES: _Dates = {_WHOLE("[AEJS]?DATE|YMDHMS|DATETIME|QYR|MOYR|WKYR"): lambda x: _SPSS.days(x / 86_400)}
_SAS_DATES: _Dates = {
    _WHOLE(
        "DATETIME|DATEAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|MDYAMPM|EURDFDT|(?:[BE]|IS)8601(?:D[NTXZ]|LX)"
        "|NLDATM(?:AP|DT|[LMSWZ]|MD[LMS]?|MN|W[NZ]|Y[MQ][LMS]?|YR|YW)?"
    ): lambda x: _SAS.days(x / 86_400),
    _WHOLE(
        "DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYMON|MONYY|MONNAME|MONTH|YEAR|QTRR?|JULIAN|JULDAY"
        "|WEEKDAT[EX]|WEEKDAY|(?:YY)?WEEK[UVW]|WORDDAT[EX]|DOWNAME|EURDF(?:D[DEN]|DWN|MN|MY|WDX|WKX)"
        "|NLDATE(?:[LMSW]|MD[LMS]?|MN|WN|Y[MQ][LMS]?|YR|YW)?|(?:[BE]|IS)8601DA"
    ): _SAS.days,
}


def _parsed(source: Source, read: Callable[..., Any], **options: Any) -> Any:
    with open_bytes(source.path) as file:
        content = io.BytesIO(file.read())
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(content, **options)
    except Exception as error:  # the parsers raise whatever they run into
        raise EOFError(str(error).strip()[:200] or type(error).__name__) from None


def _table(
    frame: Any, about: Any, dates: _Dates, origin: Origin, text: Callable[[list[str]], list[str]] = list
) -> Table:
    """`text` mends the encoding of strings."""
    columns, doubts = {}, {}
    lengths = {name: sum(map(len, x.dropna().tolist())) if x.dtype.kind == "O" else 0 for name, x in frame.items()}
    for name, own in sorted(zip(frame, about.column_names, strict=True), key=lambda pair: -lengths[pair[0]]):
        values, form = frame[name].to_numpy(), about.original_variable_types.get(own) or ""
        if values.dtype.kind == "O" and lengths[name]:
            values = np.array(text(frame[name].fillna("").tolist()), object)
        elif convert := next((dates[pattern] for pattern in dates if re.match(pattern, form)), None):
            columns[name] = convert(values.astype(float))
            continue
        elif re.match("%-?t", form):
            doubts[list(frame).index(name)] = f"numbers of the format {form}"
        labels = about.variable_value_labels.get(own)
        columns[name] = (
            labelled(values, dict(zip(labels, text(list(labels.values())), strict=True))) if labels else values
        )
    return loaded_table(text(list(frame)), [columns[name] for name in frame], origin=origin, doubts=doubts)


def open_stata(source: Source) -> Table:
    """Before Stata 14 a file does not state its encoding. Only pandas then hands over long strings unharmed."""
    is_old = not re.search(rb"<release>1(1[89]|2\d)<", source.head[:60])
    read, has_long = require("pyreadstat", "text").read_dta, source.head[:1] == b"<"
    options = {"encoding": "ISO-8859-1" if is_old else None, "disable_datetime_conversion": True}
    frame, about = _parsed(source, read, metadataonly=has_long, **options)
    if has_long:
        frame = _parsed(source, require("pandas", "text").read_stata, convert_dates=False, convert_categoricals=False)

    def text(cells: list[str]) -> list[str]:
        return source.decode([cell.encode("latin-1") for cell in cells]) if is_old else cells

    return _table(frame, about, _STATA_DATES, _STATA, text)


def _read_with(source: Source, name: str) -> Any:
    read = getattr(require("pyreadstat", "text"), name)
    return _parsed(source, read, encoding=source.request.encoding, disable_datetime_conversion=True)


def open_spss(source: Source) -> Table:
    frame, about = _read_with(source, "read_sav")
    return _table(frame, about, _SPSS_DATES, ORIGINS["excel"])


def open_sas(source: Source) -> Table:
    frame, about = _read_with(source, "read_xport" if source.head[:1] == b"H" else "read_sas7bdat")
    return _table(frame, about, _SAS_DATES, _SAS)

"""Every format: how it is recognised, and how it is opened."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from tpf_fast.basics import limits
from tpf_fast.readers.formats import delimited, json_file, parquet_file, r_file, statistics_files, workbook
from tpf_fast.readers.matrices import count_lists, hdf5_file, matrix_files
from tpf_fast.readers.source import Source


class Format(NamedTuple):
    name: str
    sign: bytes | str | Callable[[Source], Any]  # a pattern of the first bytes or of the first text, or a test
    open: Callable[[Source], Any] | str  # gives a `Table` or a `Matrix`; or what to do instead
    suffixes: str = ""  # of the files that a folder is searched for


def _is_zip(source: Source) -> bool:
    """The last record of a large one states its number of files. Listing them would take half a minute."""
    if not source.head.startswith((b"PK\3\4", b"PK\5\6")):
        return False
    if (path := Path(source.path)).is_file():
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 98, 0))
            if (tail := file.read()).startswith(b"PK\6\6"):
                limits.check_files(int.from_bytes(tail[32:40], "little"))
    return True


def _holds(*members: str) -> Callable[[Source], bool]:
    return lambda source: _is_zip(source) and any(name in source.archive.NameToInfo for name in members)


def _is_npz(source: Source) -> bool:
    return _is_zip(source) and {name[-4:] for name in source.archive.namelist()} == {".npy"}


def _is_ods(source: Source) -> bool:
    return _holds("mimetype")(source) and b"spreadsheet" in source.archive.open("mimetype").read(100)


def _is_hdf5(source: Source) -> bool:
    return source.head.startswith(b"\x89HDF") or (Path(source.path).is_file() and h5py.is_hdf5(source.path))


_UNPACK, _SAVE = "unpack it and give the folder", "put the texts and their dates in a table, such as a CSV file"
ARCHIVE = Format("a zip archive", _is_zip, "give one table, or a list", "zip")
WORKBOOK = Format("a workbook", _holds("xl/workbook.xml", "xl/workbook.bin"), workbook.open_workbook, "xlsx xlsm xlsb")
JSON = Format("JSON", json_file.is_json, json_file.open_json, "json jsonl ndjson")
DELIMITED = Format("a table", lambda source: source.is_text, delimited.open_delimited, "csv tsv psv tab")
FORMATS = [
    Format("an HDF5 file", _is_hdf5, hdf5_file.open_hdf5),
    Format("a Parquet file", rb"PAR1", parquet_file.open_parquet, "parquet"),
    Format("Feather", rb"ARROW1|\xff{4}", parquet_file.open_feather, "feather arrow"),
    Format("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", statistics_files.open_stata, "dta"),
    Format("SPSS", rb"\$FL[23]", statistics_files.open_spss, "sav zsav"),
    Format("SAS", rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", statistics_files.open_sas, "sas7bdat xpt"),
    Format("R", rb"RD[ABX][23]\r?\n|[BX]\n\x00{3}[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n", r_file.open_r, "rds"),
    WORKBOOK,
    WORKBOOK._replace(sign=_is_ods, suffixes="ods"),
    WORKBOOK._replace(sign=rb"\xd0\xcf\x11\xe0", suffixes="xls"),
    Format("an Office document, but no workbook", _holds("[Content_Types].xml", "mimetype"), "save it as plain text"),
    Format("a NumPy archive", _is_npz, matrix_files.open_npz),
    ARCHIVE,
    Format("a PDF", rb"%PDF", _SAVE),
    Format("Feather of version 1", rb"FEA1", "save it with a newer library, or as Parquet"),
    Format("a 7z, RAR, tar or Zstandard archive", rb"7z\xbc\xaf|Rar!|(?s:.{257})ustar|\x28\xb5\x2f\xfd", _UNPACK),
    Format("a pickle, a database or an image", rb"\x80[\2-\5]|SQLite format|\x89PNG|\xff\xd8\xff", _SAVE),
    Format("a web page or XML, not a table", r"(?i)<(!doctype|html|\?xml)", "check the download, or save it as CSV"),
    Format("a tagged export from the Web of Science", "FN (Clarivate|Thomson)", "export it as a tab-delimited file"),
    Format("Matrix Market", "(?i)%%matrixmarket", matrix_files.open_matrix_market),
    Format("LDA-C", r"(0\s*\n\s*)*\d+([ \t]+\d+:\d+(\.0*)?)++([ \t]*[\r\n]|[ \d:]*$)", count_lists.open_ldac),
    Format("UCI's docword", r"(\d+[ \t]*[\r\n]\s*){3}\d+[ \t]+\d+[ \t]+\d", count_lists.open_uci),
    JSON,
    DELIMITED,
]
_NEVER_TEXT = dict.fromkeys(["h5", "hdf5", "h5ad"], "an HDF5 file") | {
    "npz": "a NumPy archive",
    "parquet": "a Parquet file",
    "xlsx": "an Excel workbook",
    "zip": "a zip archive",
}


def _fits(source: Source, sign: Any) -> bool:
    return bool(sign(source) if callable(sign) else re.match(sign, source.start if type(sign) is str else source.head))


def format_of(source: Source) -> Format:
    """By the content, whatever the name."""
    if Path(source.path).exists() and not Path(source.path).is_file():
        raise ValueError("this is a folder or a pipe, where a file is needed")
    if not source.head:
        raise ValueError("the file is empty")
    found = next((item for item in FORMATS if _fits(source, item.sign)), None)
    if found in (None, DELIMITED) and source.suffix in _NEVER_TEXT:
        raise ValueError(f"{source.path} is not {_NEVER_TEXT[source.suffix]}")
    if found is None:
        raise ValueError("this is not text, nor any other kind of file that we read; docs/data.md lists them")
    return found


def open_source(source: Source) -> Any:
    if isinstance((found := format_of(source)).open, str):
        raise ValueError(f"this is {found.name}; {found.open}")
    return found.open(source)

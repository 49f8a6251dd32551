"""Every format: how it is recognised, and how it is opened."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from tpf_fast.basics import limits
from tpf_fast.read.formats import (
    bibtex,
    delimited,
    factiva,
    json_file,
    nexis,
    parquet_file,
    r_file,
    statistics_files,
    tagged,
    text_files,
    workbook,
)
from tpf_fast.read.formats.chat import CHAT
from tpf_fast.read.formats.mail import MAIL
from tpf_fast.read.matrices import count_lists, hdf5_file, matrix_files
from tpf_fast.read.prose import word
from tpf_fast.read.source import Source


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


def _is_news(source: Source) -> bool:
    is_cover = re.search(r"(?<![^\r\n])[ \t]*(Download Request|Time Of Request|Job Number):", source.start)
    starts = {source.start, source.head.decode(errors="ignore")}  # the name of a month may have accents
    is_proquest = source.start.startswith("_" * 60)
    is_news = is_cover or is_proquest or nexis.is_nexis(source.start) or any(map(factiva.is_factiva, starts))
    return bool(is_news) and source.suffix not in DELIMITED.suffixes.split()


def _open_text(source: Source, unless_many: str | None = None) -> Any:
    source.name = source.name.rpartition("/")[2]
    return text_files.open_text_files([source], unless_many)


def _open_page(source: Source) -> Any:
    return _open_text(source, "this is a web page or XML, not a table; check the download, or save it as CSV")


_UNPACK, _SAVE = "unpack it and give the folder", "put the texts and their dates in a table, such as a CSV file"
ARCHIVE = Format("a zip archive", _is_zip, "give one table, or a list", "zip")
WORKBOOK = Format("a workbook", _holds("xl/workbook.xml", "xl/workbook.bin"), workbook.open_workbook, "xlsx xlsm xlsb")
JSON = Format("JSON", json_file.is_json, json_file.open_json, "json jsonl ndjson")
DELIMITED = Format("a table", lambda source: source.is_text, delimited.open_delimited, "csv tsv psv tab")
NEWS = Format("a download of news", _is_news, _open_text)
TURNS = [Format("mail", MAIL.is_in, _open_text), Format("a chat", CHAT.is_in, _open_text)]
EXPORTS = [
    Format("RIS", tagged.RIS.is_in, tagged.RIS.open, "ris"),
    Format("an export from PubMed", tagged.MEDLINE.is_in, tagged.MEDLINE.open, "nbib medline"),
    Format("an export from the Web of Science", tagged.WEB_OF_SCIENCE.is_in, tagged.WEB_OF_SCIENCE.open, "ciw isi"),
    Format("BibTeX", bibtex.SIGN, bibtex.open_bibtex, "bib bibtex"),
]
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
    Format("a Word file", lambda x: x.head[:4] == b"\xd0\xcf\x11\xe0" and x.suffix in ("doc", "docx"), _open_text),
    WORKBOOK._replace(sign=rb"\xd0\xcf\x11\xe0", suffixes="xls"),
    Format("a Word file", lambda x: _is_zip(x) and any(map(word.BODY.fullmatch, x.archive.namelist())), _open_text),
    Format("an Office file of another kind", _holds("[Content_Types].xml", "mimetype"), "save it as .docx or .xlsx"),
    Format("a NumPy archive", _is_npz, matrix_files.open_npz),
    ARCHIVE,
    Format("a PDF or RTF file", rb"%PDF|\{\\rtf", _open_text),
    Format("Feather of version 1", rb"FEA1", "save it with a newer library, or as Parquet"),
    Format("a 7z, RAR, tar or Zstandard archive", rb"7z\xbc\xaf|Rar!|(?s:.{257})ustar|\x28\xb5\x2f\xfd", _UNPACK),
    Format("a pickle, a database or an image", rb"\x80[\2-\5]|SQLite format|\x89PNG|\xff\xd8\xff", _SAVE),
    Format("a web page or XML", r"(?i)<(!doctype|html|\?xml|TEI|publicwhip)", _open_page),
    *TURNS,
    *EXPORTS,
    NEWS,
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
    if found in (*EXPORTS, NEWS) and delimited.starts_as_table(source):
        return DELIMITED  # with such text in its cells
    if found in (None, DELIMITED) and source.suffix in _NEVER_TEXT:
        raise ValueError(f"{source.path} is not {_NEVER_TEXT[source.suffix]}")
    if found is None:
        raise ValueError("this is not text, nor any other kind of file that we read; docs/data.md lists them")
    return found


def holds_rows(source: Source) -> bool:
    """Of a file with a text's suffix: whether it is a table or an export."""
    try:
        return any(_fits(source, item.sign) for item in EXPORTS) or delimited.starts_as_table(source)
    except Exception:  # reading it for good will name what is wrong
        return False


def kind_by_content(source: Source) -> str:
    """Of a file whose suffix says nothing: whether it is among the tables, the text files or the others."""
    with suppress(ValueError, OSError):
        found = format_of(source)
        return "tables" if found is JSON else "text files" if found in TURNS else "others"
    return "others"


def open_source(source: Source) -> Any:
    if isinstance((found := format_of(source)).open, str):
        raise ValueError(f"this is {found.name}; {found.open}")
    return found.open(source)

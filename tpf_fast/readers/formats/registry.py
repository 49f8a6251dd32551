"""What kind of file this is, by its content."""

import re
import zipfile
from pathlib import Path

import h5py

from tpf_fast.basics.arrays import PathLike
from tpf_fast.storage.plain_text import Member, marked_encoding, open_bytes, seekable

_BINARY_SUFFIXES = {
    **dict.fromkeys([".h5", ".hdf5", ".h5ad"], "an HDF5 file"),
    ".npz": "a NumPy archive",
    ".parquet": "a Parquet file",
    ".xlsx": "an Excel workbook",
    ".zip": "a zip archive",
}
_FOREIGN = {
    b"%PDF": "a PDF; put the texts and their dates in a table, such as a CSV file",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as .xlsx or CSV",
    b"$FL2": "an SPSS file; save it as Stata or CSV",
    b"$FL3": "an SPSS file; save it as Stata or CSV",
    b"FEA1": "Feather of version 1; save it with a newer library, or as Parquet",
    b"7z\xbc\xaf": "a 7z archive; unpack it and give the folder",
    b"Rar!": "a RAR archive; unpack it and give the folder",
    b"FN Clarivate": "a tagged export from the Web of Science; export the records as a tab-delimited file",
    b"FN Thomson": "a tagged export from the Web of Science; export the records as a tab-delimited file",
}
_ZIP = b"PK\3\4", b"PK\5\6"
_MAGIC = {
    "parquet": rb"PAR1",
    "feather": rb"ARROW1|\xff{4}",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "r": rb"RD[ABX][23]\r?\n|[BX]\n\x00{3}[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_COUNT_LISTS = {
    "ldac": r"(0\s*\n\s*)*\d+([ \t]+\d+:\d+(\.0*)?)++([ \t]*[\r\n]|[ \d:]*$)",
    "uci": r"(\d+[ \t]*[\r\n]\s*){3}\d+[ \t]+\d+[ \t]+\d",
}


def _kind_of_archive(path: PathLike) -> str:
    with zipfile.ZipFile(seekable(path)) as archive:
        members = archive.namelist()
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise ValueError("this is an Office document, but no .xlsx workbook; save it as .xlsx, CSV or plain text")
    return "npz" if members and all(name.endswith(".npy") for name in members) else "zip"


def is_archive(path: PathLike) -> bool:
    """A zip file that is neither a workbook nor NumPy's."""
    with open_bytes(path) as file:
        return file.read(4) in _ZIP and _kind_of_archive(path) == "zip"


def kind_of_file(path: PathLike) -> str:
    """One of hdf5, npz, mtx, ldac, uci, zip, xlsx, parquet, feather, stata, r, json and delimited."""
    if Path(path).exists() and not Path(path).is_file():
        raise ValueError("this is a folder or a pipe, where a file is needed")
    with open_bytes(path) as file:
        head = file.read(4096)
    if not head:
        raise ValueError("the file is empty")
    if head.startswith(b"\x89HDF") if isinstance(path, Member) else h5py.is_hdf5(path):
        return "hdf5"
    if kind := next((kind for kind, magic in _MAGIC.items() if re.match(magic, head)), None):
        return kind
    if head.startswith(_ZIP):
        return _kind_of_archive(path)
    if head[257:262] == b"ustar":
        raise ValueError("this is a tar archive; unpack it and give the folder")
    if expected := _BINARY_SUFFIXES.get(Path(path).suffix.lower()):
        raise ValueError(f"{path} is not {expected}")
    if foreign := next(
        (what for magic, what in _FOREIGN.items() if head.removeprefix(b"\xef\xbb\xbf").startswith(magic)), None
    ):
        raise ValueError(f"this is {foreign}")
    start = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    if start.lower().startswith("%%matrixmarket"):
        return "mtx"
    if kind := next((kind for kind, form in _COUNT_LISTS.items() if re.match(form, start)), None):
        return kind
    if re.match(r"<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise ValueError("this is a web page or XML, not a table; check the download, or save it as CSV")
    is_named_json = re.search(r"\.(nd)?jsonl?(\.\w+)?$", Path(path).name.lower())
    above = r"(.*\n)*?" if is_named_json else r"((#|//).*\n\s*)*"  # its reader names a line that is not JSON
    return "json" if re.match(above + r'(\[\s*)?\{\s*"', start) else "delimited"

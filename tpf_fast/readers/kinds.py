"""What kind of file this is, by its content."""

import re
import zipfile
from pathlib import Path

import h5py

from tpf_fast.basics.arrays import PathLike
from tpf_fast.storage.plain_text import marked_encoding, open_bytes

_BINARY_SUFFIXES = {
    **dict.fromkeys([".h5", ".hdf5", ".h5ad"], "an HDF5 file"),
    ".npz": "a NumPy archive",
    ".parquet": "a Parquet file",
    ".xlsx": "an Excel workbook",
}
_FOREIGN = {
    b"%PDF": "a PDF; put the texts and their dates in a table, such as a CSV file",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as .xlsx or CSV",
    b"RDX": "an R workspace; export it as docs/data.md shows",
    b"X\n\0\0\0": "an R object; export it as docs/data.md shows",
}


def kind_of_file(path: PathLike) -> str:
    """One of hdf5, npz, xlsx, parquet, mtx, json and delimited."""
    if Path(path).exists() and not Path(path).is_file():
        raise ValueError("this is a folder or a pipe; give a file, such as a table with one text in each row")
    with open_bytes(path) as file:
        head = file.read(4096)
    if not head:
        raise ValueError("the file is empty")
    if h5py.is_hdf5(path):
        return "hdf5"
    if head.startswith(b"PAR1"):
        return "parquet"
    if head.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "xlsx"
        if all(name.endswith(".npy") for name in members):
            return "npz"
        raise ValueError("this archive is neither .xlsx nor .npz; unpack it, or save the table as .xlsx or CSV")
    if expected := _BINARY_SUFFIXES.get(Path(path).suffix.lower()):
        raise ValueError(f"{path} is not {expected}")
    if foreign := next((what for magic, what in _FOREIGN.items() if head.startswith(magic)), None):
        raise ValueError(f"this is {foreign}")
    start = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    if start.lower().startswith("%%matrixmarket"):
        return "mtx"
    if re.match(r"<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise ValueError("this is a web page or XML, not a table; check the download, or save it as CSV")
    is_named_json = re.search(r"\.(nd)?jsonl?(\.\w+)?$", Path(path).name.lower())
    above = r"(.*\n)*?" if is_named_json else r"((#|//).*\n\s*)*"  # its reader names a line that is not JSON
    return "json" if re.match(above + r'(\[\s*)?\{\s*"', start) else "delimited"

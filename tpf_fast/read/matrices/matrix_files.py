"""Matrix Market and .npz files."""

import inspect
import io
import re
from typing import Any

import numpy as np
import scipy
import scipy.sparse as sp

from tpf_fast.basics.labels import as_text
from tpf_fast.corpus.canonical import as_counts, from_compressed, whole_numbers
from tpf_fast.corpus.file import COLUMNS
from tpf_fast.corpus.file_reading import labelled_periods
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.plain_text import open_text, seekable
from tpf_fast.read.source import Source

_LONGEST_AXIS = 2**31 - 1


def open_matrix_market(source: Source) -> Matrix:
    with open_text(source.path, source.ascii_encoding) as file:
        banner, _, body = file.read().lstrip().replace("\r\n", "\n").replace("\r", "\n").partition("\n")
    body = re.sub(r"(?m)^[ \t]*(%.*)?\n|[ \t\x1a]+$", "", body + "\n")
    # SciPy stops reading a number at the first character that it does not expect, and says nothing.
    # That makes 1 of R's 1e+05 under "integer", so all values are read as "real".
    if odd := re.search(r"[^-+\d.eE \t\n]", body):
        line = body[body.rfind("\n", 0, odd.start()) + 1 : body.find("\n", odd.start())]
        raise ValueError(f"the entry {line[:60]!r} is not made of plain numbers; raw counts are needed")
    kind = banner.lower().split()[1:]
    sizes = body[: body.find("\n")].split()
    if len(sizes) < 2 or not all(map(str.isdigit, sizes)) or max(map(int, sizes[:2])) > _LONGEST_AXIS:
        raise ValueError("the line after the header must give the numbers of rows, columns and entries")
    entries = body.count("\n") - 1
    if entries < (stated := int(sizes[2]) if len(sizes) > 2 else int(sizes[0]) * int(sizes[1]) // 2):
        raise EOFError(f"it has {entries:,} of its {stated:,} entries")
    if "coordinate" in kind and "pattern" in kind and re.search(r"\n[ \t]*\S+[ \t]+\S+[ \t]+\S", body):
        raise ValueError("the header says `pattern`, but the entries have values; make it say `integer`")
    header = " ".join(["%%MatrixMarket", *("real" if word == "integer" else word for word in kind)])
    as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.mmread).parameters else {}  # from 1.15
    try:
        return Matrix(as_counts(scipy.io.mmread(io.BytesIO(f"{header}\n{body}".encode()), **as_array)), {})
    except OverflowError as error:
        raise ValueError(error) from None


def open_npz(source: Source) -> Matrix:
    """What `scipy.sparse.save_npz` writes, or an archive with the arrays of dtm.h5."""
    with np.load(seekable(source.path), allow_pickle=False) as archive:
        stored = set(archive.files)

        def array(name: str) -> Any:
            try:
                return archive[name] if name in stored else None
            except ValueError as error:
                raise ValueError(f"`{name}` cannot be read ({error}); save text as np.array(terms, str)") from None

        layout = as_text(array("format").item()) if "format" in stored else "csr"
        if layout in ("csr", "csc") and stored >= {"data", "indices", "indptr", "shape"}:
            if len(shape := whole_numbers("shape", array("shape")).tolist()) != 2:
                raise ValueError(f"`shape` is {shape}, but must be the numbers of documents and of terms")
            arrays = array("data"), array("indices"), array("indptr")
            counts = from_compressed(*arrays, (shape[0], shape[1]), by_row=layout == "csr")
        elif stored >= {"format", "shape", "data"}:
            counts = as_counts(sp.load_npz(seekable(source.path)))
        else:
            raise ValueError(f"there is no sparse matrix among {sorted(stored)}; write one with scipy.sparse.save_npz")
        period = array("period" if "period" in stored else "time")
        if period is not None and "period_labels" in stored:
            period = labelled_periods(period, array("period_labels"))
        return Matrix(counts, {"period": period, **{name: array(name) for name in COLUMNS}})

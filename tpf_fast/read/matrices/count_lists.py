"""Counts as the older topic-model tools write them: LDA-C with its -seq.dat, and UCI's docword."""

import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.canonical import MAX_COUNT, as_counts, from_compressed
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.plain_text import bounded_lines, open_text
from tpf_fast.read.source import Source

_LDAC_LINE = re.compile(r"\s*\d{1,9}(?:\s+\d{1,9}:\d{1,9}(?:\.0*)?)*+\s*")
_MOST_TERMS = 10**8


def open_ldac(source: Source) -> Matrix:
    """A line is a document: its number of terms, then term:count with terms from 0."""
    rows = []
    with source.open() as file:
        for number, line in enumerate(bounded_lines(file), 1):
            if not (line := line.strip(" \t\r\n\x1a")):
                continue
            values = re.sub(r"\.0*", "", line).replace(":", " ").split()
            if not _LDAC_LINE.fullmatch(line) or len(values) != 2 * int(values[0]) + 1:
                raise ValueError(f"line {number:,} is cut short or is not LDA-C, as in '2 0:1 7:3'; mend it")
            rows.append(np.array(values[1:], np.int32))
    pairs, indptr = np.concatenate(rows), np.cumsum([0, *(len(row) // 2 for row in rows)])
    if (V := int(pairs[0::2].max(initial=0)) + 1) > _MOST_TERMS:
        raise ValueError(f"it numbers a term {V - 1:,}; number the terms from 0 on")
    counts = from_compressed(pairs[1::2].copy(), pairs[0::2].copy(), indptr, (len(rows), V), True)
    slices = _slices(source, len(rows))
    return Matrix(counts, {"period": slices}, is_open=True, has_period=slices is not None)


def _slices(source: Source, documents: int) -> Array | None:
    """Periods from 1, from a file that lists the number of slices and then the size of each.

    That is the caller's file of dates, or else the NAME-seq.dat beside a NAME-mult.dat.
    """
    path, own = expanded(source.request.period), Path(source.path)
    beside = own.with_name(own.name.replace("mult.dat", "seq.dat"))
    if path is None and source.request.needs_period and beside != own and beside.is_file():
        tell(f"Using {(path := beside)} for the periods.")
    if not (is_path(path) and Path(path).is_file() and (dates := Source(path, source.request)).is_text):
        return None
    with naming(path), open_text(path, dates.ascii_encoding) as file:
        words = file.read(2**20).split()
        if len(words) > 1 and all(word.isascii() and word.isdigit() and len(word) < 10 for word in words):
            slices, *sizes = map(int, words)
            if slices == len(sizes) and sum(sizes) == documents:
                return np.repeat(np.arange(1, slices + 1), sizes)
        if "seq.dat" in Path(path).name:
            raise ValueError(f"it must give the number of slices, then their sizes, which add up to {documents:,}")
    return None


def open_uci(source: Source) -> Matrix:
    """Three lines give D, V and the number of entries; an entry is a document and a term, from 1, and a count."""
    with source.open() as file:
        lines = (text for line in bounded_lines(file) if (text := line.strip(" \t\r\n\x1a")))
        D, V, entries = (int(next(lines)) for _ in range(3))
        try:
            table = np.loadtxt(lines, np.float64, ndmin=2)
        except ValueError as error:
            raise ValueError(
                f"an entry is cut short or is not three numbers ({str(error).partition(';')[0]})"
            ) from None
    if table.shape != (entries, 3):
        raise EOFError(f"it has {len(table):,} of its {entries:,} entries")
    if max(D, V) > min(_MOST_TERMS, MAX_COUNT):
        raise ValueError(f"it states {D:,} documents and {V:,} terms; check its first two lines")
    if (bad := ~((table[:, :2] >= 1) & (table[:, :2] <= (D, V)) & (table[:, :2] % 1 == 0)).all(axis=1)).any():
        raise ValueError(f"entry {bad.argmax() + 1:,} lies outside documents 1 to {D:,} and terms 1 to {V:,}; mend it")
    return Matrix(as_counts(sp.coo_array((table[:, 2], tuple(table[:, :2].astype(np.int64).T - 1)), (D, V))), {})

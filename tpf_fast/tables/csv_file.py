"""Tidy tables as CSV files, in which every text is quoted and no number is."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import numpy as np

from tpf_fast.basics import escaping, signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.storage.atomic import replacing

_SHARE = re.compile(r"topic_\d+")
_DIGITS = np.char.zfill(np.arange(10_000).astype("S4"), 4)
_SHARE_CELL = np.dtype([("whole", "S2"), ("digits", "S4", 3), ("comma", "S1")])


def _quoted(text: object) -> str:
    return '""' if text is None else '"' + escaping.spreadsheet(str(text)).replace('"', '""') + '"'


def _cells(values: Array) -> list[str]:
    cells = values.tolist()
    if values.dtype.kind in "biuf":
        return ['""' if cell is None or cell != cell else repr(cell) for cell in cells]
    return list(map(_quoted, cells))


def _shares(columns: list[Array]) -> list[str]:
    """Return each row's cells as one text, with twelve decimals. Python would take a minute for a million rows."""
    rest = np.rint(np.stack(columns, axis=1) * 1e12).astype(np.int64)
    cells = np.empty(rest.shape, _SHARE_CELL)
    for place in (2, 1, 0):
        higher = rest // 10_000
        cells["digits"][..., place] = _DIGITS.take(rest - 10_000 * higher)
        rest = higher
    cells["whole"], cells["comma"] = np.array([b"0.", b"1."]).take(rest), b","
    cells["comma"][:, -1] = b""
    return [row.decode() for row in cells.view(f"S{cells.strides[0]}")[:, 0].tolist()]


def _texts(columns: Mapping[str, Array]) -> Iterator[list[str]]:
    def is_share(name: str) -> bool:
        values = columns[name]
        return bool(_SHARE.fullmatch(name) and values.dtype.kind == "f" and np.all((values >= 0) & (values <= 1)))

    for are_shares, names in groupby(columns, is_share):
        own = [columns[name] for name in names]
        yield from [_shares(own)] if are_shares else map(_cells, own)


def write_csv(path: PathLike, runs: Iterable[Mapping[str, Array]]) -> None:
    """The file has a byte-order mark, without which Excel misreads UTF-8."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8-sig", newline="") as file:
        for i, columns in enumerate(runs):
            signals.deliver()
            if i == 0:
                file.write(",".join(map(_quoted, columns)) + "\r\n")
            file.writelines(",".join(row) + "\r\n" for row in zip(*_texts(columns), strict=True))

"""The pieces into which long documents are cut, for document_tails.cu."""

from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.cuda.gpu import Gpu
from tpf_fast.core.documents.cuda.counts import Chunk
from tpf_fast.data.counts.shards import Shards

SHORTEST_CUT = 128  # non-zeros
_MEANS = 4  # so at most a quarter of the documents are long


def _cut(shards: Shards) -> tuple[int, Array, Array]:
    """The size of a piece, the long documents, and the pieces of each beyond its first."""
    cut, lengths = max(SHORTEST_CUT, _MEANS * int(shards.indptr[-1]) // shards.documents), np.diff(shards.indptr)
    long = np.flatnonzero(lengths > cut)
    return cut, long, (lengths[long] - 1) // cut


def tail_bytes(shards: Shards, K: int) -> int:
    _, long, pieces = _cut(shards)
    return 4 * (shards.documents + K * (len(long) + 1) + 2 * int(pieces.sum()))


class Tails:
    def __init__(self, gpu: Gpu, shards: Shards, chunks: list[Chunk], K: int) -> None:
        (self._cut, long, pieces), tail = _cut(shards), np.zeros(shards.documents, np.int32)
        tail[long] = np.arange(len(long))
        self._tail, self.counts = gpu.upload(tail, np.int32), gpu.zeros(len(long) + 1, K)
        owner = np.repeat(long, pieces)
        part = 1 + np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        self._pieces: dict[int, dict[str, Any]] = {}
        for rows in (chunk.rows for chunk in chunks):
            if (own := (rows.start <= owner) & (owner < rows.stop)).any():
                arrays = {
                    "owner": gpu.upload(owner[own] - rows.start, np.int32),
                    "part": gpu.upload(part[own], np.int32),
                }
                self._pieces[rows.start] = arrays | {"pieces": int(own.sum())}

    def arguments(self, rows: slice) -> dict[str, Any]:
        """Of both kernels, for a chunk."""
        return {"cut": self._cut, "tail": self._tail[rows], "tails": self.counts}

    def pieces(self, rows: slice) -> dict[str, Any] | None:
        return self._pieces.get(rows.start)

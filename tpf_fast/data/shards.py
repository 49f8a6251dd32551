"""Documents sorted by period and cut into shards, the unit of work for threads and devices.

Bounds depend on the data alone and shards are summed in order, so results do not depend on how many
threads share them.
"""

import copy
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from tpf_fast.arrays import Array

SHARD_WORK = 2**19  # non-zeros, with a document counting as _DOCUMENT_WORK of them
_DOCUMENT_WORK = 4


class Shard(NamedTuple):
    number: int
    period: int
    rows: slice  # in sorted order
    opens_period: bool


class Block(NamedTuple):
    """A shard's counts as CSR arrays, all int32."""

    indptr: Array
    indices: Array
    data: Array


def log_factorial_sum(counts: Array) -> float:
    """The sum of log(y!)."""
    above_one = counts[counts > 1]
    if above_one.max(initial=0) > 2**16:
        return float(gammaln(above_one + 1.0).sum())
    times = np.bincount(above_one)
    return float(np.sum(times * gammaln(np.arange(len(times)) + 1.0)))


def _cut(lengths: Array, period: Array) -> list[Shard]:
    """Split each period evenly into the fewest shards of about SHARD_WORK; both arguments are in sorted order."""
    work = np.concatenate([[0], np.cumsum(lengths + _DOCUMENT_WORK, dtype=np.int64)])
    shards: list[Shard] = []
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(period)) + 1).tolist(), len(period)]):
        pieces = -(-(work[last] - work[first]) // SHARD_WORK)
        bounds = np.unique(np.searchsorted(work, np.linspace(work[first], work[last], pieces + 1))).tolist()
        for start, stop in pairwise(bounds):
            shards.append(Shard(len(shards), int(period[first]), slice(start, stop), start == first))
    return shards


class Shards:
    """The shards of a corpus. Row i in sorted order is the caller's row `order[i]`."""

    def __init__(self, counts: csr_array, period: Array, periods: int) -> None:
        self.documents, self.terms = counts.shape
        self.periods = periods
        self.order = np.argsort(period.astype(np.int16), kind="stable")
        self.period = period[self.order]
        lengths = np.diff(counts.indptr)[self.order]
        self.indptr = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        self._shards = _cut(lengths, self.period)
        ordered = counts if np.array_equal(self.period, period) else counts[self.order]
        self.indices, self.data = (np.require(x, np.int32, ["C", "W"]) for x in (ordered.indices, ordered.data))

    def __iter__(self) -> Iterator[Shard]:
        return iter(self._shards)

    def __len__(self) -> int:
        return len(self._shards)

    def read(self, shard: Shard) -> Block:
        indptr = self.indptr[shard.rows.start : shard.rows.stop + 1]
        span = slice(indptr[0], indptr[-1])
        return Block((indptr - indptr[0]).astype(np.int32), self.indices[span], self.data[span])

    def gather(self, rows: Array) -> Block:
        """The counts of any rows, given by their positions in sorted order."""
        starts = self.indptr[rows]
        lengths = self.indptr[rows + 1] - starts
        indptr = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.repeat(starts - indptr[:-1], lengths) + np.arange(indptr[-1])
        return Block(indptr, self.indices[entries], self.data[entries])

    @cached_property
    def log_factorials(self) -> float:
        return sum(log_factorial_sum(self.read(shard).data) for shard in self)

    def pooled(self) -> Self:
        """The same shards, as if all lay in one period."""
        pooled = copy.copy(self)
        pooled.periods, pooled.log_factorials = 1, self.log_factorials
        pooled._shards = [shard._replace(period=0, opens_period=shard.number == 0) for shard in self]
        return pooled

"""Documents sorted by period and cut into shards, the unit of work for threads and devices.

Bounds depend on the data alone and shards are summed in order, so results do not depend on how many
threads share them.
"""

import copy
import math
import zlib
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.counts import Counts, map_blocks, row_blocks
from tpf_fast.runtime.disk import DiskArray
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.simd import unsigned
from tpf_fast.runtime.threads import ThreadPool

SHARD_WORK = 2**19  # non-zeros, with a document counting as _DOCUMENT_WORK of them
_DOCUMENT_WORK = 4
_GROUPS, _GROUP_ENTRIES = 16, (2**18, 2**20)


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

    def matrix(self, terms: int) -> csr_array:
        return csr_array((self.data, self.indices, self.indptr), (len(self.indptr) - 1, terms))


@kernel
def copy_runs(starts: Array, targets: Array, lengths: Array, source: Array, out: Array) -> None:
    """Copy `lengths[i]` values from `starts[i]` to `targets[i]`."""
    for i in range(len(lengths)):
        run, place = source[starts[i] : starts[i] + lengths[i]], out[targets[i] : targets[i] + lengths[i]]
        for j in range(len(run)):
            place[j] = run[j]


@kernel
def add_uses(indices: Array, data: Array, uses: Array, small: Array) -> float:
    """Add each term's counts to `uses`, and return the sum of log(y!). `small` is scratch that holds zeros."""
    total = 0.0
    for j in range(len(data)):
        uses[indices[j]] += data[j]
        if data[j] < len(small):
            small[data[j]] += 1
        else:
            total += math.lgamma(data[j] + 1.0)
    for y in range(2, len(small)):
        total += small[y] * math.lgamma(y + 1.0)
    return total


@kernel
def mark_terms(indices: Array, marks: Array) -> None:
    for v in indices:
        marks[unsigned(v)] = True


def _cut(indptr: Array, sizes: Array) -> list[Shard]:
    """Split each period, of `sizes` documents, evenly into the fewest shards of about SHARD_WORK."""
    shards: list[Shard] = []
    for t, (first, last) in enumerate(pairwise([0, *np.cumsum(sizes).tolist()])):
        work = indptr[first : last + 1] + _DOCUMENT_WORK * np.arange(first, last + 1)
        pieces = -(-(work[-1] - work[0]) // SHARD_WORK)
        bounds = first + np.unique(np.searchsorted(work, np.linspace(work[0], work[-1], pieces + 1)))
        for start, stop in pairwise(bounds.tolist()):
            shards.append(Shard(len(shards), t, slice(start, stop), start == first))
    return shards


def period_order(period: Array) -> Array:
    """The rows in sorted order."""
    return np.argsort(period.astype(np.int16), kind="stable").astype(np.int32 if len(period) < 2**31 else np.int64)


def inverse(order: Array) -> Array:
    position = np.empty_like(order)
    position[order] = np.arange(len(order), dtype=order.dtype)
    return position


class Shards:
    """The shards of a corpus, in memory or in temporary files. Row i in sorted order is the caller's `order[i]`."""

    def __init__(
        self,
        counts: Counts,
        period: Array,
        periods: int,
        on_disk: bool = False,
        may_be_empty: bool = False,
        pool: ThreadPool | None = None,
    ) -> None:
        """`pool` serves the sorting and the first sums."""
        self.documents, self.terms = map(int, counts.shape)
        self.periods, self.on_disk, self._pool = periods, on_disk, pool or ThreadPool(1)
        self.order = period_order(period)
        self.period = period[self.order]
        sizes, lengths = np.diff(np.searchsorted(self.period, np.arange(periods + 1))), np.diff(counts.indptr)
        self._index(lengths)
        sort = partial(self._sort_to_disk, counts, period, sizes) if on_disk else partial(self._sort, counts)
        if isinstance(counts, csr_array) and not on_disk and np.array_equal(self.period, period):
            self.indices, self.data = (np.require(x, np.int32, ["C", "W"]) for x in (counts.indices, counts.data))
        elif not sort(lengths):
            self._index(lengths)
            sort(lengths)
        if self.indptr[-1] == 0 and not may_be_empty:
            raise ValueError(f"there are no counts: all {self.documents:,} documents are empty, from row 0 on")
        self._sums: list[Any] = []  # shared with the pooled copy
        self.on_devices: dict[int, Any] = {}  # the counts as each GPU holds them; shared likewise
        self._used_terms: Array | None = None
        self._checksum: int | None = None
        self._shards = _cut(self.indptr, sizes)

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        """An unset array, kept where the counts are."""
        return DiskArray(shape, dtype) if self.on_disk else np.empty(shape, dtype)

    def _index(self, lengths: Array) -> None:
        self.indptr = np.zeros(self.documents + 1, np.int64)
        self.indptr[1:] = lengths[self.order]
        np.cumsum(self.indptr, out=self.indptr)

    def _sort(self, counts: Counts, lengths: Array) -> bool:
        """Copy the rows to their places. False, with `lengths` corrected, if the file overstated them."""
        self.indices, self.data = (np.empty(int(self.indptr[-1]), np.int32) for _ in range(2))
        targets = self.indptr[inverse(self.order)]

        def place(rows: slice, block: csr_array) -> bool:
            starts, own = block.indptr.astype(np.int64), np.diff(block.indptr).astype(np.int64)
            if exact := np.array_equal(own, lengths[rows]):
                for source, out in ((block.indices, self.indices), (block.data, self.data)):
                    copy_runs(starts, targets[rows], own, np.require(source, np.int32, ["C", "W"]), out)
            lengths[rows] = own
            return exact

        return all(list(map_blocks(place, counts, self._pool)))

    def _sort_to_disk(self, counts: Counts, period: Array, sizes: Array, lengths: Array) -> bool:
        """As `_sort`, but with one write for each block and period."""
        self.indices, self.data = (self.allocate((int(self.indptr[-1]),), np.int32) for _ in range(2))
        cursors, exact = self.indptr[np.cumsum(sizes) - sizes], True
        for rows, block in row_blocks(counts):
            exact &= np.array_equal(np.diff(block.indptr), lengths[rows])
            lengths[rows] = np.diff(block.indptr)
            order = period_order(period[rows])
            block, bounds = block[order], np.searchsorted(period[rows][order], np.arange(self.periods + 1))
            for t in np.flatnonzero(np.diff(bounds)):
                start, stop = block.indptr[bounds[t : t + 2]].tolist()
                target = slice(cursors[t], cursors[t] + stop - start)
                self.indices[target], self.data[target] = block.indices[start:stop], block.data[start:stop]
                cursors[t] = target.stop
        return exact

    def __iter__(self) -> Iterator[Shard]:
        return iter(self._shards)

    def __len__(self) -> int:
        return len(self._shards)

    def _groups(self) -> list[list[Shard]]:
        """Runs of shards, so that small ones can share a task."""
        groups: dict[int, list[Shard]] = {}
        entries = int(np.clip(self.indptr[-1] // _GROUPS + 1, *_GROUP_ENTRIES))
        for shard in self:
            groups.setdefault(int(self.indptr[shard.rows.start]) // entries, []).append(shard)
        return list(groups.values())

    def read(self, shard: Shard) -> Block:
        indptr = self.indptr[shard.rows.start : shard.rows.stop + 1]
        span = slice(indptr[0], indptr[-1])
        return Block((indptr - indptr[0]).astype(np.int32), self.indices[span], self.data[span])

    def gather(self, rows: Array) -> Block:
        """The counts of any rows, given by their positions in sorted order."""
        starts = self.indptr[rows]
        lengths = self.indptr[rows + 1] - starts
        indptr = np.concatenate([[0], np.cumsum(lengths)])
        if isinstance(self.indices, DiskArray) and isinstance(self.data, DiskArray):
            return Block(indptr, self.indices.runs(starts, starts + lengths), self.data.runs(starts, starts + lengths))
        block = Block(indptr, *(np.empty(indptr[-1], np.int32) for _ in range(2)))
        copy_runs(starts, indptr, lengths, self.indices, block.indices)
        copy_runs(starts, indptr, lengths, self.data, block.data)
        return block

    def documents_with(self, entries: int) -> int:
        """Count the documents that have about so many non-zeros and rows together."""
        return min(int(entries * self.documents / (self.indptr[-1] + self.documents)) + 1, self.documents)

    def checksum(self, shards: Iterable[Shard] | None = None) -> int:
        """Of the counts of these shards, or of all. It does not depend on where they were cut."""
        if shards is None:
            self._checksum = self.checksum(self) if self._checksum is None else self._checksum
            return self._checksum
        chosen = list(shards)

        def summed(part: int) -> int:
            arrays = (np.diff(block[0]) if part == 0 else block[part] for block in map(self.read, chosen))
            return reduce(lambda so_far, x: zlib.crc32(x.astype("<i4", copy=False).data, so_far), arrays, 0)

        return zlib.crc32(repr(list(self._pool.map(summed, (2, 1, 0)))[::-1]).encode())

    def _summed(self) -> list[Any]:
        def task(group: list[Shard]) -> tuple[Array, float]:
            uses = np.zeros(self.terms)
            return uses, sum(add_uses(*self.read(shard)[1:], uses, np.zeros(64, np.int64)) for shard in group)

        if not self._sums:
            uses, logs = np.zeros(self.terms), 0.0
            for own_uses, own_logs in self._pool.map(task, self._groups()):
                uses, logs = uses + own_uses, logs + own_logs
            self._sums[:] = uses, logs
        return self._sums

    @property
    def uses(self) -> Array:
        """Of each term, [V]."""
        return np.asarray(self._summed()[0])

    @property
    def log_factorials(self) -> float:
        """The sum of log(y!)."""
        return float(self._summed()[1])

    def used_terms(self) -> Array:
        """Return a bit for each term that each period has, [T, V / 8]."""

        def task(shard: Shard) -> Array:
            mark_terms(self.read(shard).indices, marks := np.zeros(self.terms, bool))
            return np.packbits(marks)

        if self._used_terms is None:
            self._used_terms = np.zeros((self.periods, -(-self.terms // 8)), np.uint8)
            for shard, own in zip(self, self._pool.map(task, self), strict=True):
                self._used_terms[shard.period] |= own
        return self._used_terms

    def take_sums(self) -> None:
        """Compute now all that needs the pool."""
        self._summed()
        self.checksum()
        self.used_terms()

    def pooled(self) -> Self:
        """The same shards, as if all lay in one period."""
        pooled = copy.copy(self)
        pooled.periods = 1
        pooled._used_terms = None
        pooled._shards = [shard._replace(period=0, opens_period=shard.number == 0) for shard in self]
        return pooled

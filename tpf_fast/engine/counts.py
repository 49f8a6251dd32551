"""The counts that the engine takes: a CSR matrix, or any source that gives one in runs of rows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeAlias, TypeVar

from scipy.sparse import csr_array, vstack

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.disk import spans
from tpf_fast.runtime.threads import ThreadPool

Result = TypeVar("Result")
Blocks: TypeAlias = Iterator[tuple[slice, Callable[[], csr_array]]]

BLOCK_ENTRIES = 2**20


class BlockSource(Protocol):
    """A matrix that need not be in memory."""

    shape: tuple[int, int]
    nnz: int

    @property
    def indptr(self) -> Array:
        """A row may turn out shorter, once duplicates are summed and zeros dropped."""

    def blocks(self, entries: int, wanted: Array | None) -> Blocks:
        """Yield runs of rows with about so many non-zeros, each with a function that any thread may call for them."""


Counts: TypeAlias = csr_array | BlockSource


def _blocks(counts: Counts, wanted: Array | None) -> Blocks:
    if isinstance(counts, csr_array):
        return ((rows, partial(counts.__getitem__, rows)) for rows in spans(counts.indptr, BLOCK_ENTRIES))
    return counts.blocks(BLOCK_ENTRIES, wanted)


def row_blocks(counts: Counts, wanted: Array | None = None) -> Iterator[tuple[slice, csr_array]]:
    """Yield canonical runs of rows, in order. Those in which `wanted` [D] marks no row may be left out."""
    return ((rows, block()) for rows, block in _blocks(counts, wanted))


def map_blocks(function: Callable[[slice, csr_array], Result], counts: Counts, pool: ThreadPool) -> Iterator[Result]:
    """Call `function` on each of `row_blocks`, on other threads while this one reads on."""
    return pool.map(lambda item: function(item[0], item[1]()), _blocks(counts, None))


def whole(counts: Counts) -> csr_array:
    if isinstance(counts, csr_array):
        return counts
    return vstack([block for _, block in row_blocks(counts)], "csr")

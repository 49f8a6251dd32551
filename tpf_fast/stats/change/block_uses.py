"""The uses of each term in a set of documents, shared out among the topics and summed by blocks of clusters.

Topic k gets the part left[d, k] right[v, k] / (left[d] . right[v]) of a count; left: [documents, K]; right: [V, K].
A block has rows only for the terms that it uses, so the cost follows the counts and not the vocabulary.
"""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Block
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import load_row, padded, prefetch, row_width, splat_row, store, total, unsigned
from tpf_fast.runtime.simd.widths import Vector, Width, aligned_zeros
from tpf_fast.runtime.threads import ThreadPool

_TRACE = 1e-15  # is added to every part, as the processor is slow with squares that are nearly too small for it
_AHEAD = 8
_RUN = 64  # rows that are summed in float32, before the sum moves to float64


def in_lanes(table: Array) -> Array:
    """Copy [rows, K] into float32 [rows, padded K], with zeros past K."""
    out = aligned_zeros((len(table), padded(table.shape[1])))
    out[:, : table.shape[1]] = table
    return out


def with_tail(left: Array) -> Array:
    """Return [documents, K] as flat float32, with room for a vector that begins at the last row."""
    return np.concatenate([left.reshape(-1), np.zeros(padded(left.shape[1]))], dtype=np.float32)


@inline
def shared(y: int, left: Vector, right: Vector) -> Vector:
    """Share a count out. Past K, `right` has zeros."""
    joint = left * right
    return np.float32(y) / total(joint) * joint + _TRACE


@inline
def fetch_row(table: Array, row: int, width: Width) -> None:
    for line in range((len(width) + 1) // 2):
        prefetch(table, (row, 16 * line))


@inline
def _drain(x: Vector, spare: Array, sums: Array) -> None:
    store(spare, 0, x)
    for k in range(len(sums)):
        sums[k] += spare[k]


@kernel
def add_uses(
    indptr: Array,
    indices: Array,
    data: Array,
    documents: Array,
    left: Array,
    K: int,
    right: Array,
    row_of: Array,
    terms: Array,
    size: int,
    table: Array,
    width: Width,
) -> int:
    """Add the uses of these `documents` to a block's `table`, which has so many rows. Return how many it has then."""
    last = len(indices) - 1
    for d in documents:
        weights = load_row(left, d * K, width)
        for j in range(np.intp(indptr[d]), np.intp(indptr[d + 1])):
            fetch_row(right, indices[unsigned(min(j + _AHEAD, last))], width)
            v = indices[unsigned(j)]
            part, row = shared(data[unsigned(j)], weights, load_row(right, (v, 0), width)), row_of[unsigned(v)]
            if row == 0:
                row_of[v], terms[size] = size, v
                store(table, (size, 0), part)
                size += 1
            else:
                store(table, (row, 0), load_row(table, (row, 0), width) + part)
    return size


@kernel
def sum_block(terms: Array, table: Array, uses: Array, words: Array, spare: Array, width: Width) -> None:
    """Add a block's rows to their terms' `uses`, and to its `words` [K]."""
    for start in range(1, len(terms), _RUN):
        run = splat_row(0.0, width)
        for row in range(start, min(start + _RUN, len(terms))):
            fetch_row(uses, terms[min(row + _AHEAD, len(terms) - 1)], width)
            own = load_row(table, (row, 0), width)
            store(uses, (terms[row], 0), load_row(uses, (terms[row], 0), width) + own)
            run += own
        _drain(run, spare, words)


@kernel
def block_products(
    weight: Array,
    terms: Array,
    x: Array,
    row_of: Array,
    y: Array,
    all_y: Array,
    out: Array,
    spare: Array,
    width: Width,
) -> None:
    """Add to `out` [2, K] the weighted scalar products of the block x with the block y, and with all_y."""
    for start in range(1, len(terms), _RUN):
        own, forth = splat_row(0.0, width), splat_row(0.0, width)
        for row in range(start, min(start + _RUN, len(terms))):
            v, coming = terms[row], terms[min(row + _AHEAD, len(terms) - 1)]
            fetch_row(weight, coming, width)
            fetch_row(all_y, coming, width)
            fetch_row(y, row_of[coming], width)
            weighted = load_row(weight, (v, 0), width) * load_row(x, (row, 0), width)
            own += weighted * load_row(y, (row_of[v], 0), width)
            forth += weighted * load_row(all_y, (v, 0), width)
        _drain(own, spare, out[0])
        _drain(forth, spare, out[1])


class BlockUses:
    """Documents are added, and then `finish` takes the sums. Row 0 of each block stands for the terms that it lacks."""

    def __init__(self, blocks: int, V: int, K: int) -> None:
        self._K, self._width = K, row_width(K)
        self._table = aligned_zeros((blocks, V + 1, padded(K)))  # pages that are never touched take no memory
        self._row_of = np.zeros((blocks, V), np.int32)
        self._terms = np.zeros((blocks, V + 1), np.int32)
        self._sizes = np.ones(blocks, np.int64)
        self._uses = aligned_zeros((V, padded(K)))
        self.words = np.zeros((blocks, K))

    @property
    def blocks(self) -> Array:
        """These are the ones that have words."""
        return np.flatnonzero(self._sizes > 1)

    @property
    def uses(self) -> Array:
        """These are the sums over the blocks, [V, K]."""
        return self._uses[:, : self._K]

    def _terms_of(self, block: int) -> Array:
        return self._terms[block, : self._sizes[block]]

    def clear(self) -> None:
        self._row_of[self.blocks] = 0
        self._sizes[:] = 1

    def add(self, counts: Block, block: Array, left: Array, right: Array, pool: ThreadPool) -> None:
        """Documents whose `block` is -1 are left out. `right` is as `in_lanes` gives it."""
        weights = with_tail(left), self._K, right

        def task(b: int) -> None:
            rows = self._row_of[b], self._terms[b], self._sizes[b], self._table[b]
            self._sizes[b] = add_uses(*counts, np.flatnonzero(block == b), *weights, *rows, self._width)

        pool.run(task, np.flatnonzero(np.bincount(block + 1)[1:]).tolist())

    def finish(self) -> None:
        spare = np.zeros(padded(self._K), np.float32)
        self._uses[:], self.words[:] = 0, 0
        for b in self.blocks.tolist():
            sum_block(self._terms_of(b), self._table[b], self._uses, self.words[b], spare, self._width)

    def products(self, weight: Array, other: "BlockUses", pool: ThreadPool) -> tuple[Array, Array]:
        """Return each block's weighted scalar products with the other's same block, and with all its blocks.

        Both are [blocks, K]. `weight` is as `in_lanes` gives it.
        """
        sums = np.zeros((len(self._sizes), 2, self._K))

        def task(b: int) -> None:
            theirs = other._row_of[b], other._table[b], other._uses
            spare = np.zeros(padded(self._K), np.float32)
            block_products(weight, self._terms_of(b), self._table[b], *theirs, sums[b], spare, self._width)

        pool.run(task, self.blocks.tolist())
        return sums[:, 0], sums[:, 1]

    def of_pairs(self, blocks: Array, terms: Array, topics: Array) -> Array:
        """Return these blocks' uses, [blocks, ...], in the shape that `terms` and `topics` broadcast to."""
        lanes = self._table.shape[2]
        return np.array([self._table[b].take(self._row_of[b].take(terms) * lanes + topics) for b in blocks.tolist()])

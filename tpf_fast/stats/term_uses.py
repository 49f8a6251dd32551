"""The uses of each term, shared out among the topics and summed by groups of documents.

Topic k gets the part left[d, k] right[v, k] / (left[d] . right[v]) of a count; left: [documents, K]; right: [V, K].
"""

from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Block
from tpf_fast.runtime.jit import inline, kernel, summing_kernel
from tpf_fast.runtime.threads import ThreadPool

CLOSES_PIECE, CLOSES_CLUSTER = 1, 2


@inline
def _ratio(y: int, left: Array, right: Array) -> float:
    rate = 0.0
    for k in range(len(left)):
        rate += left[k] * right[k]
    return y / max(rate, 1e-300)


@summing_kernel
def _add_uses(indptr: Array, indices: Array, data: Array, rows: Array, left: Array, right: Array, out: Array) -> None:
    """Add the uses of these `rows` to `out` [V, K]."""
    for d in rows:
        weights = left[d]
        for j in range(indptr[d], indptr[d + 1]):
            term, uses = right[indices[j]], out[indices[j]]
            ratio = _ratio(data[j], weights, term)
            for k in range(len(weights)):
                uses[k] += ratio * weights[k] * term[k]


def add_by_group(counts: Block, group: Array, left: Array, right: Array, out: Array, pool: ThreadPool) -> list[int]:
    """Add each document's uses to its `group`'s table in `out` [groups, V, K], and give those groups.

    Documents of group -1 are left out.
    """
    groups: list[int] = np.unique(group[group >= 0]).tolist()
    pool.run(lambda g: _add_uses(*counts, np.flatnonzero(group == g), left, right, out[g]), groups)
    return groups


@kernel
def weighted_products(weight: Array, x: Array, y: Array, all_x: Array, all_y: Array, out: Array) -> None:
    """Add to `out` [3, K] the weighted scalar products over the terms of x y, x all_y and y all_x, each [V, K]."""
    own, forth, back = out[0], out[1], out[2]
    for v in range(len(weight)):
        for k in range(len(own)):
            w = np.float64(weight[v, k])
            own[k] += w * x[v, k] * y[v, k]
            forth[k] += w * x[v, k] * all_y[v, k]
            back[k] += w * y[v, k] * all_x[v, k]


class Tally(NamedTuple):
    """Over the clusters that are closed, and their pieces, each of which is a cluster's documents of one period.

    With U the uses of a term, n the topic's words, p the term's share of all these and x the time, a piece has the
    residual U - p n, and a cluster the score sum x (U - p n). Their squares are summed without the parts in p**2,
    which are all that a term has where it is not used.
    """

    residuals: Array  # [V, K]
    scores: Array  # [V, K]
    uses_by_era: Array  # [V, K]: the uses, each times its document's `era`
    totals: Array  # [2, K]: the sums of n**2 over pieces, and of (sum x n)**2 over clusters

    @classmethod
    def zeros(cls, V: int, K: int) -> "Tally":
        return cls(np.zeros((V, K)), np.zeros((V, K)), np.zeros((V, K)), np.zeros((2, K)))


class Open(NamedTuple):
    """The cluster and the piece that are under way. Their terms get the first rows, which stay in the cache."""

    row: Array  # [V]: of each term that the cluster has used, from 1, and negative until the piece uses it too
    terms: Array  # [2, V]: those of the piece, and of the cluster
    sizes: Array  # [2]: their numbers
    uses: Array  # [V + 1, 2, K]: U of the piece, and sum x U of the cluster; row 0 has n and sum x n

    @classmethod
    def zeros(cls, V: int, K: int) -> "Open":
        return cls(np.zeros(V, np.int64), np.zeros((2, V), np.int64), np.zeros(2, np.int64), np.zeros((V + 1, 2, K)))


@inline
def _row_of(v: int, held: Open) -> int:
    if held.row[v] == 0:
        held.terms[1, held.sizes[1]] = v
        held.sizes[1] += 1
        held.row[v] = -held.sizes[1]
    if held.row[v] < 0:
        held.terms[0, held.sizes[0]] = v
        held.sizes[0] += 1
        held.row[v] = -held.row[v]
    return int(held.row[v])


@inline
def _close_piece(x: Array, share: Array, held: Open, tally: Tally) -> None:
    n = held.uses[0, 0]
    for v in held.terms[0, : held.sizes[0]]:
        uses, score, p, out = held.uses[held.row[v], 0], held.uses[held.row[v], 1], share[v], tally.residuals[v]
        for k in range(len(x)):
            out[k] += uses[k] * (uses[k] - 2 * p[k] * n[k])
            score[k] += x[k] * uses[k]
            uses[k] = 0
        held.row[v] = -held.row[v]
    for k in range(len(x)):
        tally.totals[0, k] += n[k] * n[k]
        held.uses[0, 1, k] += x[k] * n[k]
        n[k] = 0
    held.sizes[0] = 0


@inline
def _close_cluster(share: Array, held: Open, tally: Tally) -> None:
    m = held.uses[0, 1]
    for v in held.terms[1, : held.sizes[1]]:
        score, p, out = held.uses[-held.row[v], 1], share[v], tally.scores[v]
        for k in range(len(m)):
            out[k] += score[k] * (score[k] - 2 * p[k] * m[k])
            score[k] = 0
        held.row[v] = 0
    for k in range(len(m)):
        tally.totals[1, k] += m[k] * m[k]
        m[k] = 0
    held.sizes[1] = 0


@summing_kernel
def tally_clusters(
    indptr: Array,
    indices: Array,
    data: Array,
    period: Array,
    closes: Array,
    era: Array,
    left: Array,
    right: Array,
    time: Array,
    share: Array,
    held: Open,
    tally: Tally,
    words: Array,
) -> None:
    """Go on through documents that are sorted by cluster and period, and add each one's `words` [documents, K].

    `closes` says what ends with each document, and `era` is the mean time of its topics.
    time: x, [T, K]; share: p, [V, K].
    """
    for d in range(len(left)):
        weights, own = left[d], words[d]
        for j in range(indptr[d], indptr[d + 1]):
            term, uses = right[indices[j]], held.uses[_row_of(indices[j], held), 0]
            ratio, uses_by_era = _ratio(data[j], weights, term), tally.uses_by_era[indices[j]]
            for k in range(len(weights)):
                part = ratio * weights[k] * term[k]
                uses[k] += part
                own[k] += part
                uses_by_era[k] += era[d] * part
        for k in range(len(own)):
            held.uses[0, 0, k] += own[k]
        if closes[d] >= CLOSES_PIECE:
            _close_piece(time[period[d]], share, held, tally)
        if closes[d] == CLOSES_CLUSTER:
            _close_cluster(share, held, tally)

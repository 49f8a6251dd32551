"""One pass over the documents of a shard, which all lie in one period.

With e[d,k] = exp(E log theta) and B[v,k] = exp(E h), a count y needs only r = y / (e . B[v]): topic k
is responsible for r e[k] B[v,k] of it. Responsibilities are never stored. They are summed over terms
into the document's new shape, and over documents into c[v,k].

`table` [V, 2, padded K] has B[v] and the running sum of r e.
"""

import math

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.gamma_sums import gamma_sums, weighted_log_sum
from tpf_fast.engine.cpu.table import below_peak, topics_only
from tpf_fast.engine.gammas import GammaModel
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import (
    Width,
    load_row,
    prefetch,
    splat_row,
    store,
    total,
    unsigned,
)
from tpf_fast.runtime.special import exp

BLOCK = 64  # documents whose scratch rows stay in the first-level cache
_AHEAD = 12


@inline
def allocate(
    indptr: Array,
    indices: Array,
    data: Array,
    mean_log: Array,
    K: int,
    table: Array,
    rows: Array,
    rates: Array,
    width: Width,
) -> float:
    """Share out the counts of a block of documents, and return the sum of y log(e . B).

    `mean_log` [documents * K] comes back as the documents' counts by topic. `rows` [BLOCK, padded K + LANES]
    and `rates` [BLOCK + the block's non-zeros + LANES] are scratch.
    """
    documents, origin, last = len(indptr) - 1, indptr[0], len(indices) - 1
    peaks, rates = rates[:BLOCK], rates[BLOCK:]
    bound = 0.0
    for d in range(documents):
        logs, peaks[d] = below_peak(load_row(mean_log, d * K, width), K)
        store(rows, (d, 0), logs)
    for d in range(documents):
        store(rows, (d, 0), exp(load_row(rows, (d, 0), width)))  # past K, B's zeros cancel it
    for d in range(documents):
        e, weighted, words = load_row(rows, (d, 0), width), splat_row(0.0, width), 0
        for j in range(np.intp(indptr[d]), np.intp(indptr[d + 1])):
            coming = indices[unsigned(min(j + _AHEAD, last))]
            for line in range(len(width)):
                prefetch(table, (coming, 0, 16 * line))
            v, y = indices[unsigned(j)], data[unsigned(j)]
            rate = total(e * load_row(table, (v, 0, 0), width))
            rates[unsigned(j - origin)] = rate
            r = np.float32(y) / rate
            words += y
            store(table, (v, 1, 0), load_row(table, (v, 1, 0), width) + r * e)
            weighted += r * load_row(table, (v, 0, 0), width)  # again, as three wide rows would not fit the registers
        store(mean_log, d * K, e * weighted)
        bound += float(words) * peaks[d]
    return bound + weighted_log_sum(data[origin : indptr[documents]], rates, rows[0])


@inline
def _shapes_bound(cell: Array, shapes: Array, mean_log: Array, K: int, width: Width) -> float:
    """The sum of shape * E log theta over a block."""
    bound = 0.0
    for d in range(len(cell)):
        bound += total(load_row(shapes, (cell[d], 0, 0), width) * topics_only(load_row(mean_log, d * K, width), K, 0.0))
    return bound


@inline
def _add_shapes(cell: Array, shapes: Array, counts: Array, K: int, words: Array, width: Width) -> None:
    """Add a block's `counts` by topic to their cells' `words`, and then the cells' shapes to them."""
    for d in range(len(cell)):
        own = topics_only(load_row(counts, d * K, width), K, 0.0)
        store(words, (cell[d], 0), load_row(words, (cell[d], 0), width) + own)
    for d in range(len(cell)):
        store(counts, d * K, load_row(counts, d * K, width) + load_row(shapes, (cell[d], 1, 0), width))


@kernel
def document_pass(
    indptr: Array,
    indices: Array,
    data: Array,
    shp: Array,
    rte: Array,
    held_totals: Array,
    held_xi: Array,
    xi_rte: Array,
    term_totals: Array,
    model: GammaModel,
    update: bool,
    cell: Array | None,
    shapes: Array,
    words: Array,
    table: Array,
    totals: Array,
    block_rte: Array,
    mean: Array,
    mean_log: Array,
    rows: Array,
    rates: Array,
    width: Width,
) -> float:
    """Return the shard's share of the ELBO as it stands and, with `update`, take CAVI steps in theta and xi.

    shp: flat [documents * K]; xi_rte: [documents]; term_totals: the sum over terms of E exp(h), [padded K].
    The new sum of E theta is added to `totals` [K]. The arrays after that are scratch.

    theta's rates are `rte`, which is like `shp`. If that is empty, they are `held_totals` [padded K] plus `held_xi`
    [documents]. After an update they are `term_totals` plus the new `held_xi`.

    Unless `cell` [documents] is None, it picks rows of the prior's `shapes` [cells, 2, padded K], for the ELBO and
    for the update, and of `words` [cells, padded K], which gets the counts by topic.
    """
    K = model.topics
    beta = load_row(term_totals, 0, width)
    bound = 0.0
    for first in range(0, len(xi_rte), BLOCK):
        size = min(BLOCK, len(xi_rte) - first)
        block_shp = shp[first * K : (first + size) * K]
        if len(rte):
            for i in range(size * K):
                block_rte[i] = rte[unsigned(first * K + i)]
        else:
            for d in range(size):
                store(block_rte, d * K, load_row(held_totals, 0, width) + held_xi[unsigned(first + d)])
        bound += gamma_sums(block_shp, block_rte[: size * K], model.a_theta, mean_log, mean)
        if cell is not None:
            bound += _shapes_bound(cell[first : first + size], shapes, mean_log, K, width)
        product, rest = 1.0, splat_row(0.0, width)  # a product of xi's rates spares a logarithm for each
        for d in range(size):
            for line in range((len(width) + 1) // 2):
                prefetch(shp, (first + BLOCK + d) * K + 16 * line)
            own_rte = xi_rte[unsigned(first + d)]
            xi = np.float32(model.xi_shp) / own_rte
            rest += load_row(mean, d * K, width) * (beta + xi)
            bound -= model.b_xi * xi
            product *= own_rte
            if not 1e-250 < product < 1e250:
                bound, product = bound - model.xi_shp * math.log(product), 1.0
        bound -= total(topics_only(rest, K, 0.0)) + model.xi_shp * math.log(product)
        bound += allocate(indptr[first : first + size + 1], indices, data, mean_log, K, table, rows, rates, width)
        if not update:
            continue
        if cell is not None:
            _add_shapes(cell[first : first + size], shapes, mean_log, K, words, width)
        block_total, endless = splat_row(0.0, width), topics_only(beta, K, math.inf)  # so theta is 0 past K
        for d in range(size):
            xi = np.float32(model.xi_shp) / xi_rte[unsigned(first + d)]
            theta = (load_row(mean_log, d * K, width) + model.a_theta) / (endless + xi)
            held_xi[unsigned(first + d)] = xi
            xi_rte[unsigned(first + d)] = np.float32(model.b_xi) + total(theta)
            block_total += theta
        store(rows, (0, 0), block_total)
        for k in range(K):
            totals[k] += rows[0, k]
        for i in range(size * K):
            block_shp[i] = mean_log[i] + np.float32(model.a_theta)
    return bound


@kernel
def author_pass(
    indptr: Array,
    indices: Array,
    data: Array,
    author: Array,
    loc: Array,
    K: int,
    update: bool,
    counts: Array,
    weight: Array,
    table: Array,
    mean_log: Array,
    rows: Array,
    rates: Array,
    width: Width,
) -> float:
    """DPF's pass, where E log theta is the period's `loc` [stride] of the row's author. Returns sum y log(e . B)."""
    bound = 0.0
    for first in range(0, len(author), BLOCK):
        size = min(BLOCK, len(author) - first)
        for d in range(size):
            store(mean_log, d * K, load_row(loc, author[first + d] * K, width))
        bound += allocate(indptr[first : first + size + 1], indices, data, mean_log, K, table, rows, rates, width)
        for d in range(size):
            for k in range(K):
                weight[author[first + d] * K + k] = 1.0
                if update:
                    counts[author[first + d] * K + k] = mean_log[d * K + k]
    return bound


@kernel
def spread_words(indptr: Array, data: Array, rates: Array, model: GammaModel, shp: Array, xi_rte: Array) -> None:
    """Share each document's words evenly among the topics, as theta is before any epoch."""
    inverse = 0.0
    for rate in rates:
        inverse += 1 / np.float64(rate)
    for d in range(len(xi_rte)):
        words = 0
        for y in data[indptr[d] : indptr[d + 1]]:
            words += y
        share = np.float32(model.a_theta + words / model.topics)
        for k in range(len(rates)):
            shp[d, k] = share
        xi_rte[d] = model.b_xi + share * inverse

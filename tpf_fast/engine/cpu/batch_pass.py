"""The documents of one random batch, as in `document_pass`.

A batch touches a small part of h, so B is computed for its counts alone and no table is kept.
`rows` picks the batch from the CSR arrays; `gathered` [longest document, padded K] is scratch.
"""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.table import relative_exp, topics_only
from tpf_fast.engine.gammas import GammaModel
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import Vector, Width, load_row, prefetch, splat_row, store, total
from tpf_fast.runtime.special import gamma_terms


@inline
def _gather(terms: Array, loc: Array, counts: Array, K: int, gathered: Array, width: Width) -> None:
    for v in terms:
        for column in range(0, K + 15, 16):
            prefetch(loc, v * K + column)
            prefetch(counts, v * K + column)
    for j in range(len(terms)):
        store(gathered, (j, 0), relative_exp(load_row(loc, terms[j] * K, width), K))


@inline
def _by_topic(y: Array, e: Vector, gathered: Array, width: Width) -> Vector:
    """A document's counts, summed over terms by responsible topic."""
    weighted = splat_row(0.0, width)
    for j in range(len(y)):
        b = load_row(gathered, (j, 0), width)
        weighted += np.float32(y[j]) / total(e * b) * b
    return e * weighted


@inline
def _scatter(
    terms: Array, y: Array, e: Vector, scale: float, K: int, gathered: Array, counts: Array, width: Width
) -> Vector:
    """Add a document's scaled expected counts to one period's `counts`, and return their sum over terms."""
    by_topic = splat_row(0.0, width)
    for j in range(len(y)):
        joint = e * load_row(gathered, (j, 0), width)
        share = joint * (1.0 / total(joint)) * (scale * y[j])
        store(counts, terms[j] * K, load_row(counts, terms[j] * K, width) + share)
        by_topic += share
    return by_topic


@inline
def _weights(shp: Vector, rte: Vector, K: int) -> Vector:
    return relative_exp(gamma_terms(shp, 1.0 / rte, 0.0)[0], K)


@inline
def _read_row(values: Array, spare: Array, width: Width) -> Vector:
    store(spare, 0, splat_row(1.0, width))
    for k in range(len(values)):
        spare[k] = values[k]
    return load_row(spare, 0, width)


@inline
def _write_row(values: Array, row: Vector, spare: Array) -> None:
    store(spare, 0, row)
    for k in range(len(values)):
        values[k] = spare[k]


@kernel
def batch_pass(
    rows: Array,
    period: Array,
    indptr: Array,
    indices: Array,
    data: Array,
    shp: Array,
    rte: Array,
    xi_rte: Array,
    loc: Array,
    term_totals: Array,
    model: GammaModel,
    cell: Array | None,
    shapes: Array,
    scale: float,
    counts: Array,
    totals: Array,
    gathered: Array,
    spare: Array,
    width: Width,
) -> None:
    """Take CAVI steps in theta and xi, then add the batch's statistics under the new theta, times `scale`.

    shp, rte: [D, K]; loc, counts: [T, stride]; term_totals, totals: [T, K]; spare: [padded K].
    cell and shapes are as in `document_pass`.
    """
    K = model.topics
    for d in rows:
        t, terms, y = period[d], indices[indptr[d] : indptr[d + 1]], data[indptr[d] : indptr[d + 1]]
        _gather(terms, loc[t], counts[t], K, gathered, width)
        e = _weights(_read_row(shp[d], spare, width), _read_row(rte[d], spare, width), K)
        new_shp = model.a_theta + _by_topic(y, e, gathered, width)
        if cell is not None:
            new_shp += load_row(shapes, (cell[d], 1, 0), width)
        new_rte = _read_row(term_totals[t], spare, width) + model.xi_shp / xi_rte[d]
        _write_row(shp[d], new_shp, spare)
        _write_row(rte[d], new_rte, spare)
        theta = topics_only(new_shp / new_rte, K, 0.0)
        xi_rte[d] = model.b_xi + total(theta)
        store(spare, 0, theta)
        for k in range(K):
            totals[t, k] += scale * spare[k]
        _scatter(terms, y, _weights(new_shp, new_rte, K), scale, K, gathered, counts[t], width)


@kernel
def author_batch(
    rows: Array,
    period: Array,
    indptr: Array,
    indices: Array,
    data: Array,
    author: Array,
    author_loc: Array,
    loc: Array,
    K: int,
    scale: float,
    author_counts: Array,
    author_weight: Array,
    counts: Array,
    gathered: Array,
    spare: Array,
    width: Width,
) -> None:
    """DPF's batch: the statistics of both factors, times `scale`."""
    for d in rows:
        t, terms, y = period[d], indices[indptr[d] : indptr[d + 1]], data[indptr[d] : indptr[d + 1]]
        first = author[d] * K
        _gather(terms, loc[t], counts[t], K, gathered, width)
        e = relative_exp(load_row(author_loc, (t, first), width), K)
        by_topic = _scatter(terms, y, e, scale, K, gathered, counts[t], width)
        _write_row(author_counts[t, first : first + K], by_topic, spare)
        _write_row(author_weight[t, first : first + K], splat_row(scale, width), spare)

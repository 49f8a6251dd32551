"""Moments of a table of gamma variables, and their share of the ELBO."""

import math

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import (
    LANES,
    Vector,
    exponent,
    fraction,
    lane_numbers,
    load,
    splat,
    store,
    total,
    where_less,
)
from tpf_fast.runtime.special import gamma_terms, log

_RUN = 32 * LANES  # values summed in float32 before the sum moves to float64


@inline
def _first(x: Vector, count: int) -> Vector:
    return where_less(lane_numbers(x), count, x, 0.0)


@inline
def _load_tail(values: Array, start: int, spare: Array) -> Vector:
    """The last values of an array that has no padding, followed by ones."""
    store(spare, 0, splat(1.0))
    for i in range(start, len(values)):
        spare[i - start] = values[i]
    return load(spare, 0)


@inline
def _moments(shp: Vector, rte: Vector, a: float, i: int, mean_log: Array, mean: Array) -> tuple[Vector, Vector]:
    scale = 1.0 / rte
    logs, bound, factor = gamma_terms(shp, scale, a)
    store(mean_log, i, logs)
    store(mean, i, shp * scale)
    return bound, factor


@kernel
def gamma_sums(shp: Array, rte: Array, a: float, mean_log: Array, mean: Array) -> float:
    """Write E log x and E x for flat `shp` and `rte`; the outputs need `LANES` of padding.

    Returns the sum of (a - 1) E log x + entropy.
    """
    whole = len(shp) - len(shp) % LANES
    bound = 0.0
    for start in range(0, whole, _RUN):
        run, product, doublings = splat(0.0), splat(1.0), splat(0.0)
        for i in range(start, min(start + _RUN, whole), LANES):
            part, factor = _moments(load(shp, i), load(rte, i), a, i, mean_log, mean)
            product *= factor
            run, product, doublings = run + part, fraction(product), doublings + exponent(product)
        bound += total(run - 0.5 * log(product)) - 0.5 * math.log(2.0) * total(doublings)
    tail_shp, tail_rte = _load_tail(shp, whole, mean[whole:]), _load_tail(rte, whole, mean[whole:])
    part, factor = _moments(tail_shp, tail_rte, a, whole, mean_log, mean)
    return bound + total(_first(part - 0.5 * log(factor), len(shp) - whole))


@inline
def weighted_log_sum(weights: Array, values: Array, spare: Array) -> float:
    """The sum of weights * log(values); `values` needs `LANES` of padding past `weights`."""
    whole = len(weights) - len(weights) % LANES
    result = 0.0
    for start in range(0, whole, _RUN):
        run = splat(0.0)
        for i in range(start, min(start + _RUN, whole), LANES):
            run += load(weights, i) * log(load(values, i))
        result += total(run)
    return result + total(_first(_load_tail(weights, whole, spare) * log(load(values, whole)), len(weights) - whole))

"""Moments of a table of gamma variables, and their share of the ELBO."""

from tpf_fast.backends.cpu.simd import LANES, Vector, lane_numbers, load, splat, store, total, where_less
from tpf_fast.backends.cpu.special import gamma_terms, log
from tpf_fast.basics.arrays import Array
from tpf_fast.compiled.jit import inline, kernel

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
def _moments(shp: Vector, rte: Vector, a: float, i: int, mean_log: Array, mean: Array) -> Vector:
    digamma, bound = gamma_terms(shp, a)
    log_rte = log(rte)
    store(mean_log, i, digamma - log_rte)
    store(mean, i, shp / rte)
    return bound - a * log_rte


@kernel
def gamma_sums(shp: Array, rte: Array, a: float, mean_log: Array, mean: Array) -> float:
    """Write E log x and E x for flat `shp` and `rte`; the outputs need `LANES` of padding.

    Returns the sum of (a - 1) E log x + entropy.
    """
    whole = len(shp) - len(shp) % LANES
    bound = 0.0
    for start in range(0, whole, _RUN):
        run = splat(0.0)
        for i in range(start, min(start + _RUN, whole), LANES):
            run += _moments(load(shp, i), load(rte, i), a, i, mean_log, mean)
        bound += total(run)
    tail_shp, tail_rte = _load_tail(shp, whole, mean[whole:]), _load_tail(rte, whole, mean[whole:])
    return bound + total(_first(_moments(tail_shp, tail_rte, a, whole, mean_log, mean), len(shp) - whole))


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

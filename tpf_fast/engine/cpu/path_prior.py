"""The autoregressive prior of one tile of paths, and the CAVI updates of its mu, delta and tau.

A tile is the `LANES` paths from column n on. With x = h - mu, the prior's precision is tau times
Delta, where x' Delta x = x[0]**2 + sum over t > 0 of (x[t] - delta x[t-1])**2.
"""

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.paths.layout import (
    DELTA_LOC,
    DELTA_MEAN,
    DELTA_VAR,
    DELTA_VARIANCE,
    MIN_LOG_MEAN,
    MU_LOC,
    MU_MEAN,
    MU_PRECISION,
    MU_VAR,
    RANDOM_WALK,
    STATIONARY,
    TAU_RTE,
    PathModel,
)
from tpf_fast.engine.paths.truncated_normal import KERNEL_DROP, KERNEL_NODES, KERNEL_WEIGHTS
from tpf_fast.engine.settings import MAX_LOG_MEAN
from tpf_fast.runtime.jit import inline
from tpf_fast.runtime.simd import Vector, load, maximum, minimum, splat, sqrt, store
from tpf_fast.runtime.special import exp, log

Deviations = tuple[Vector, Vector, Vector]


@inline
def mean_exp(loc: Vector, var: Vector) -> Vector:
    """E exp(h)."""
    return exp(minimum(maximum(loc + 0.5 * var, MIN_LOG_MEAN), MAX_LOG_MEAN))


@inline
def exposure_at(exposure: Array, weight: Array, t: int, n: int, k: int) -> Vector:
    """S for the tile whose first path has topic k. `exposure` repeats its K columns; `weight` may be empty."""
    shared = load(exposure, (t, k))
    return shared * load(weight, (t, n)) if weight.size else shared


@inline
def prior_moments(hyper: Array, n: int, model: PathModel) -> tuple[Vector, Vector, Vector]:
    """E tau, E delta and Var delta."""
    tau = model.tau_shp / load(hyper, (TAU_RTE, n))
    return tau, load(hyper, (DELTA_MEAN, n)), load(hyper, (DELTA_VARIANCE, n))


@inline
def mu_from_prior(hyper: Array, n: int) -> tuple[Vector, Vector]:
    """E mu less its prior's mean, and that prior's precision."""
    return load(hyper, (MU_LOC, n)) - load(hyper, (MU_MEAN, n)), load(hyper, (MU_PRECISION, n))


@inline
def truncated_moments(loc: Vector, var: Vector) -> tuple[Vector, Vector, Vector]:
    """Return the mean, variance and entropy on [-1, 1], by the quadrature of `truncated_normal`."""
    mode = minimum(maximum(loc, -1.0), 1.0)
    gap = mode - loc
    spread = 2 * KERNEL_DROP * var
    reach = spread / (sqrt(gap * gap + spread) + maximum(gap, -gap))
    low = maximum(-1.0 - mode, -reach)
    half = 0.5 * (minimum(1.0 - mode, reach) - low)
    curvature = -0.5 / var
    mass = first = second = 0.0 * loc
    for i in range(len(KERNEL_NODES)):
        offset = low + half + half * KERNEL_NODES[i]
        density = KERNEL_WEIGHTS[i] * exp(curvature * offset * (offset + 2.0 * gap))
        mass += density
        first += density * offset
        second += density * offset * offset
    first, second = first / mass, second / mass
    return mode + first, second - first * first, log(mass * half) - curvature * (second + 2.0 * gap * first)


@inline
def refresh_delta_moments(hyper: Array, n: int, model: PathModel) -> Vector:
    """Store delta's mean and variance, and return its entropy up to a constant."""
    mean, variance, entropy = load(hyper, (DELTA_LOC, n)), load(hyper, (DELTA_VAR, n)), splat(0.0)
    if model.dynamics == STATIONARY:
        mean, variance, entropy = truncated_moments(mean, variance)
    elif model.dynamics != RANDOM_WALK:
        entropy = 0.5 * log(variance)
    store(hyper, (DELTA_MEAN, n), mean)
    store(hyper, (DELTA_VARIANCE, n), variance)
    return entropy


@inline
def deviations(loc: Array, hyper: Array, n: int, var: Array, lag: Array, column: int, model: PathModel) -> Deviations:
    """E of x[0]**2 + sum (x[t] - x[t-1])**2, of sum (x[t] - x[t-1]) x[t-1], and of sum x[t-1]**2.

    Expanded about delta = 1 like this, the quadratic form keeps its digits when x is large and smooth.
    `var` and `lag` are read at `column`, as they may be scratch arrays.
    """
    T = len(loc)
    mu, mu_var = load(hyper, (MU_LOC, n)), load(hyper, (MU_VAR, n))
    x, v = load(loc, (0, n)) - mu, load(var, (0, column))
    steps, drift, level = x * x + v + mu_var, splat(0.0), (T - 1) * mu_var
    for t in range(1, T):
        next_x, next_v = load(loc, (t, n)) - mu, load(var, (t, column))
        covariance = load(lag, (t, column)) if model.full else splat(0.0)
        step = next_x - x
        steps += step * step + ((next_v - covariance) + (v - covariance))
        drift += step * x + (covariance - v)
        level += x * x + v
        x, v = next_x, next_v
    return steps, drift, level


@inline
def quadratic_form(sums: Deviations, hyper: Array, n: int) -> Vector:
    """E x' Delta x."""
    steps, drift, level = sums
    pull = 1.0 - load(hyper, (DELTA_MEAN, n))
    return steps + 2.0 * pull * drift + (pull * pull + load(hyper, (DELTA_VARIANCE, n))) * level


@inline
def _blend(hyper: Array, row: int, n: int, target: Vector, rho: float) -> None:
    store(hyper, (row, n), rho * target + (1.0 - rho) * load(hyper, (row, n)))


@inline
def update_mu(loc: Array, hyper: Array, n: int, model: PathModel, rho: float) -> None:
    T = len(loc)
    tau, delta, delta_variance = prior_moments(hyper, n, model)
    mu = load(hyper, (MU_LOC, n))
    first, last, head = load(loc, (0, n)) - mu, load(loc, (T - 1, n)) - mu, splat(0.0)
    for t in range(T - 1):
        head += load(loc, (t, n)) - mu
    leak = (1.0 - delta) * (1.0 - delta) + delta_variance
    offset, precision = mu_from_prior(hyper, n)
    variance = 1.0 / (precision + tau * (1.0 + (T - 1) * leak))
    slope = tau * (first + (1.0 - delta) * (last - first) + leak * head) - precision * offset
    _blend(hyper, MU_LOC, n, mu + variance * slope, rho)
    _blend(hyper, MU_VAR, n, variance, rho)


@inline
def update_delta(sums: Deviations, hyper: Array, n: int, model: PathModel, rho: float) -> None:
    _, drift, level = sums
    tau = model.tau_shp / load(hyper, (TAU_RTE, n))
    variance = 1.0 / (model.delta_precision + tau * level)
    _blend(hyper, DELTA_LOC, n, variance * (model.delta_precision * model.delta_mean + tau * (level + drift)), rho)
    _blend(hyper, DELTA_VAR, n, variance, rho)
    refresh_delta_moments(hyper, n, model)


@inline
def update_tau(sums: Deviations, hyper: Array, n: int, model: PathModel, rho: float) -> None:
    _blend(hyper, TAU_RTE, n, model.b_tau + 0.5 * quadratic_form(sums, hyper, n), rho)


@inline
def update_prior(
    loc: Array, hyper: Array, n: int, var: Array, lag: Array, column: int, model: PathModel, rho: float
) -> None:
    """Move mu, delta and tau, in that order, the share rho of the way to their CAVI updates."""
    update_mu(loc, hyper, n, model, rho)
    sums = deviations(loc, hyper, n, var, lag, column, model)
    if model.dynamics != RANDOM_WALK:
        update_delta(sums, hyper, n, model, rho)
    update_tau(sums, hyper, n, model, rho)

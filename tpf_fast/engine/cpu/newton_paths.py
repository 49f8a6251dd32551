"""One Newton update of every path: its mean with mu, its covariance, then its prior.

For a path with mean m and variances v, lam = S exp(m + v/2) and P = E tau E Delta. The ELBO's
gradient in m is c - lam - P (m - mu), and the best covariance is the inverse of P + diag(lam).
"""

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.path_prior import exposure_at, mean_exp, mu_from_prior, prior_moments, update_prior
from tpf_fast.engine.cpu.paths import CpuPaths
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.layout import MAX_LOC_RISE, MAX_VAR_RISE, MU_LOC, PathModel
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.settings import Setting
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import LANES, Vector, load, maximum, minimum, prefetch, splat, store
from tpf_fast.runtime.threads import ThreadPool

# Planes of the scratch array [WORK_PLANES, T, LANES].
_LAM, _CURVATURE, _SLOPE, _U, _W = range(5)
WORK_PLANES = 5
_AHEAD = 4 * LANES


@inline
def _expected_counts(loc: Array, var: Array, exposure: Array, weight: Array, n: int, k: int, work: Array) -> None:
    for t in range(len(loc)):
        lam = exposure_at(exposure, weight, t, n, k) * mean_exp(load(loc, (t, n)), load(var, (t, n)))
        store(work, (_LAM, t, 0), lam)


@inline
def _eliminate(diagonal: Vector, tau: Vector, delta: Vector, delta_variance: Vector) -> tuple[Vector, Vector]:
    """One step of factoring P + diag(H) from the last period back: 1 / pivot, and what it adds to H[t-1].

    In this direction every term is positive, so nothing cancels however thin the data are.
    """
    inverse = 1.0 / (tau + diagonal)
    return inverse, tau * (delta_variance + delta * delta * diagonal * inverse)


@inline
def _step_mean(loc: Array, counts: Array, hyper: Array, n: int, model: PathModel, work: Array) -> None:
    """A joint step in m and mu: solve (P + H) u = gradient and (P + H) w = P 1, then move m by u + w dmu."""
    T = len(loc)
    tau, delta, delta_variance = prior_moments(hyper, n, model)
    mu = load(hyper, (MU_LOC, n))
    zero = splat(0.0)

    carry = u = w = later_x = later_one = surplus = zero
    x = load(loc, (T - 1, n)) - mu
    for t in range(T - 1, -1, -1):
        prefetch(loc, (t, n + _AHEAD))
        prefetch(counts, (t, n + _AHEAD))
        previous_x = load(loc, (t - 1, n)) - mu if t else zero
        residual_x, residual_one = x - delta * previous_x, 1.0 - delta if t else splat(1.0)
        lam, c = load(work, (_LAM, t, 0)), load(counts, (t, n))
        curvature = maximum(lam, 0.5 * (lam + c))
        inverse, carry = _eliminate(curvature + carry, tau, delta, delta_variance)
        u = (c - lam + tau * (delta * u - residual_x - later_x)) * inverse
        w = tau * (delta * w + residual_one + later_one) * inverse
        store(work, (_CURVATURE, t, 0), curvature)
        store(work, (_SLOPE, t, 0), tau * delta * inverse)
        store(work, (_U, t, 0), u)
        store(work, (_W, t, 0), w)
        surplus += c - lam
        later_x = delta_variance * previous_x - delta * residual_x
        later_one = delta_variance - delta * residual_one
        x = previous_x

    u = w = schur = zero
    for t in range(T):
        slope, curvature = load(work, (_SLOPE, t, 0)), load(work, (_CURVATURE, t, 0))
        u, w = load(work, (_U, t, 0)) + slope * u, load(work, (_W, t, 0)) + slope * w
        store(work, (_U, t, 0), u)
        store(work, (_W, t, 0), w)
        surplus -= curvature * u
        schur += curvature * w
    offset, precision = mu_from_prior(hyper, n)
    mu_step = (surplus - precision * offset) / (maximum(schur, 0.0) + precision)

    rise = splat(MAX_LOC_RISE)
    for t in range(T):
        step = load(work, (_U, t, 0)) + load(work, (_W, t, 0)) * mu_step
        store(work, (_U, t, 0), step)
        rise = maximum(rise, step)
    share = MAX_LOC_RISE / rise
    for t in range(T):
        store(loc, (t, n), load(loc, (t, n)) + share * load(work, (_U, t, 0)))
    store(hyper, (MU_LOC, n), mu + share * mu_step)


@inline
def _step_diagonal(var: Array, hyper: Array, n: int, model: PathModel, work: Array) -> None:
    """A Newton step on v = 1 / (P[t,t] + lam(v))."""
    T = len(var)
    tau, delta, delta_variance = prior_moments(hyper, n, model)
    inner = tau * (1.0 + delta * delta + delta_variance)
    for t in range(T):
        prefetch(var, (t, n + _AHEAD))
        v, lam = load(var, (t, n)), load(work, (_LAM, t, 0))
        best = 1.0 / (lam + (inner if t < T - 1 else tau))
        damping = 0.5 * lam * best * best
        store(var, (t, n), minimum((best + damping * v) / (1.0 + damping), v + MAX_VAR_RISE))


@inline
def _step_full(var: Array, lag: Array, hyper: Array, n: int, model: PathModel, work: Array) -> None:
    """Move towards the inverse of P + diag(lam), whose variances and lag-one covariances determine it.

    A mixture of two covariances is a covariance. The damping bounds how strongly the target reacts
    to the variances: no eigenvalue of that Jacobian exceeds sum(lam v**2) / 2 or max(v) / 2.
    """
    T = len(var)
    tau, delta, delta_variance = prior_moments(hyper, n, model)
    carry = splat(0.0)
    for t in range(T - 1, -1, -1):
        prefetch(var, (t, n + _AHEAD))
        prefetch(lag, (t, n + _AHEAD))
        inverse, carry = _eliminate(load(work, (_LAM, t, 0)) + carry, tau, delta, delta_variance)
        store(work, (_U, t, 0), inverse)

    best = trace = peak = splat(0.0)
    rise = splat(MAX_VAR_RISE)
    for t in range(T):
        inverse = load(work, (_U, t, 0))
        slope = tau * delta * inverse
        store(work, (_W, t, 0), slope * best)
        best = inverse + slope * slope * best
        store(work, (_U, t, 0), best)
        trace += load(work, (_LAM, t, 0)) * best * best
        peak, rise = maximum(peak, best), maximum(rise, best - load(var, (t, n)))

    share = minimum(1.0 / (1.0 + 0.5 * minimum(trace, peak)), MAX_VAR_RISE / rise)
    for t in range(T):
        store(var, (t, n), share * load(work, (_U, t, 0)) + (1.0 - share) * load(var, (t, n)))
        store(lag, (t, n), share * load(work, (_W, t, 0)) + (1.0 - share) * load(lag, (t, n)))


@kernel
def newton_paths(
    start: int,
    stop: int,
    loc: Array,
    var: Array,
    lag: Array,
    hyper: Array,
    counts: Array,
    exposure: Array,
    weight: Array,
    model: PathModel,
    work: Array,
) -> None:
    """Update the paths start..stop in place.

    loc, var, lag, counts, weight: [T, stride]; hyper: [HYPER_ROWS, stride]; exposure: [T, K + LANES].
    """
    for n in range(start, stop, LANES):
        k = n % model.topics
        _expected_counts(loc, var, exposure, weight, n, k, work)
        _step_mean(loc, counts, hyper, n, model, work)
        _expected_counts(loc, var, exposure, weight, n, k, work)
        if model.full:
            _step_full(var, lag, hyper, n, model, work)
        else:
            _step_diagonal(var, hyper, n, model, work)
        update_prior(loc, hyper, n, var, lag, n, model, 1.0)


class CpuNewtonPaths(CpuPaths):
    def __init__(
        self, pool: ThreadPool, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None
    ) -> None:
        super().__init__(pool, paths, setting, weighted, keywords, len(paths.loc))
        self._pack(paths.var, self._var, 1)
        if setting.full and paths.lag is not None:
            self._pack(paths.lag, self._lag, 0)
        self.summarise()

    def summarise(self) -> None:
        self._over_runs(self._sums)

    def update(self, exposure: Array) -> None:
        arrays = self.loc, self._var, self._lag, self.hyper, self.counts

        def work(start: int, stop: int, own: Array, totals: Array) -> float:
            scratch = self._pool.scratch("newton", WORK_PLANES, len(self.loc), LANES)
            newton_paths(start, stop, *arrays, own, self.weight, self._model, scratch)
            return self._sums(start, stop, own, totals)

        self._over_runs(work, exposure)

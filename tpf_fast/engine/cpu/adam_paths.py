"""One step of the paper's Algorithm 1 on every path, in a single pass over memory.

With lam = S exp(m + v/2), P = E tau E Delta and the covariance L L', the ELBO's gradients are

    in m:  c - lam - P (m - mu)            in L:  lower(-(diag(lam) + P) L) + diag(1 / L[t,t])

`factor` [tiles, entries, LANES] holds L row by row, or only its diagonal. `moments`
[tiles, T + entries, 2, LANES] holds Adam's two averages, first for m and then for L.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.cpu.path_prior import exposure_at, mean_exp, prior_moments, update_prior
from tpf_fast.engine.cpu.paths import CpuPaths, add_to_totals, without_padding
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.layout import EPSILON, FULL_FLOOR, MU_LOC, SERIES_RATE, PathModel
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.settings import BETA_1, BETA_2, Setting
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import LANES, Vector, load, maximum, prefetch, splat, sqrt, store, total
from tpf_fast.runtime.simd.widths import aligned_zeros
from tpf_fast.runtime.special import expm1, log, log1p
from tpf_fast.runtime.threads import ThreadPool

# Planes of the scratch array [WORK_PLANES, T, LANES].
_VAR, _LAG, _DIAGONAL, _ABOVE, _GRADIENT, _SLOPE = range(6)
WORK_PLANES = 6
_AHEAD = LANES
_NORMAL = 1e-30  # keeps the average of squares out of the denormals


@inline
def _adam(moments: Array, entry: int, gradient: Vector, rate: float) -> Vector:
    """Update an entry's averages and return its step."""
    first = BETA_1 * load(moments, (entry, 0, 0)) + (1 - BETA_1) * gradient
    second = BETA_2 * load(moments, (entry, 1, 0)) + ((1 - BETA_2) * gradient * gradient + _NORMAL)
    store(moments, (entry, 0, 0), first)
    store(moments, (entry, 1, 0), second)
    return rate * first / (sqrt(second) + EPSILON)


@inline
def _diagonal_entry(t: int, model: PathModel) -> int:
    return t * (t + 3) // 2 if model.full else t


@inline
def _covariances(factor: Array, model: PathModel, var: Array, lag: Array, column: int) -> None:
    """The variances and lag-one covariances of L L'."""
    for t in range(len(var)):
        end = _diagonal_entry(t, model)
        entry = load(factor, (end, 0))
        variance, covariance = entry * entry, splat(0.0)
        if model.full:
            for i in range(end - t, end):
                entry = load(factor, (i, 0))
                variance += entry * entry
                covariance += entry * load(factor, (i - t, 0))
            store(lag, (t, column), covariance)
        store(var, (t, column), variance)


@inline
def _step_mean(
    loc: Array, counts: Array, hyper: Array, n: int, moments: Array, model: PathModel, rate: float, work: Array
) -> None:
    """On entry the _DIAGONAL plane holds lam; on return, the diagonal of diag(lam) + P."""
    T = len(loc)
    tau, delta, delta_variance = prior_moments(hyper, n, model)
    inner = tau * (1.0 + delta * delta + delta_variance)
    mu, m = load(hyper, (MU_LOC, n)), load(loc, (0, n))
    residual = m - mu
    for t in range(T):
        lam, pull, diagonal, next_m = load(work, (_DIAGONAL, t, 0)), residual, tau, m
        if t < T - 1:
            next_m, diagonal = load(loc, (t + 1, n)), inner
            residual = (next_m - mu) - delta * (m - mu)
            pull += delta_variance * (m - mu) - delta * residual
        store(loc, (t, n), m + _adam(moments, t, load(counts, (t, n)) - lam - tau * pull, rate))
        store(counts, (t, n), splat(0.0))
        store(work, (_DIAGONAL, t, 0), lam + diagonal)
        m = next_m


@inline
def _step_below_diagonal(factor: Array, moments: Array, coupling: Vector, rate: float, work: Array) -> None:
    """Step L's entries below the diagonal; leave their squares in _VAR and P's pull on L[t,t] in _GRADIENT."""
    T = work.shape[1]
    for t in range(T):
        start, below, reach = t * (t + 1) // 2, t + 1, coupling
        if t == T - 1:
            below, reach = 0, splat(0.0)
        diagonal, squares = load(work, (_DIAGONAL, t, 0)), splat(0.0)
        for j in range(t):
            prefetch(factor, (len(factor) + start + j, 0))  # the next tile
            entry = load(factor, (start + j, 0))
            gradient = coupling * load(work, (_ABOVE, j, 0)) + reach * load(factor, (start + below + j, 0))
            store(work, (_ABOVE, j, 0), entry)
            entry += _adam(moments, T + start + j, gradient - diagonal * entry, rate)
            store(factor, (start + j, 0), entry)
            squares += entry * entry
        store(work, (_ABOVE, t, 0), load(factor, (start + t, 0)))
        store(work, (_GRADIENT, t, 0), reach * load(factor, (start + below + t, 0)))
        store(work, (_VAR, t, 0), squares)


@inline
def _softplus_rise(slope: Vector, step: Vector, rate: float) -> Vector:
    """softplus(x + step) - softplus(x), given slope = sigmoid(x)."""
    if rate > SERIES_RATE:
        return log1p(slope * expm1(step))
    bend = slope - slope * slope
    higher = (1 / 6 - slope * (1 / 3)) + step * (1 / 24 - 0.25 * bend)
    return step * (slope + step * bend * (0.5 + step * higher))


@inline
def _step_diagonal(factor: Array, moments: Array, model: PathModel, rate: float, work: Array) -> None:
    """Step x in L[t,t] = floor + softplus(x) without storing x, and complete the new variances in _VAR."""
    T, floor = work.shape[1], FULL_FLOOR if model.full else 0.0
    for t in range(T):
        i = _diagonal_entry(t, model)
        prefetch(factor, (len(factor) + i, 0))
        entry = load(factor, (i, 0))
        slope = -expm1(maximum(floor - entry, -80.0))
        store(work, (_SLOPE, t, 0), slope)
        gradient = 1.0 / entry - load(work, (_DIAGONAL, t, 0)) * entry
        if model.full:
            gradient += load(work, (_GRADIENT, t, 0))
        store(work, (_GRADIENT, t, 0), _adam(moments, T + i, gradient * slope, rate))
    for t in range(T):
        i = _diagonal_entry(t, model)
        rise = _softplus_rise(load(work, (_SLOPE, t, 0)), load(work, (_GRADIENT, t, 0)), rate)
        entry = maximum(load(factor, (i, 0)) + rise, floor + 1e-12)
        store(factor, (i, 0), entry)
        store(work, (_VAR, t, 0), entry * entry + load(work, (_VAR, t, 0)) if model.full else entry * entry)


@inline
def _step_tile(n: int, arrays: tuple[Array, ...], model: PathModel, rho: float, rate: float, work: Array) -> None:
    loc, factors, all_moments, hyper, counts, exposure, weight, totals = arrays
    T, k, factor, moments = len(loc), n % model.topics, factors[n // LANES], all_moments[n // LANES]
    _covariances(factor, model, work[_VAR], work[_LAG], 0)
    update_prior(loc, hyper, n, work[_VAR], work[_LAG], 0, model, rho)
    # The loops that only compute ask for what later ones will read, so that memory is never idle.
    for t in range(T):
        prefetch(counts, (t, n + _AHEAD))
        prefetch(moments, (T + t, 0, 0))
        prefetch(moments, (T + t, 1, 0))
        lam = exposure_at(exposure, weight, t, n, k) * mean_exp(load(loc, (t, n)), load(work, (_VAR, t, 0)))
        store(work, (_DIAGONAL, t, 0), lam)
    _step_mean(loc, counts, hyper, n, moments, model, rate, work)
    if model.full:
        tau, delta, _ = prior_moments(hyper, n, model)
        _step_below_diagonal(factor, moments, tau * delta, rate, work)
    _step_diagonal(factor, moments, model, rate, work)
    for t in range(T):
        prefetch(loc, (t, n + _AHEAD))
        prefetch(moments, (len(moments) + t, 0, 0))
        prefetch(moments, (len(moments) + t, 1, 0))
        add_to_totals(totals, weight, t, n, k, mean_exp(load(loc, (t, n)), load(work, (_VAR, t, 0))), model)


@kernel
def adam_paths(
    start: int,
    stop: int,
    loc: Array,
    factor: Array,
    moments: Array,
    hyper: Array,
    counts: Array,
    exposure: Array,
    weight: Array,
    model: PathModel,
    rho: float,
    rate: float,
    totals: Array,
    work: Array,
) -> None:
    """Step the paths start..stop in place, zero their `counts`, and add their new E exp(h) to `totals`."""
    arrays = loc, factor, moments, hyper, counts, exposure, weight, totals
    for n in range(start, stop, LANES):
        # The two calls are the same, but the compiler strips the first of every test that this one settles.
        if not model.full and not weight.size and rate <= SERIES_RATE and n + LANES <= model.paths:
            _step_tile(n, arrays, model, rho, rate, work)
        else:
            _step_tile(n, arrays, model, rho, rate, work)


@kernel
def factor_sums(start: int, stop: int, factor: Array, model: PathModel, var: Array, lag: Array) -> float:
    """Write `var` and `lag` for the paths start..stop, and return half their summed log-determinants."""
    result = 0.0
    for n in range(start, stop, LANES):
        _covariances(factor[n // LANES], model, var, lag, n)
        logs = splat(0.0)
        for t in range(len(var)):
            logs += log(load(factor, (n // LANES, _diagonal_entry(t, model), 0)))
        result += total(without_padding(logs, n, model))
    return result


class CpuAdamPaths(CpuPaths):
    def __init__(
        self, pool: ThreadPool, paths: Paths, setting: Setting, weighted: bool, keywords: KeywordPrior | None
    ) -> None:
        T = len(paths.loc)
        entries = layout.factor_size(T, setting.full)
        super().__init__(pool, paths, setting, weighted, keywords, entries)
        tiles = self.loc.shape[1] // LANES
        self._factor, self._moments = (
            aligned_zeros((tiles, entries, LANES)),
            aligned_zeros((tiles, T + entries, 2, LANES)),
        )
        row = np.empty(self.loc.shape[1], np.float32)
        for entry, values in enumerate(paths.factor_entries(setting.full)):
            layout.pack(values, row, 0.1)
            self._factor[:, entry] = row.reshape(tiles, LANES)
        self.summarise()

    def summarise(self) -> None:
        def work(start: int, stop: int, own: Array, totals: Array) -> float:
            entropy = factor_sums(start, stop, self._factor, self._model, self._var, self._lag)
            return entropy + self._sums(start, stop, own, totals, markov=False)

        self._over_runs(work)

    def step(self, exposure: Array, rho: float, rate: float) -> None:
        arrays = self.loc, self._factor, self._moments, self.hyper, self.counts

        def work(start: int, stop: int, own: Array, totals: Array) -> float:
            scratch = self._pool.scratch("adam", WORK_PLANES, len(self.loc), LANES)
            adam_paths(start, stop, *arrays, own, self.weight, self._model, rho, rate, totals, scratch)
            return np.nan

        self._over_runs(work, exposure)

    def moments(self) -> Iterator[Array]:
        return (entry.reshape(2, -1)[:, : self._model.paths] for entry in self._moments.transpose(1, 2, 0, 3))

    def restore(self, moments: Iterable[Array]) -> None:
        row = np.zeros((2, self.loc.shape[1]), np.float32)
        for entry, averages in zip(self._moments.transpose(1, 2, 0, 3), moments, strict=True):
            row[:, : self._model.paths] = averages
            entry[...] = row.reshape(entry.shape)

    def download(self) -> Paths:
        paths = super().download()
        if not self._model.full:
            return paths
        entries = self._factor.transpose(1, 0, 2).reshape(self._factor.shape[1], -1)
        return replace(paths, chol=layout.unpack(entries, *paths.mu_loc.shape))

"""Both solvers' paths on the CPU share this: their arrays, their part of the ELBO, and their sums of E exp(h)."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Levels
from tpf_fast.engine.cpu.path_prior import deviations, mean_exp, mu_from_prior, quadratic_form, refresh_delta_moments
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.layout import DELTA_MEAN, DELTA_VARIANCE, MU_VAR, RANDOM_WALK, TAU_RTE, PathModel
from tpf_fast.engine.paths.store import Paths
from tpf_fast.engine.settings import Setting
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import LANES, Vector, lane_numbers, load, maximum, splat, store, total, where_less
from tpf_fast.runtime.simd.widths import aligned_zeros
from tpf_fast.runtime.special import log, log1p
from tpf_fast.runtime.threads import ThreadPool

_RUN = 2**18  # values in one task, which the cache still holds when their sums are taken
_NONE = np.zeros((0, 0), np.float32)


@inline
def without_padding(x: Vector, n: int, model: PathModel) -> Vector:
    return x if n + LANES <= model.paths else where_less(lane_numbers(x), model.paths - n, x, 0.0)


@inline
def add_to_totals(totals: Array, weight: Array, t: int, n: int, k: int, mean: Vector, model: PathModel) -> None:
    """Column j of `totals` [T, K + LANES] collects topic j mod K."""
    weighted = mean * load(weight, (t, n)) if weight.size else mean
    store(totals, (t, k), load(totals, (t, k)) + without_padding(weighted, n, model))


@inline
def _log_determinant(var: Array, lag: Array, n: int, model: PathModel) -> Vector:
    previous = load(var, (0, n))
    result = log(previous)
    for t in range(1, len(var)):
        v = innovation = load(var, (t, n))
        if model.full:
            covariance = load(lag, (t, n))
            innovation = maximum(v - covariance * covariance / previous, 1e-7 * v)
        result += log(innovation)
        previous = v
    return result


@inline
def _prior_bound(loc: Array, var: Array, lag: Array, hyper: Array, n: int, model: PathModel) -> Vector:
    """Log-prior plus entropy, without `layout.path_constant` and the entropy of h."""
    bound = refresh_delta_moments(hyper, n, model)
    if model.dynamics != RANDOM_WALK:
        offset = load(hyper, (DELTA_MEAN, n)) - model.delta_mean
        bound -= 0.5 * model.delta_precision * (offset * offset + load(hyper, (DELTA_VARIANCE, n)))
    (offset, precision), mu_var = mu_from_prior(hyper, n), load(hyper, (MU_VAR, n))
    bound += 0.5 * (log(mu_var) - precision * (offset * offset + mu_var))
    rate = load(hyper, (TAU_RTE, n))
    excess = rate - model.b_tau  # measured from the prior's rate, so that a large a_tau multiplies no rounding
    half_form = 0.5 * quadratic_form(deviations(loc, hyper, n, var, lag, n, model), hyper, n)
    return bound - model.tau_shp * (log1p(excess / model.b_tau) + (half_form - excess) / rate)


@kernel
def path_sums(
    start: int,
    stop: int,
    loc: Array,
    var: Array,
    lag: Array,
    hyper: Array,
    weight: Array,
    model: PathModel,
    markov: bool,
    totals: Array,
) -> float:
    """Add the paths start..stop to `totals`, refresh delta's moments, and return their share of the ELBO.

    The covariance's log-determinant is included if `markov`, which says that `var` and `lag` determine it.
    """
    bound = 0.0
    for n in range(start, stop, LANES):
        k = n % model.topics
        for t in range(len(loc)):
            add_to_totals(totals, weight, t, n, k, mean_exp(load(loc, (t, n)), load(var, (t, n))), model)
        entropy = 0.5 * _log_determinant(var, lag, n, model) if markov else splat(0.0)
        bound += total(without_padding(entropy + _prior_bound(loc, var, lag, hyper, n, model), n, model))
    return bound


@kernel
def fold_totals(by_run: Array, topics: Array, totals: Array) -> None:
    """Sum the runs' tables [runs, T, columns] in order into `totals` [T, K], by their columns' topics; zero them."""
    T, K = totals.shape
    for t in range(T):
        for k in range(K):
            totals[t, k] = 0.0
        for run in range(len(by_run)):
            for column in range(topics.shape[1]):
                totals[t, topics[run, column]] += by_run[run, t, column]
                by_run[run, t, column] = 0.0


def _runs_of(paths: Paths, size: int) -> tuple[list[tuple[int, int]], Array]:
    """Cut the paths into runs of whole tiles, and give the topics [runs, columns] that each run's tiles go through.

    Sorted pairs have one topic in a whole run, but for the tiles in which topics change. Each of those is a run.
    """
    (rows, K), pairs = paths.mu_loc.shape, paths.pairs
    changes = (np.flatnonzero(np.diff(pairs.topic)) + 1 if pairs else np.zeros(0, int)) // LANES * LANES
    cuts = np.unique(np.r_[0 : rows * K : size, changes, changes + LANES, rows * K].clip(0, rows * K))
    columns = np.arange(K + LANES)
    topics = (
        pairs.topic.take(cuts[:-1, None] + columns, mode="clip") if pairs else np.tile(columns % K, (len(cuts) - 1, 1))
    )
    return list(pairwise(cuts.tolist())), topics.astype(np.int32)


class CpuPaths:
    """This holds the arrays that both solvers need, and hands runs of paths to their kernels."""

    levels: Levels | None = None

    def __init__(
        self,
        pool: ThreadPool,
        paths: Paths,
        setting: Setting,
        weighted: bool,
        keywords: KeywordPrior | None,
        values_a_path: int,
    ) -> None:
        T, rows, K = paths.loc.shape
        stride = layout.path_stride(rows, K)
        self._pool, self._model = pool, layout.PathModel.of(paths.loc.shape, setting)
        self._constant = layout.path_constant(paths.loc.shape, setting, keywords)
        self._runs, self._topics = _runs_of(paths, max(_RUN // values_a_path // LANES, K // 4, 1) * LANES)
        self._run_totals = np.zeros((len(self._runs), T, K + LANES), np.float32)
        self._run_bounds = np.zeros(len(self._runs))

        self.loc, self.counts, self._var = (aligned_zeros((T, stride)) for _ in range(3))
        self._lag = aligned_zeros((T, stride)) if setting.full else _NONE
        self.weight = aligned_zeros((T, stride)) if weighted else _NONE
        self.hyper = aligned_zeros((layout.HYPER_ROWS, stride))
        self.totals = np.zeros((T, paths.shape[1]))
        self._pack(paths.loc, self.loc, 0)
        layout.pack_hyper(paths, self._model, setting.priors, keywords, self.hyper)

    def _pack(self, values: Array, out: Array, fill: float) -> None:
        self._pool.run(lambda t: layout.pack(values[t], out[t], fill), range(len(out)))

    def _over_runs(self, work: Callable[[int, int, Array, Array], float], exposure: Array = _NONE) -> None:
        """Call `work(start, stop, exposure, totals)` for every run; it returns the run's share of the bound."""
        exposure = exposure.astype(np.float32)

        def task(run: int) -> None:
            own = exposure.take(self._topics[run], axis=1) if exposure.size else exposure
            self._run_bounds[run] = work(*self._runs[run], own, self._run_totals[run])

        self._pool.run(task, range(len(self._runs)))
        fold_totals(self._run_totals, self._topics, self.totals)

    def _sums(self, start: int, stop: int, _: Array, totals: Array, markov: bool = True) -> float:
        arrays = self.loc, self._var, self._lag, self.hyper, self.weight
        return path_sums(start, stop, *arrays, self._model, markov, totals)

    def bound(self) -> float:
        return self._constant + float(self._run_bounds.sum())

    def download(self) -> Paths:
        lag = self._lag if self._model.full else None
        return layout.unpack_paths(self.loc, self._var, lag, self.hyper, self._model)

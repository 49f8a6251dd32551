"""Paths go on into new documents without the old ones. docs/model.md has the reasoning.

The Newton step runs over a window that opens with the last period that had documents. What those said of each pair
stands there as expected counts, and what all earlier ones said is a normal prior on the window's mu.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray
from tpf_fast.engine.paths import layout
from tpf_fast.engine.paths.levels import level_means, spread, with_pairs
from tpf_fast.engine.paths.store import LEVEL_VAR, Pairs, Paths, level_paths
from tpf_fast.engine.paths.used import tidied
from tpf_fast.engine.settings import Setting

_LOG_ZERO = -50.0  # fills E h before a pair exists, as the kernels cannot take minus infinity
_MEMORY = 3  # periods; earlier ones add little to what these say of the last
_SPARE_USES = 0.1  # no pair starts lower than if the old documents had these, or it could never get a word
_MOST_VAR = 1.0  # a dropped pair's can be vast, and would make its mean so once it is raised
_LEAST_PRECISION = 0.01  # else a term that one update lacks would be ruled out for the next
_STIFFER = 3  # than tau. A fit stops before its paths take up the noise of small periods, and so must an update
_FAINT = 0.3  # of each topic starts as the new documents' plain frequencies, so that terms can change topics
_NEW_PATH, _FIRST_PATH = 1.0, 0.25  # words beyond its level's that get a pair a path; and if it has no level yet


@dataclass(frozen=True)
class Edge:
    """This is what the old documents say of each pair in their last period, in float32 tables [V, K]."""

    loc: Array
    var: Array
    counts: Array
    precision: Array  # of E h in the period before
    tau_shp: Array
    tau_rte: Array
    is_fresh: Array  # they say nothing

    @classmethod
    def of(cls, paths: Paths, setting: Setting, exposure: Array, last: int) -> Self:
        def table(name: str, t: Any = ...) -> Array:
            return spread(paths, name, setting, t).astype(np.float32, order="C")

        floor = np.log(_SPARE_USES / exposure.sum(axis=0)).astype(np.float32)
        tau_shp, tau_rte, exposure = table("tau_shp"), table("tau_rte"), exposure.astype(np.float32)
        step, precision = tau_rte / tau_shp, np.full(paths.shape, _LEAST_PRECISION, np.float32)
        for t in range(max(last - _MEMORY, 0), last):  # a Kalman filter's variances
            precision /= 1 + precision * step
            precision += np.exp(np.maximum(table("loc", t), floor)) * exposure[t]
        loc, var = table("loc", last), table("var", last)
        counts = np.exp(loc + var / 2) * exposure[last]
        var = np.minimum(var, _MOST_VAR)
        return cls(np.maximum(loc, floor), var, counts, precision, tau_shp, tau_rte, np.zeros(paths.shape, bool))

    def starting(self, start: Array, is_fresh: Array, setting: Setting) -> Self:
        """Grow to the shape of `is_fresh`, whose pairs begin anew at `start`."""
        priors, (V, K) = setting.priors, self.loc.shape
        fresh: Any = start, LEVEL_VAR, 0, _LEAST_PRECISION, priors.a_tau, priors.b_tau, True
        tables = [np.empty(is_fresh.shape, old.dtype) for old in vars(self).values()]
        for table, old, value in zip(tables, vars(self).values(), fresh, strict=True):
            table[:V, :K] = old
            np.copyto(table, value, "unsafe", is_fresh)
        return type(self)(*tables)


class Window:
    """Random walks with a diagonal covariance, on any device. Their tau, and level pairs, stay as they are."""

    def __init__(
        self,
        backend: Backend,
        edge: Edge,
        loc: Array,
        pairs: Pairs | None,
        exposure: Array,
        periods: int,
        setting: Setting,
    ) -> None:
        """They start level at `loc`. `exposure` [K] is that of the old documents in the first of the `periods`."""
        at = (pairs.term, pairs.topic, None) if pairs else ...
        own = Edge(*(table[at] for table in vars(edge).values()))
        setting = Setting(priors=setting.priors)
        start = level_paths(loc[at], periods, setting)
        tau_rte = start.tau_shp * own.tau_rte / own.tau_shp / _STIFFER
        start = replace(start, var=np.broadcast_to(own.var, start.var.shape), tau_rte=tau_rte, pairs=pairs)

        self.pairs = pairs
        self._backend, self._old_counts, self._old_exposure = backend, own.counts, exposure
        self._paths = backend.newton_paths(start, setting)
        self._tau_rte = layout.packed_table(tau_rte, 1)
        backend.write(self._paths.hyper[layout.MU_MEAN], layout.packed_table(own.loc))
        backend.write(self._paths.hyper[layout.MU_PRECISION], layout.packed_table(own.precision, 1))

        self.loc, self.counts = self._paths.loc, self._paths.counts
        self.levels = backend.levels(pairs) if pairs else None
        self._level_totals = np.zeros(len(exposure))
        if pairs:
            self._level_totals = np.sum(level_means(pairs.levels) * (pairs.slots < 0), axis=0, dtype=np.float64)
        self.totals = backend.to_device(backend.to_host(self._paths.totals) + self._level_totals)

    def update(self, exposure: DeviceArray) -> None:
        backend = self._backend
        backend.write(self.counts[0], backend.to_host(self.counts[0]) + layout.packed_table(self._old_counts))
        with_old = backend.to_host(exposure).copy()
        with_old[0] += self._old_exposure
        self._paths.update(backend.to_device(with_old))
        backend.write(self.counts[0], np.zeros(self.counts.shape[1]))  # no sweep does, unless that period has documents
        backend.write(self._paths.hyper[layout.TAU_RTE], self._tau_rte)
        backend.write(self.totals, backend.to_host(self._paths.totals) + self._level_totals)

    def bound(self) -> float:
        return self._paths.bound()

    def download(self) -> Paths:
        return self._paths.download()

    def words(self) -> Array:
        """Return each pair's words in the last sweep, if all have a path."""
        return layout.unpack(self._backend.to_host(self.counts).sum(axis=0), *self._old_counts.shape)


@dataclass(frozen=True)
class Continuation:
    _paths: Paths
    _since: Array | None  # as in `TermPaths`
    _setting: Setting
    _edge: Edge
    _exposure: Array  # [K], in the last period with documents
    _uses: Array  # [V], in the new documents
    last: int

    @classmethod
    def of(
        cls, paths: Paths, since: Array | None, setting: Setting, exposure: Array, is_unused: Array, uses: Array
    ) -> Self:
        """The terms that are `is_unused` [V], which takes in the new ones, start at a tenth of each topic's mean."""
        last = int(np.flatnonzero(exposure.any(axis=1))[-1])
        edge, K = Edge.of(paths, setting, exposure, last), paths.shape[1]
        typical = np.log(np.exp(edge.loc).mean(axis=0, dtype=np.float64) / 10)
        edge = edge.starting(typical, np.repeat(is_unused[:, None], K, axis=1), setting)
        return cls(paths, since, setting, edge, exposure[last], uses, last)

    def table(self) -> tuple[Array, Array]:
        """Return E h and E exp(h), [V, K], as they start."""
        return self._edge.loc, np.exp(self._edge.loc + self._edge.var / 2, dtype=np.float64)

    def with_topics(self, shares: Array) -> Self:
        """Add topics with these shares [V, n] of the terms, each as intense as the mean topic."""
        (V, K), beta = self._edge.loc.shape, self.table()[1]
        start = np.log(np.c_[beta, shares * beta.sum() / K])
        edge = self._edge.starting(start, np.tile(np.arange(start.shape[1]) >= K, (V, 1)), self._setting)
        return replace(self, _edge=edge, _exposure=np.pad(self._exposure, (0, shares.shape[1])))

    def _grown_pairs(self, old: Pairs) -> Pairs:
        padding = [(0, new - size) for new, size in zip(self._edge.loc.shape, old.levels.shape, strict=True)]
        return replace(old, levels=np.pad(old.levels, padding, constant_values=_LOG_ZERO))

    def window(self, backend: Backend, periods: int, trial: tuple[Array, Array] | None = None) -> Window:
        """Give all pairs a path or, after a `trial` that found their words and the exposure, those that need one."""
        pairs = None
        if trial and self._paths.pairs:
            (words, exposure), old, is_fresh = trial, self._grown_pairs(self._paths.pairs), self._edge.is_fresh
            excess = words - level_means(old.levels) * exposure
            wanted = (old.slots >= 0) | (excess >= np.where(is_fresh, _FIRST_PATH, _NEW_PATH))
            wanted |= is_fresh & (words > 0) & (words == words.max(axis=1, keepdims=True))
            pairs = Pairs.of(wanted, old.levels)
        beta = np.exp(self._edge.loc)
        plain = np.outer(self._uses / self._uses.sum(), beta.sum(axis=0)).astype(np.float32)
        faint = np.where(self._edge.is_fresh.all(axis=0), 0, np.float32(_FAINT))  # a new topic has only its start
        start = np.log((1 - faint) * beta + faint * plain)
        return Window(backend, self._edge, start, pairs, self._exposure, periods, self._setting)

    def _first_periods(self, pairs: Pairs | None, first: int, T: int) -> tuple[Array, Array]:
        """Return each pair's first period, and which pairs existed before. One without a path waits for a later one."""
        (V, K), old_T = self._paths.shape, len(self._paths.loc)
        since = np.full(self._edge.loc.shape, old_T, np.int16)
        since[:V, :K] = 0 if self._since is None else self._since
        existed = since < old_T
        since[~existed] = first if pairs is None else np.where(pairs.slots[~existed] >= 0, first, T)
        return since, existed

    def joined(self, window: Window, first: int, T: int) -> tuple[Paths, Array | None]:
        """Return paths over T periods: the old ones before the `first` that has new documents, and then the window.

        Also return each pair's first period, unless all were there from the beginning.
        """
        since, existed = self._first_periods(window.pairs, first, T)
        existed = existed[window.pairs.term, window.pairs.topic, None] if window.pairs else existed
        old, new, pairs = self._paths, window.download(), window.pairs
        if old.pairs and pairs:
            old = with_pairs(replace(old, pairs=self._grown_pairs(old.pairs)), pairs, self._setting)
            pairs = tidied(pairs)
        kept, (rows, K), shape = min(first, len(old.loc)), old.mu_loc.shape, new.mu_loc.shape
        arrays: dict[str, Any] = {}
        for name, absent in (("loc", _LOG_ZERO), ("var", LEVEL_VAR), *[("lag", 0)] * self._setting.full):
            arrays[name] = values = np.empty((T, *shape), np.float32)
            values[:kept, rows:], values[:kept, :, K:] = absent, absent
            for t in range(kept):
                values[t, :rows, :K] = getattr(old, name)[t]
            for t in range(kept, T):
                values[t] = 0 if name == "lag" else getattr(new, name)[min(t - self.last, len(new.loc) - 1)]
        fresh = level_paths(new.loc[-1], T, self._setting)
        for name in ("mu_loc", "mu_var", "delta_loc", "delta_var", "tau_shp"):
            arrays[name] = np.array(getattr(fresh, name), np.float32, order="C")
            if name != "tau_shp":
                np.copyto(arrays[name][:rows, :K], getattr(old, name), "unsafe", existed[:rows, :K])
        arrays["tau_rte"] = new.tau_rte * (_STIFFER * arrays["tau_shp"] / new.tau_shp)
        return Paths(**arrays, pairs=pairs), since if since.any() else None

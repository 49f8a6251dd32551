"""The terms of TPF and DPF have a path in each topic. Other packages reach those only through this class."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.gammas import phi_array
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths import dissimilarity, phi, starts
from tpf_fast.engine.paths.continuation import Continuation
from tpf_fast.engine.paths.layout import mu_prior
from tpf_fast.engine.paths.levels import level_bound, level_means, level_squares, picked, spread, with_pairs
from tpf_fast.engine.paths.prior import path_table
from tpf_fast.engine.paths.store import LEVEL_VAR, Pairs, Paths, delta_moments, extrapolate, level_paths
from tpf_fast.engine.paths.used import wants_path
from tpf_fast.engine.regrouping import Regrouping
from tpf_fast.engine.settings import MAX_LOG_MEAN, Setting
from tpf_fast.runtime.threads import ThreadPool, one_blas_thread


class TopicPaths(NamedTuple):
    """These are one topic's paths for n terms, in float64."""

    log_beta: Array  # E h, [T, n]
    beta: Array  # E exp(h), [T, n]
    tau: Array  # [n], like those below
    delta: Array
    delta_variance: Array
    mu_precision: Array  # of its prior


@dataclass(frozen=True)
class TermPaths:
    _paths: Paths
    _setting: Setting
    since: Array | None = None  # [V, K]: each pair's first period, if updates added terms or topics; T if none yet

    drifts: ClassVar = True

    @property
    def shape(self) -> tuple[int, ...]:
        """This is V and K."""
        return self._paths.shape

    @property
    def are_all(self) -> bool:
        """Tell whether every pair of topic and term has a path."""
        return self._paths.pairs is None

    @property
    def used_paths(self) -> int:
        """This is the number of pairs with a path, or 0 if all have one."""
        return len(self._paths.pairs.term) if self._paths.pairs else 0

    @cached_property
    def _level_means(self) -> Array:
        """This is E exp(h) [V, K] of the level pairs, and 0 for the others."""
        pairs = cast(Pairs, self._paths.pairs)
        return np.where(pairs.slots < 0, level_means(pairs.levels.astype(np.float64)), 0)

    @cached_property
    def _places(self) -> Array:
        pairs = cast(Pairs, self._paths.pairs)
        return np.ravel_multi_index((pairs.term, pairs.topic), self.shape)

    # Reading

    def beta(self, t: int) -> Array:
        """Return one period's table of E exp(h), [V, K]."""
        if self.are_all:
            return self._paths.mean_exp(t)
        table = self._level_means.copy()
        table.reshape(-1)[self._places] = self._paths.mean_exp(t)[:, 0]
        return table

    def log_beta(self, t: int) -> Array:
        """Return one period's table of E h, [V, K]."""
        return spread(self._paths, "loc", self._setting, t).astype(np.float64)

    def present_in(self, t: int) -> Array:
        """Mark the pairs [V, K] that existed in period t."""
        return np.ones(self.shape, bool) if self.since is None else self.since <= t

    def totals(self) -> Array:
        """Sum E exp(h) over the terms, [T, K]."""
        means = map(self._paths.mean_exp, range(len(self._paths.loc)))
        if not (pairs := self._paths.pairs):
            return np.array([table.sum(axis=0) for table in means])
        return self._level_means.sum(axis=0) + [np.bincount(pairs.topic, x[:, 0], self.shape[1]) for x in means]

    def weighted_sum(self, weights: Array) -> Array:
        """Sum the periods' tables of E exp(h) under `weights` [T, K]. Under the exposure, this gives expected words."""
        pairs = self._paths.pairs
        at = (pairs.topic, None) if pairs else ...
        own = sum(self._paths.mean_exp(t) * weight[at] for t, weight in enumerate(weights) if weight.any())
        if not pairs:
            return np.asarray(own)
        table = self._level_means * weights.sum(axis=0)
        table.reshape(-1)[self._places] = np.ravel(own)
        return np.asarray(table)

    def term_words(self, exposure: Array) -> Array:
        """Sum each term's expected words over the topics, [T, V]."""
        if not (pairs := self._paths.pairs):
            return np.array([np.einsum("vk,k->v", self.beta(t), own) for t, own in enumerate(exposure)])
        words = np.einsum("tk,vk->tv", exposure, self._level_means)
        for t, own in enumerate(exposure):
            words[t] += np.bincount(pairs.term, self._paths.mean_exp(t)[:, 0] * own[pairs.topic], self.shape[0])
        return np.asarray(words)

    def of_terms(self, columns: Array, periods: Array) -> Array:
        """Return some rows of some periods' tables of E exp(h), [periods, columns, K]."""
        if self.are_all:
            return self._paths.mean_exp((periods[:, None], columns))
        slots = cast(Pairs, self._paths.pairs).slots[columns]
        table = np.tile(self._level_means[columns], (len(periods), 1, 1))
        table[:, slots >= 0] = self._paths.mean_exp((periods[:, None], slots[slots >= 0], 0))
        return table

    def of_topic(self, k: int, columns: Array, keywords: KeywordPrior | None = None) -> TopicPaths:
        paths = picked(replace(self._paths, lag=None, chol=None), columns, k, self._setting)
        tau = np.divide(paths.tau_shp, paths.tau_rte, dtype=np.float64)
        sd = mu_prior(self.shape, self._setting.priors, keywords)[1][columns, k]
        delta = delta_moments(paths, self._setting.dynamics)
        return TopicPaths(paths.loc.astype(np.float64), paths.mean_exp(), tau, *delta, sd**-2)

    def covariances(self, k: int) -> Array:
        """Return the covariances of topic k's paths, [V, T, T]."""
        factor = picked(self._paths, np.arange(self.shape[0]), k, self._setting).cholesky(())
        with one_blas_thread:
            return factor @ factor.swapaxes(1, 2)

    @cached_property
    def _last_period(self) -> Paths:
        paths = replace(self._paths, lag=None, chol=None)
        last = {name: slice(-1, None) if values.ndim == 3 else ... for name, values in paths.arrays().items()}
        arrays: dict[str, Any] = {name: spread(paths, name, self._setting, at) for name, at in last.items()}
        return Paths(**arrays)

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """Return the mean and variance [V, K] of h, so many periods after the last."""
        return extrapolate(self._last_period, self._setting.dynamics, steps)

    def later_tables(self, steps: int) -> tuple[Array, Array]:
        """Return `log_beta` and `beta` for documents so many periods after the last.

        The steps' own variance stays out: it is largest, and would weigh most, where a path has no data.
        """
        logs = self.forecast(steps)[0]
        return logs, np.exp(np.minimum(logs + self._last_period.var[-1] / 2, MAX_LOG_MEAN))

    def dtc_over_time(self) -> Array:
        return dissimilarity.dtc_over_time(self.present()._paths)

    def dtc_between_topics(self, t: int | None, pool: ThreadPool) -> Array:
        paths = self.present()._paths
        if t is None:
            return dissimilarity.dtc_across_periods(paths, pool)
        return dissimilarity.dtc_in_period(*(spread(paths, name, self._setting, t) for name in ("loc", "var")))

    def plug_in(self, t: int, geometric: Array) -> Array:
        """The paper's criteria take the likelihood at exp(E h), which is `geometric`."""
        return geometric

    def bound(self, keywords: KeywordPrior | None) -> Array:
        """Return the log-prior and the entropy."""
        paths, pairs = self.present()._paths, self._paths.pairs
        own = path_table(paths, self._setting, keywords)
        if not pairs:
            return own
        squares = level_squares(pairs.levels, pairs.slots < 0, self._setting.priors)
        return np.asarray(
            own + level_bound(pairs.levels.size - len(pairs.term), squares, len(paths.loc), self._setting)
        )

    # Storing

    def to_phi(self) -> dict[str, Any]:
        return phi.terms_to_phi(self._paths, self._setting)

    def to_file(self) -> dict[str, Any]:
        """Return arrays that `from_phi` takes too, and that have nothing for the periods of level pairs."""
        pairs = self._paths.pairs
        arrays = phi.used_to_file(self._paths, pairs) if pairs else self.to_phi()
        return arrays if self.since is None else arrays | {"h_since": self.since.T}

    @classmethod
    def from_phi(cls, arrays: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Self:
        """`shape` is K, V and T."""
        read = phi.used_from_file if "used_term" in arrays else phi.terms_from_phi
        since = phi_array(arrays, "h_since", shape[:2], False).T.astype(np.int16) if "h_since" in arrays else None
        return cls(read(arrays, shape, setting), setting, since)

    def fingerprint(self) -> bytes:
        """These bytes tell one fit's result from another's."""
        return self._paths.mu_loc.tobytes()

    # Going on

    def lengthened(self, before: int, T: int) -> Self:
        """Make T periods of these, with so many `before` the first."""
        if len(self._paths.loc) == T:
            return self
        return replace(self, _paths=starts.lengthened(self._paths, before, T, self._setting))

    def continuation(self, exposure: Array, is_unused: Array, uses: Array) -> Continuation:
        """Prepare for new documents, with these `uses` of the terms. The old ones lacked those that are `is_unused`."""
        return Continuation.of(self._paths, self.since, self._setting, exposure, is_unused, uses)

    # Starting a fit

    @classmethod
    def starting_from(
        cls, terms: Any, T: int, setting: Setting, are_all: bool, words: Array | None, keywords: KeywordPrior | None
    ) -> Self:
        """Go on from other paths, or start level at the terms of a static model."""
        if not terms.drifts:
            levels = np.log(terms.beta(0))
            pairs = None
            if not are_all:
                has_path = wants_path(terms.words(), keywords) if words is None else wants_path(words, keywords, True)
                pairs = Pairs.of(has_path, levels)
            paths = level_paths(levels[pairs.term, pairs.topic, None] if pairs else levels, T, setting)
            return cls(replace(paths, pairs=pairs), setting)
        paths, before = terms._paths, terms._setting
        if are_all:
            paths = with_pairs(paths, None, before)
        elif keywords:
            wanted = paths.pairs.slots >= 0
            wanted[keywords.columns] = True
            paths = with_pairs(paths, Pairs.of(wanted, paths.pairs.levels), before)
        return cls(starts.under_setting(paths, before, setting), setting)

    def only_used(self, exposure: Array) -> Self:
        """Keep the paths of the pairs that hold words under this exposure. The others become level."""
        words = self.weighted_sum(exposure)
        pairs = Pairs.of(
            wants_path(words, None), np.log(np.maximum(words / exposure.sum(axis=0), 1e-30)) - LEVEL_VAR / 2
        )
        paths = picked(
            replace(self._paths, lag=None, chol=None), pairs.term[:, None], pairs.topic[:, None], self._setting
        )
        return replace(self, _paths=replace(paths, pairs=pairs))

    def over_periods(self, positions: Array) -> Self:
        """Move to another time axis, given by where its periods lie on this one."""
        return replace(self, _paths=starts.over_periods(self._paths, positions, self._setting))

    def present(self) -> Self:
        """Let what an update added have been there from the beginning, so that a fit can use it there."""
        if self.since is None:
            return self
        return replace(self, _paths=starts.level_before(self._paths, self.since), since=None)

    def with_topics(self, shares: Array) -> Self:
        """Add topics with these shares [V, n] of the terms, each as intense as the mean topic."""
        levels, has_path = np.log(shares * self.totals().mean()), shares >= shares.mean()
        return replace(self, _paths=starts.with_topics(self._paths, levels, has_path, self._setting))

    def over_terms(self, columns: Array) -> Self:
        """Move to another vocabulary, given by its terms' columns here, with -1 for a new one."""
        typical = np.log(np.mean(self.totals() / self.shape[0], axis=0) / 10)  # a tenth of each topic's mean
        return replace(self, _paths=starts.over_terms(self._paths, columns, typical, self._setting))

    def regrouped(self, plan: Regrouping) -> Self:
        if pairs := self._paths.pairs:
            return replace(self, _paths=starts.mixed_pairs(self._paths, pairs, plan, self._setting))
        return replace(self, _paths=starts.mixed_paths(self._paths, plan.groups, plan.leads, plan.term_weights))

    def scaled(self, topics: list[int], factors: Array) -> Self:
        """Multiply these topics' intensities by `factors` [V, topics]. The arrays must be a regrouping's own."""
        (shift := np.zeros(self.shape, np.float32))[:, topics] = np.log(factors)
        paths, pairs = self._paths, self._paths.pairs
        own = shift[pairs.term, pairs.topic, None] if pairs else shift
        paths.loc += own
        pairs = pairs and replace(pairs, levels=pairs.levels + shift)
        return replace(self, _paths=replace(paths, mu_loc=paths.mu_loc + own, pairs=pairs))

    def on_device(
        self, backend: Backend, words: float, keywords: KeywordPrior | None = None, for_adam: bool = False
    ) -> Any:
        """Copy the paths to a device, whose `update` or `step` improves them from the counts of so many `words`."""
        if self._paths.pairs:
            return backend.used_paths(self._paths, self._setting, keywords, words)
        return (backend.adam_paths if for_adam else backend.newton_paths)(self._paths, self._setting, keywords=keywords)

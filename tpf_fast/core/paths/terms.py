"""The terms of TPF and DPF have a path in each topic. Other packages reach those only through this class."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable
from tpf_fast.core.backends.protocol import Backend
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.paths import dissimilarity, phi, starts
from tpf_fast.core.paths.layout import mu_prior
from tpf_fast.core.paths.prior import path_table
from tpf_fast.core.paths.store import Paths, delta_moments, extrapolate
from tpf_fast.core.regrouping import Regrouping
from tpf_fast.core.settings import MAX_LOG_MEAN, Setting
from tpf_fast.runtime.threads import ThreadPool, one_blas_thread


class TopicPaths(NamedTuple):
    """These are one topic's paths for n terms, in float64."""

    log_beta: Array  # E h, [T, n]
    beta: Array  # E exp(h), [T, n]
    tau: Array  # [n], like those below
    delta: Array
    delta_variance: Array
    mu_precision: Array  # of its prior


@portable
@dataclass(frozen=True)
class TermPaths:
    _paths: Paths
    _setting: Setting

    drifts: ClassVar = True

    @property
    def shape(self) -> tuple[int, ...]:
        """This is V and K."""
        return self._paths.mu_loc.shape

    # Reading

    def beta(self, t: int) -> Array:
        """Return one period's table of E exp(h), [V, K]."""
        return self._paths.mean_exp(t)

    def log_beta(self, t: int) -> Array:
        """Return one period's table of E h, [V, K]."""
        return self._paths.loc[t].astype(np.float64)

    def totals(self) -> Array:
        """Sum E exp(h) over the terms, [T, K]."""
        return np.array([self.beta(t).sum(axis=0) for t in range(len(self._paths.loc))])

    def of_terms(self, columns: Array, periods: Array) -> Array:
        """Return some rows of some periods' tables of E exp(h), [periods, columns, K]."""
        return self._paths.mean_exp((periods[:, None], columns))

    def of_topic(self, k: int, columns: Array, keywords: Keywords | None = None) -> TopicPaths:
        paths, at = self._paths, (columns, k)
        tau = np.divide(paths.tau_shp[at], paths.tau_rte[at], dtype=np.float64)
        path = paths.loc[:, columns, k].astype(np.float64), paths.mean_exp((slice(None), *at))
        sd = mu_prior(self.shape, self._setting.priors, keywords)[1][at]
        return TopicPaths(*path, tau, *delta_moments(paths, self._setting.dynamics, at), sd**-2)

    def covariances(self, k: int) -> Array:
        """Return the covariances of topic k's paths, [V, T, T]."""
        factor = self._paths.cholesky((slice(None), k))
        with one_blas_thread:
            return factor @ factor.swapaxes(1, 2)

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """Return the mean and variance [V, K] of h, so many periods after the last."""
        return extrapolate(self._paths, self._setting.dynamics, steps)

    def later_tables(self, steps: int) -> tuple[Array, Array]:
        """Return `log_beta` and `beta` for documents so many periods after the last.

        The steps' own variance stays out: it is largest, and would weigh most, where a path has no data.
        """
        logs = self.forecast(steps)[0]
        return logs, np.exp(np.minimum(logs + self._paths.var[-1] / 2, MAX_LOG_MEAN))

    def dtc_over_time(self) -> Array:
        return dissimilarity.dtc_over_time(self._paths)

    def dtc_between_topics(self, t: int | None, pool: ThreadPool) -> Array:
        paths = self._paths
        return dissimilarity.dtc_across_periods(paths, pool) if t is None else dissimilarity.dtc_in_period(paths, t)

    def plug_in(self, t: int, geometric: Array) -> Array:
        """The paper's criteria take the likelihood at exp(E h), which is `geometric`."""
        return geometric

    def bound(self, keywords: Keywords | None) -> Array:
        """Return the log-prior and the entropy."""
        return path_table(self._paths, self._setting, keywords)

    # Storing

    def to_phi(self) -> dict[str, Array]:
        return phi.terms_to_phi(self._paths)

    @classmethod
    def from_phi(cls, arrays: Mapping[str, Any], shape: tuple[int, int, int], setting: Setting) -> Self:
        """`shape` is K, V and T."""
        return cls(phi.terms_from_phi(arrays, shape, setting), setting)

    def fingerprint(self) -> bytes:
        """These bytes tell one fit's result from another's."""
        return self._paths.mu_loc.tobytes()

    # Starting a fit

    @classmethod
    def starting_from(cls, terms: Any, T: int, setting: Setting) -> Self:
        """Go on from other paths, or start level at the terms of a static model."""
        if terms.drifts:
            return cls(starts.under_setting(terms._paths, terms._setting, setting), setting)
        return cls(starts.level_paths(np.log(terms.beta(0)), T, setting), setting)

    def over_periods(self, positions: Array) -> Self:
        """Move to another time axis, given by where its periods lie on this one."""
        return replace(self, _paths=starts.over_periods(self._paths, positions, self._setting))

    def over_terms(self, columns: Array) -> Self:
        """Move to another vocabulary, given by its terms' columns here, with -1 for a new one."""
        return replace(self, _paths=starts.over_terms(self._paths, columns, self._setting))

    def regrouped(self, plan: Regrouping) -> Self:
        return replace(self, _paths=starts.mixed_paths(self._paths, plan.groups, plan.leads, plan.term_weights))

    def on_device(self, backend: Backend, keywords: Keywords | None = None, for_adam: bool = False) -> Any:
        """Copy the paths to a device, whose `update` or `step` improves them from counts and exposure."""
        return (backend.adam_paths if for_adam else backend.newton_paths)(self._paths, self._setting, keywords=keywords)

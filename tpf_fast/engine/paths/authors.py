"""In DPF, an author's documents of one period share their intensities, which are paths like the terms'."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.sums import membership, sum_rows
from tpf_fast.engine.backend import Backend, DeviceArray, PeriodTables
from tpf_fast.engine.counts import Counts, whole
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths import phi, starts
from tpf_fast.engine.paths.prior import path_table
from tpf_fast.engine.paths.store import Paths, level_paths
from tpf_fast.engine.regrouping import Regrouping
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import EvenShares
from tpf_fast.runtime.threads import ThreadPool


class AuthorPeriods(NamedTuple):
    """The rows that DPF fits: one for each author and period that occur together, sorted by period and then author."""

    of_document: Array  # [D]
    period: Array  # [rows]
    author: Array  # [rows]

    @classmethod
    def of(cls, period: Array, author: Array) -> "AuthorPeriods":
        authors = int(author.max()) + 1
        keys, of_document = np.unique(period.astype(np.int64) * authors + author, return_inverse=True)
        return cls(of_document, (keys // authors).astype(np.int32), (keys % authors).astype(np.int32))

    @property
    def authors(self) -> int:
        return int(self.author.max()) + 1

    def add_up(self, counts: Counts) -> csr_array:
        """Add up the documents of each row, in int64."""
        return csr_array(membership(self.of_document, len(self.period), np.int64)) @ whole(counts)


@dataclass(frozen=True)
class AuthorPaths:
    """This has the methods of `Theta`. The rows that a fit sees are the authors' periods."""

    _paths: Paths
    _rows: AuthorPeriods
    _setting: Setting

    by_author: ClassVar = True
    on_disk: ClassVar = False

    @property
    def prior(self) -> EvenShares:
        return EvenShares(self._setting.priors.a_theta)

    def _at(self, rows: slice | Array) -> tuple[Array, Array]:
        return self._rows.period[rows], self._rows.author[rows]

    def mean(self, documents: slice | Array) -> Array:
        return self._paths.mean_exp(self._at(self._rows.of_document[documents]))

    def geometric_mean(self, documents: slice | Array) -> Array:
        return np.exp(self._paths.loc[self._at(self._rows.of_document[documents])], dtype=np.float64)

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self._rows.of_document)

    def words(self, documents: slice | Array, term_totals: Callable[[], Array]) -> Array:
        """DPF assigns no words, so an author's documents of one period share their expected words evenly."""
        rows = self._rows.of_document[documents]
        return np.asarray(self.mean(documents) * term_totals()[self._rows.period[rows]] / self._sizes[rows, None])

    def exposure(self, period: Array, T: int) -> Array:
        return sum_rows(self._rows.period, T, self._paths.mean_exp(self._at(slice(None))))

    def moments(self, rows: Array, priors: Priors) -> tuple[Array, Array, Array, Array]:
        geometric = np.exp(self._paths.loc[self._at(rows)], dtype=np.float64)
        return self._paths.mean_exp(self._at(rows)), geometric, geometric, np.zeros(2)

    def shared_bound(self) -> Array:
        return path_table(self._paths, self._setting)

    def to_phi(self) -> dict[str, Array]:
        return phi.authors_to_phi(self._paths)

    to_file = to_phi

    @classmethod
    def from_phi(cls, arrays: Mapping[str, Any], rows: AuthorPeriods, K: int, T: int, setting: Setting) -> Self:
        return cls(phi.authors_from_phi(arrays, rows.authors, K, T, setting), rows, setting)

    @classmethod
    def through(cls, theta: Gammas, rows: AuthorPeriods, T: int, setting: Setting) -> Self:
        """Start through the rows' log E theta, and at an author's average where the author is absent."""
        logs = np.log(theta.mean())
        level = np.zeros((rows.authors, logs.shape[1]))
        np.add.at(level, rows.author, logs)
        paths = level_paths(level / np.bincount(rows.author)[:, None], T, setting)
        paths.loc = paths.loc.copy()
        paths.loc[rows.period, rows.author] = logs
        return cls(paths, rows, setting)

    def regrouped(self, plan: Regrouping, period: Array) -> Self:
        return replace(self, _paths=starts.mixed_paths(self._paths, plan.groups, plan.leads, plan.document_weights))

    def settle(self, pool: ThreadPool) -> None:
        """The paths are on the host already."""


class FittingAuthors:
    """These are the authors' paths on a device, with the counts that they are fitted to."""

    def __init__(
        self,
        backend: Backend,
        shards: Shards,
        rows: AuthorPeriods,
        start: AuthorPaths,
        setting: Setting,
        for_adam: bool,
    ) -> None:
        self._backend, self._rows, self._setting, self._for_adam = backend, rows, setting, for_adam
        self._counts = backend.author_counts(shards, rows.author, start._paths.mu_loc.shape[1])
        self._paths: Any = (backend.adam_paths if for_adam else backend.newton_paths)(start._paths, setting, True)
        self.totals: DeviceArray = backend.copy(self._paths.totals)
        self._bound = math.nan

    def sweep(self, terms: PeriodTables, *, update: bool) -> None:
        self._counts.sweep(self._paths, terms, update=update)
        self._paths.summarise()
        self._bound = self._counts.bound(self._paths, terms) + self._paths.bound()
        if update:
            self._paths.update(terms.totals)
            self._backend.copy(self._paths.totals, self.totals)

    def bound(self) -> float:
        return self._bound

    def shuffle(self, rows: Array) -> None:
        self._counts.shuffle(rows)

    def batch(self, batch: slice, terms: PeriodTables, rho: float, rate: float) -> None:
        # Both factors' gradients are taken at the same point, so the terms get the totals from before the step.
        self._counts.batch(batch, self._paths, terms)
        self._paths.summarise()
        self._backend.copy(self._paths.totals, self.totals)
        self._paths.step(terms.totals, rho, rate)

    def download(self) -> AuthorPaths:
        self._paths.summarise()  # Adam's steps leave the variances behind
        return AuthorPaths(self._paths.download(), self._rows, self._setting)

    def memory(self) -> dict[str, Iterable[Array]]:
        return {"g_moments": self._paths.moments()} if self._for_adam else {}

    def restore(self, memory: Mapping[str, Iterable[Array]]) -> None:
        if self._for_adam:
            self._paths.restore(memory["g_moments"])

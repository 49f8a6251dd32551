"""A pass over the documents needs only each period's table of the terms, and gives back counts in the same layout."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend, DeviceArray, Levels, PeriodTables
from tpf_fast.engine.paths.layout import packed_table, unpack
from tpf_fast.engine.paths.store import Pairs


class DeviceTables(NamedTuple):
    loc: DeviceArray
    counts: DeviceArray
    totals: DeviceArray
    levels: Levels | None = None


@dataclass(frozen=True)
class Tables:
    """This copy on the host can be cut by period, stored, and sent to another device."""

    _loc: Array  # float32 [T, stride]
    totals: Array  # [T, K]
    _pairs: Pairs | None = None

    @classmethod
    def of(cls, logs: Array, beta: Array) -> Self:
        """Make one period's table from E h and E exp(h), each [V, K]."""
        return cls(packed_table(logs)[None], beta.sum(axis=0)[None].astype(np.float64))

    @classmethod
    def download(cls, backend: Backend, terms: PeriodTables) -> Self:
        """The result may share memory with `terms`."""
        pairs = terms.levels.pairs if terms.levels else None
        return cls(backend.to_host(terms.loc), backend.to_host(terms.totals), pairs)

    def __getitem__(self, periods: slice) -> Self:
        return type(self)(self._loc[periods], self.totals[periods], self._pairs)

    @property
    def nbytes(self) -> int:
        return self._loc.nbytes

    def on_device(self, backend: Backend) -> PeriodTables:
        loc, counts, totals = map(backend.to_device, (self._loc, np.zeros_like(self._loc), self.totals))
        return cast(
            PeriodTables, DeviceTables(loc, counts, totals, backend.levels(self._pairs) if self._pairs else None)
        )


def download_counts(backend: Backend, terms: PeriodTables) -> Any:
    return backend.to_host(terms.counts), terms.levels and backend.to_host(terms.levels.words)


def write_counts(backend: Backend, terms: PeriodTables, parts: list[tuple[slice, Any]]) -> None:
    """Give `terms` the sum of the counts that were downloaded for these runs of periods."""
    counts = np.zeros(terms.counts.shape, np.float32)
    for periods, (own, _) in parts:
        counts[periods] += own
    backend.write(terms.counts, counts)
    if terms.levels:
        backend.write(terms.levels.words, np.sum([words for _, (_, words) in parts], axis=0))


def counts_of(backend: Backend, terms: PeriodTables, shape: tuple[int, ...]) -> Array:
    """Return the counts [V, K] of tables that have one period and no levels."""
    return unpack(backend.to_host(terms.counts)[0], *shape)

"""A pass over the documents needs only each period's table of the terms, and gives back counts in the same layout."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import Backend, DeviceArray, PeriodTables
from tpf_fast.core.paths.layout import pack, path_stride


class DeviceTables(NamedTuple):
    loc: DeviceArray
    counts: DeviceArray
    totals: DeviceArray


@dataclass(frozen=True)
class Tables:
    """This copy on the host can be cut by period, stored, and sent to another device."""

    _loc: Array  # float32 [T, stride]
    totals: Array  # [T, K]

    @classmethod
    def of(cls, periods: Iterable[tuple[Array, Array]], V: int, K: int, T: int) -> Self:
        """Take E h and E exp(h), each [V, K], for each of T periods."""
        loc, totals = np.zeros((T, path_stride(V, K)), np.float32), np.zeros((T, K))
        for t, (logs, beta) in enumerate(periods):
            pack(logs, loc[t], 0)
            totals[t] = beta.sum(axis=0)
        return cls(loc, totals)

    @classmethod
    def download(cls, backend: Backend, terms: PeriodTables) -> Self:
        """The result may share memory with `terms`."""
        return cls(backend.to_host(terms.loc), backend.to_host(terms.totals))

    def __getitem__(self, periods: slice) -> Self:
        return type(self)(self._loc[periods], self.totals[periods])

    @property
    def nbytes(self) -> int:
        return self._loc.nbytes

    def on_device(self, backend: Backend) -> PeriodTables:
        arrays = self._loc, np.zeros_like(self._loc), self.totals
        return cast(PeriodTables, DeviceTables(*map(backend.to_device, arrays)))


def download_counts(backend: Backend, terms: PeriodTables) -> Any:
    return backend.to_host(terms.counts)


def write_counts(backend: Backend, terms: PeriodTables, parts: Iterable[tuple[slice, Any]]) -> None:
    """Give `terms` the sum of the counts that were downloaded for these runs of periods."""
    counts = np.zeros(terms.counts.shape, np.float32)
    for periods, own in parts:
        counts[periods] += own
    backend.write(terms.counts, counts)

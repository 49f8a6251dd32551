"""After a Newton sweep, theta's rates are the terms' totals plus E xi. So D + T K numbers stand for D K."""

from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.shards import Shards
from tpf_fast.runtime.disk import Rows


class Rates(Rows):
    """Row d is `totals[group[d]] + xi[d]`, in float32.

    Attributes
    ----------
    totals : [groups, K], the sums of the terms' intensities that the documents were last updated under
    group : [D], which is the period in a single fit
    xi : [D], E xi as it was before that update; on the host, on disk or on a device
    """

    def __init__(self, totals: Array, group: Array, xi: Array | Rows) -> None:
        self.totals = np.asarray(totals, np.float32)
        self.group = group
        self.xi: Any = xi
        self.shape = len(group), totals.shape[1]
        self.dtype = np.dtype(np.float32)

    @classmethod
    def over(cls, shards: Shards, totals: Array, xi: Array | Rows) -> Self:
        """Make those of documents in the shards' order, from a copy of each period's `totals`."""
        group = shards.period if shards.periods > 1 else np.broadcast_to(np.int32(0), shards.documents)
        return cls(totals.astype(np.float32), group, xi)

    def __getitem__(self, rows: slice | Array) -> Array:
        rates = self.totals.take(self.group[rows], axis=0)
        rates += self.xi[rows][:, None]
        return np.asarray(rates)

    def __setitem__(self, rows: slice, other: "Rates") -> None:
        """Documents that share a group here must share one there."""
        group = self.group[rows]
        firsts = np.flatnonzero(np.diff(group, prepend=-1))
        self.totals[group[firsts]] = other.totals[other.group[firsts]]
        self.xi[rows] = other.xi

    def take(self, rows: slice | Array) -> Self:
        return type(self)(self.totals, self.group[rows], self.xi[rows])

    def by_period(self, shards: Shards) -> Array:
        """Return the totals [T, K] of documents that are in the shards' order."""
        totals = np.ones((shards.periods, self.shape[1]), np.float32)
        for shard in shards:
            totals[shard.period] = self.totals[self.group[shard.rows.start]]
        return totals

    def __reduce__(self) -> tuple[Any, ...]:
        """They go to a cluster's workers as they are."""
        return type(self), (self.totals, np.asarray(self.group), np.asarray(self.xi))

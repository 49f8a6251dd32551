"""Cluster-robust variances of weighted least-squares estimates: Bell and McCaffrey's CR2.

The working model is that a document's shares have a variance of 1 / its words. Scaled to unit variance, a cluster's
documents can be rotated into orthogonal *pieces*, each with a leverage h, a residual for each topic, and a loading on
each estimate. The cluster moves an estimate by the sum of loading * residual / sqrt(1 - h) over its pieces, and the
variance is the sum of the squares of those moves.

Satterthwaite's degrees of freedom are approximated by the effective number of clusters, times one less their mean
leverage. For a plain share that is 1 / sum(h**2) - 1.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array

FEWEST_CLUSTERS = 5
_EXACT = 1e-8  # a piece with a leverage this near to 1 is fitted exactly, and its residual says nothing


def corrected(residual: Array, leverage: Array) -> Array:
    """[pieces, K]: with the part put back that the fit took out of each."""
    return np.asarray(residual * np.where(leverage < 1 - _EXACT, np.maximum(1 - leverage, _EXACT) ** -0.5, 0)[:, None])


@dataclass
class Sandwich:
    """Sums over clusters, for n estimates. A part is a squared loading: a share of the working model's variance."""

    variance: Array  # [n, K]
    parts: Array  # [n], like the three below
    squares: Array  # of the clusters' parts
    levered: Array  # parts times their leverage
    unseen: Array  # the parts that are fitted exactly

    @classmethod
    def of(cls, loading: Any, leverage: Array, residual: Array, size: int = 1) -> Self:
        """`loading` [pieces, n] may be sparse if `size`, the number of consecutive pieces in a cluster, is 1."""
        part, moves = loading**2, corrected(residual, leverage)
        if size == 1:
            variance, by_cluster = part.T @ moves**2, part
        else:
            clusters = len(leverage) // size
            moves = loading.reshape(clusters, size, -1).swapaxes(1, 2) @ moves.reshape(clusters, size, -1)
            variance, by_cluster = np.einsum("cnk,cnk->nk", moves, moves), part.reshape(clusters, size, -1).sum(axis=1)
        sums = part.T @ np.c_[np.ones(len(leverage)), leverage, leverage >= 1 - _EXACT]
        return cls(variance, sums[:, 0], (by_cluster**2).sum(axis=0), sums[:, 1], sums[:, 2])

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def freedom(self) -> Array:
        """[n]; 0 where an estimate leans on something that only one cluster has, whose variance cannot be seen."""
        freedom = self.parts * (self.parts - self.levered) / np.maximum(self.squares, np.finfo(float).tiny)
        return np.asarray(np.where(self.unseen > 1e-4 * self.parts, 0, freedom))

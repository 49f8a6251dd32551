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
EXACT = 1e-8  # a piece with a leverage this near to 1 is fitted exactly, and its residual says nothing
_IDLE = 1e-14  # and one with no more is a direction that its cluster's covariates do not span
_SKEWED = 0.05, 0.15  # an estimate's skewness, between which the floor sets in


def corrected(residual: Array, leverage: Array) -> Array:
    """[pieces, K]: with the part put back that the fit took out of each."""
    return np.asarray(residual * np.where(leverage < 1 - EXACT, np.maximum(1 - leverage, EXACT) ** -0.5, 0)[:, None])


def moments(leverage: Array, residual: Array) -> Array:
    """Count the pieces that bear on the fit, and sum their residuals' squares and cubes, [3, K]."""
    moves = corrected(residual, leverage) * (bears := (leverage > _IDLE) & (leverage < 1 - EXACT))[:, None]
    squares = moves * moves
    return np.array(
        [np.full(moves.shape[1], bears.sum()), np.einsum("pk->k", squares), np.einsum("pk,pk->k", squares, moves)]
    )


def skewed_floor(parts: Array, cubes: Array, powers: Array) -> Array:
    """Return the least variances [K, n] of estimates whose loadings have these sums of squares and of cubes.

    Shares are skewed, so a few documents that happen to lack a topic agree closely, and seem sure of it. Where an
    estimate leans on a few like that, its variance is at least what the spread of all the documents gives.
    """
    _, variance, third = powers / np.maximum(powers[0], 1)
    skew = np.outer(third / np.maximum(variance, 1e-100) ** 1.5, cubes / np.maximum(parts, 1e-100) ** 1.5)
    return np.asarray(np.interp(np.abs(skew), _SKEWED, (0, 1)) * np.outer(variance, parts))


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
        sums = part.T @ np.c_[np.ones(len(leverage)), leverage, leverage >= 1 - EXACT]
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

"""The variance under crossed clusters, from the variances under each way and under their combinations.

Cameron, Gelbach and Miller's sum can fall below one way's own variance, or even below zero. So whichever gives the
widest band counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array


class Variance(NamedTuple):
    value: Array  # NaN where there are too few clusters
    freedom: Array  # broadcasts against it


def _width(variance: Variance) -> Array:
    return np.asarray(variance.value * scipy.special.stdtrit(variance.freedom, 0.975) ** 2)


def widest(found: Sequence[Variance], signs: Sequence[int], ways: int, is_default: bool) -> Variance:
    """`found` and `signs` follow `Clustering.parts`. A way with too few clusters is passed over only by default."""
    if len(found) == 1:
        return found[0]
    own = [np.maximum(part.value, 0) for part in found[:ways]]
    total = np.sum([sign * part.value for sign, part in zip(signs, found, strict=True)], axis=0).clip(0)
    both = np.sum(own, axis=0)
    squares = sum(value**2 / part.freedom for value, part in zip(own, found, strict=False))
    tiny = np.finfo(float).tiny
    best = found[0]
    for other in (*found[1:ways], Variance(total, (both**2 + tiny) / (squares + tiny))):
        is_wider = _width(other) > _width(best)
        best = Variance(*(np.where(is_wider, theirs, ours) for ours, theirs in zip(best, other, strict=True)))
    return best if is_default else best._replace(value=np.where(np.isnan(both), np.nan, best.value))

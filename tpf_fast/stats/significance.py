"""Estimates with their errors, and the adjustment for testing many at once."""

from typing import NamedTuple

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.stats.bands import Band

RATE = 0.05  # of false discoveries, unless another is asked for


def adjusted(p: Array) -> Array:
    """Benjamini and Hochberg's q-values along the last axis. A NaN is no test, and stays."""
    order = np.argsort(p, axis=-1)  # NaN goes last
    tests = np.sum(~np.isnan(p), axis=-1, keepdims=True)
    scaled = np.take_along_axis(p, order, -1) * tests / np.arange(1, p.shape[-1] + 1)
    q = np.empty(p.shape)
    np.put_along_axis(q, order, np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1], -1)
    return q


class Estimates(NamedTuple):
    """The error is NaN where it is unknown. The degrees of freedom broadcast against the others."""

    estimate: Array
    se: Array
    freedom: Array

    def band(self, level: float) -> Band:
        half = scipy.special.stdtrit(self.freedom, (1 + level) / 2) * self.se
        return Band(self.estimate, self.estimate - half, self.estimate + half)

    def p(self) -> Array:
        """Two-sided, against zero."""
        return np.asarray(2 * scipy.special.stdtr(self.freedom, -np.abs(self.estimate) / np.maximum(self.se, 1e-300)))


def passing(size: Array, q: Array, rate: float) -> Array:
    """The positions that are positive and pass, the largest first."""
    found = np.flatnonzero((size > 0) & (q <= rate))
    return found[np.argsort(-size[found], kind="stable")]

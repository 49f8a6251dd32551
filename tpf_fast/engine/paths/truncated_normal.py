"""The normal distribution truncated to [-1, 1], by Gauss-Legendre quadrature.

The closed forms cancel far in the tail and for very wide distributions. Quadrature over the part of
[-1, 1] that carries the mass has neither fault and no branches, so the kernels use it as well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tpf_fast.basics.arrays import Array

# The kernels' rule, good to float32: the density is followed until its log has fallen by KERNEL_DROP.
KERNEL_NODES, KERNEL_WEIGHTS = (part.astype(np.float32) for part in np.polynomial.legendre.leggauss(20))
KERNEL_DROP = 18.0

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_DROP = 40.0


class Moments(NamedTuple):
    mean: Array
    variance: Array
    entropy: Array
    log_normaliser: Array  # log of the integral of exp(-(x - loc)**2 / (2 var)) over [-1, 1]


def truncated_moments(loc: ArrayLike, var: ArrayLike) -> Moments:
    """Moments, in float64, from the parameters before truncation."""
    loc, var = np.asarray(loc, np.float64), np.asarray(var, np.float64)
    mode = np.clip(loc, -1, 1)
    gap = mode - loc
    reach = 2 * _DROP * var / (np.sqrt(gap**2 + 2 * _DROP * var) + np.abs(gap))
    low, high = np.maximum(-1 - mode, -reach), np.minimum(1 - mode, reach)
    half = (high - low) / 2
    mass, first, second = (np.zeros_like(half) for _ in range(3))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        offset = low + half * (1 + node)
        density = weight * np.exp(-offset * (offset + 2 * gap) / (2 * var))
        mass += density
        first += density * offset
        second += density * offset**2
    first, second, log_mass = first / mass, second / mass, np.log(mass * half)
    entropy = log_mass + (second + 2 * gap * first) / (2 * var)
    return Moments(mode + first, second - first**2, entropy, log_mass - gap**2 / (2 * var))

"""Special functions on vectors, accurate to a few float32 roundings."""

import math

from tpf_fast.runtime.jit import inline
from tpf_fast.runtime.simd import (
    Vector,
    exponent,
    fraction,
    low_bits_as_exponent,
    where_less,
)

_LOG_2, _LOG2_E = math.log(2), 1 / math.log(2)
_LOG_2_HIGH = 0.693359375  # few bits, so that its product with an exponent is exact
_ROUNDER = 1.5 * 2**23 + 127  # adding it leaves round(x) + 127 in the low bits
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@inline
def _exp_parts(x: Vector) -> tuple[Vector, Vector]:
    """(s, p) with exp(x) = s (1 + p), s a power of two. The polynomial is a minimax fit on |r| <= log(2) / 2."""
    shifted = x * _LOG2_E + _ROUNDER
    n = shifted - _ROUNDER
    r = x - n * _LOG_2_HIGH - n * (_LOG_2 - _LOG_2_HIGH)
    square = r * r
    series = 0.499999982 + r * 0.166665437 + square * (0.0416671996 + r * 0.00836651395 + square * 0.00138825226)
    return low_bits_as_exponent(shifted), r + square * series


@inline
def exp(x: Vector) -> Vector:
    """For x in [-87, 88]; the caller clamps."""
    scale, rest = _exp_parts(x)
    return scale * rest + scale


@inline
def expm1(x: Vector) -> Vector:
    """For x in [-87, 88]; the caller clamps."""
    scale, rest = _exp_parts(x)
    return scale * rest + (scale - 1.0)


@inline
def _log1p_near_zero(f: Vector) -> Vector:
    """A minimax fit on [sqrt(1/2) - 1, sqrt(2) - 1]."""
    square = f * f
    low = -0.499999916 + f * 0.333339502 + square * (-0.250017552 + f * 0.199620721)
    high = -0.165705086 + f * 0.149179747 + square * (-0.14307519 + f * 0.0873483634)
    return f + square * (low + square * square * high)


@inline
def log(x: Vector) -> Vector:
    """For positive, normal x. A NaN or an infinity gives a *finite* result."""
    return exponent(x) * _LOG_2 + _log1p_near_zero(fraction(x) - 1.0)


@inline
def log1p(x: Vector) -> Vector:
    """For x > -1."""
    whole = 1.0 + x
    n = exponent(whole)
    return n * _LOG_2 + _log1p_near_zero(where_less(n * n, 0.5, x, fraction(whole) - 1.0))


@inline
def gamma_terms(shp: Vector, scale: Vector, a: float) -> tuple[Vector, Vector, Vector]:
    """E log x of a gamma variable with shp in [1e-7, 1e18], then b and f: (a - 1) E log x + entropy = b - log(f) / 2.

    The caller can multiply many f and take one logarithm. All come from Stirling's series at z = shp + 4. Written out,
    the terms in z log z cancel, so a large shape costs no accuracy.
    """
    z = shp + 4.0
    w = 1.0 / z
    square = w * w
    outer, inner = shp * w * ((shp + 3.0) * w), (shp + 1.0) * w * ((shp + 2.0) * w)
    rising = outer * inner  # shp (shp + 1) (shp + 2) (shp + 3) / z**4
    reciprocals = (2.0 * shp + 3.0) * square * (outer + inner) / rising
    shortfall = reciprocals + w * (0.5 + w * (1 / 12 + square * (-1 / 120 + square * (1 / 252))))
    stirling = w * (1 / 12 + square * (-1 / 360 + square * (1 / 1260))) + (_HALF_LOG_2PI - 4.0)
    mean_log = log(z * scale) - shortfall
    return mean_log, a * mean_log + (shp * shortfall + stirling), z * rising * rising

"""Exponentials and logarithms in plain arithmetic, which LLVM can vectorise, unlike libm."""

import math

import numpy as np

from locust_model.core.jit import kernel

LOG2_E = 1 / math.log(2)
#: ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
LN2_HIGH = float.fromhex("0x1.62e42feep-1")
LN2_LOW = 1.9082149292705877e-10
MANTISSA_BITS = 52
#: Adding this rounds to an integer, and leaves its biased exponent in the lowest bits.
ROUNDER = 1.5 * 2.0**MANTISSA_BITS + 1023
#: Arguments are clamped here, well before results become subnormal and slow.
LOWEST = -600.0
#: 1/13!, ..., 1/2!: enough for double precision on |r| ≤ ln(2)/2.
TAYLOR = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
#: Past this, the exponential overflows.
HIGHEST = 709.0
#: 2/21, ..., 2/3: the series of 2 artanh(z), which is enough on |z| ≤ 0.172.
ARTANH = tuple(2 / n for n in range(21, 1, -2))
SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def _reduce(x: float) -> tuple[float, float]:
    """Return 2ᵏ and exp(r) − 1, where x = k ln 2 + r and |r| ≤ ln(2)/2."""
    x = max(x, LOWEST)
    rounded = x * LOG2_E + ROUNDER
    k = rounded - ROUNDER
    r = x - k * LN2_HIGH - k * LN2_LOW
    square, series = r * r, 0.0
    for n in range(0, len(TAYLOR), 2):  # two terms at a time halves the chain of dependencies
        series = series * square + (TAYLOR[n] * r + TAYLOR[n + 1])
    bits = np.int64(np.float64(rounded).view(np.int64) << MANTISSA_BITS)
    return bits.view(np.float64), r + square * series


@kernel
def exp(x: float) -> float:
    """Return exp(x) for x < 709, or a negligible 1e-261 for x < −600."""
    scale, rest = _reduce(x)
    return scale * rest + scale


@kernel
def expm1(x: float) -> float:
    """Return exp(x) − 1 for x < 709, to full relative accuracy near 0."""
    scale, rest = _reduce(x)
    return scale * rest + (scale - 1.0)


@kernel
def any_exp(x: float) -> float:
    """Return exp(x) for any x, with 0 below −600."""
    beyond = 0.0 if x < 0 else x * math.inf
    within = exp(min(x, HIGHEST))
    return within if (x >= LOWEST) & (x <= HIGHEST) else beyond


@kernel
def any_expm1(x: float) -> float:
    """Return exp(x) − 1 for any x."""
    within = expm1(min(x, HIGHEST))
    return within if x <= HIGHEST else x * math.inf


@kernel
def log(x: float) -> float:
    """Return ln x = k ln 2 + 2 artanh((m − 1)/(m + 1)), where x = 2ᵏ m and m is near 1."""
    bits = np.float64(x).view(np.int64)
    k = (bits - SQRT_HALF_BITS) >> MANTISSA_BITS
    m = np.int64(bits - (k << MANTISSA_BITS)).view(np.float64)
    z = (m - 1) / (m + 1)
    square, series = z * z, 0.0
    for n in range(0, len(ARTANH), 2):
        series = series * (square * square) + (ARTANH[n] * square + ARTANH[n + 1])
    twos = float(np.int32(k))  # from 64 bits, it would need AVX-512
    within: float = twos * LN2_HIGH + (z * (2 + square * series) + twos * LN2_LOW)
    beyond = -math.inf if x == 0 else x if x > 0 else math.nan
    return within if (x > 0) & (x < math.inf) else beyond


@kernel
def power(x: float, y: float) -> float:
    """Return xʸ. A negative x has only whole powers."""
    half = y / 2 - np.floor(y / 2)
    sign = 1.0 if half == 0 else -1.0 if half == 0.5 else math.nan
    size = any_exp(y * log(abs(x)))
    return 1.0 if y == 0 else sign * size if x < 0 else size

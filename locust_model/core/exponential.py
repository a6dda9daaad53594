"""Exponentials in plain arithmetic, which LLVM vectorises where it can't vectorise libm."""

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
    power, rest = _reduce(x)
    return power * rest + power


@kernel
def expm1(x: float) -> float:
    """Return exp(x) − 1 for x < 709, to full relative accuracy near 0."""
    power, rest = _reduce(x)
    return power * rest + (power - 1.0)

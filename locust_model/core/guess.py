"""A guess at the depletion L that is nearly always right to the solver's tolerance.

The rates' integrals over 0 < u < L have a closed form in E(x) = E₁(exp x):

    ∫ k_sm du = ηL + (α − η) (E(ln a − L) − E(ln a))
    ∫ k_ms du = θL − (θ − β) (E(ln b − L) − E(ln b))

The differences cancel if little is eaten, so the quadrature of `speed` has the last word. But
they spare it two passes of its three, with E from a table of polynomials.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from locust_model.core.exponential import expm1
from locust_model.core.jit import kernel
from locust_model.parameters import Floats

#: Below the table E is a straight line, and above it 0, to rounding.
FIRST, LAST = -32.0, 4.0
PIECE, TERMS = 0.25, 10
#: Newton's steps end after one that changes L by less than this share.
LAST_STEP = 3e-6
MAX_STEPS = 12
#: exp(Euler's constant): Ein(z) = ∫₀ᶻ (1 − exp(−t)) dt/t tends to ln(1.78 z).
EXP_EULER = math.exp(np.euler_gamma)


class Rates(NamedTuple):
    """The switching rates, with food in units of R⁺: a = γR⁺ and b = δR⁺."""

    alpha: float
    beta: float
    eta: float
    theta: float
    a: float
    b: float


def _tabulate() -> Floats:
    """Return E on each piece, in rising powers of the distance back from the piece's end."""
    ends = np.arange(FIRST, LAST, PIECE) + PIECE
    back = PIECE * (1 + np.polynomial.chebyshev.chebpts1(TERMS - 1)) / 2
    slopes = polynomial.polyfit(back, np.exp(-np.exp(ends - back[:, None])), TERMS - 2)
    powers = polynomial.polyint(slopes)
    gains = PIECE ** np.arange(TERMS) @ powers
    powers[0, :-1] = np.cumsum(gains[:0:-1])[::-1]
    return np.ascontiguousarray(powers.T)


TABLE = _tabulate()


@kernel
def guess_depletion(rates: Rates, mass: float) -> float:
    """Return the root of L ∫ k_sm du = mass ∫ k_ms du, by Newton's method on the logarithms."""
    alpha, beta, eta, theta, a, b = rates
    log_a, log_b = math.log(a), math.log(b)
    front_a, front_b = integral(log_a)[0], integral(log_b)[0]
    L = rough = _lesser_limit(rates, mass)
    for _ in range(MAX_STEPS):
        (back_a, slope_a), (back_b, slope_b) = integral(log_a - L), integral(log_b - L)
        starts = eta * L + (alpha - eta) * (back_a - front_a)
        stops = theta * L - (theta - beta) * (back_b - front_b)
        k_sm, k_ms = eta + (alpha - eta) * slope_a, theta - (theta - beta) * slope_b
        growth = 1 + L * (k_sm / starts - k_ms / stops)
        # Padé's forms of the logarithm and the exponential keep L positive, and need no call.
        half_step = (mass * stops - L * starts) / ((mass * stops + L * starts) * growth)
        L *= (1 + half_step) / (1 - half_step)
        if abs(2 * half_step) < LAST_STEP:
            break
    return L if 0 < L < math.inf else rough


@kernel
def integral(x: float) -> tuple[float, float]:
    """Return E(x) = E₁(exp x), and −E′(x) = exp(−exp x)."""
    inside = min(x, LAST) if x > FIRST else FIRST
    piece = min(int((inside - FIRST) / PIECE), len(TABLE) - 1)
    back = FIRST + (piece + 1) * PIECE - inside
    value = slope = 0.0
    for k in range(TERMS - 1, -1, -1):
        value, slope = value * back + TABLE[piece, k], slope * back + value
    return value + max(FIRST - x, 0.0), slope


@kernel
def _lesser_limit(rates: Rates, mass: float) -> float:
    """Return the lesser of L's two limits, for untouched food and for bare ground.

    The second solves L (αL − (α − η) Ein a) = mass (βL + (θ − β) Ein b).
    """
    alpha, beta, eta, theta, a, b = rates
    untouched = mass * (beta - (theta - beta) * expm1(-b)) / (eta + (alpha - eta) * math.exp(-a))
    half_sum = (mass * beta + (alpha - eta) * math.log1p(EXP_EULER * a)) / (2 * alpha)
    product = mass * (theta - beta) * math.log1p(EXP_EULER * b) / alpha
    return min(untouched, half_sum + math.sqrt(half_sum * half_sum + product))

"""Speed and depletion: the root L of L ⟨k_sm⟩/⟨k_ms⟩ = Nλ/v, where ⟨ ⟩ is the mean over u.

Each rate is written as its value at the back, plus a change that can't cancel:

    k_sm(u) = k_sm(R⁻) − (α − η) exp(−γR⁻) φ_sm(u),    φ_sm = 1 − exp(−γ(R − R⁻))
    k_ms(u) = k_ms(R⁻) + (θ − β) exp(−δR⁻) φ_ms(u),    φ_ms = 1 − exp(−δ(R − R⁻))

With R − R⁻ = R⁻ expm1(L − u), both φ keep full relative accuracy for any L.
"""

import math
from typing import NamedTuple

from locust_model.core.exponential import expm1
from locust_model.core.guess import Rates, guess_depletion
from locust_model.core.jit import kernel
from locust_model.core.newton import MAX_STEPS, safe_step
from locust_model.core.panels import Panels, lay_panels
from locust_model.core.quadrature import NODES, ORDER, WEIGHTS

#: On ln L. The shape is taken from the last iterate, so this bounds its error too.
TOLERANCE = 1e-10
#: This far past the knee, exp(−γR) and exp(−δR) round to 1.
BARE = 40.0
#: The search covers |ln L| below this.
LOG_RANGE = 200.0


class Balance(NamedTuple):
    """What the rates come to over a band of given depletion L."""

    s: float
    """⟨k_sm⟩/⟨k_ms⟩, which at the root is c/(v − c)."""
    growth: float
    """d ln(Ls)/d ln L, never below 1."""
    curvature: float
    """d growth/d ln L"""
    range_sm: float
    """(α − η) exp(−γR⁻), the factor of φ_sm."""
    range_ms: float
    """(θ − β) exp(−δR⁻), the factor of φ_ms."""
    mean_sm: float
    """⟨φ_sm⟩"""
    mean_ms: float
    """⟨φ_ms⟩"""
    front_sm: float
    """γ(R⁺ − R⁻)"""
    front_ms: float
    """δ(R⁺ − R⁻)"""


@kernel
def find_depletion(panels: Panels, rates: Rates, mass: float) -> tuple[float, Balance]:
    """Return L for the mass Nλ/v (NaN if there is none), and leave both φ in `panels`."""
    knee = math.log(max(rates.a, rates.b, 1.0))
    low, high = -LOG_RANGE, LOG_RANGE
    x, step = max(low, min(high, math.log(guess_depletion(rates, mass)))), math.inf
    steps = 0
    while True:
        L = math.exp(x)
        balance = _weigh(panels, rates, L, knee)
        excess = math.log(L * balance.s / mass)
        newton = -excess / balance.growth
        if abs(excess) < TOLERANCE:
            return L * (1 + newton), balance
        steps += 1
        if steps == MAX_STEPS:
            return math.nan, balance
        # As growth ≥ 1, the root is within |excess| of x; twice that allows for rounding.
        if excess > 0:
            low, high = max(low, x - 2 * excess), x
        else:
            low, high = x, min(high, x - 2 * excess)
        halley = newton / (1 + newton * balance.curvature / (2 * balance.growth))
        step = safe_step(x, halley, step, low, high)
        x += step


@kernel
def _weigh(panels: Panels, rates: Rates, L: float, knee: float) -> Balance:
    """Average the rates over 0 < u < L."""
    alpha, beta, eta, theta, a, b = rates
    bare = min(L, knee + BARE)
    left = math.exp(-bare)
    back_a, back_b = a * left, b * left
    lay_panels(panels, L, knee, max(back_a, back_b))
    mean_sm, mean_ms = _sample(panels, bare, back_a, back_b)

    range_sm = (alpha - eta) * math.exp(-back_a)
    range_ms = (theta - beta) * math.exp(-back_b)
    back_sm = eta + range_sm
    back_ms = beta - (theta - beta) * expm1(-back_b)
    k_sm = back_sm - range_sm * mean_sm
    k_ms = back_ms + range_ms * mean_ms
    # d ln(L⟨k⟩)/d ln L is k(R⁻)/⟨k⟩, for either rate.
    of_sm, of_ms = back_sm / k_sm, back_ms / k_ms
    growth = 1 + of_sm - of_ms
    curvature = of_sm * (1 - of_sm) - of_ms * (1 - of_ms)
    curvature += L * (range_sm * back_a / k_sm + range_ms * back_b / k_ms)
    eaten = -expm1(-L)
    return Balance(
        k_sm / k_ms, growth, curvature, range_sm, range_ms, mean_sm, mean_ms, a * eaten, b * eaten
    )


@kernel
def _sample(panels: Panels, bare: float, back_a: float, back_b: float) -> tuple[float, float]:
    """Fill in φ_sm and φ_ms at every node, and return their means."""
    for i in range(ORDER):
        panels.sums[0, i] = panels.sums[1, i] = 0.0
    for p in range(panels.count):
        start, length = panels.edge[p], panels.edge[p + 1] - panels.edge[p]
        for i in range(ORDER):
            panels.surplus[p, i] = expm1(max(bare - start - length * NODES[i], 0.0))
    # A loop of its own shortens the chain of dependencies, so that more nodes are in flight.
    for p in range(panels.count):
        width = panels.width[p]
        for i in range(ORDER):
            surplus = panels.surplus[p, i]
            phi_sm, phi_ms = -expm1(-back_a * surplus), -expm1(-back_b * surplus)
            panels.phi_sm[p, i], panels.phi_ms[p, i] = phi_sm, phi_ms
            panels.sums[0, i] += width * phi_sm
            panels.sums[1, i] += width * phi_ms
    mean_sm = mean_ms = 0.0
    for i in range(ORDER):
        mean_sm += WEIGHTS[i] * panels.sums[0, i]
        mean_ms += WEIGHTS[i] * panels.sums[1, i]
    return mean_sm, mean_ms

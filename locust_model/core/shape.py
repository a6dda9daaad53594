"""Density and position along the band, and the moments of position.

The wave's ODE gives dρ/du = (1 + s)(s k_ms − k_sm)/λ, whose mean over the band is 0.
In the terms of `speed`, s k_ms − k_sm = φ − ⟨φ⟩ with φ = range_sm φ_sm + s range_ms φ_ms.
So in units of (1 + s) L ⟨φ⟩/λ the density is

    P(q) = ∫ (φ/⟨φ⟩ − 1) dq,    P(0) = P(1) = 0,

and in units of N over that, the distance behind the front is Y(q) = ∫ dq/P.

Both tails are exponential in Y, with decay lengths 1/P′(0) at the front and exactly 1
at the back. Y is therefore singular: on the first panel it is smooth + front_length ln σ,
and on the last smooth − ln(1 − σ), where σ runs from 0 to 1 across the panel. `panels.Y`
holds the smooth part. The logarithms are integrated exactly, so no tail is cut off.
"""

import math

from locust_model.core.exponential import expm1
from locust_model.core.jit import kernel
from locust_model.core.panels import Panels, each_node, transform
from locust_model.core.quadrature import LOG_WEIGHTS, NODES, ORDER, RUNNING_INTEGRAL, WEIGHTS
from locust_model.core.speed import Balance
from locust_model.parameters import Floats

#: If each rate is monotone, the density is log-concave, which bounds its skewness. Only other
#: laws can pass the bound by more than the second number.
MAX_SKEWNESS, SKEWNESS_SLACK = 2.0, 1e-6
#: Row k stands for lnᵏ σ at the nodes, so that the plain `WEIGHTS` integrate it exactly.
FRONT_LOGS = LOG_WEIGHTS / WEIGHTS
#: The same for lnᵏ(1 − σ).
BACK_LOGS = FRONT_LOGS[:, ::-1].copy()


@kernel
def integrate_density(panels: Panels, balance: Balance) -> float:
    """Fill in P and its slope, and return ⟨φ⟩."""
    of_sm, of_ms = balance.range_sm, balance.s * balance.range_ms
    mean_phi = of_sm * balance.mean_sm + of_ms * balance.mean_ms
    of_sm, of_ms = of_sm / mean_phi, of_ms / mean_phi
    front_slope = -of_sm * expm1(-balance.front_sm) - of_ms * expm1(-balance.front_ms) - 1
    panels.front_length = 1 / front_slope
    for p in range(panels.count):
        width = panels.width[p]
        for i in each_node(panels):
            slope = of_sm * panels.phi_sm[p, i] + of_ms * panels.phi_ms[p, i] - 1
            panels.weight[p, i], panels.P_slope[p, i] = width, width * slope
    integrate(panels, panels.P_slope, panels.P, panels.P_edge)
    return mean_phi


@kernel
def integrate_position(panels: Panels) -> None:
    """Fill in the smooth part of Y and its slope."""
    for p in range(panels.count):
        front, back = tail_lengths(panels, p)
        for i in each_node(panels):
            poles = front * (1 / NODES[i]) + back * (1 / (1 - NODES[i]))
            panels.Y_slope[p, i] = panels.weight[p, i] / panels.P[p, i] - poles
    integrate(panels, panels.Y_slope, panels.Y, panels.Y_edge)


@kernel
def tail_lengths(panels: Panels, p: int) -> tuple[float, float]:
    """Return the factors of ln σ and of −ln(1 − σ) in Y on panel p."""
    return panels.front_length if p == 0 else 0.0, 1.0 if p == panels.count - 1 else 0.0


@kernel
def moments(panels: Panels) -> tuple[float, float]:
    """Return the standard deviation and skewness of Y, and store its mean."""
    # Y is within a few deviations of this anywhere near the middle, so little cancels.
    origin = panels.Y_edge[panels.count - 1]
    _sum_smooth_powers(panels, origin)
    _add_tail(panels, 0, panels.front_length, FRONT_LOGS, origin)
    _add_tail(panels, panels.count - 1, -1.0, BACK_LOGS, origin)
    m1 = m2 = m3 = 0.0
    for i in range(ORDER):
        m1 += WEIGHTS[i] * panels.sums[0, i]
        m2 += WEIGHTS[i] * panels.sums[1, i]
        m3 += WEIGHTS[i] * panels.sums[2, i]
    panels.Y_mean = origin + m1
    variance = m2 - m1 * m1
    deviation = math.sqrt(variance)
    skewness = (m3 - 3 * m1 * variance - m1 * m1 * m1) / (variance * deviation)
    is_rounding = MAX_SKEWNESS < abs(skewness) < MAX_SKEWNESS + SKEWNESS_SLACK
    return deviation, math.copysign(MAX_SKEWNESS, skewness) if is_rounding else skewness


@kernel
def _sum_smooth_powers(panels: Panels, origin: float) -> None:
    """Set `sums` to yᵏ dq/dσ for k = 1, 2, 3, where y is the smooth part of Y − origin."""
    for i in range(ORDER):
        panels.sums[0, i] = panels.sums[1, i] = panels.sums[2, i] = 0.0
    for p in range(panels.count):
        for i in each_node(panels):
            weight, y = panels.weight[p, i], panels.Y[p, i] - origin
            panels.sums[0, i] += weight * y
            panels.sums[1, i] += weight * y * y
            panels.sums[2, i] += weight * y * y * y


@kernel
def _add_tail(panels: Panels, p: int, length: float, logs: Floats, origin: float) -> None:
    """Add ((y + ℓ ln σ)ᵏ − yᵏ) dq/dσ on an end panel, with σ counted from the band's end."""
    for i in each_node(panels):
        weight, y = panels.weight[p, i], panels.Y[p, i] - origin
        log1 = length * logs[1, i]
        log2 = length * length * logs[2, i]
        log3 = length * length * length * logs[3, i]
        panels.sums[0, i] += weight * log1
        panels.sums[1, i] += weight * (2 * y * log1 + log2)
        panels.sums[2, i] += weight * (3 * y * (y * log1 + log2) + log3)


@kernel
def integrate(panels: Panels, slope: Floats, at_nodes: Floats, at_edges: Floats) -> None:
    """Integrate a slope per unit σ from the front, panel after panel."""
    at_edges[0] = 0.0
    for p in range(panels.count):
        transform(panels, slope[p], RUNNING_INTEGRAL)
        start = at_edges[p]
        for i in each_node(panels):
            at_nodes[p, i] = start + panels.product[i]
        at_edges[p + 1] = start + panels.product[ORDER]

"""Points between the nodes: the peak, and where the density crosses a level.

Each is a root of one panel's interpolating polynomial in τ = 2σ − 1. P is concave, so it
has one peak, and crosses a lower level once on either side.
"""

import math
from typing import NamedTuple

from locust_model.core.jit import kernel
from locust_model.core.newton import MAX_STEPS, safe_step
from locust_model.core.panels import Panels, transform
from locust_model.core.quadrature import NODES, ORDER, TO_INTEGRAL_POLYNOMIAL, TO_POLYNOMIAL
from locust_model.core.shape import tail_lengths

#: On Newton's last step in τ; the error that is left is about its square.
TOLERANCE = 1e-7
#: Below this share of the peak, rounding shows in P, and the tails are as good as exponential.
DEEP_TAIL = 1e-6


class Peak(NamedTuple):
    """Where P is greatest."""

    panel: int
    tau: float
    height: float


@kernel
def find_peak(panels: Panels) -> Peak:
    """Return the root of P′."""
    p = 0
    while p < panels.count - 1 and panels.P_slope[p, ORDER - 1] > 0:
        p += 1
    transform(panels, panels.P_slope[p], TO_POLYNOMIAL)
    if p > 0 and _evaluate(panels, -1.0)[0] < 0:  # between the last node and the edge before
        p -= 1
        transform(panels, panels.P_slope[p], TO_POLYNOMIAL)
    tau = _find_level(panels, 0.0, 1.0, -1.0, _guess_peak(panels, p))
    transform(panels, panels.P_slope[p], TO_INTEGRAL_POLYNOMIAL)
    return Peak(p, tau, panels.P_edge[p] + _evaluate(panels, tau)[0])


@kernel
def _guess_peak(panels: Panels, p: int) -> float:
    """Return the τ at which P′ is 0 on the line between the nodes on either side of it."""
    rising = 0
    for i in range(ORDER):
        rising += panels.P_slope[p, i] > 0
    i = min(max(rising, 1), ORDER - 1)
    before, after = panels.P_slope[p, i - 1], panels.P_slope[p, i]
    tau: float = 2 * (NODES[i - 1] + (NODES[i] - NODES[i - 1]) * before / (before - after)) - 1
    return tau if -1 <= tau <= 1 else 1.0


@kernel
def width_above(panels: Panels, peak: Peak, level: float) -> float:
    """Return the length in Y over which P exceeds `level`."""
    if not level < peak.height:
        return 0.0
    resolved = max(level, DEEP_TAIL * peak.height)
    width = 0.0
    if resolved > level:
        width = (panels.front_length + 1) * math.log(resolved / level)
    for side in (-1, 1):
        width += side * _crossing(panels, peak, resolved, side)
    return max(width, 0.0)


@kernel
def _crossing(panels: Panels, peak: Peak, level: float, side: int) -> float:
    """Return Y where P falls to `level`, ahead of the peak (`side` −1) or behind it (+1)."""
    p = peak.panel
    while 0 <= p + side < panels.count and panels.P_edge[p + (side > 0)] > level:
        p += side
    transform(panels, panels.P_slope[p], TO_INTEGRAL_POLYNOMIAL)
    inner = peak.tau if p == peak.panel else float(-side)
    tau = _find_level(panels, level - panels.P_edge[p], float(side), inner, float(side))

    transform(panels, panels.Y_slope[p], TO_INTEGRAL_POLYNOMIAL)
    Y: float = panels.Y_edge[p] + _evaluate(panels, tau)[0]
    front, back = tail_lengths(panels, p)
    if front:
        Y += front * math.log((1 + tau) / 2)
    if back:
        Y -= back * math.log((1 - tau) / 2)
    return Y


@kernel
def _find_level(panels: Panels, level: float, below: float, above: float, start: float) -> float:
    """Return where the polynomial meets `level`, between a τ below it and one above."""
    tau, step = start, math.inf
    for _ in range(MAX_STEPS):
        value, slope = _evaluate(panels, tau)
        if value < level:
            below = tau
        else:
            above = tau
        step = safe_step(tau, (level - value) / slope, step, min(below, above), max(below, above))
        tau += step
        if abs(step) < TOLERANCE:
            break
    return tau


@kernel
def _evaluate(panels: Panels, tau: float) -> tuple[float, float]:
    """Return the polynomial in `panels.product` and its derivative, by Horner's rule.

    Its even and odd parts are taken side by side in τ², which halves the chain of dependencies.
    """
    square, even = tau * tau, panels.product[ORDER]
    odd = even_slope = odd_slope = 0.0
    for k in range(ORDER - 2, -1, -2):
        even_slope, odd_slope = even_slope * square + even, odd_slope * square + odd
        even, odd = even * square + panels.product[k], odd * square + panels.product[k + 1]
    return even + tau * odd, odd + 2 * tau * (even_slope + tau * odd_slope)

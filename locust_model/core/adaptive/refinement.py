"""Density and position, on panels that are split until both are resolved.

In the terms of `core.shape`, φ is s·stop − start, less its value at the back.
"""

import math

from locust_model.core.adaptive.front_to_back import SHORTEST, TOLERANCE, Back, allowance
from locust_model.core.adaptive.grazing import (
    BACK,
    CONSTANT,
    COUNT,
    FRONT,
    ROUGH,
    SOUND,
    Grazing,
    Samples,
    misfit,
    next_breakpoint,
    project,
    sample,
    sample_changes,
)
from locust_model.core.jit import kernel, routine
from locust_model.core.panels import MAX_PANELS, Panels
from locust_model.core.quadrature import ORDER, PROBES, TO_HIGHEST, WEIGHTS
from locust_model.core.shape import integrate, integrate_position
from locust_model.core.translation import Points

#: If ⟨φ⟩ is below this share of the rates, it is computed from their changes, which don't cancel.
CANCELLING = 1e-5
#: On the highest Legendre coefficients of dY/dσ, which overstate its error a hundredfold or more.
POSITION_TOLERANCE = 1e-5
#: Where P is below this share of its scale, so few locusts stand that Y may be rougher.
THIN = 1e-4
#: A last panel that is shorter than this share of the one before is evened out with it.
STUB = 0.5


@routine
def resolve(
    grazing: Grazing, changes: int, points: Points, samples: Samples, panels: Panels, back: Back
) -> tuple[int, float]:
    """Fill in P and Y. Return any fault, and ⟨φ⟩."""
    w, s = back.totals.w, back.totals.starts / back.totals.stops
    count = panels.count
    start, stop = samples.start[count - 1, BACK], samples.stop[count - 1, BACK]
    is_careful = start - s * stop < CANCELLING * start
    for p in range(count):
        samples.is_stale[p] = is_careful
    if not back.tail:
        count = _even_out(grazing, points, samples, panels, count)
    while count < MAX_PANELS:
        for p in range(count):
            if samples.is_stale[p]:
                u, length = panels.edge[p], panels.edge[p + 1] - panels.edge[p]
                sample(grazing, points, samples, p, u, length)
                if is_careful:
                    sample_changes(changes, grazing.span, points, samples, p, u, length)
        mean_phi = _integrate_density(samples, panels, count, s, w, back.tail)
        if not (mean_phi > 0 and 0 < panels.front_length < math.inf):
            return CONSTANT, mean_phi
        integrate_position(panels)
        marked = _mark(grazing, samples, panels, count, s, w, mean_phi)
        if not marked:
            panels.edge[panels.count] = back.u
            return SOUND, mean_phi
        count = _split(samples, panels, count, marked)
    return ROUGH, math.nan


@kernel
def _even_out(
    grazing: Grazing, points: Points, samples: Samples, panels: Panels, count: int
) -> int:
    """Give each end of the band its own panel, and keep the pole of 1/P off the last but one."""
    end = panels.edge[count]
    if count == 1:
        count, panels.edge[2] = 2, end
    else:
        before, last = panels.edge[count - 2], panels.edge[count - 1]
        if end - last > STUB * (last - before) or next_breakpoint(grazing, points, before) < end:
            return count
    panels.edge[count - 1] = (panels.edge[count - 2] + end) / 2
    samples.is_stale[count - 2] = samples.is_stale[count - 1] = True
    return count


@kernel
def _phi(samples: Samples, p: int, i: int, last: int, s: float) -> float:
    stop: float = samples.stop[p, i] - samples.stop[last, BACK]
    return s * stop - float(samples.start[p, i] - samples.start[last, BACK])


@kernel
def _integrate_density(
    samples: Samples, panels: Panels, count: int, s: float, w: float, tail: float
) -> float:
    """Fill in P and its slope, and return ⟨φ⟩. A tail is one more panel, on which φ is 0."""
    for i in range(ORDER):
        panels.sums[0, i] = panels.sums[1, i] = 0.0
    for p in range(count):
        for i in range(ORDER):
            weight = panels.weight[p, i] = samples.dw[p, i] * (1 / w)
            panels.P_slope[p, i] = weight * _phi(samples, p, i, count - 1, s)
            panels.sums[0, i] += panels.P_slope[p, i]
            panels.sums[1, i] += weight
    mean_phi, whole = 0.0, tail / w
    for i in range(ORDER):
        mean_phi += WEIGHTS[i] * panels.sums[0, i]
        whole += WEIGHTS[i] * panels.sums[1, i]
        panels.weight[count, i], panels.P_slope[count, i] = tail / w, 0.0
    mean_phi /= whole  # which is 1 to the tolerance, but P must end at 0 to rounding
    panels.count = count + (tail > 0)
    for p in range(panels.count):
        for i in range(ORDER):
            panels.P_slope[p, i] = panels.P_slope[p, i] * (1 / mean_phi) - panels.weight[p, i]
    panels.front_length = 1 / (_phi(samples, 0, FRONT, count - 1, s) / mean_phi - 1)
    integrate(panels, panels.P_slope, panels.P, panels.P_edge)
    return mean_phi


@kernel
def _mark(
    grazing: Grazing,
    samples: Samples,
    panels: Panels,
    count: int,
    s: float,
    w: float,
    mean_phi: float,
) -> int:
    """Mark as stale the panels on which dw/dσ, dP/dσ or dY/dσ isn't resolved, and count them."""
    scale, marked = 1 + panels.front_length, 0  # of Y, and of 1/P
    for p in range(count):
        for i in range(COUNT):
            samples.values[i] = samples.dw[p, i] * _phi(samples, p, i, count - 1, s)
        end = panels.edge[p + 1]
        is_rough = not misfit(samples) * scale <= allowance(grazing, end) * w * mean_phi
        for i in range(COUNT):  # where φ is 0, that says nothing of the weights themselves
            samples.values[i] = samples.dw[p, i]
        is_rough |= not misfit(samples) <= allowance(grazing, end) * w

        project(samples, panels.Y_slope[p], TO_HIGHEST)
        highest = 0.0
        for k in range(len(PROBES)):
            highest += abs(samples.fitted[k])
        importance = min(abs(panels.P[p, ORDER // 2]) * scale / THIN, 1.0)
        leeway = POSITION_TOLERANCE * allowance(grazing, end) / TOLERANCE
        is_rough |= not highest * importance <= leeway * scale

        samples.is_stale[p] = is_rough and end - panels.edge[p] > SHORTEST * end
        marked += samples.is_stale[p]
    return marked


@kernel
def _split(samples: Samples, panels: Panels, count: int, marked: int) -> int:
    """Halve the stale panels, moving the others back to make room. Return the new count."""
    total = count + marked
    if total >= MAX_PANELS:
        return total
    to, end = total - 1, panels.edge[count]
    panels.edge[total] = end
    for p in range(count - 1, -1, -1):
        begin, is_stale = panels.edge[p], samples.is_stale[p]
        if is_stale:
            panels.edge[to], samples.is_stale[to] = (begin + end) / 2, True
            to -= 1
        for i in range(COUNT):
            samples.dw[to, i] = samples.dw[p, i]
            samples.start[to, i], samples.stop[to, i] = samples.start[p, i], samples.stop[p, i]
        panels.edge[to], samples.is_stale[to] = begin, is_stale
        to, end = to - 1, begin
    return total

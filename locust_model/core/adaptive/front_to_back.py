"""Find the back of the band: the root of w ⟨start⟩/⟨stop⟩ = N/v, where ⟨ ⟩ is the mean over w.

The left side grows with w if start/stop never rises with food, so one pass finds the root.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from locust_model.core.adaptive.grazing import (
    BACK,
    BAD_INTAKE,
    BAD_START,
    BAD_STOP,
    CONSTANT,
    COUNT,
    FRONT,
    LAST,
    LIMIT,
    NEVER_STOPS,
    RISING,
    ROUGH,
    SHALLOW,
    SOUND,
    Grazing,
    Samples,
    limiting_slowness,
    misfit,
    next_breakpoint,
    sample,
)
from locust_model.core.jit import kernel, routine
from locust_model.core.newton import MAX_STEPS, safe_step
from locust_model.core.panels import MAX_PANELS, POLE_RATIO, Panels
from locust_model.core.quadrature import ORDER, WEIGHTS
from locust_model.core.translation import Points

#: On a panel's `misfit`, as a share of the integral so far. The integral's own error is far less.
TOLERANCE = 1e-7
#: What a cancelling intake may add to that at the front. It grows as the food falls.
NOISE = 1e-13
#: The misfit goes as about this power of a panel's length, which may grow by the second number.
SHARPNESS, MOST_GROWTH = 11.0, 4.0
FIRST_LENGTH = 1.0
#: For a plain 0, Numba would compile each function that is given it twice.
FIRST_PANEL: Any = np.int64(0)
#: A panel of this share of u is accepted as it is: it holds a jump.
SHORTEST = 1e-12
#: The laws are at their limits once they are this close, as a share of their whole change.
SETTLED = 1e-9
#: On the relative excess at the root, and on a fall of start/stop that is taken for rounding.
ROOT_TOLERANCE, ROUNDING = 1e-11, 1e-11


class Totals(NamedTuple):
    """The integrals over w of 1, of `start` and of `stop`."""

    w: float
    starts: float
    stops: float


class Back(NamedTuple):
    """Where the band ends."""

    fault: int
    u: float
    totals: Totals
    """Over the whole band."""
    tail: float
    """How much of its w lies behind the panels, where the rates are at their limits."""


@routine
def find_back(
    grazing: Grazing, points: Points, samples: Samples, panels: Panels, mass: float
) -> Back:
    """Lay panels until they hold the mass N/v, or until nothing changes any more."""
    totals, u, length, p = Totals(0.0, 0.0, 0.0), 0.0, FIRST_LENGTH, FIRST_PANEL
    panels.edge[0] = 0.0
    while p < MAX_PANELS - 2 and u < LAST:
        breakpoint_ = next_breakpoint(grazing, points, u)
        length = min(length, breakpoint_ - u)
        sample(grazing, points, samples, p, u, length)
        through = _through(samples, p, totals)
        fault = _bad_value(samples, p)
        roughness = math.inf if fault else _roughness(grazing, samples, p, through, u + length)
        # A bad value may lie beyond the band's back, so a shorter panel is tried for it too.
        if not roughness <= 1 and length > SHORTEST * max(u, SHORTEST):
            length /= 2
            continue
        if fault or not through.stops > 0:
            return Back(fault or NEVER_STOPS, u, totals, 0.0)
        is_last = through.w * through.starts >= mass * through.stops
        if is_last:
            length, through = _close_in(grazing, points, samples, p, u, length, totals, mass)
        if _is_rising(samples, p):
            return Back(RISING, u, totals, 0.0)
        totals, u, p = through, u + length, p + 1
        panels.edge[p], panels.count = u, p
        if is_last:
            return Back(SOUND, u, totals, 0.0)
        is_past_all = u >= SHALLOW and breakpoint_ == math.inf
        if is_past_all and _has_settled(grazing, samples, p - 1, u, length, totals):
            return _with_tail(grazing, u, totals, mass)
        growth = min(0.9 * roughness ** (-1 / SHARPNESS), MOST_GROWTH) if roughness < 1 else 1.0
        length = min(max(growth, 1.0) * length, POLE_RATIO * u, LAST - u)
    return Back(ROUGH, u, totals, 0.0)


@kernel
def _through(samples: Samples, p: int, before: Totals) -> Totals:
    """Return the totals up to the back of panel p."""
    w = starts = stops = 0.0
    for i in range(ORDER):
        dw = WEIGHTS[i] * samples.dw[p, i]
        w, starts, stops = (
            w + dw,
            starts + dw * samples.start[p, i],
            stops + dw * samples.stop[p, i],
        )
    return Totals(before.w + w, before.starts + starts, before.stops + stops)


@kernel
def _bad_value(samples: Samples, p: int) -> int:
    starts = stops = eats = True
    for i in range(COUNT):
        starts &= (samples.start[p, i] >= 0) & (samples.start[p, i] < math.inf)
        stops &= (samples.stop[p, i] >= 0) & (samples.stop[p, i] < math.inf)
        eats &= (samples.dw[p, i] >= 0) & (samples.dw[p, i] < math.inf)
    return BAD_START if not starts else BAD_STOP if not stops else SOUND if eats else BAD_INTAKE


@kernel
def _roughness(grazing: Grazing, samples: Samples, p: int, through: Totals, end: float) -> float:
    """Return the three integrands' misfit, in tolerances."""
    of_starts, of_stops = 1 / max(through.starts, 1e-300), 1 / max(through.stops, 1e-300)
    for i in range(COUNT):
        samples.values[i] = samples.dw[p, i] / through.w
    total = misfit(samples)
    for i in range(COUNT):
        samples.values[i] = samples.dw[p, i] * samples.start[p, i] * of_starts
    total += misfit(samples)
    for i in range(COUNT):
        samples.values[i] = samples.dw[p, i] * samples.stop[p, i] * of_stops
    return (total + misfit(samples)) / allowance(grazing, end)


@kernel
def allowance(grazing: Grazing, u: float) -> float:
    """Return the tolerance of a panel that ends at u."""
    return TOLERANCE + (NOISE * math.exp(min(u, SHALLOW)) if grazing.depth < LIMIT else 0.0)


@kernel
def _is_rising(samples: Samples, p: int) -> bool:
    """Return whether start/stop falls anywhere from the back of the last panel to this one's."""
    before, end = (p - 1, BACK) if p else (p, FRONT)
    start_ahead, stop_ahead, found = samples.start[before, end], samples.stop[before, end], False
    for i in range(-1, ORDER + 1):
        here = FRONT if i < 0 else i if i < ORDER else BACK
        start, stop = samples.start[p, here], samples.stop[p, here]
        # Rounding is measured against the front, since a rate may be a difference that ends at 0.
        slack = ROUNDING * start * max(stop_ahead, samples.stop[0, FRONT])
        found |= start * stop_ahead + slack < start_ahead * stop
        start_ahead, stop_ahead = start, stop
    return found


@kernel
def _close_in(
    grazing: Grazing,
    points: Points,
    samples: Samples,
    p: int,
    u: float,
    length: float,
    before: Totals,
    mass: float,
) -> tuple[float, Totals]:
    """Shorten a panel that overshoots until it ends at the root, by Newton's method."""
    low, high, step = 0.0, length, math.inf
    through = _through(samples, p, before)
    for _ in range(MAX_STEPS):
        excess = 1 - mass * through.stops / (through.w * through.starts)
        if abs(excess) < ROOT_TOLERANCE or abs(step) < SHORTEST * (u + length):
            break
        low, high = (low, length) if excess > 0 else (length, high)
        slope = 1 / through.w + samples.start[p, BACK] / through.starts
        slope = (slope - samples.stop[p, BACK] / through.stops) * samples.dw[p, BACK] / length
        step = safe_step(length, -excess / slope, step, low, high)
        length += step
        sample(grazing, points, samples, p, u, length)
        through = _through(samples, p, before)
    return length, through


@kernel
def _has_settled(
    grazing: Grazing, samples: Samples, p: int, u: float, length: float, totals: Totals
) -> bool:
    """Return whether the rates are at their limits, and the intake is a power of the food."""
    start = abs(samples.start[p, BACK] - grazing.start)
    stop = abs(samples.stop[p, BACK] - grazing.stop)
    slowness = samples.dw[p, BACK] / length
    has_run_out = grazing.growth < 0 and slowness < -grazing.growth * SETTLED * totals.w
    return bool(
        start <= SETTLED * abs(samples.start[0, FRONT] - grazing.start)
        and stop <= SETTLED * abs(samples.stop[0, FRONT] - grazing.stop)
        and (has_run_out or abs(limiting_slowness(grazing, u) / slowness - 1) < SETTLED)
    )


@kernel
def _with_tail(grazing: Grazing, u: float, totals: Totals, mass: float) -> Back:
    """Solve (w + m)(starts + start·m) = mass (stops + stop·m) for the tail's m."""
    w, starts, stops = totals
    half = (starts + grazing.start * w - mass * grazing.stop) / 2
    lacking = mass * stops - w * starts
    root = math.sqrt(half * half + grazing.start * lacking)
    tail = lacking / (root + half) if half > 0 else (root - half) / grazing.start
    further = tail / limiting_slowness(grazing, u)
    if grazing.growth:
        has_run_out = grazing.growth * further <= -1
        further = math.inf if has_run_out else math.log1p(grazing.growth * further) / grazing.growth
    whole = Totals(w + tail, starts + grazing.start * tail, stops + grazing.stop * tail)
    return Back(SOUND if tail < math.inf else CONSTANT, u + further, whole, tail)

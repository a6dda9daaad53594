"""The laws along a band: at the points of a panel, and in the limit where the food is gone."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from locust_model.core.exponential import any_exp, exp, expm1
from locust_model.core.jit import call_back, kernel, routine
from locust_model.core.panels import MAX_PANELS
from locust_model.core.quadrature import NODES, ORDER, PROBES, TO_PROBES
from locust_model.core.translation import Points
from locust_model.parameters import Floats

#: A panel's points: its nodes, and then its probes, of which the first two are its ends.
SIGMA = np.concatenate([NODES, PROBES])
COUNT, FRONT, BACK = len(SIGMA), ORDER, ORDER + 1

#: Panels end by the first depletion, and the laws' limits are read at the second.
LAST, LIMIT = 250.0, 300.0
#: An intake below this has underflowed.
UNDERFLOW = 1e-280
#: An intake that cancels, as 1 − 1/(1 + R) does, is followed to this depletion, where it has
#: seven digits left, and is continued as a power of R.
SHALLOW = 20.0
#: That power is read over this stretch of u, and is taken for 1 if it is within the rounding.
BASELINE, SHALLOW_ROUNDING, DEEP_ROUNDING = 3.0, 1e-5, 1e-11
#: If this share of the food isn't eaten, there is a threshold, which bisection finds.
CRUMBS, BISECTIONS = 1e-12, 56

#: A food that is within this share of a breakpoint is at it, and a law is read so far to one side.
BESIDE = 1e-13
#: Where the food runs out, it is 0 from this depletion on, since `R > 0` may decide a rate.
GONE = 200.0

#: Why a row has no wave, by its code.
FAULTS = (
    "",
    "start is negative or not a number at some food that the band meets",
    "stop is negative or not a number at some food that the band meets",
    "intake is not a positive number at some food that the band meets",
    "no wave: locusts never stop on the food ahead",
    "no wave is assured: start/stop rises with food",
    "no wave: the rates don't change over the food that the band eats, so it spreads",
    "the laws are too rough or too noisy to resolve",
)
SOUND, BAD_START, BAD_STOP, BAD_INTAKE, NEVER_STOPS, RISING, CONSTANT, ROUGH = range(len(FAULTS))

_AT_POINTS = (np.float64, (MAX_PANELS, COUNT))
SAMPLES = np.dtype(
    [
        ("dw", *_AT_POINTS),  # dw/dσ
        ("start", *_AT_POINTS),
        ("stop", *_AT_POINTS),
        ("is_stale", np.int64, MAX_PANELS),
        ("values", np.float64, COUNT),  # scratch: the argument of `misfit`
        ("fitted", np.float64, len(PROBES)),
    ],
    align=True,
)
Samples: TypeAlias = Any  # a record of dtype SAMPLES


class Grazing(NamedTuple):
    """How one row's food runs down: R = floor + span·exp(−u)."""

    law: int
    """The address of its compiled values."""
    floor: float
    """The food that is never eaten."""
    span: float
    depth: float
    """Past this u, dw/du is taken as slowness·exp(growth·(u − depth))."""
    slowness: float
    growth: float
    start: float
    """In the limit."""
    stop: float
    gone: float
    """From this u on, the food is just the floor."""


@routine
def survey(law: int, points: Points) -> Grazing:
    """Find where the food ends, and how the laws behave there."""
    floor = _refuge(law, points)
    depth, rounding = (SHALLOW, SHALLOW_ROUNDING) if floor else (LIMIT, DEEP_ROUNDING)
    span = points.R_plus - floor
    _read_limit(law, points, floor, span, depth)
    if not points.intake[0] > UNDERFLOW:
        floor = _threshold(law, points, floor)
        span, depth, rounding = points.R_plus - floor, SHALLOW, SHALLOW_ROUNDING
        _read_limit(law, points, floor, span, depth)
    slowness = span * math.exp(-depth) / points.intake[0]
    growth = math.log(points.intake[1] / points.intake[0]) / BASELINE - 1
    growth = 0.0 if abs(growth) < rounding else growth
    is_gone = growth < 0 and not floor and math.isfinite(points.start[3] + points.stop[3])
    limit, gone = (3, GONE) if is_gone else (2, math.inf)
    start, stop = points.start[limit], points.stop[limit]
    return Grazing(law, floor, span, depth, slowness, growth, start, stop, gone)


@kernel
def _refuge(law: int, points: Points) -> float:
    """Return the highest breakpoint that grazing can't get past, or else 0."""
    points.count, points.R[0] = 3, points.R_plus
    for k in range(len(points.breakpoints)):
        food = points.breakpoints[k]
        if not food:
            break
        if food < points.R_plus * (1 - BESIDE):
            below = food * (1 - BESIDE)
            points.R[1], points.R[2] = food, below
            call_back(law, points)
            negligible = CRUMBS * points.intake[0] * food / points.R_plus
            if points.intake[1] <= negligible or points.intake[2] <= negligible:
                return float(food if points.intake[1] <= negligible else below)
    return 0.0


@kernel
def next_breakpoint(grazing: Grazing, points: Points, u: float) -> float:
    """Return the u of the first breakpoint past this one, or infinity."""
    k, food = 0, (grazing.floor + grazing.span * exp(-u)) * (1 - BESIDE)
    while points.breakpoints[k] >= food:
        k += 1
    edible = points.breakpoints[k] - grazing.floor
    return math.log(grazing.span / edible) if _is_met(grazing, points, k) else math.inf


@kernel
def _is_met(grazing: Grazing, points: Points, k: int) -> bool:
    """Return whether a breakpoint lies clearly above the floor."""
    return bool(points.breakpoints[k] > grazing.floor * (1 + 100 * BESIDE))


@kernel
def keep_off_breakpoints(grazing: Grazing, points: Points, front: int, back: int) -> None:
    """Move the ends of an interval of food inwards, if they are at a breakpoint."""
    k = 0
    while _is_met(grazing, points, k):
        food = points.breakpoints[k]
        if abs(points.R[front] - food) <= BESIDE * food:
            points.R[front] = food * (1 - BESIDE)
        if abs(points.R[back] - food) <= BESIDE * food:
            points.R[back] = food * (1 + BESIDE)
        k += 1


@kernel
def _read_limit(law: int, points: Points, floor: float, span: float, depth: float) -> None:
    points.count = 4
    for i, u in enumerate((depth, depth - BASELINE, LIMIT)):
        points.R[i] = floor + span * exp(-u)
    points.R[3] = floor
    call_back(law, points)


@kernel
def _threshold(law: int, points: Points, low: float) -> float:
    """Return the most food of which nothing is eaten, which is at least `low`."""
    high = points.R_plus
    points.count, points.R[0] = 1, (low + high) / 2 if low else CRUMBS * high
    for _ in range(BISECTIONS):
        call_back(law, points)
        if not points.intake[0] > 0:
            low = points.R[0]
        elif low:
            high = points.R[0]
        else:
            break
        points.R[0] = (low + high) / 2
    return low


@routine
def sample(
    grazing: Grazing, points: Points, samples: Samples, p: int, u: float, length: float
) -> None:
    """Fill in dw/dσ and the rates on panel p, which runs from u over this length."""
    points.count = COUNT
    for i in range(COUNT):
        edible = grazing.span * exp(-u - length * SIGMA[i])
        points.R[i], samples.dw[p, i] = grazing.floor + edible, length * edible
    keep_off_breakpoints(grazing, points, FRONT, BACK)
    for i in range(COUNT if u + length > grazing.gone else 0):
        points.R[i] = points.R[i] if u + length * SIGMA[i] < grazing.gone else grazing.floor
    call_back(grazing.law, points)
    for i in range(COUNT):
        samples.dw[p, i] /= points.intake[i]
        samples.start[p, i], samples.stop[p, i] = points.start[i], points.stop[i]
    followed = min(grazing.depth, grazing.gone)
    if u + length >= followed:
        for i in range(COUNT):
            here = u + length * SIGMA[i]
            if here >= followed:
                samples.dw[p, i] = length * limiting_slowness(grazing, here)


@kernel
def sample_changes(
    changes: int, span: float, points: Points, samples: Samples, p: int, u: float, length: float
) -> None:
    """Replace the rates that `sample` has just left by their changes since the front."""
    for i in range(COUNT):
        points.drop[i] = span * expm1(-u - length * SIGMA[i])
    call_back(changes, points)
    for i in range(COUNT):
        samples.start[p, i], samples.stop[p, i] = points.start[i], points.stop[i]


@kernel
def limiting_slowness(grazing: Grazing, u: float) -> float:
    """Return dw/du if the intake goes as a power of the food."""
    return grazing.slowness * any_exp(grazing.growth * (u - grazing.depth))


@kernel
def misfit(samples: Samples) -> float:
    """Return by how much the polynomial through `samples.values` at the nodes misses the probes."""
    project(samples, samples.values, TO_PROBES)
    total = 0.0
    for k in range(len(PROBES)):
        total += abs(samples.fitted[k] - samples.values[ORDER + k])
    return total


@kernel
def project(samples: Samples, values: Floats, matrix: Floats) -> None:
    """Set `samples.fitted` to values at the nodes times a matrix of four columns."""
    a = b = c = d = 0.0
    for j in range(ORDER):
        x = values[j]
        a, b = a + x * matrix[j, 0], b + x * matrix[j, 1]
        c, d = c + x * matrix[j, 2], d + x * matrix[j, 3]
    samples.fitted[0], samples.fitted[1], samples.fitted[2], samples.fitted[3] = a, b, c, d

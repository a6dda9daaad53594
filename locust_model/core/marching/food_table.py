"""One stretch's food against the grazing w that it has had, as a table that adapts to the laws.

The table is laid anew for each mesh, and is finer for a finer one. So two meshes can only agree if
the table too has converged.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from locust_model.core.adaptive.grazing import (
    SHALLOW,
    Grazing,
    keep_off_breakpoints,
    next_breakpoint,
    survey,
)
from locust_model.core.exponential import exp
from locust_model.core.jit import call_back, kernel, routine
from locust_model.core.translation import MAX_POINTS, Points

MAX_PIECES = 2**15
#: On the coarsest mesh, a piece is at most this long in u, and this much more for each unit of u.
LONGEST, WIDENING = 0.05, 0.25
#: On the coarsest mesh, how much dw/du and a rate may vary within a piece, as shares of their size.
SLOWNESS_VARIES, RATE_VARIES = 0.06, 0.25
#: All those limits halve with each doubling of the mesh up to this one. The error is then 2e-6.
FINEST_LEVEL = 4
#: A piece of this length in u is accepted as it is: it holds a jump.
SHORTEST = 1e-12
#: A rate is sharp where it needs pieces this many times shorter than the longest.
SHARP = 4.0
#: A rate that has fallen far is measured against this share of its greatest value. One that hardly
#: changes with food is measured against its change, but at least the second share of its value.
FALLEN, LEAST_CHANGE = 0.05, 0.02
#: The table ends where the band would stand this many times as long as it moves.
HORIZON = 1e9
#: Bare ground is taken to hold this much, so that its depletion is that of a vanishing trace.
TRACE = 1e-30
#: Where a rate is 0/0 on bare ground, it is read on this much food.
NEARLY_BARE = 1e-9
#: dw/du where nothing is eaten.
FASTING = 1e200

FOOD_TABLE = np.dtype(
    [
        ("w", np.float64, MAX_PIECES + 1),
        ("u", np.float64, MAX_PIECES),
        ("appetite", np.float64, MAX_PIECES),  # du/dw, from each w to the next
        ("pieces", np.int64),
        ("knots", np.float64, MAX_PIECES),  # the w at which a rate jumps or is sharp
        ("knot_count", np.int64),
        ("known_until", np.float64),  # the w at which the table was cut short
        ("sound_until", np.float64),  # the w at which a law is first negative or not a number
        ("floor", np.float64),  # R = floor + span·exp(−u)
        ("span", np.float64),
        ("gone", np.float64),  # from this u on, the rates are those on the food `remains`
        ("remains", np.float64),
        ("runs_out", np.int64),
        ("law", np.int64),  # its address
        ("is_papers", np.int64),  # whose intake is linear, and whose rates are never sharp
        ("uses_density", np.int64),
    ],
    align=True,
)
FoodTable: TypeAlias = Any  # a record of dtype FOOD_TABLE


@routine
def lay_table(table: FoodTable, points: Points, food: float, level: int, mass: float) -> None:
    """Integrate dw/du = R/intake down from this food, for a band of the mass N/v."""
    points.R_plus = max(food, TRACE)
    for i in range(MAX_POINTS):
        points.rho[i] = 0.0
    grazing = survey(table.law, points)
    table.floor, table.span, table.runs_out = grazing.floor, grazing.span, grazing.growth < 0
    table.gone, table.remains = grazing.gone, grazing.floor
    _tabulate(table, points, grazing, 0.5 ** min(level, FINEST_LEVEL), HORIZON * mass)
    if not food:
        table.gone, table.remains = -math.inf, bare_food(table.law, points)
        table.knot_count, table.sound_until = 0, math.inf


@routine
def bare_food(law: int, points: Points) -> float:
    """Return the food on which to read the rates of bare ground, and leave those in `points`."""
    points.count, points.R[0], points.rho[0] = 1, 0.0, 0.0
    call_back(law, points)
    if math.isnan(points.start[0] + points.stop[0]):
        points.R[0] = NEARLY_BARE
        call_back(law, points)
    return float(points.R[0])


@kernel
def _tabulate(
    table: FoodTable, points: Points, grazing: Grazing, fineness: float, horizon: float
) -> None:
    """Lay pieces by Simpson's rule, as long as the laws allow, and never across a breakpoint."""
    u = w = first_start = first_stop = last = 0.0
    step, count = SHALLOW, 0
    table.knot_count, table.sound_until = 0, math.inf
    while u < SHALLOW and w < horizon and count < MAX_PIECES - 2:
        longest = SHALLOW if table.is_papers else (LONGEST + WIDENING * u) * fineness
        room = min(next_breakpoint(grazing, points, u), SHALLOW) - u
        step = min(step, longest, room)
        first, middle, last = _read_piece(grazing, points, u, step)
        if not count:
            first_start, first_stop = points.start[0], points.stop[0]
        mean = (first + 4 * middle + last) / 6
        # A straight piece misplaces w by an eighth of its own w times the variation of dw/du.
        misplaced = (abs(middle - first) + abs(last - middle)) * step / (w + step * mean)
        of_rates = _variation(points.start, first_start, grazing.start)
        of_rates += _variation(points.stop, first_stop, grazing.stop)
        of_rates *= (not table.is_papers) / (RATE_VARIES * fineness)
        roughness = max(math.sqrt(misplaced) / (SLOWNESS_VARIES * fineness), of_rates)
        if roughness > 1 and step > SHORTEST:
            step *= max(0.8 / roughness, 0.1)
            continue

        table.u[count], table.w[count], table.appetite[count] = u, w, 1 / mean
        table.sound_until = min(table.sound_until, w + step * mean * _sound_share(points))
        is_sharp = of_rates * longest > SHARP * step
        if is_sharp:
            _add_knot(table, w)
        u, w, count = u + step, w + step * mean, count + 1
        if is_sharp or (step == room and (u < SHALLOW or table.runs_out)):
            _add_knot(table, w)
        step *= min(0.9 / roughness, 2.0) if step < room else math.inf
    table.u[count], table.w[count], table.appetite[count] = u, w, 1 / last
    table.w[count + 1], table.pieces = math.inf, count + 1
    table.known_until = w if u < SHALLOW else math.inf


@kernel
def _read_piece(
    grazing: Grazing, points: Points, u: float, step: float
) -> tuple[float, float, float]:
    """Evaluate the laws at a piece's front, middle and back, and return dw/du there."""
    points.count = 3
    for i in range(3):
        points.R[i] = grazing.floor + grazing.span * exp(-u - step * i / 2)
    keep_off_breakpoints(grazing, points, 0, 2)
    call_back(grazing.law, points)
    return (
        _slowness(grazing, points, 0),
        _slowness(grazing, points, 1),
        _slowness(grazing, points, 2),
    )


@kernel
def _slowness(grazing: Grazing, points: Points, i: int) -> float:
    edible, intake = points.R[i] - grazing.floor, points.intake[i]
    return float(min(edible / intake, FASTING) if intake > 0 and edible > 0 else FASTING)


@kernel
def _variation(rate: Any, at_front: float, in_limit: float) -> float:
    """Return how much a rate varies over a piece, or 0 if it has no value there."""
    most = max(at_front, in_limit)
    size = max(rate[0], rate[1], rate[2]) + FALLEN * most
    size = min(size, max(abs(at_front - in_limit), LEAST_CHANGE * size))
    found = (abs(rate[1] - rate[0]) + abs(rate[2] - rate[1])) / size
    return float(found) if 0 < found < math.inf else 0.0


@kernel
def _sound_share(points: Points) -> float:
    """Return how far into a piece a law is first unusable, or infinity if none is."""
    for i in range(3):
        if not 0 <= points.intake[i] < math.inf:
            return 0.0
        if not (0 <= points.start[i] < math.inf and 0 <= points.stop[i] < math.inf):
            return i / 2
    return math.inf


@kernel
def _add_knot(table: FoodTable, w: float) -> None:
    if not table.knot_count or w > table.knots[table.knot_count - 1]:
        table.knots[table.knot_count] = w
        table.knot_count += 1


@kernel
def depletion(table: FoodTable, w: float, k: int) -> tuple[float, int]:
    """Return the u at w, and its place in the table, which is sought from place k on."""
    while w > table.w[k + 1]:
        k += 1
    return table.u[k] + (w - table.w[k]) * table.appetite[k], k


@kernel
def depletion_at(table: FoodTable, w: float) -> float:
    """Return the u at w, by bisection of the table."""
    low, high = 0, table.pieces
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table.w[middle] <= w else (low, middle)
    return float(table.u[low] + (w - table.w[low]) * table.appetite[low])


@kernel
def food_at(table: FoodTable, u: float) -> float:
    """Return the food that the rates see at a depletion."""
    left = table.floor + table.span * exp(-max(u, 0.0))
    return float(left if u < table.gone else table.remains)


@kernel
def food_left(table: FoodTable, w: float) -> float:
    """Return R after this much grazing."""
    return food_at(table, depletion_at(table, w))

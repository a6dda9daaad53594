"""March one row across its field on finer and finer meshes, and loop over many."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locust_model.core.adaptive.grazing import SHALLOW
from locust_model.core.jit import call_back, entry_point, kernel, routine
from locust_model.core.marching.camera import marching_time, moments, peak_density
from locust_model.core.marching.food_table import (
    FOOD_TABLE,
    FoodTable,
    bare_food,
    depletion_at,
    lay_table,
)
from locust_model.core.marching.mesh import (
    DOUBLINGS,
    FURTHEST,
    MESH,
    REACH,
    Mesh,
    lay_mesh,
    whole_grazing,
)
from locust_model.core.marching.stepping import cross
from locust_model.core.translation import POINTS, Points, load_row
from locust_model.parameters import Floats

#: What `march_rows` writes, in order.
RESULTS = ("arrival_time", "food_eaten", "c", "W_sigma", "peak", "W", "skewness", "log_depletion")
ARRIVAL, EATEN, SPEED, SPREAD, PEAK, WIDTH, SKEWNESS, DEPLETION = range(len(RESULTS))
#: Two meshes agree if they differ by no more than this, so that the finer errs by about a third of
#: it. The measure is relative, but for the skewness up to 1, and for the share of the food that is
#: left. W is measured against Wσ if that is greater.
AGREEMENT = (0.012, 0.012, 0.012, 0.012, 0.024, 0.05, 0.045, 0.012)
#: The mesh starts where this share of the grazing that strips the ground has been done.
UNTOUCHED = 1e-3

#: Why a row has no result, by its code.
FAULTS = (
    "",
    "a law is negative or not a number on the ground that the band meets",
    "the band can't enter: locusts never start on bare ground",
    "the march can't be resolved, even on the finest mesh",
)
SOUND, BAD_LAW, NO_ENTRY, UNRESOLVED = range(len(FAULTS))

WORKSPACE = np.dtype([("mesh", MESH), ("table", FOOD_TABLE), ("points", POINTS)], align=True)


@entry_point
def march_rows(
    parameters: Floats,
    breakpoints: Floats,
    coarsest: NDArray[np.int64],
    lengths: Floats,
    foods: Floats,
    spreads: Floats,
    further: int,
    results: Floats,
    faults: NDArray[np.int8],
    workspace: NDArray[Any],
    track: Floats,
) -> int:
    """Fill `results` (rows by `RESULTS`), and `faults` with the codes of `FAULTS`.

    The first six arrays have a row for each band. The parameters are those that the law in
    `workspace` was compiled for, of which the first three are N, R⁺ and v. `coarsest` is the level
    of the first mesh. Once two meshes agree, the mesh is doubled `further` more times. The last
    band is left in `workspace`, and if `track` has room, the count of its rows is returned.
    """
    mesh, table, points = workspace[0].mesh, workspace[0].table, workspace[0].points
    coarser, steps = np.empty(len(RESULTS)), 0
    for row in range(len(parameters)):
        load_row(points, parameters[row], breakpoints[row])
        N, mesh.v, found = parameters[row, 0], parameters[row, 2], results[row]
        fault, speed, front = _survey(table, points, N, mesh.v, foods[row])
        coarser[ARRIVAL], agreements = math.nan, 0
        for level in range(coarsest[row], DOUBLINGS + 1 if not fault else 0):
            lay_mesh(mesh, level, front, N, math.sqrt(3) / math.pi * spreads[row] / speed)
            fault, steps = _march(
                table, points, mesh, level, N, lengths[row], foods[row], found, track
            )
            agreements = 0 if fault else agreements + (agreements > 0 or _agree(found, coarser))
            if agreements > further:
                _extrapolate(found, coarser)
                break
            if fault == BAD_LAW:
                break
            for index in range(len(RESULTS)):
                coarser[index] = math.nan if fault else found[index]
            fault = UNRESOLVED
        faults[row] = fault
    return steps


@kernel
def _survey(
    table: FoodTable, points: Points, N: float, v: float, foods: Floats
) -> tuple[int, float, float]:
    """Return any fault, the band's speed on bare ground, and the z at which the mesh must start."""
    most = 0.0
    for food in foods:
        most = max(most, food)
    points.R[0] = bare_food(table.law, points)
    points.count, points.R[1], points.rho[1] = 2, most, 0.0
    call_back(table.law, points)
    start, stop = points.start[0], points.stop[0]
    if not (0 <= start < math.inf and 0 <= stop < math.inf):
        return BAD_LAW, math.nan, math.nan
    hunger = N * stop / (v * start) * points.intake[1] / most
    front = min(max(math.log(UNTOUCHED / hunger), -FURTHEST), -REACH) if hunger > 0 else -REACH
    return SOUND if start else NO_ENTRY, v * start / (start + stop), front


@routine
def _march(
    table: FoodTable,
    points: Points,
    mesh: Mesh,
    level: int,
    N: float,
    lengths: Floats,
    foods: Floats,
    found: Floats,
    track: Floats,
) -> tuple[int, int]:
    """Cross the field on one mesh. Return any fault, and the steps taken."""
    x, eaten, steps = 0.0, 0.0, 0
    for index in range(len(lengths)):
        if not lengths[index]:
            continue
        lay_table(table, points, foods[index], level, N / mesh.v)
        if not table.sound_until:
            return BAD_LAW, steps
        here, taken = cross(table, points, mesh, lengths[index], track[steps:])
        w = math.inf if math.isnan(here) else mesh.most_grazing
        if w > table.sound_until or _has_bad_rate(mesh):
            return BAD_LAW, steps
        if w >= table.known_until:
            return UNRESOLVED, steps
        for step in range(steps, steps + taken if track.size else 0):
            track[step, 0] += x
        x, steps = x + lengths[index], steps + taken
        eaten += here if foods[index] else 0.0

    w = whole_grazing(mesh)
    c, (mean, deviation, skewness) = 1 / (1 / mesh.v + w / N), moments(mesh)
    found[ARRIVAL], found[EATEN], found[SPEED] = mean + x / mesh.v, eaten, c
    found[SPREAD], found[SKEWNESS] = c * deviation, skewness
    found[PEAK], found[WIDTH] = peak_density(mesh), c * marching_time(mesh)
    found[DEPLETION] = _whole_depletion(table, w)
    return SOUND, steps


@kernel
def _has_bad_rate(mesh: Mesh) -> bool:
    found = False
    for j in range(1, mesh.cells + 1):
        found |= (mesh.start[j] < 0) | (mesh.stop[j] < 0)
    return found


@kernel
def _whole_depletion(table: FoodTable, w: float) -> float:
    """Return ln(food/R) after the grazing w."""
    u = depletion_at(table, w)
    if table.floor:
        return -math.log1p(table.span / (table.floor + table.span) * math.expm1(-u))
    return math.inf if table.runs_out and u > 2 * SHALLOW else u


@kernel
def _agree(found: Floats, coarser: Floats) -> bool:
    agree = True
    for index in range(len(RESULTS)):
        one, other, scale = found[index], coarser[index], abs(found[index])
        if index == DEPLETION:
            one, other, scale = math.exp(-one), math.exp(-other), 1.0
        elif index in (SKEWNESS, WIDTH):
            scale = max(scale, 1.0 if index == SKEWNESS else found[SPREAD])
        agree &= abs(one - other) <= AGREEMENT[index] * scale
    return agree


@kernel
def _extrapolate(found: Floats, coarser: Floats) -> None:
    """Take off the leading error, by Richardson's rule."""
    for index in range(len(RESULTS)):
        better = found[index] + (found[index] - coarser[index]) / 3
        if math.isfinite(better) and (better >= 0 or index == SKEWNESS):
            found[index] = better

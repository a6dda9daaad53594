"""March one row across its field on finer and finer meshes, and loop over many."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locust_model.core.adaptive.grazing import SHALLOW
from locust_model.core.jit import call_back, entry_point, kernel, routine
from locust_model.core.marching.camera import marching_time, moments, passing_times, peak_density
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
from locust_model.core.marching.stepping import advance, enter
from locust_model.core.translation import POINTS, Points, load_row
from locust_model.parameters import Floats

#: What `march_rows` writes, in order.
RESULTS = (
    *("arrival_time", "food_eaten", "c", "W_sigma", "peak", "W", "skewness", "log_depletion"),
    *("food", "first_arrival"),
)
ARRIVAL, EATEN, SPEED, SPREAD, PEAK, WIDTH, SKEWNESS, DEPLETION, FOOD, FIRST = range(len(RESULTS))
#: Two meshes agree if they differ by no more than this, so that the finer errs by about a third of
#: it. The measure is relative, but for the skewness up to 1, and for the share of the food that is
#: left. W is measured against Wσ if that is greater, and the first arrival against the mean one.
AGREEMENT = (0.012, 0.012, 0.012, 0.012, 0.024, 0.05, 0.045, 0.012, 0.0, 0.012)
#: Positions that differ by less than this share are the same.
SAME_PLACE = 1e-9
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
    stations: Floats,
    checked: int,
    further: int,
    results: Floats,
    faults: NDArray[np.int8],
    workspace: NDArray[Any],
    track: Floats,
) -> int:
    """Fill `results` (rows by stations by `RESULTS`), and `faults` with the codes of `FAULTS`.

    The first seven arrays have a row for each band, whose stations rise and lie in its field. The
    parameters are those that the law in `workspace` was compiled for, of which the first three are
    N, R⁺ and v. `coarsest` is the level of the first mesh. Once two meshes agree on a station's
    first `checked` results, the mesh is doubled `further` more times for it. The last band is left
    in `workspace`, and if `track` has room, the count of its rows is returned.
    """
    mesh, table, points = workspace[0].mesh, workspace[0].table, workspace[0].points
    count, steps = stations.shape[1], 0
    found, agreements = np.empty((count, len(RESULTS))), np.empty(count, np.int64)
    for row in range(len(parameters)):
        load_row(points, parameters[row], breakpoints[row])
        N, mesh.v = parameters[row, 0], parameters[row, 2]
        fault, speed, front = _survey(table, points, N, mesh.v, foods[row])
        for k in range(count):
            faults[row, k], results[row, k, ARRIVAL], agreements[k] = (
                fault or UNRESOLVED,
                math.nan,
                0,
            )
        wanted = 0 if fault else count
        for level in range(coarsest[row], DOUBLINGS + 1):
            if not wanted:
                break
            lay_mesh(mesh, level, front, N, math.sqrt(3) / math.pi * spreads[row] / speed)
            fault, reached, steps = _march(
                table,
                points,
                mesh,
                level,
                N,
                lengths[row],
                foods[row],
                stations[row, :wanted],
                found,
                track,
            )
            for k in range(wanted):
                if faults[row, k] != UNRESOLVED:
                    continue
                if k >= reached:
                    faults[row, k], results[row, k, ARRIVAL], agreements[k] = fault, math.nan, 0
                    continue
                agreements[k] += agreements[k] > 0 or _agree(found[k], results[row, k], checked)
                faults[row, k] = SOUND if agreements[k] > further else UNRESOLVED
                _update(results[row, k], found[k], agreements[k] > further)
            while wanted and faults[row, wanted - 1] != UNRESOLVED:
                wanted -= 1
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
    stations: Floats,
    found: Floats,
    track: Floats,
) -> tuple[int, int, int]:
    """March to the last station on one mesh. Return any fault, and the stations and steps done."""
    x, eaten, steps, k = 0.0, 0.0, 0, 0
    for index in range(len(lengths)):
        length, food, until = lengths[index], foods[index], 0.0
        if not length or k == len(stations):
            continue
        lay_table(table, points, food, level, N / mesh.v)
        if not table.sound_until:
            return BAD_LAW, k, steps
        while until < length and k < len(stations):
            is_inside = stations[k] < (x + length) * (1 - SAME_PLACE)
            is_entering = not until
            until = stations[k] - x if is_inside else length
            if is_entering:
                enter(table, points, mesh, until)
            fault = _fault(table, mesh, advance(table, points, mesh, until, track[steps:]))
            if fault:
                return fault, k, steps
            while k < len(stations) and stations[k] <= (x + until) * (1 + SAME_PLACE):
                _observe(table, mesh, N, x + until, found[k])
                found[k, EATEN], found[k, FOOD] = eaten + (mesh.eaten if food else 0.0), food
                k += 1
        for step in range(steps, steps + mesh.steps if track.size else 0):
            track[step, 0] += x
        x, steps, eaten = x + length, steps + mesh.steps, eaten + (mesh.eaten if food else 0.0)
    return SOUND, k, steps


@kernel
def _fault(table: FoodTable, mesh: Mesh, has_arrived: bool) -> int:
    w = mesh.most_grazing if has_arrived else math.inf
    if w > table.sound_until or _has_bad_rate(mesh):
        return BAD_LAW
    return UNRESOLVED if w >= table.known_until else SOUND


@kernel
def _observe(table: FoodTable, mesh: Mesh, N: float, x: float, found: Floats) -> None:
    """Read what a camera at x sees of the band."""
    w = whole_grazing(mesh)
    c, (mean, deviation, skewness) = 1 / (1 / mesh.v + w / N), moments(mesh)
    found[ARRIVAL], found[FIRST] = mean + x / mesh.v, passing_times(mesh)[0] + x / mesh.v
    found[SPEED], found[SPREAD], found[SKEWNESS] = c, c * deviation, skewness
    found[PEAK], found[WIDTH] = peak_density(mesh), c * marching_time(mesh)
    found[DEPLETION] = _whole_depletion(table, w)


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
def _agree(found: Floats, coarser: Floats, checked: int) -> bool:
    agree = True
    for index in range(checked):
        one, other, scale = found[index], coarser[index], abs(found[index])
        if index == DEPLETION:
            one, other, scale = math.exp(-one), math.exp(-other), 1.0
        elif index in (SKEWNESS, WIDTH):
            scale = max(scale, 1.0 if index == SKEWNESS else found[SPREAD])
        elif index == FIRST:
            scale = max(scale, found[ARRIVAL])
        agree &= abs(one - other) <= AGREEMENT[index] * scale
    return agree


@kernel
def _update(results: Floats, finer: Floats, is_last: bool) -> None:
    """Take a finer mesh's results; from the last, without the error that Richardson's rule sees."""
    for index in range(len(RESULTS)):
        better = finer[index] + (finer[index] - results[index]) / 3
        is_sound = math.isfinite(better) and (better >= 0 or index in (SKEWNESS, FIRST))
        results[index] = better if is_last and is_sound else finer[index]

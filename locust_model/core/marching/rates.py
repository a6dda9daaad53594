"""The rates in each cell of the mesh, and the slopes of its gain in S, stop·mass/v − start·Δw."""

from typing import Any

import numpy as np

from locust_model.core.jit import call_back, kernel, routine
from locust_model.core.marching.food_table import TRACE, FoodTable, depletion, food_at, food_left
from locust_model.core.marching.mesh import Mesh
from locust_model.core.translation import MAX_POINTS, Points

#: The laws' slopes are differences over this share of the food, or of the density.
NUDGE = 1e-6


@routine
def read_laws(table: FoodTable, points: Points, mesh: Mesh) -> None:
    """Read each cell's rates at its middle, or as means over its w if it holds a knot."""
    k = 0
    for j in range(1, mesh.cells + 1):
        mesh.u[j], k = depletion(table, (mesh.w[j - 1] + mesh.w[j]) / 2, k)
        mesh.appetite[j] = table.appetite[k]
    for first in range(1, mesh.cells + 1, MAX_POINTS):
        # Unsigned, so that no index is checked for being negative, and the loops vectorise.
        _read_some(table, points, mesh, np.uint64(first))
    k = 0
    for j in range(1, mesh.cells + 1 if table.knot_count else 0):
        while k < table.knot_count and table.knots[k] <= mesh.w[j - 1]:
            k += 1
        if k < table.knot_count and table.knots[k] < mesh.w[j]:
            _read_between_knots(table, points, mesh, j, k)


@kernel
def _read_some(table: FoodTable, points: Points, mesh: Mesh, first: Any) -> None:
    count = points.count = min(MAX_POINTS, mesh.cells + 1 - np.int64(first))
    floor, slowness = table.floor, 1 / mesh.v
    for i in range(count):
        points.R[i] = food_at(table, mesh.u[first + np.uint64(i)])
    for i in range(count * table.uses_density):
        points.rho[i] = _density(mesh, first + np.uint64(i), slowness)
    call_back(table.law, points)
    for i in range(count):
        j = first + np.uint64(i)
        mesh.start[j], mesh.stop[j] = points.start[i], points.stop[i]
        points.drop[i] = NUDGE * (points.R[i] - floor)
        points.R[i] -= points.drop[i]
    call_back(table.law, points)
    for i in range(count):
        j = first + np.uint64(i)
        by_w = _gained(points, mesh, i, j, slowness) * mesh.appetite[j] * (1 / NUDGE)
        mesh.gain_by_w[j], mesh.gain_by_grazed[j] = by_w, by_w / 2 - mesh.start[j]
        mesh.gain_by_rho[j] = 0.0
    if table.uses_density:
        for i in range(count):
            points.R[i] += points.drop[i]
            points.rho[i] *= 1 + NUDGE
        call_back(table.law, points)
        for i in range(count):
            j = first + np.uint64(i)
            mesh.gain_by_rho[j] = _gained(points, mesh, i, j, slowness) / (NUDGE * points.rho[i])


@kernel
def _density(mesh: Mesh, j: Any, slowness: float) -> float:
    moving = mesh.mass[j] * slowness / mesh.duration[j]
    return float(max((mesh.S[j - np.uint64(1)] + mesh.S[j]) / 2 + moving, TRACE))


@kernel
def _gained(points: Points, mesh: Mesh, i: int, j: Any, slowness: float) -> float:
    """Return how much more cell j gains with the rates of point i than with its own."""
    stopping = (points.stop[i] - mesh.stop[j]) * mesh.mass[j] * slowness
    return float(
        stopping - (points.start[i] - mesh.start[j]) * (mesh.w[j] - mesh.w[j - np.uint64(1)])
    )


@kernel
def _read_between_knots(table: FoodTable, points: Points, mesh: Mesh, j: int, k: int) -> None:
    """Average cell j's rates over the parts into which knots cut it, of which k is the first.

    The means move smoothly as a jump passes through the cell, and miss no feature inside it.
    """
    w, end = mesh.w[j - 1], mesh.w[j]
    grazed, starts, stops, first_start, first_stop = end - w, 0.0, 0.0, 0.0, 0.0
    points.count, points.rho[0] = 1, _density(mesh, np.uint64(j), 1 / mesh.v)
    while w < end:
        until = min(table.knots[k], end) if k < table.knot_count else end
        points.R[0] = food_left(table, (w + until) / 2)
        call_back(table.law, points)
        if w == mesh.w[j - 1]:
            first_start, first_stop = points.start[0], points.stop[0]
        starts += points.start[0] * (until - w)
        stops += points.stop[0] * (until - w)
        w, k = until, k + 1
    mesh.start[j], mesh.stop[j] = starts / grazed, stops / grazed
    moving = mesh.mass[j] / (mesh.v * grazed)
    mesh.gain_by_grazed[j] = moving * (points.stop[0] - mesh.stop[j]) - points.start[0]
    mesh.gain_by_w[j] = moving * (points.stop[0] - first_stop) - (points.start[0] - first_start)

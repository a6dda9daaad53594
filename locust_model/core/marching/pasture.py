"""One stretch's food against the grazing w that it has had, and the laws in the mesh's cells."""

import math
from typing import Any, TypeAlias

import numpy as np

from locust_model.core.adaptive.grazing import SHALLOW, survey
from locust_model.core.exponential import exp
from locust_model.core.jit import call_back, kernel, routine
from locust_model.core.marching.mesh import Mesh
from locust_model.core.translation import MAX_POINTS, Points

#: The depletions at which w is tabulated. They crowd towards the untouched food.
DEPLETIONS = SHALLOW * np.linspace(0, 1, MAX_POINTS) ** 2
#: Bare ground is taken to hold this much, so that its depletion is that of a vanishing trace.
TRACE = 1e-30
#: dw/du where nothing is eaten.
FASTING = 1e200
#: The laws' slopes are differences over this share of the food, or of the density.
NUDGE = 1e-6

PASTURE = np.dtype(
    [
        ("w", np.float64, MAX_POINTS + 1),
        ("appetite", np.float64, MAX_POINTS),  # du/dw, from each w to the next
        ("floor", np.float64),  # R = floor + span·exp(−u)
        ("span", np.float64),
        ("runs_out", np.int64),
        ("law", np.int64),  # its address
        ("uses_density", np.int64),
    ],
    align=True,
)
Pasture: TypeAlias = Any  # a record of dtype PASTURE


@routine
def lay_pasture(pasture: Pasture, points: Points, food: float) -> bool:
    """Integrate dw/du = R/intake down from this food. Return whether the intake is usable."""
    points.R_plus = max(food, TRACE)
    for i in range(MAX_POINTS):
        points.rho[i] = 0.0
    grazing = survey(pasture.law, points)
    pasture.floor, pasture.span, pasture.runs_out = grazing.floor, grazing.span, grazing.growth < 0
    points.count = MAX_POINTS
    for i in range(MAX_POINTS):
        points.R[i] = grazing.floor + grazing.span * exp(-DEPLETIONS[i])
    call_back(pasture.law, points)
    pasture.w[0], pasture.w[MAX_POINTS], before = 0.0, math.inf, 0.0
    for i in range(MAX_POINTS):
        edible, intake = points.R[i] - grazing.floor, points.intake[i]
        slowness = min(edible / intake, FASTING) if intake > 0 and edible > 0 else FASTING
        if i:
            pasture.appetite[i - 1] = 2 / (before + slowness)
            step = DEPLETIONS[i] - DEPLETIONS[i - 1]
            pasture.w[i] = pasture.w[i - 1] + step * (before + slowness) / 2
        before = slowness
    pasture.appetite[MAX_POINTS - 1] = 1 / before
    return bool(points.intake[0] >= 0 or not food)


@kernel
def depletion(pasture: Pasture, w: float, k: int) -> tuple[float, int]:
    """Return the u at w, and its place in the table, which is sought from place k on."""
    while w > pasture.w[k + 1]:
        k += 1
    return DEPLETIONS[k] + (w - pasture.w[k]) * pasture.appetite[k], k


@kernel
def food_left(pasture: Pasture, w: float) -> float:
    """Return R after this much grazing."""
    return float(pasture.floor + pasture.span * exp(-max(depletion(pasture, w, 0)[0], 0.0)))


@routine
def read_laws(pasture: Pasture, points: Points, mesh: Mesh) -> None:
    """Fill in each cell's rates, and the slopes of its gain in S, stop·mass/v − start·Δw."""
    k = 0
    for j in range(1, mesh.cells + 1):
        mesh.u[j], k = depletion(pasture, (mesh.w[j - 1] + mesh.w[j]) / 2, k)
        mesh.appetite[j] = pasture.appetite[k]
    for first in range(1, mesh.cells + 1, MAX_POINTS):
        # Unsigned, so that no index is checked for being negative, and the loops vectorise.
        _read_some(pasture, points, mesh, np.uint64(first))


@kernel
def _read_some(pasture: Pasture, points: Points, mesh: Mesh, first: Any) -> None:
    count = points.count = min(MAX_POINTS, mesh.cells + 1 - np.int64(first))
    floor, span, slowness, one = pasture.floor, pasture.span, 1 / mesh.v, np.uint64(1)
    for i in range(count):
        j = first + np.uint64(i)
        points.R[i] = floor + span * exp(-max(mesh.u[j], 0.0))
    for i in range(count * pasture.uses_density):
        j = first + np.uint64(i)
        moving = mesh.mass[j] * slowness / mesh.duration[j]
        points.rho[i] = max((mesh.S[j - one] + mesh.S[j]) / 2 + moving, TRACE)
    call_back(pasture.law, points)
    for i in range(count):
        j = first + np.uint64(i)
        mesh.start[j], mesh.stop[j] = points.start[i], points.stop[i]
        points.drop[i] = NUDGE * (points.R[i] - floor)
        points.R[i] -= points.drop[i]
    call_back(pasture.law, points)
    for i in range(count):
        j = first + np.uint64(i)
        mesh.gain_by_w[j] = _gained(points, mesh, i, j, slowness) * mesh.appetite[j] * (1 / NUDGE)
        mesh.gain_by_rho[j] = 0.0
    if pasture.uses_density:
        for i in range(count):
            points.R[i] += points.drop[i]
            points.rho[i] *= 1 + NUDGE
        call_back(pasture.law, points)
        for i in range(count):
            j = first + np.uint64(i)
            mesh.gain_by_rho[j] = _gained(points, mesh, i, j, slowness) / (NUDGE * points.rho[i])


@kernel
def _gained(points: Points, mesh: Mesh, i: int, j: Any, slowness: float) -> float:
    """Return how much more cell j gains with the rates of point i than with its own."""
    stopping = (points.stop[i] - mesh.stop[j]) * mesh.mass[j] * slowness
    return float(
        stopping - (points.start[i] - mesh.start[j]) * (mesh.w[j] - mesh.w[j - np.uint64(1)])
    )

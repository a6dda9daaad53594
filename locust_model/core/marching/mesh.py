"""The solver's working memory, and its nodes, which are evenly spaced in z = logit(n/N)."""

import math
from typing import Any, TypeAlias

import numpy as np

from locust_model.core.jit import kernel

#: The mesh runs from −REACH to REACH, which leaves out two locusts in a million at each end.
#: A hungry band's may start as early as −FURTHEST.
REACH, FURTHEST = 13.0, 26.0
#: Cells over ±REACH on the coarsest mesh, and how often that may be doubled.
COARSEST, DOUBLINGS = 70, 6
MAX_NODES = math.ceil((COARSEST << DOUBLINGS) * (REACH + FURTHEST) / (2 * REACH)) + 2

#: A cell's mean lag leans towards its front node, by this much per unit of spacing. That damps a
#: sawtooth which the plain mean can't see, and changes nothing where the lag is level, as in a
#: settled wave. Over the last stretch of z, where a tail can grow abruptly, it leans all the way.
LEANING, STRAGGLING = 0.25, 3.0

#: Cell j lies between the nodes j − 1 and j. Cell 0 holds the locusts ahead of the mesh.
AT_NODES = ("share", "lag", "last_lag", "lag_before", "expected", "S", "last_S", "w")
AT_CELLS = ("mass", "leaning", "duration", "last_duration", "last_change", "base")
#: The laws in each cell, and their slopes; and the coefficients of Newton's sweep.
LAWS = ("u", "appetite", "start", "stop", "gain_by_w", "gain_by_grazed", "gain_by_rho")
SWEEP = ("a", "b", "e", "f")
#: How far the band has come on its stretch: the next step and the last, what that added to the
#: leader's T, the food that is left here, all that was eaten, and the greatest w so far.
ON_STRETCH = ("x", "step", "last_step", "last_lead", "left", "eaten", "most_grazing")

MESH = np.dtype(
    [
        *((name, np.float64, MAX_NODES) for name in (*AT_NODES, *AT_CELLS, *LAWS, *SWEEP)),
        ("cells", np.int64),
        ("front", np.float64),  # z
        ("spacing", np.float64),
        ("leader", np.float64),  # T at node 0
        ("v", np.float64),
        *((name, np.float64) for name in ON_STRETCH),
        ("steps", np.int64),
    ],
    align=True,
)
Mesh: TypeAlias = Any  # a record of dtype MESH


@kernel
def lay_mesh(mesh: Mesh, level: int, front: float, N: float, scale: float) -> None:
    """Lay out an entering band, whose crossing times are logistic with this scale and mean 0.

    A cell's mass is by the trapezoid rule in z, which makes the scheme exact for such tails.
    """
    h = mesh.spacing = 2 * REACH / (COARSEST << level)
    cells = mesh.cells = math.ceil((REACH - front) / h - 1e-9)
    mesh.front = REACH - h * cells
    mesh.leader = scale * mesh.front
    for j in range(cells + 1):
        mesh.share[j] = h / (2 + 2 * math.cosh(mesh.front + h * j))
        mesh.duration[j] = scale * h
    for j in range(1, cells + 1):
        mesh.mass[j] = N * (mesh.share[j - 1] + mesh.share[j]) / 2
        straggling = max(1 - (cells - j) * h / STRAGGLING, 0.0)
        mesh.leaning[j] = 0.5 + max(LEANING * h, straggling / 2)
    mesh.mass[0] = N * mesh.share[0] * (1 / math.expm1(h) + 0.5)


@kernel
def behind(mesh: Mesh) -> float:
    """Return the mass of the locusts behind the mesh."""
    return float(mesh.mass[0] * mesh.share[mesh.cells] / mesh.share[0])


@kernel
def whole_grazing(mesh: Mesh) -> float:
    """Return w once the whole band has passed."""
    return float(mesh.w[mesh.cells] + behind(mesh) * mesh.lag[mesh.cells])

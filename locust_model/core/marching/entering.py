"""The shape in which a band enters a field, if that is its own settled wave.

In a settled wave every locust has the same lag y, so w = n·y, and S follows by summing its gain
from the front. The wave is the y for which S is back at 0 behind the band. We solve for it on the
mesh itself, so that the steps keep it exactly as it is.
"""

from locust_model.core.jit import kernel, routine
from locust_model.core.marching.camera import moments
from locust_model.core.marching.food_table import FoodTable
from locust_model.core.marching.mesh import Mesh, behind
from locust_model.core.marching.rates import read_laws
from locust_model.core.translation import Points

#: The secant method's first step and its last, as shares of the lag, and how many it may take.
FIRST_CHANGE, LAST_CHANGE, MAX_ITERATIONS = 1e-7, 1e-14, 40


@routine
def shape_as_wave(table: FoodTable, points: Points, mesh: Mesh, lag: float) -> bool:
    """Give the band the wave of the table's food, whose lag is near this. Return if that worked."""
    change, surplus = FIRST_CHANGE * lag, _surplus(table, points, mesh, lag)
    for _ in range(MAX_ITERATIONS):
        lag, before = lag + change, surplus
        surplus = _surplus(table, points, mesh, lag)
        if surplus == before or abs(change) < LAST_CHANGE * lag:
            return _set_durations(mesh, lag)
        change *= surplus / (before - surplus)
    return False


@routine
def _surplus(table: FoodTable, points: Points, mesh: Mesh, lag: float) -> float:
    """Set w and S for a level lag, and return the S that is left behind the band."""
    last, slowness = mesh.cells, 1 / mesh.v
    mesh.w[0] = mesh.mass[0] * lag
    for j in range(1, last + 1):
        mesh.w[j] = mesh.w[j - 1] + mesh.mass[j] * lag
    read_laws(table, points, mesh)
    mesh.S[0] = mesh.mass[0] * (mesh.stop[1] * slowness - mesh.start[1] * lag)
    for j in range(1, last + 1):
        mesh.S[j] = mesh.S[j - 1] + mesh.mass[j] * (mesh.stop[j] * slowness - mesh.start[j] * lag)
    return float(
        mesh.S[last] + behind(mesh) * (mesh.stop[last] * slowness - mesh.start[last] * lag)
    )


@kernel
def _set_durations(mesh: Mesh, lag: float) -> bool:
    is_ordered = True
    for j in range(1, mesh.cells + 1):
        mesh.duration[j] = 2 * mesh.mass[j] * lag / (mesh.S[j - 1] + mesh.S[j])
        is_ordered &= mesh.duration[j] > 0
    return is_ordered


@kernel
def start_the_clock(mesh: Mesh) -> None:
    """Count time from when the band passes here, on average."""
    mesh.leader -= moments(mesh)[0]


@kernel
def thin(mesh: Mesh, share: float) -> None:
    """Keep this share of the locusts, evenly through the band."""
    for j in range(mesh.cells + 1):
        mesh.mass[j] *= share

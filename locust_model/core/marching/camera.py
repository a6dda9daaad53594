"""The band as a camera at one line sees it."""

import math

from locust_model.core.jit import kernel
from locust_model.core.marching.mesh import Mesh
from locust_model.quantities import MARCHING_DENSITY

#: The z of the first 1% of the locusts.
FIRST = -math.log(99)
#: The moments follow the exponential tail this far in z beyond the mesh.
BEYOND = 12.0


@kernel
def moments(mesh: Mesh) -> tuple[float, float, float]:
    """Return the mean of T, its standard deviation and its skewness."""
    T = total = first = second = third = 0.0
    middle = passing_times(mesh)[1] - mesh.leader  # near the mean, so that little cancels
    last = mesh.cells
    for j in range(last + math.ceil(BEYOND / mesh.spacing)):
        T += mesh.duration[min(j, last)] if j else 0.0
        share = (
            mesh.share[j] if j <= last else mesh.share[last] * math.exp((last - j) * mesh.spacing)
        )
        total, first = total + share, first + share * (T - middle)
        second, third = second + share * (T - middle) ** 2, third + share * (T - middle) ** 3
    mean, variance = first / total, second / total - (first / total) ** 2
    third = third / total - 3 * mean * variance - mean**3
    return mesh.leader + middle + mean, math.sqrt(variance), third / variance**1.5


@kernel
def density(mesh: Mesh, j: int) -> float:
    """Return S + M in a cell."""
    return float((mesh.S[j - 1] + mesh.S[j]) / 2 + mesh.mass[j] / (mesh.v * mesh.duration[j]))


@kernel
def peak_density(mesh: Mesh) -> float:
    """Return the top of the parabola through the densest cell and its neighbours."""
    top = 2
    for j in range(3, mesh.cells):
        top = j if density(mesh, j) > density(mesh, top) else top
    before, here, after = density(mesh, top - 1), density(mesh, top), density(mesh, top + 1)
    bend = 2 * here - before - after
    return here + (after - before) ** 2 / (8 * bend) if bend >= abs(after - before) > 0 else here


@kernel
def marching_time(mesh: Mesh) -> float:
    """Return for how long the density exceeds that of marching. Its logarithm is interpolated."""
    total = before = 0.0
    for j in range(1, mesh.cells + 1):
        here = math.log(max(density(mesh, j), 1e-300) / MARCHING_DENSITY)
        if j > 1 and max(before, here) > 0:
            share = 1.0 if min(before, here) > 0 else max(before, here) / abs(here - before)
            total += share * (mesh.duration[j - 1] + mesh.duration[j]) / 2
        before = here
    return total


@kernel
def passing_times(mesh: Mesh) -> tuple[float, float, float]:
    """Return the T of the first 1% of the locusts, of the median one and of the last 1%."""
    first = median = last = mesh.leader
    for j in range(1, mesh.cells + 1):
        z = mesh.front + (j - 1) * mesh.spacing
        first += mesh.duration[j] * _share_before(FIRST, z, mesh.spacing)
        median += mesh.duration[j] * _share_before(0.0, z, mesh.spacing)
        last += mesh.duration[j] * _share_before(-FIRST, z, mesh.spacing)
    return first, median, last


@kernel
def _share_before(mark: float, z: float, spacing: float) -> float:
    return min(max((mark - z) / spacing, 0.0), 1.0)

"""The PDE's step under a user's laws, which may depend on the density too."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from locust_model.core.exponential import exp
from locust_model.core.jit import call_back, entry_point, kernel
from locust_model.core.translation import MAX_POINTS, Points
from locust_model.parameters import Floats
from locust_model.simulation.lattice import FOOD, GRAZED
from locust_model.simulation.splitting import MOVING, RUNGE_KUTTA, STATIONARY, transport

#: Where the food runs out, intake/R is infinite. This stands for that.
RAVENOUS = 1e100


@entry_point
def take_steps(
    ground: Floats,
    rear: int,
    front: int,
    law: int,
    workspace: NDArray[Any],
    dt: float,
    steps: int,
    floor: float,
) -> tuple[int, int, float]:
    """Advance the sites from `rear` up to `front`. Return the new extent, and the fastest rate."""
    food, u, S, M = ground[FOOD], ground[GRAZED], ground[STATIONARY], ground[MOVING]
    points, scratch, fastest = workspace[0], np.empty((4, MAX_POINTS)), 0.0
    for step in range(steps + 1):
        if step:
            rear, front = transport(S, M, rear, front, floor)
        h = dt if 0 < step < steps else dt / 2
        for first in range(rear, front, MAX_POINTS):
            some = slice(first, min(first + MAX_POINTS, front))
            rate = _react(law, points, food[some], u[some], S[some], M[some], h, scratch)
            if not rate * dt <= 1:
                return rear, front, rate
            fastest = max(fastest, rate)
    return rear, front, fastest


@kernel
def _react(
    law: int,
    points: Points,
    food: Floats,
    u: Floats,
    S: Floats,
    M: Floats,
    h: float,
    scratch: Floats,
) -> float:
    """Take a Runge-Kutta step in S and u. Return the fastest rate, or NaN if a law is unusable."""
    slope, grazing, mean_slope, mean_grazing = scratch[0], scratch[1], scratch[2], scratch[3]
    sites = points.count = len(S)
    for i in range(sites):
        slope[i] = grazing[i] = mean_slope[i] = mean_grazing[i] = 0.0
        points.rho[i] = S[i] + M[i]
    for share, weight in RUNGE_KUTTA:
        for i in range(sites):
            points.R[i] = food[i] * exp(min(-u[i] - share * h * grazing[i], 0.0))
        call_back(law, points)
        for i in range(sites):
            stationary = S[i] + share * h * slope[i]
            slope[i] = points.stop[i] * (points.rho[i] - stationary) - points.start[i] * stationary
            appetite = min(points.intake[i] / points.R[i], RAVENOUS) if points.R[i] > 0 else 0.0
            grazing[i] = appetite * stationary
            mean_slope[i] += weight * slope[i]
            mean_grazing[i] += weight * grazing[i]
    fastest, is_usable = 0.0, True
    for i in range(sites):
        stopped = max(-S[i], min(h * mean_slope[i], M[i]))
        u[i] += max(h * mean_grazing[i], 0.0)
        S[i] += stopped
        M[i] -= stopped
        fastest = max(fastest, points.start[i], points.stop[i])
        is_usable &= (points.start[i] >= 0) & (points.stop[i] >= 0) & (grazing[i] == grazing[i])
    return fastest if is_usable else np.nan

"""Profiles along the band, and how the exact one is read off the solver's panels."""

from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from locust_model.core.panels import Panels
from locust_model.core.quadrature import NODES, TO_POLYNOMIAL
from locust_model.parameters import Floats

Profile: TypeAlias = np.recarray[Any, Any]

#: The default grid leaves a share exp(−TAIL) of the locusts, or less, beyond each end.
TAIL = 22.0
GRID_POINTS = 4001
#: From the grid's linear interpolation, these reach rounding error.
NEWTON_STEPS = 3


def make_profile(position: Floats, S: Floats, M: Floats, resource: Floats) -> Profile:
    """Return a record array of position, S, M, density and resource."""
    names = ["position", "S", "M", "density", "resource"]
    return np.rec.fromarrays(
        [position, S, M, S + M, resource], dtype=[(name, float) for name in names]
    )


class WaveShape:
    """The solved density as a function of position, in the terms of `core.shape`.

    One coordinate z runs along the whole band, and Y is close to linear in it. It is
    ln σ on the first panel, rises by 1 across each inner one, and by −ln(1 − σ) on the last.
    """

    def __init__(self, panels: Panels, N: float, length_unit: float) -> None:
        count = panels["count"]
        self._N, self._length_unit = N, length_unit
        self._front_length = panels["front_length"]
        self._last = count - 1
        self._width = panels["width"][:count]
        self._start = panels["edge"][:count] / panels["edge"][count]

        rate = panels["P"][:count] / self._width[:, None]  # dz/dY, which has no zeros
        rate[0] /= NODES
        rate[-1] /= 1 - NODES
        self._rate = rate @ TO_POLYNOMIAL
        self._smooth = (panels["Y"][:count] - panels["Y_mean"]) @ TO_POLYNOMIAL

    def evaluate(self, position: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
        """Return position, the share of the locusts ahead of it, and their density there."""
        z = np.linspace(self._last - 1 + TAIL, -TAIL, GRID_POINTS)
        Y, rate, q, P = self._at(z)
        if position is None:
            position = -self._length_unit * Y
        else:
            position = np.atleast_1d(np.asarray(position, dtype=np.float64))
            if not np.isfinite(position).all():
                raise ValueError("position must hold finite numbers")
            target = -position / self._length_unit
            z = np.interp(target, Y[::-1], z[::-1])
            for _ in range(NEWTON_STEPS + 1):
                Y, rate, q, P = self._at(z)
                z = z + (target - Y) * rate
        return position, q, self._N / self._length_unit * P

    def _at(self, z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return Y, dz/dY, q and P."""
        p = np.clip(np.floor(z) + 1, 0, self._last).astype(int)
        into_front, into_back = np.maximum(-z, 0), np.maximum(z - (self._last - 1), 0)
        fade = np.exp(-into_front - into_back)  # dσ/dz
        sigma = np.select([p == 0, p == self._last], [fade, 1 - fade], z - (p - 1))
        rate, smooth = (
            polynomial.polyval(2 * sigma - 1, np.moveaxis(coefficients[p], -1, 0), tensor=False)
            for coefficients in (self._rate, self._smooth)
        )
        Y = smooth - self._front_length * into_front + into_back
        return Y, rate, self._start[p] + self._width[p] * sigma, self._width[p] * rate * fade

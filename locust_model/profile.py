"""Profiles along the band, and how the exact one is read off the solver's panels."""

from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from locust_model.core.panels import Panels
from locust_model.core.quadrature import NODES, TO_INTEGRAL_POLYNOMIAL, TO_POLYNOMIAL, WEIGHTS
from locust_model.parameters import Floats

Profile: TypeAlias = np.recarray[Any, Any]

#: The default grid leaves a share exp(−TAIL) of the locusts, or less, beyond each end.
TAIL = 22.0
#: It has this many points, or this many for each panel if that is more.
GRID_POINTS, PANEL_POINTS = 4001, 200
#: From the grid's linear interpolation, these reach rounding error.
NEWTON_STEPS = 3
#: The least distance in Y between points of the grid.
APART = 1e-13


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
        self._edge = panels["edge"][: count + 1].copy()
        weight = panels["weight"][:count]
        self._share = weight @ TO_INTEGRAL_POLYNOMIAL
        self._share[1:, 0] += np.cumsum(weight @ WEIGHTS)[:-1]

        height = panels["P"][:count].copy()  # less its zeros at the two ends
        height[0] /= NODES
        height[-1] /= 1 - NODES
        self._height = height @ TO_POLYNOMIAL
        self._rate = (height / weight) @ TO_POLYNOMIAL  # dz/dY
        self._smooth = (panels["Y"][:count] - panels["Y_mean"]) @ TO_POLYNOMIAL

    def evaluate(self, position: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
        """Return position, the share of the locusts ahead of it, and their density there."""
        position, z = self._locate(position)
        height, q = (self._polynomial(x, z) for x in (self._height, self._share))
        return position, q, self._N / self._length_unit * height * self._panel(z)[2]

    def depletion(self, position: ArrayLike | None) -> Floats:
        """Return the panels' u at each position."""
        p, sigma, _ = self._panel(self._locate(position)[1])
        with np.errstate(invalid="ignore"):  # the last edge is infinite if the food runs out
            return np.asarray(
                np.fmax(self._edge[p] + sigma * np.diff(self._edge)[p], self._edge[p])
            )

    def _locate(self, position: ArrayLike | None) -> tuple[Floats, Floats]:
        """Return the positions, or else the default grid, and the z of each."""
        z = np.linspace(self._last - 1 + TAIL, -TAIL, max(GRID_POINTS, PANEL_POINTS * self._last))
        Y = self._at(z)[0]
        if position is None:
            # Panels around a jump are so short that some of their points coincide.
            is_apart = np.append(Y[:-1] > np.maximum.accumulate(Y[::-1])[-2::-1] + APART, True)
            return -self._length_unit * Y[is_apart], z[is_apart]
        position = np.atleast_1d(np.asarray(position, dtype=np.float64))
        if not np.isfinite(position).all():
            raise ValueError("position must hold finite numbers")
        target = -position / self._length_unit
        # Where the food runs out, Y stands still in z, so a step must not leave its part of the
        # grid.
        reach = np.where((Y[-1] < target) & (target < Y[0]), z[0] - z[1], np.inf)
        z = np.interp(target, Y[::-1], z[::-1])
        for _ in range(NEWTON_STEPS):
            Y, rate = self._at(z)
            z = z + np.clip((target - Y) * rate, -reach, reach)
        return position, z

    def _at(self, z: Floats) -> tuple[Floats, Floats]:
        """Return Y and dz/dY."""
        into_front, into_back = np.maximum(-z, 0), np.maximum(z - (self._last - 1), 0)
        Y = self._polynomial(self._smooth, z) - self._front_length * into_front + into_back
        return Y, self._polynomial(self._rate, z)

    def _panel(self, z: Floats) -> tuple[Any, Floats, Floats]:
        """Return the panel, σ and dσ/dz."""
        p = np.clip(np.floor(z) + 1, 0, self._last).astype(int)
        fade = np.exp(-np.maximum(-z, 0) - np.maximum(z - (self._last - 1), 0))
        return p, np.select([p == 0, p == self._last], [fade, 1 - fade], z - (p - 1)), fade

    def _polynomial(self, coefficients: Floats, z: Floats) -> Floats:
        p, sigma, _ = self._panel(z)
        by_power = np.moveaxis(coefficients[p], -1, 0)
        return np.asarray(polynomial.polyval(2 * sigma - 1, by_power, tensor=False))

"""A user's laws as the agents look them up: against the grazing that a site has had.

Feeding is dR/dw = −intake(R), where w counts locust-seconds on a square metre. So every site runs
down one curve R(w), on which it starts at its own food, and w is linear in time until S changes.
"""

import numpy as np
from numpy.typing import NDArray

from locust_model.laws import Laws
from locust_model.parameters import Columns, Floats
from locust_model.simulation.lattice import check_laws

#: The curve starts with so many points, crowded towards the most food, and ends at this depletion.
POINTS, DEEPEST = 8192, 40.0
#: A piece is halved while a law changes by more than this share within it, until it is this short.
VARIES, SHORTEST = 0.05, 1e-9
#: A rate that has fallen far is measured against this share of its greatest value.
FALLEN = 0.01
#: Halving stops at this many points, which only a law that is noise reaches.
MAX_POINTS = 200_000
#: dw/du where nothing is eaten. A site that starts there stays there, as w is lost in rounding.
FASTING = 1e200
#: The food has run out if dw/du has fallen by this factor at the end of the curve.
RUN_OUT = 1e-6


class Curve:
    """The laws from the food `top` down. The rows of `table` are w, `start` and `stop`."""

    def __init__(self, laws: Laws, parameters: Columns, top: float) -> None:
        self.top = top
        one_row = {name: np.atleast_1d(x) for name, x in parameters.items()}
        foods = laws.breakpoints(one_row, np.array([top], float))[0]
        beside = np.add.outer(np.log(top / foods[foods > 0]), [-SHORTEST / 3, SHORTEST / 3])
        self._u = np.union1d(DEEPEST * np.linspace(0, 1, POINTS) ** 2, beside[beside > 0])
        while True:
            R = top * np.exp(-self._u)
            start, stop, intake = check_laws(laws, parameters, R)
            slowness = R / np.maximum(intake, R / FASTING)
            is_steep = _is_steep(slowness, 0) | _is_steep(start, FALLEN) | _is_steep(stop, FALLEN)
            is_steep &= np.diff(self._u) > SHORTEST
            if not is_steep.any() or len(R) > MAX_POINTS:
                break
            self._u = np.union1d(self._u, (self._u[1:] + self._u[:-1])[is_steep] / 2)
        pieces = np.diff(self._u) * (slowness[1:] + slowness[:-1]) / 2
        self.table = np.array([np.concatenate([[0.0], np.cumsum(pieces)]), start, stop])
        self._last_slowness = slowness[-1] * (slowness[-1] > RUN_OUT * slowness[0])

    def grazing(self, food: Floats, depletion: Floats) -> Floats:
        """Return the w of sites with this food, of which so much is already gone."""
        return np.asarray(np.interp(self._behind_top(food) + depletion, self._u, self.table[0]))

    def depletion(self, food: Floats, before: Floats, eaten: Floats) -> Floats:
        """Return ln(food/R) of sites that were depleted `before`, after a further w of `eaten`."""
        start, w = self.grazing(food, before), self.table[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = np.fmax((start + eaten - w[-1]) / self._last_slowness, 0)
        gone = np.interp(start + eaten, w, self._u) - np.interp(start, w, self._u)
        return np.asarray(before + gone + np.where(food > 0, beyond, 0))

    def _behind_top(self, food: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.top / food))


def _is_steep(values: Floats, least_share: float) -> NDArray[np.bool_]:
    """Return on which pieces a law changes too much to be taken as straight."""
    size = np.maximum(values[1:], values[:-1]) + least_share * values.max()
    return np.asarray(np.abs(np.diff(values)) > VARIES * size)

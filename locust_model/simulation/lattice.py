"""What the two models share: the step, the starting band, and ground that moves with it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from locust_model.choosing import ModelLike, laws_for
from locust_model.laws import Laws
from locust_model.parameters import Columns, Floats, Parameters, Table
from locust_model.simulation.start import Start, read_start
from locust_model.simulation.window import Window

#: The starting food (g/m²) at an array of positions (m).
Pasture: TypeAlias = Callable[[Floats], ArrayLike]

#: Rows of the window that both models use. Each adds two of its own.
FOOD, GRAZED = 0, 1
FIELDS = 4

#: Steps between moves of the window, which bounds how far ahead it must reach.
CHUNK = 4096
#: Empty ground kept on each side of the band: a share of its length, and a least count of sites.
MARGIN, MIN_MARGIN = 0.25, 32
#: Refuse a starting band that alone would take gigabytes.
MAX_SITES = 20_000_000


class Snapshot(NamedTuple):
    """The band and a margin around it, on the sites from `start` on."""

    start: int
    S: Floats
    M: Floats
    food: Floats
    """Before any grazing."""
    depletion: Floats
    """ln(food/R)"""


class Lattice(ABC):
    """A band of locusts on sites Δx = vΔt apart, in a window that follows it."""

    #: Whether a density is a count of individuals, and so carries sampling noise.
    is_counted: bool
    #: How many individuals stand for one locust, if they are counted.
    crowd = 1.0

    def __init__(
        self,
        parameters: Parameters | Table,
        dt: float,
        start: Start,
        pasture: Pasture | None,
        model: ModelLike | None = None,
    ) -> None:
        if not 0 < dt < math.inf:
            raise ValueError(f"dt must be a positive number, not {dt!r}")
        self.laws = laws_for(parameters, model, "a simulation, which takes `pasture`")
        self.parameters: Parameters = self.laws.one_set(parameters)
        self.dt, self.dx = dt, self.parameters.v * dt
        self.step = 0
        self._pasture = pasture
        self.check_rate(self._fastest_rate())
        self.window = Window(FIELDS)

        position, share_behind, share_moving, resource = read_start(start, self.parameters.N)
        first, stop = round(position[0] / self.dx), round(position[-1] / self.dx) + 1
        if stop - first > MAX_SITES:
            raise ValueError(f"start spans {stop - first:,} sites of v·dt; use a larger dt")
        self._cover(first, stop, 0)
        behind = np.interp((np.arange(first, stop) + 0.5) * self.dx, position, share_behind)
        if resource is not None:
            self._lay_wake(position, resource)
        if share_moving is not None:
            moving = np.full_like(behind, share_moving)
        else:  # the two states start in balance on the untouched food
            food = self.window.view(first, stop)[FOOD]
            k_sm, k_ms, _ = check_laws(self.laws, vars(self.parameters), food)
            moving = k_sm / np.maximum(k_sm + k_ms, np.finfo(float).tiny)
        self.first_front = stop
        self._place(first, behind, moving)

    def advance(self, steps: int) -> None:
        """Take this many time steps."""
        while steps:
            chunk = min(steps, CHUNK)
            self._cover(*self._extent(), chunk)
            self._advance(chunk)
            self.step += chunk
            steps -= chunk

    def snapshot(self) -> Snapshot:
        """Return a copy of the present state."""
        start, stop = _with_margin(*self._extent())
        start, stop = max(start, self.window.start), min(stop, self.window.stop)
        S, M, depletion = self._fields(start, stop)
        return Snapshot(start, S, M, self.window.view(start, stop)[FOOD].copy(), depletion)

    def followed(self) -> Floats:
        """Return the positions of the locusts that are followed."""
        return np.empty(0)

    def check_rate(self, rate: float) -> None:
        """Refuse a step that is too long for a rate of switching."""
        if math.isnan(rate):
            raise ValueError("a law is negative or not a number on the ground that the band meets")
        if rate * self.dt > 1:
            digit = 10.0 ** (math.floor(math.log10(1 / rate)) - 1)
            works = math.floor((1 - 1e-12) / rate / digit) * digit
            raise ValueError(
                f"dt = {self.dt:g} s is too long: the rate k reaches {rate:.3g}/s, so k·dt = "
                f"{rate * self.dt:.3g} exceeds 1. Use dt = {works:.2g} or less"
            )

    def _fastest_rate(self) -> float:
        """Return the fastest rate that is known now. A user's laws are watched later too."""
        p = self.parameters
        if not self.laws.has_papers_laws:
            return float(np.max(check_laws(self.laws, vars(p), np.array([p.R_plus]))[:2]))
        # Nothing but θ bounds the stopping rate on a pasture that is yet to be met.
        return max(p.alpha, p.theta if self._pasture else float(p.k_ms(p.R_plus)))

    def _cover(self, rear: int, front: int, steps: int) -> None:
        """Make sure that the window holds the band for this many more steps."""
        start, stop = _with_margin(rear, front)
        if stop + steps <= self.window.stop:
            return
        known = self.window.stop if self.window.values.size else start
        if self.window.values.size:
            start = max(start, self.window.start)
        self.window.move(start, stop + 2 * steps)
        self.window.view(known, self.window.stop)[FOOD] = self._food(known, self.window.stop)

    def _food(self, start: int, stop: int) -> Floats:
        if self._pasture is None:
            return np.full(stop - start, self.parameters.R_plus)
        position = np.arange(start, stop) * self.dx
        food = np.broadcast_to(np.asarray(self._pasture(position), float), position.shape)
        if (bad := np.flatnonzero(~(np.isfinite(food) & (food >= 0)))).size:
            raise ValueError(
                f"pasture gives {food[bad[0]]:g} at {position[bad[0]]:g} m; "
                "food must be finite and not negative"
            )
        return food

    def _lay_wake(self, position: Floats, resource: Floats) -> None:
        """Graze the window down to a profile's resource."""
        left = np.maximum(resource / self.parameters.R_plus, np.finfo(float).tiny)
        sites = np.arange(self.window.start, self.window.stop) * self.dx
        self.window.values[GRAZED] = np.interp(sites, position, -np.log(left))

    @abstractmethod
    def _place(self, first: int, behind: Floats, moving: Floats) -> None:
        """Place the band, given by site the share of it at or behind there, and that moving."""

    @abstractmethod
    def _extent(self) -> tuple[int, int]:
        """Return the first occupied site, and the first site past the band."""

    @abstractmethod
    def _advance(self, steps: int) -> None:
        """Take steps that stay inside the window."""

    @abstractmethod
    def _fields(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """Return copies of S, M and the depletion."""


def _with_margin(rear: int, front: int) -> tuple[int, int]:
    margin = max(MIN_MARGIN, int(MARGIN * (front - rear)))
    return rear - margin, front + margin


def check_laws(laws: Laws, parameters: Columns, R: Floats) -> list[Floats]:
    """Return `start`, `stop` and `intake` on this food. Refuse a negative or NaN value."""
    found = {name: laws.evaluate(name, parameters, R) for name in laws.texts}
    for name, values in found.items():
        if (bad := np.flatnonzero(~((values >= 0) & (values < math.inf)))).size:
            raise ValueError(f"{name} is {values[bad[0]]:g} on {R[bad[0]]:g} g/m² of food")
    return list(found.values())

"""The agent-based model: in each step every locust may switch, and then moves or feeds.

The distribution is exactly that of the paper's rules, but the work is only per switch:

- Locusts are picked as candidates with a probability that bounds k·Δt, by drawing the
  geometric gaps between them. A candidate switches with probability k·Δt over that bound.
- A moving locust stores its site less the step count, so moving needs no update.
- Feeding multiplies R by exp(−λS Δt/Δx), so ln R is linear in time until S changes. Under a
  user's laws, the same holds for the w of a `Curve`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from locust_model.core.jit import entry_point, kernel
from locust_model.laws import PAPER_LAW, Laws
from locust_model.parameters import Floats, Parameters, Table
from locust_model.simulation.curve import Curve
from locust_model.simulation.lattice import FOOD, GRAZED, Lattice, Pasture
from locust_model.simulation.run import DEFAULT_START, Observing, Run, run
from locust_model.simulation.start import Start

Ints = NDArray[np.int64]

STATIONARY, MOVING = 0, 1
#: A row of the window. The depletion at step m is GRAZED + bite·(OFFSET + COUNT·m).
COUNT, OFFSET = 2, 3
#: Past this depletion, the food changes no rate by as much as rounding does.
BARE = 60.0


def simulate_agents(
    parameters: Parameters | Table,
    duration: float,
    *,
    dt: float = 1.0,
    start: Start = DEFAULT_START,
    pasture: Pasture | None = None,
    seed: int | Sequence[int] = 0,
    follow: Sequence[int] = (),
    agents: int | None = None,
    model: Laws | None = None,
    **observing: Unpack[Observing],
) -> Run:
    """Simulate the locusts, one by one.

    Parameters
    ----------
    parameters
        As for `solve_wave`. The rates may be constant.
    duration
        Seconds to simulate.
    dt
        The time step in seconds; sites are v·dt apart. k·dt must not exceed 1.
    start
        The length (m) of a uniform block centred on 0, a `Wave`, or a profile: a record array,
        DataFrame or dict of position and density, and optionally M and resource. The band always
        holds N locusts, so a profile with another number is rescaled, with a warning.
    pasture
        A function from an array of positions to the starting food there. R⁺ by default.
    seed
        The same arguments and seed give the same run.
    follow
        Locusts whose paths to record, numbered from 0 at the back of the starting band.
    agents
        How many to simulate; round(N) by default. More share the same densities, with less noise.
    model
        A `Model`; the paper's by default. Its laws can't use the density.
    settle
        Seconds to wait before averaging; half the duration by default.
    samples, snapshots
        How many evenly spaced times to observe (200 by default), and at how many of those to keep
        the whole profile (by default the last).

    Examples
    --------
    >>> band = simulate_agents(Parameters.example(), 15_000, seed=1)
    >>> round(band.c, 4)
    0.0053
    """
    lattice = Agents(parameters, dt, start, pasture, seed, follow, agents, model)
    return run(lattice, duration, **observing)


class Chance(NamedTuple):
    """The probability of leaving a state in one step: plenty + (bare − plenty) exp(−response R)."""

    bare: float
    plenty: float
    response: float
    bound: float


class Band(NamedTuple):
    """The locusts."""

    site: Ints
    """By locust; for a moving one, less the step count."""
    members: Ints
    """By state, a list of the locusts in it."""
    size: Ints
    """By state, the length of that list."""


class Agents(Lattice):
    """The state of the agent-based model."""

    is_counted = True

    def __init__(
        self,
        parameters: Parameters | Table,
        dt: float,
        start: Start,
        pasture: Pasture | None,
        seed: int | Sequence[int],
        follow: Sequence[int],
        agents: int | None = None,
        model: Laws | None = None,
    ) -> None:
        model = (model or PAPER_LAW).for_lawn("a simulation, which takes `pasture`")
        model.refuse_density("the agents can't take: they look the rates up by the food alone")
        p = model.one_set(parameters)
        if agents is not None and not (agents >= 1 and agents == round(agents)):
            raise ValueError(f"agents must be a whole number above 0, not {agents!r}")
        self._count = max(1, round(agents or p.N))
        self.crowd = self._count / p.N if agents else 1.0
        if not all(isinstance(i, int | np.integer) and 0 <= i < self._count for i in follow):
            raise ValueError(f"follow must hold whole numbers from 0 to {self._count - 1}")
        self._follow = np.array(follow, dtype=np.int64)
        self._rng = np.random.default_rng(seed)
        super().__init__(p, float(dt), start, pasture, model)
        self._density_of_one = p.N / self._count / self.dx
        self._bite = (p.lam if model.has_papers_laws else 1.0) * self._density_of_one * self.dt
        self._last_curve: Curve | None = None

    def followed(self) -> Floats:
        """Return the positions of the locusts that are followed."""
        if not self._follow.size:
            return super().followed()
        site = self._band.site.copy()
        site[self._members(MOVING)] += self.step
        return np.asarray(site[self._follow] * self.dx)

    def _place(self, first: int, behind: Floats, moving: Floats) -> None:
        index = np.searchsorted(behind, (np.arange(self._count) + 0.5) / self._count)
        is_moving = self._rng.random(self._count) < moving[index]
        members = [np.argsort(last, kind="stable") for last in (is_moving, ~is_moving)]
        self._band = Band(first + index, np.array(members), np.bincount(is_moving, minlength=2))
        stationary = np.bincount(index[~is_moving], minlength=len(behind))
        self.window.view(first, first + len(behind))[COUNT] = stationary

    def _members(self, state: int) -> Ints:
        return self._band.members[state, : self._band.size[state]]

    def _moving_sites(self) -> Ints:
        return self._band.site[self._members(MOVING)] + self.step

    def _extent(self) -> tuple[int, int]:
        stationary = np.flatnonzero(self.window.values[COUNT] > 0) + self.window.start
        sites = np.concatenate([stationary, self._moving_sites()])
        return int(sites.min()), int(sites.max()) + 1

    def _advance(self, steps: int) -> None:
        p, dt, ground = self.parameters, self.dt, self.window.values
        if curve := self._curve():
            table = curve.table * [[1], [dt], [dt]]
            chances = [Chance(row.min(), row.min(), 0.0, row.max()) for row in table[1:]]
            before = curve.grazing(ground[FOOD], ground[GRAZED])
        else:
            most = float(p.k_ms(ground[FOOD].max()))
            chances = [
                Chance(p.alpha * dt, p.eta * dt, p.gamma, p.alpha * dt),
                Chance(p.beta * dt, p.theta * dt, p.delta, most * dt),
            ]
            table, before = np.empty((0, 0)), ground[GRAZED]
        _take_steps(
            *self._band,
            ground,
            before,
            self.window.start,
            self._bite,
            np.array(chances),
            table,
            self.step,
            steps,
            self._rng,
        )

    def _curve(self) -> Curve | None:
        """Return a user's laws, from the most food that the band has yet come near."""
        top = max(float(self.window.values[FOOD].max()), self.parameters.R_plus)
        if not self.model.has_papers_laws and (not self._last_curve or self._last_curve.top < top):
            self._last_curve = Curve(self.model, vars(self.parameters), top)
            self.check_rate(float(self._last_curve.table[1:].max()))
        return self._last_curve

    def _fields(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        ground = self.window.view(start, stop)
        moving = np.bincount(self._moving_sites() - start, minlength=stop - start)
        eaten, curve = self._bite * (ground[OFFSET] + ground[COUNT] * self.step), self._curve()
        depletion = (
            curve.depletion(ground[FOOD], ground[GRAZED], eaten)
            if curve
            else ground[GRAZED] + eaten
        )
        return ground[COUNT] * self._density_of_one, moving * self._density_of_one, depletion


@entry_point
def _take_steps(
    site: Ints,
    members: Ints,
    size: Ints,
    ground: Floats,
    before: Floats,
    origin: int,
    bite: float,
    chances: Floats,
    table: Floats,
    first_step: int,
    steps: int,
    rng: np.random.Generator,
) -> None:
    band = Band(site, members, size)
    mean_gap = -1 / math.log1p(-chances[STATIONARY, -1]), -1 / math.log1p(-chances[MOVING, -1])
    gap = np.empty(2)
    for state in (STATIONARY, MOVING):
        gap[state] = np.floor(rng.standard_exponential() * mean_gap[state])
    for step in range(first_step, first_step + steps):
        # Lists are walked backwards from their present ends, so nobody switches twice.
        unvisited = size[STATIONARY], size[MOVING]
        for state in (STATIONARY, MOVING):
            chance = Chance(
                chances[state, 0], chances[state, 1], chances[state, 2], chances[state, 3]
            )
            index = unvisited[state]
            while gap[state] < index:
                index -= int(gap[state]) + 1
                gap[state] = np.floor(rng.standard_exponential() * mean_gap[state])
                here = site[members[state, index]] + state * step - origin
                drawn = rng.random() * chance.bound
                if drawn >= min(chance.bare, chance.plenty):  # or it switches, whatever the food
                    eaten = before[here] + bite * (
                        ground[OFFSET, here] + ground[COUNT, here] * step
                    )
                    if drawn >= (
                        _look_up(table, 1 + state, eaten)
                        if table.size
                        else _probability(chance, ground[FOOD, here], eaten)
                    ):
                        continue
                _switch(band, ground, state, index, here, step)
            gap[state] -= index


@kernel
def _probability(chance: Chance, food: float, depletion: float) -> float:
    if depletion > BARE:  # as it is under most of a hungry band
        return chance.bare
    # One at a time, libm's exponential is quicker than ours.
    R = food * math.exp(-depletion)
    return chance.plenty + (chance.bare - chance.plenty) * math.exp(-chance.response * R)


@kernel
def _look_up(table: Floats, row: int, w: float) -> float:
    """Interpolate a row of a table in its first."""
    low, high = 0, table.shape[1] - 1
    if w >= table[0, high]:
        return float(table[row, high])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= w else (low, middle)
    share = (w - table[0, low]) / (table[0, high] - table[0, low])
    return float(table[row, low] + share * (table[row, high] - table[row, low]))


@kernel
def _switch(band: Band, ground: Floats, state: int, index: int, here: int, step: int) -> None:
    """Move a locust to the other list, leaving its position and the food as they are."""
    locust, other = band.members[state, index], 1 - state
    band.size[state] -= 1
    band.members[state, index] = band.members[state, band.size[state]]
    band.members[other, band.size[other]] = locust
    band.size[other] += 1

    arrivals = 1 if state == MOVING else -1
    band.site[locust] += arrivals * step
    ground[COUNT, here] += arrivals
    ground[OFFSET, here] -= arrivals * step

"""Sequential Monte Carlo, on plain arrays.

The prior is uniform in the unit cube. A point has an energy E ≥ 0, which is minus its log
likelihood up to a constant, and an excess X ≥ 0, which is 0 where it meets every hard limit. The
particles pass through

    π ∝ exp(−βE) · [X ≤ ε],

first as ε falls to 0 and then as β rises to 1, in steps that each halve their effective number
[1]_. After each step they are resampled, and take Metropolis steps that are shaped by
their neighbours (`cells`).

Such steps seldom cross between modes, so the modes' shares drift with every resampling. A run
therefore starts from far more draws than it has particles, which saves its first several steps.

References
----------
.. [1] Del Moral, Doucet and Jasra (2006), J. R. Stat. Soc. B 68.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from locust_model.parameters import Floats
from pipeline.cluster.cancellation import stop_if_abandoned
from pipeline.fitting.proposal import Cells

#: From points of the unit cube (rows) to their energy and excess. NaN means impossible.
Model = Callable[[Floats], tuple[Floats, Floats]]

#: Each step keeps this share of the effective particles.
KEPT = 0.5
#: That many halvings reach a 10⁻¹⁸th of the prior.
MAX_STEPS = 60
#: The limits are out of reach if this many steps take less than this share off the excess.
STALL_STEPS, STALL = 4, 0.05
#: Metropolis steps after each resampling, and the share of them that should be accepted.
MOVES, ACCEPTANCE = 9, 0.2
#: The steps' lengths are log-normal with this deviation, and at most this many cells long.
VARIETY, LONGEST = 0.5, 3.0
#: A run starts from this many draws for each particle, and a search from the second number.
SURPLUS, SEARCH_SURPLUS = 30, 10
#: Points that are evaluated at once.
BATCH = 50_000


class Sample(NamedTuple):
    """The particles of one run."""

    points: Floats
    """Equally weighted, by rows."""
    is_complete: bool
    """Whether they reached the posterior. If not, they are as near as the run came."""


def sample(model: Model, size: int, *, particles: int, rng: np.random.Generator) -> Sample:
    """Draw from the posterior in a cube of this `size`. The work is bounded."""
    swarm = _Swarm(model, rng.standard_normal((SURPLUS * particles, size)), particles, rng)
    is_complete = swarm.settle()
    return Sample(ndtr(swarm.z[:particles]), is_complete)


def find_point(
    model: Model, size: int, *, particles: int, rng: np.random.Generator
) -> Floats | None:
    """Return a point that meets every limit, or None if the search finds none."""
    swarm = _Swarm(model, rng.standard_normal((SEARCH_SURPLUS * particles, size)), particles, rng)
    return ndtr(swarm.z[swarm.excess.argmin()]) if swarm.meet_limits(enough=1) else None


def _log_prior(z: Floats) -> Floats:
    return np.asarray(-np.einsum("ij,ij->i", z, z) / 2)


class _Swarm:
    """The particles, in coordinates z whose prior is the standard normal."""

    def __init__(self, model: Model, z: Floats, particles: int, rng: np.random.Generator) -> None:
        self._model, self._particles, self._rng = model, particles, rng
        self._beta, self._limit, self._stride = 0.0, np.inf, 1 / np.sqrt(z.shape[1])
        batches = np.split(z, range(BATCH, len(z), BATCH))
        self._state = np.concatenate([self._evaluate(batch) for batch in batches])

    @property
    def z(self) -> Floats:
        return self._state[:, 2:]

    @property
    def energy(self) -> Floats:
        return self._state[:, 0]

    @property
    def excess(self) -> Floats:
        return self._state[:, 1]

    def settle(self) -> bool:
        """Go all the way to the posterior, and return whether that worked."""
        if not self.meet_limits(enough=KEPT * self._particles):
            return False
        for _ in range(MAX_STEPS):
            self._cool()
            self._move()
            if self._beta == 1:
                self._move()
                return True
        return False

    def meet_limits(self, enough: float) -> bool:
        """Lower ε until enough particles meet the limits, and return whether that worked."""
        limits = []
        for _ in range(MAX_STEPS):
            if np.count_nonzero(self.excess == 0) >= enough:
                self._limit = 0.0
                return True
            # Strictly below the worst, so that a plateau can't hold the particles.
            better = np.sort(self.excess[self.excess < self.excess.max()])
            limits.append(better[: int(KEPT * self._particles)].max(initial=0))
            is_stalled = (
                len(limits) > STALL_STEPS and limits[-1] > (1 - STALL) * limits[-1 - STALL_STEPS]
            )
            if is_stalled or not better.size:
                return False
            self._limit = limits[-1]
            self._resample(1.0 * (self.excess <= self._limit))
            self._move()
        return False

    def _cool(self) -> None:
        """Raise β as far as leaves enough effective particles, and resample."""
        self._state = self._state[self.excess == 0]
        above = self.energy - self.energy.min()
        enough = KEPT * min(self._particles, len(above))

        def will_do(rise: float) -> bool:
            weights = np.exp(-rise * above)
            return bool(weights.sum() ** 2 >= enough * (weights**2).sum())

        if will_do(rise := 1 - self._beta):
            self._beta = 1.0
        else:
            low, high = -300.0, np.log(rise)
            while high - low > 0.01:
                middle = (low + high) / 2
                low, high = (middle, high) if will_do(np.exp(middle)) else (low, middle)
            self._beta += (rise := np.exp(low))
        self._resample(np.exp(-rise * above))

    def _move(self) -> None:
        rng, count, state = self._rng, self._particles, self._state
        cells = Cells(self.z, rng)
        for _ in range(MOVES):
            z, ratio = cells.propose(self.z, self._stride * rng.lognormal(0, VARIETY, count), rng)
            ratio += _log_prior(z) - _log_prior(self.z)
            # A step is taken if its βE is below this. As E ≥ 0, many need no call of the model.
            allowed = self._beta * self.energy + ratio + rng.standard_exponential(count)
            hopeful = np.flatnonzero(allowed > 0)
            energy, excess, *_ = (proposed := self._evaluate(z[hopeful])).T
            taken = (self._beta * energy < allowed[hopeful]) & (excess <= self._limit)
            state[hopeful[taken]] = proposed[taken]
            surplus = taken.sum() / count - ACCEPTANCE
            self._stride = min(self._stride * np.exp(2 * surplus), LONGEST)

    def _evaluate(self, z: Floats) -> Floats:
        """Return, by rows: the energy, the excess, and then z."""
        stop_if_abandoned()
        energy, excess = self._model(ndtr(z))
        is_possible = np.isfinite(energy) & np.isfinite(excess)
        scores = np.where(is_possible, energy, 0), np.where(is_possible, excess, np.inf)
        return np.column_stack([*scores, z])

    def _resample(self, weights: Floats) -> None:
        running = np.cumsum(weights)
        marks = (self._rng.random() + np.arange(self._particles)) / self._particles
        self._state = self._state[np.searchsorted(running, marks * running[-1])]

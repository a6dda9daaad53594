"""The observables of a simulated band: at one moment, and averaged over many."""

import math
from typing import NamedTuple

import numpy as np

from locust_model.parameters import Floats
from locust_model.profile import Profile, make_profile
from locust_model.quantities import MARCHING_DENSITY
from locust_model.simulation.lattice import Lattice, Snapshot
from locust_model.simulation.window import Window

#: The wake is the ground that all but this share of the locusts have left.
STRAGGLERS = 1e-6
#: A mean of counts is smoothed until its peak holds this many: 1% noise, hence little bias.
PEAK_COUNT = 10_000


class Moment(NamedTuple):
    """The band at one time: a row of `Run.history`."""

    time: float
    centre: float
    """Of mass, in metres."""
    speed: float
    """Of the centre, at this instant."""
    peak: float
    W: float
    W_sigma: float
    skewness: float
    back: float
    """The last position with a marching density; NaN if there is none."""
    front: float
    """The first such position."""


def to_profile(snapshot: Snapshot, dx: float) -> Profile:
    """Return a snapshot in physical terms."""
    position = (snapshot.start + np.arange(len(snapshot.S))) * dx
    return make_profile(position, snapshot.S, snapshot.M, _resource(snapshot))


def measure(lattice: Lattice, snapshot: Snapshot) -> Moment:
    """Return the observables of the lattice's present snapshot."""
    density = snapshot.S + snapshot.M
    position = (snapshot.start + np.arange(len(density))) * lattice.dx
    share = density / density.sum()
    centre = (share * position).sum()
    behind = centre - position
    variance = (share * behind**2).sum()
    marching = position[density > MARCHING_DENSITY]
    return Moment(
        time=lattice.step * lattice.dt,
        centre=centre,
        speed=lattice.parameters.v * snapshot.M.sum() / density.sum(),
        peak=density.max(),
        W=marching.size * lattice.dx,
        W_sigma=math.sqrt(variance),
        skewness=_skewness(variance, (share * behind * behind * behind).sum()),
        back=marching[0] if marching.size else math.nan,
        front=marching[-1] if marching.size else math.nan,
    )


class Average:
    """Running sums over a stretch of time, in the frame of the band's centre."""

    def __init__(self, lattice: Lattice, since: Moment) -> None:
        self._lattice = lattice
        self._first = self._last = since
        self._count = 0
        self._sums = Window(6)  # samples, S, M, density², R, R²
        self._moments = np.zeros(2)  # second and third
        self._wake = np.zeros(3)  # sites, R, depletion

    def add(self, snapshot: Snapshot, moment: Moment) -> None:
        """Include one more sample."""
        self._last = moment
        self._count += 1
        self._moments += moment.W_sigma**2, moment.skewness * moment.W_sigma**3

        S, M, R = snapshot.S, snapshot.M, _resource(snapshot)
        start = snapshot.start - round(moment.centre / self._lattice.dx)
        self._sums.add(start, np.array([np.ones_like(S), S, M, (S + M) ** 2, R, R**2]))

        # Ground under the starting band wasn't grazed by the whole of it.
        mass = np.cumsum(S + M)
        wake = slice(
            max(self._lattice.first_front - snapshot.start, 0),
            np.searchsorted(mass, STRAGGLERS * mass[-1]),
        )
        self._wake += R[wake].size, R[wake].sum(), snapshot.depletion[wake].sum()

    def profiles(self) -> tuple[Profile, Floats, Floats]:
        """Return the mean profile, and the standard deviations of density and resource."""
        samples, S, M, density_squared, R, R_squared = self._sums.values
        position = np.arange(self._sums.start, self._sums.stop) * self._lattice.dx
        # Where a snapshot didn't reach there were no locusts, but the food is unknown.
        mean = make_profile(position, S / self._count, M / self._count, R / samples)
        return (
            mean,
            np.sqrt(np.maximum(density_squared / self._count - mean.density**2, 0)),
            np.sqrt(np.maximum(R_squared / samples - mean.resource**2, 0)),
        )

    def observables(self) -> dict[str, float]:
        """Return c, R_minus, log_depletion, peak, W, W_sigma and skewness."""
        density, dx = self.profiles()[0].density, self._lattice.dx
        if self._lattice.is_counted:
            at_peak = self._count * self._lattice.crowd * density.max() * dx
            sites = min(math.ceil(PEAK_COUNT / at_peak), len(density))
            density = np.convolve(density, np.full(sites, 1 / sites), mode="same")
        variance, third = self._moments / self._count
        sites_behind, R, depletion = self._wake
        observed = {
            "c": (self._last.centre - self._first.centre) / (self._last.time - self._first.time),
            "R_minus": R / sites_behind if sites_behind else math.nan,
            "log_depletion": depletion / sites_behind if sites_behind else math.nan,
            "peak": density.max(),
            "W": np.count_nonzero(density > MARCHING_DENSITY) * dx,
            "W_sigma": math.sqrt(variance),
            "skewness": _skewness(variance, third),
        }
        return {name: float(value) for name, value in observed.items()}


def _resource(snapshot: Snapshot) -> Floats:
    return snapshot.food * np.exp(-snapshot.depletion)


def _skewness(variance: float, third_moment: float) -> float:
    return float(third_moment / variance**1.5) if variance > 0 else 0.0

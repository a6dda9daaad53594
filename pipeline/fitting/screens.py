"""Quick stand-ins for a march, which let the sampler refuse most of its proposals without one.

The first is the settled wave, and the second a march on one coarse mesh. How far either can be off
depends on the laws, the field and the quantity. So a trial holds them against real marches, and
each measurement's error or range is widened by as much as they missed.
"""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from locust_model.parameters import Floats
from pipeline.fitting.band import Band
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.sampler import DOUBT, Model

#: A trial marches this many draws of the prior. The second number of them, which come nearest to a
#: measurement, decide its leeway.
TRIAL, NEAREST = 512, 128
#: The wave screens a measurement only if it missed by less than this share of the value.
CLOSE = 0.1

Leeways = Mapping[Measurement, float]


class Trial(NamedTuple):
    """How far each stand-in missed, and how long a row took."""

    of_wave: Leeways
    of_mesh: Leeways
    seconds: float
    rough_seconds: float


def try_out(band: Band, seed: int) -> Trial:
    """Hold the stand-ins against a band's own marches."""
    points = qmc.Sobol(band.size, rng=seed).random(TRIAL)
    band.waves(points[:1])  # so that compiling isn't timed
    began = time.perf_counter()
    marched = band.table(points)
    between = time.perf_counter()
    rough = band.like(is_rough=True).table(points)
    seconds = (between - began) / TRIAL, (time.perf_counter() - between) / TRIAL

    waves = {} if band.model.laws.uses_density else _as_wave(band, {}).waves(points)
    of_wave = {x: _leeway(x, marched, waves) for x in band.observed if x.name in waves}
    of_wave = {x: y for x, y in of_wave.items() if y < CLOSE * x.magnitude}
    return Trial(of_wave, {x: _leeway(x, marched, rough) for x in band.observed}, *seconds)


def screens(band: Band, trial: Trial) -> list[Model]:
    """Return the stand-ins, the quicker first."""
    wave = _as_wave(band, trial.of_wave)

    def by_wave(points: Floats) -> tuple[Floats, Floats]:
        """Rule nothing out, since a band may march that has no wave."""
        nothing = np.zeros(len(points))
        energy, excess = wave(points) if trial.of_wave else (nothing, nothing)
        return np.where(excess == 0, np.fmin(energy, DOUBT), DOUBT), nothing

    return [by_wave, on_coarse_mesh(band, trial)]


def on_coarse_mesh(band: Band, trial: Trial) -> Band:
    """Return the second stand-in."""
    return band.like(observed=_widened(trial.of_mesh), is_rough=True)


def _as_wave(band: Band, leeways: Leeways) -> Band:
    return band.like(observed=_widened(leeways), model=band.model.settled)


def _widened(leeways: Leeways) -> list[Measurement]:
    return [
        x._replace(error=math.hypot(x.error, leeway))
        if x.error
        else x._replace(low=x.low - leeway, high=x.high + leeway)
        for x, leeway in leeways.items()
        if leeway < np.inf
    ]


def _leeway(x: Measurement, marched: Mapping[str, Floats], other: Mapping[str, Floats]) -> float:
    """Return a stand-in's greatest miss, in the marches that come nearest to what was measured."""
    values = marched[x.name]
    ends = [end for end in (x.low, x.high) if math.isfinite(end)]
    with np.errstate(invalid="ignore"):
        nearest = np.argsort(np.abs(values[:, None] - ends).min(axis=1))[:NEAREST]
        misses = np.abs(other[x.name] - values)[nearest]
    return float(np.nanmax(misses)) if np.isfinite(misses).any() else np.inf

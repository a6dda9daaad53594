"""Fit one band in independent runs, and say whether the result can be believed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from locust_model.parameters import Floats
from pipeline.config.design import fingerprint
from pipeline.config.study import MAX_PARTICLES, Settings
from pipeline.fitting import conflict
from pipeline.fitting.band import Band
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.sampler import Sample, sample

FITS, CONFLICT, UNSETTLED, REFUSED = "fits", "conflict", "unsettled", "refused"

#: Runs come in rounds. A second is needed unless the first's standard error is this small.
RUNS, ROUNDS, PRECISE = 4, 2, 0.008
#: The runs agree if no input's quartiles have a larger standard error, in probability.
AGREEMENT = 0.03
#: The draws reproduce the measurements unless their median misses one by this many errors,
#: or misses them all together by more than has this chance.
MISS, CHANCE = 3, 1e-3
#: A smaller miss is worth a remark.
STRAIN = 2
#: Every so many particles are kept as draws.
THINNING = 2
#: About what a band takes for each particle.
PARTICLE_SECONDS = 1.5e-3


class Fitted(NamedTuple):
    """One band's result."""

    verdict: str
    reason: str
    draws: pd.DataFrame | None = None


def fit_band(measurements: Sequence[Measurement], settings: Settings) -> Fitted:
    """Return a band's verdict and draws. They depend on no other band. This runs on a worker."""
    measurements, particles = sorted(measurements), settings.fit.particles
    band = Band(measurements, settings.inputs, settings.formulas, settings.model)
    rng = np.random.default_rng([settings.fit.seed, int(fingerprint(measurements), 16)])

    def run() -> Sample:
        return sample(band, band.size, particles=particles, rng=rng)

    def explained() -> str:
        return conflict.explain(band, MISS, rng) or conflict.explain(band, STRAIN, rng)

    runs = [run()]
    is_doubtful = not runs[0].is_complete or _is_missed(band.misses(band.table(runs[0].points)))
    if is_doubtful and (reason := explained()):
        return Fitted(CONFLICT, reason)
    while len(runs) % RUNS or (len(runs) < ROUNDS * RUNS and _disagreement(runs) > PRECISE):
        runs.append(run())

    more = f"raise fit.particles to {min(4 * particles, MAX_PARTICLES):,}"
    if not (whole := [each.points for each in runs if each.is_complete]):
        return Fitted(
            UNSETTLED, f"Some parameters meet the measurements, but no run found them; {more}."
        )
    draws = band.table(np.concatenate(whole)[::THINNING])
    misses = band.misses(draws)
    if _is_missed(misses) and not is_doubtful and (reason := explained()):
        return Fitted(CONFLICT, reason)
    return Fitted(*_judged(runs, misses, particles), pd.DataFrame(draws))


def _judged(
    runs: list[Sample], misses: Mapping[Measurement, float], particles: int
) -> tuple[str, str]:
    def more(factor: float) -> str:
        needed = 1000 * math.ceil(factor * particles / 1000)
        if particles >= MAX_PARTICLES:
            return "fit.particles is at its most, so only wider errors can help."
        return f"Raise fit.particles to {min(needed, MAX_PARTICLES):,}."

    strained = ", ".join(f"{x.name} by {z:+.1f}" for x, z in misses.items() if abs(z) > STRAIN)
    remark = f"The median draw misses {strained} errors." if strained else ""
    if lost := sum(not each.is_complete for each in runs):
        return UNSETTLED, f"{lost} of {len(runs)} runs didn't reach the posterior. {more(4)}"
    if (error := _disagreement(runs)) > AGREEMENT:
        cause = f"{len(runs)} runs disagree: a quartile is uncertain by {error:.3f} in probability."
        return UNSETTLED, f"{cause} {more(2 * (error / AGREEMENT) ** 2)}"
    if _is_missed(misses):
        cause = (
            "Only a sliver of the `inputs` meets the measurements; widen those that it presses on."
        )
        return UNSETTLED, f"{remark} {cause}".strip()
    return FITS, remark


def _is_missed(misses: Mapping[Any, float]) -> bool:
    z = np.array(list(misses.values()))
    return bool(z.size and (np.abs(z).max() > MISS or z @ z > chdtri(z.size, CHANCE)))


def _disagreement(runs: list[Sample]) -> float:
    """Return the worst input's standard error of the share of the draws below a quartile."""
    points: Floats = np.array([each.points for each in runs])
    quartiles = np.quantile(points, [0.25, 0.5, 0.75], axis=(0, 1))
    shares = (points[:, :, None] <= quartiles).mean(axis=1)
    return float(np.sqrt(shares.var(axis=0, ddof=1).mean(axis=0).max() / len(runs)))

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
from pipeline.fitting import conflict, screens
from pipeline.fitting.band import Band
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.sampler import Model, Sample, sample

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
#: A run of marches has one particle for this many of `fit.particles`.
FEWER = 4
#: For each of its particles, such a run takes about this many marches, and this many rough ones.
MARCHES, ROUGH_MARCHES = 3, 18


class Fitted(NamedTuple):
    """One band's result."""

    verdict: str
    reason: str
    draws: pd.DataFrame | None = None
    log_evidence: float = math.nan
    log_evidence_se: float = math.nan


class Run(NamedTuple):
    """One run of the sampler."""

    sample: Sample
    draws: pd.DataFrame


def band_of(measurements: Sequence[Measurement], settings: Settings) -> Band:
    """Return the prior and the likelihood of these measurements."""
    return Band(sorted(measurements), settings.inputs, settings.formulas, settings.model)


def try_screens(measurements: Sequence[Measurement], settings: Settings) -> screens.Trial | Fitted:
    """Return the trial that a band's `screened_run` needs. This runs on a worker.

    A plain conflict is returned at once, since runs would spend longest on it, and all in vain.
    """
    band = band_of(measurements, settings)
    trial, rng = screens.try_out(band, settings.fit.seed), _generator(band, settings)
    if conflict.is_within_reach(screens.on_coarse_mesh(band, trial), MISS, rng):
        return trial
    reason = conflict.explain(band, MISS, rng)
    return Fitted(CONFLICT, reason) if reason else trial


def screened_run(
    measurements: Sequence[Measurement], settings: Settings, trial: screens.Trial, number: int
) -> Run:
    """Return one of the runs of a band that is marched. This runs on a worker."""
    band = band_of(measurements, settings)
    rng = _generator(band, settings).spawn(number + 1)[number]
    return _run(band, settings.fit.particles // FEWER, rng, screens.screens(band, trial))


def screened_seconds(settings: Settings, trial: screens.Trial) -> float:
    """Return about how long a `screened_run` takes."""
    each = MARCHES * trial.seconds + ROUGH_MARCHES * trial.rough_seconds
    return settings.fit.particles // FEWER * each


def fit_band(
    measurements: Sequence[Measurement], settings: Settings, runs: Sequence[Run] = ()
) -> Fitted:
    """Return a band's verdict and draws. They depend on no other band. This runs on a worker.

    It makes whatever runs it needs besides those that are given.
    """
    band, particles = band_of(measurements, settings), settings.fit.particles
    rng = _generator(band, settings)

    def explained() -> str:
        return conflict.explain(band, MISS, rng) or conflict.explain(band, STRAIN, rng)

    # The first run is judged ahead of the others, so a whole one goes first.
    runs = sorted(runs, key=lambda x: not x.sample.is_complete) or [_run(band, particles, rng)]
    is_doubtful = not runs[0].sample.is_complete or _is_missed(band.misses(runs[0].draws))
    reason = explained() if is_doubtful else ""
    if reason and not runs[0].sample.is_complete:
        return Fitted(CONFLICT, reason, None, -math.inf)
    most = RUNS if reason else ROUNDS * RUNS
    while len(runs) % RUNS or (len(runs) < most and _disagreement(runs) > PRECISE):
        runs.append(_run(band, particles, rng))

    more = f"raise fit.particles to {min(4 * particles, MAX_PARTICLES):,}"
    if not (whole := [each for each in runs if each.sample.is_complete]):
        return Fitted(
            UNSETTLED, f"Some parameters meet the measurements, but no run found them; {more}."
        )
    draws = pd.concat([each.draws for each in whole], ignore_index=True)
    misses, evidence = band.misses(draws), _evidence(band, whole)
    if _is_missed(misses) and not is_doubtful:
        reason = explained()
    if reason:
        return Fitted(CONFLICT, reason, None, *evidence)
    return Fitted(*_judged(runs, misses, particles), draws, *evidence)


def _generator(band: Band, settings: Settings) -> np.random.Generator:
    return np.random.default_rng([settings.fit.seed, int(fingerprint(band.measurements), 16)])


def _run(band: Band, particles: int, rng: np.random.Generator, quick: Sequence[Model] = ()) -> Run:
    found = sample(band, band.size, particles=particles, rng=rng, screens=quick)
    return Run(found, pd.DataFrame(band.table(found.points[::THINNING])))


def _evidence(band: Band, runs: Sequence[Run]) -> tuple[float, float]:
    """Return the logarithm of the runs' mean evidence, and its standard error."""
    logs = pd.Series([each.sample.log_evidence for each in runs])
    scaled: pd.Series = (logs - logs.max()).map(math.exp)
    return logs.max() + math.log(scaled.mean()) + band.log_peak, scaled.sem() / scaled.mean()


def _judged(
    runs: Sequence[Run], misses: Mapping[Measurement, float], particles: int
) -> tuple[str, str]:
    def more(factor: float) -> str:
        needed = 1000 * math.ceil(factor * particles / 1000)
        if particles >= MAX_PARTICLES:
            return "fit.particles is at its most, so only wider errors can help."
        return f"Raise fit.particles to {min(needed, MAX_PARTICLES):,}."

    strained = ", ".join(f"{x.name} by {z:+.1f}" for x, z in misses.items() if abs(z) > STRAIN)
    remark = f"The median draw misses {strained} errors." if strained else ""
    if lost := sum(not each.sample.is_complete for each in runs):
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


def _disagreement(runs: Sequence[Run]) -> float:
    """Return the worst input's standard error of the share of the draws below a quartile."""
    points: Floats = np.array([each.sample.points for each in runs])
    quartiles = np.quantile(points, [0.25, 0.5, 0.75], axis=(0, 1))
    shares = (points[:, :, None] <= quartiles).mean(axis=1)
    return float(np.sqrt(shares.var(axis=0, ddof=1).mean(axis=0).max() / len(runs)))

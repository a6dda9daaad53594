"""Fit a table of bands, and gather the results into tables."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import qmc

from locust_model.model import PAPER, Model
from locust_model.quantities import RATIO_OF
from pipeline.cluster.workers import Workers
from pipeline.config.study import Settings
from pipeline.fitting import planning, summary
from pipeline.fitting.account import Use, account
from pipeline.fitting.band import Band
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.reading import Measurable, read_rows
from pipeline.fitting.results import Tables
from pipeline.fitting.verdict import PARTICLE_SECONDS, REFUSED, Fitted, fit_band
from pipeline.tables.passed_through import own_columns
from pipeline.tables.sheet import Sheet, cell_text

PRIOR_DRAWS = 2**13
#: The first of these columns names the bands.
NAMES = ("band", "name", "site", "id", "index")
#: A figure shows this many profiles, each with every so many points.
PROFILES, PROFILE_STRIDE = 40, 8


class Bands(NamedTuple):
    """A user's table."""

    names: list[str]
    measurements: list[list[Measurement]]
    faults: list[str]
    own: dict[str, pd.Series]
    reading: pd.DataFrame | None = None
    """How each column was read."""


def read_bands(sheet: Sheet, names: Measurable) -> Bands:
    """Return a sheet's bands. Raises ValueError if there is none that can be fitted."""
    uses: list[Use] = []
    rows, found = read_rows(sheet, names, uses)
    if not rows:
        raise ValueError("there are no rows under the header")
    if all(row.fault for row in rows):
        raise ValueError("\n".join(row.fault for row in rows[:5]))
    headers = [header.casefold() for header in sheet.headers]
    at = next((headers.index(name) for name in NAMES if name in headers), None)
    labels = _unique([""] * len(rows) if at is None else map(cell_text, sheet.columns[at]))
    own = own_columns(sheet, found, ("verdict", "reason", "band"), sheet.decimal_mark)
    own.pop("band_given", None)
    reading = account(sheet, found, uses, at)
    measurements, faults = map(list, zip(*rows, strict=True))
    return Bands(labels, measurements, faults, own, reading)


def fit_all(bands: Bands, settings: Settings, workers: Workers) -> Tables:
    """Fit each sound band as a task."""
    sound = [index for index, fault in enumerate(bands.faults) if not fault]
    pool = workers.for_job(PARTICLE_SECONDS * settings.fit.particles * len(sound))
    tasks = [(bands.measurements[index], settings) for index in sound]
    found = {sound[i]: fitted for i, fitted in pool.map(fit_band, tasks, "fit")}
    fitted = [found.get(i) or Fitted(REFUSED, fault) for i, fault in enumerate(bands.faults)]

    prior, model = prior_draws(settings), settings.model
    draws, summaries, plans = {}, {}, {}
    for name, measurements, (_, _, drawn) in zip(
        bands.names, bands.measurements, fitted, strict=True
    ):
        if drawn is not None:
            measured = {name for x in measurements for name in (x.name, x.input)}
            measured |= {name for name in settings.inputs if RATIO_OF.get(name) in measured}
            free = [x for x in settings.varied if x not in measured]
            candidates = [
                x
                for x in (*settings.model.observables, *settings.formulas, *free)
                if x not in measured
            ]
            draws[name], plans[name] = drawn, planning.rank_measurements(drawn, candidates, model)
            summaries[name] = summary.summarise(drawn, prior, measured, free, model)

    verdicts = {
        "band": bands.names,
        "verdict": [x.verdict for x in fitted],
        "reason": [x.reason for x in fitted],
    }
    return Tables(
        draws=_stacked(draws, prior),
        summary=_stacked(summaries, summary.summarise(prior, prior, (), (), model)),
        measure_next=_stacked(plans, planning.rank_measurements(prior, ["c"], model)),
        bands=pd.DataFrame(
            verdicts | {name: x.reset_index(drop=True) for name, x in bands.own.items()}
        ),
        prior=prior,
        measurements=dict(zip(bands.names, bands.measurements, strict=True)),
        reading=bands.reading,
        model=settings.model,
        inputs=tuple(settings.inputs),
    )


def prior_draws(settings: Settings) -> pd.DataFrame:
    """Return draws with no measurement."""
    unmeasured = Band([], settings.inputs, settings.formulas, settings.model)
    points = qmc.Sobol(unmeasured.size, rng=settings.fit.seed).random(PRIOR_DRAWS)
    return pd.DataFrame(unmeasured.table(points))


def profiles(draws: pd.DataFrame, model: Model = PAPER) -> pd.DataFrame:
    """Return the profiles of evenly spaced draws, with position counted from the peak."""
    frames = []
    chosen = np.linspace(0, len(draws) - 1, PROFILES).astype(int)
    for draw, row in enumerate(draws.iloc[chosen].to_dict("records")):
        profile = pd.DataFrame(model.wave(row).profile())
        profile["position"] -= profile["position"][profile["density"].argmax()]
        profile["row"] = chosen[draw]  # its place among the draws
        keys = {name: row[name] for name in model.key_inputs}
        frames.append(profile[::PROFILE_STRIDE].assign(draw=draw, **keys))
    return pd.concat(frames)


def _unique(labels: Iterable[str]) -> list[str]:
    """Give a number to the bands that have no name, and to those that share one."""
    labels = list(labels)
    counts, found = Counter(labels), []
    for number, label in enumerate(labels, 1):
        name = (
            label
            if label and counts[label] == 1
            else f"{label} ({number})"
            if label
            else str(number)
        )
        found.append(name if name == label or name not in counts else f"{name} ({number})")
    return found


def _stacked(frames: dict[str, pd.DataFrame], like: pd.DataFrame) -> pd.DataFrame:
    """Join the bands' tables. Even with no rows, the columns have the types of those of `like`."""
    filled = {band: frame for band, frame in frames.items() if len(frame)}
    joined = pd.concat(filled or {"": like[:1]}, names=["band"]).reset_index(level=0)
    return joined[: len(joined) if filled else 0].reset_index(drop=True)

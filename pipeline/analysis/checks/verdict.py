"""Simulate one wave with agents, and say whether they bear it out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from locust_model.parameters import Parameters
from locust_model.profile import Profile
from locust_model.quantities import PHYSICAL_FORM
from locust_model.simulation.agents import simulate_agents
from locust_model.wave import solve_wave
from pipeline.analysis.checks.plan import CUT, STARTS, STRETCHES
from pipeline.analysis.checks.tolerances import (
    AGREES,
    COMPARED,
    DIFFERS,
    FULL,
    TOLERANCES,
    UNSETTLED,
    scale,
)

#: A difference counts only if it passes the tolerance by this many standard errors.
SIGNIFICANT = 2.0
SAMPLES = 200


def check(wave: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """Return the simulated values, their errors and the verdict for one planned wave.

    Parameters
    ----------
    wave
        The physical form, the observables, the columns of `plan`, and `row`. Optionally
        `depth`, and `cut_short`: whether the duration is less than the plan asks for.
    seed
        Together with `row`, it fixes the runs.
    """
    parameters = Parameters(**{name: wave[name] for name in PHYSICAL_FORM})
    # More agents with Nλ held have the same wave, but for the density's scale.
    crowd = wave["agents"] / parameters.N
    crowded = replace(parameters, N=wave["agents"], lam=parameters.lam / crowd)
    depth = wave.get("depth", FULL)
    blocks = [width * math.sqrt(12) * wave["W_sigma"] for width in STARTS]
    starts = blocks if depth == FULL else [_stretched(crowded, factor) for factor in STRETCHES]
    runs = [
        simulate_agents(
            crowded,
            max(wave["duration"], wave["dt"]),
            dt=wave["dt"],
            start=start,
            seed=(seed, wave["row"] + 1, index),  # the example is row −1
            samples=SAMPLES,
        )
        for index, start in enumerate(starts)
    ]

    record: dict[str, Any] = {}
    verdicts = {}
    for name in COMPARED[depth]:
        unit = crowd if name == "peak" else 1.0
        values = np.array([getattr(run, name) for run in runs]) / unit
        error = math.hypot(*(run.errors[name] for run in runs)) / len(runs) / unit
        size = scale(name, wave[name])
        deviations = (values - wave[name]) / size
        record |= {
            f"{name}_simulated": values.mean(),
            f"{name}_se": error,
            f"{name}_error": deviations.mean(),
        }
        narrow, wide = deviations / TOLERANCES[name]
        verdicts[name] = judge(narrow, wide, error / size / TOLERANCES[name])

    if wave.get("cut_short"):  # a tail that hasn't filled looks narrow from either start
        return record | {"verdict": UNSETTLED, "reason": "the budget allows too short a run"}
    for verdict in (DIFFERS, UNSETTLED):
        if names := [name for name in verdicts if verdicts[name] == verdict]:
            return record | {"verdict": verdict, "reason": ", ".join(names)}
    return record | {"verdict": AGREES, "reason": ""}


def _stretched(parameters: Parameters, factor: float) -> Profile:
    """Return a start whose peak is well past the tolerance, and whose tail is short."""
    profile = solve_wave(parameters).profile()
    kept = profile[np.argmax(profile.density > CUT * profile.density.max()) :].view(np.recarray)
    kept["position"] *= factor
    scale = parameters.N / np.trapezoid(kept.density, kept.position)
    for name in ("S", "M", "density"):
        kept[name] *= scale
    return kept


def judge(narrow: float, wide: float, error: float) -> str:
    """Judge the two starts' deviations and their mean's standard error, all in tolerances."""
    margin = 1 + SIGNIFICANT * error
    if min(narrow, wide) > margin or max(narrow, wide) < -margin:
        return DIFFERS
    forgotten = abs(narrow - wide) <= 1
    if forgotten and abs(narrow + wide) / 2 <= 1 and SIGNIFICANT * error <= 1:
        return AGREES
    return UNSETTLED

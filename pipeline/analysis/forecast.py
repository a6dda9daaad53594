"""March a user's bands across a field, perhaps with some parameters changed first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locust_model.language.formulas import Formula
from locust_model.model import Model
from locust_model.parameters import Floats, Table
from locust_model.wave import OK
from pipeline.values.wording import HOUR, marching_days, number, span

#: The interval of a fit's forecast holds 90% of its draws.
LEVELS = (0.05, 0.5, 0.95)


def forecast(table: Table, model: Model, changes: Mapping[str, Formula]) -> dict[str, Any]:
    """Return each changed parameter, and the observables and `status` at the field's far end."""
    physical: dict[str, Floats] = model.laws.read(table)[0] if changes else {}
    changed = {name: formula(physical) for name, formula in changes.items()}
    return changed | model.observe(physical | changed if changes else table)


def about_one(band: Mapping[Any, Any]) -> str:
    """Say when one band arrives, and what it eats."""
    time = band["arrival_time"]
    return (
        f"The band arrives after {_hours(time)} hours of marching, which is "
        f"{marching_days(time)}. It eats {number(band['food_eaten'] / 1000)} kg for each metre of "
        f"its front, and its peak density is then {number(band['peak'])}/m²."
    )


def about_draws(draws: pd.DataFrame) -> str:
    """Say the same of a fit's draws, with intervals."""
    marched = draws[draws["status"] == OK]
    if marched.empty:
        return f"No draw could be marched: {draws['status'].iloc[0]}."
    early, time, late = marched["arrival_time"].quantile(LEVELS)
    eaten, peak = marched["food_eaten"].quantile(LEVELS) / 1000, marched["peak"].quantile(LEVELS)
    text = (
        f"The band arrives after {_hours(time)} hours of marching ({_hours(early)} to "
        f"{_hours(late)}), which is {marching_days(early, late)}. It eats "
        f"{_with_interval(eaten, ' kg')} for each metre of its front, and its peak density is then "
        f"{_with_interval(peak, '/m²')}."
    )
    if lost := len(draws) - len(marched):
        cause = draws["status"][draws["status"] != OK].iloc[0]
        text += f" Caution: this leaves out {lost} of {len(draws)} draws, in which {cause}."
    return text


def _hours(seconds: float) -> str:
    return number(float(f"{seconds / HOUR:.2g}"))


def _with_interval(levels: pd.Series, unit: str) -> str:
    low, median, high = np.asarray(levels)
    return f"{number(median)}{unit} ({span(low, high)})"

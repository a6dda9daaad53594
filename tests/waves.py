"""Rows to try the solver on, and the limits that it must keep."""

from pathlib import Path

import numpy as np
import pandas as pd

from locust_model.parameters import to_physical
from locust_model.quantities import PHYSICAL_FORM
from tests.plain_solver import solve_plainly

REFERENCE = pd.read_csv(Path(__file__).parent / "data" / "waves.csv")

BOX = {
    "N": (5000, 30000),
    "R_plus": (120, 250),
    "v": (0.003, 0.1),
    "beta": (0.01, 1),
    "eta_over_alpha": (0.08, 0.8),
    "theta_over_beta": (1.25, 12.5),
    "log10_Delta": (-3, 0),
    "gamma": (0.0004, 0.08),
    "delta": (0.0004, 0.08),
    "log10_lambda": (-10, -4),
}

LIMITS = {
    "c": 1e-9,
    "log_depletion": 1e-9,
    "peak": 1e-6,
    "W_sigma": 1e-6,
    "skewness": 1e-6,
    "W": 1e-5,
}


def box_rows(count, seed, at_bounds=0.0):
    """Rows in physical form. Each input is at one of its bounds with the given probability."""
    rng = np.random.default_rng(seed)
    unit = rng.random((len(BOX), count))
    unit = np.where(rng.random(unit.shape) < at_bounds, unit.round(), unit)
    ratios = {
        name: low + (high - low) * u
        for (name, (low, high)), u in zip(BOX.items(), unit, strict=True)
    }
    return pd.DataFrame(to_physical(ratios))


def limit_rows(count, seed):
    """Rows outside the box: far wider ranges, with a rate that is 0 or constant in most."""
    rng = np.random.default_rng(seed)
    rows = box_rows(count, seed, at_bounds=0.2)
    for name, decades in {"N": 2, "v": 1, "lam": 1, "R_plus": 0.7}.items():
        rows[name] *= 10 ** rng.uniform(-decades, decades, count)
    case = np.arange(count) % 5
    rows.loc[case == 1, "eta"] = 0.0
    rows.loc[case == 2, "beta"] = 0.0
    rows.loc[case == 3, "eta"] = rows.alpha
    rows.loc[case == 4, "theta"] = rows.beta
    return rows


def solve_all_plainly(rows):
    return pd.DataFrame(
        [solve_plainly(**row) for row in rows[list(PHYSICAL_FORM)].to_dict("records")]
    )


def worst_errors(solved, truth):
    """The greatest error of each observable, in the measure of `LIMITS`. NaN if any is NaN."""
    scale = {"skewness": 1.0, "W": np.maximum(truth["W"], truth["W_sigma"])}
    return {
        name: np.max(np.asarray(np.abs(solved[name] - truth[name]) / scale.get(name, truth[name])))
        for name in LIMITS
    }


def past_limits(solved, truth):
    return {
        name: error
        for name, error in worst_errors(solved, truth).items()
        if not error <= LIMITS[name]
    }

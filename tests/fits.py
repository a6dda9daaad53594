"""The reference bands, and how far draws are from their quantiles."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.fitting.measurement import Measurement

REFERENCE = pd.read_csv(Path(__file__).parent / "data/fit.csv")
ONE = [
    Measurement("c", 0.0033, 0.0033, 0.00033),
    Measurement("peak", 2000, 2000, 300),
    Measurement("W", 40, 40, 6),
    Measurement("v", 0.04, 0.06),
]
TWO = [
    Measurement("c", 0.0005, 0.009),
    Measurement("peak", 600, 1200),
    Measurement("W", 50, 200),
    Measurement("N", 9300, 15_000),
]


def worst_error(band, draws):
    """Return the greatest error, in probability, at the reference's quantiles."""
    return max(
        abs(np.mean(draws[row["quantity"]] <= row[name]) - level)
        for row in REFERENCE[REFERENCE["band"] == band].to_dict("records")
        for name, level in {"p05": 0.05, "p50": 0.5, "p95": 0.95}.items()
    )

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


#: The band of `marched_fit.csv`, with its prior and its field.
SEEN = {"c": "0.002 ± 0.0003", "peak": "2500 ± 400", "W_sigma": "6 ± 1"}
NARROW = {"inputs": {"v": [0.03, 0.06], "log10_Delta": [-1.8, -0.8], "log10_lambda": [-7, -4]}}
FIELD = [(60, "R_plus")]
MARCHED = pd.read_csv(Path(__file__).parent / "data/marched_fit.csv")


def marched_errors(kind, fit):
    """Return the worst error in probability, and that of the evidence, against that table."""
    rows = MARCHED[MARCHED["model"] == kind]
    worst = max(
        abs(np.mean(fit.draws[row["quantity"]] <= row[f"p{level:02}"]) - level / 100)
        for row in rows.to_dict("records")
        for level in (5, 25, 50, 75, 95)
        if not 1.999 < row[f"p{level:02}"] <= 2  # the table has too few digits for a skewness there
    )
    return worst, fit.bands["log_evidence"][0] - rows["log_evidence"].iloc[0]

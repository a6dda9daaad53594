"""Which way an input moves an output."""

from typing import Any

import numpy as np
import pandas as pd

from locust_model.parameters import Floats

QUANTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
#: A bin with fewer rows has no quantiles.
ENOUGH_ROWS = 20
#: A curve goes one way if its medians' weighted rank correlation with the input passes this.
STEADY = 0.8


def binned(x: Floats, outputs: Floats, edges: Floats) -> dict[str, Floats]:
    """Return the rows in each bin of x, and each output's `QUANTILES` there (bins by outputs)."""
    bins = np.searchsorted(edges[1:-1], x, side="right")
    rows = np.bincount(bins, minlength=len(edges) - 1)
    levels = np.full((len(QUANTILES), len(rows), outputs.shape[1]), np.nan)
    for index in np.flatnonzero(rows >= ENOUGH_ROWS):
        levels[:, index] = np.quantile(
            outputs[bins == index], list(QUANTILES.values()), axis=0, method="inverted_cdf"
        )
    counts: Any = np.broadcast_to(rows[:, None], levels.shape[1:])
    return dict(zip(QUANTILES, levels, strict=True)) | {"rows": counts}


def direction(medians: pd.Series, rows: pd.Series) -> int:
    """Return 1 if the medians of successive bins rise steadily, −1 if they fall, or else 0."""
    known = medians.notna()
    if medians[known].nunique() < 3:
        return 0
    covariance = np.cov(np.arange(known.sum()), medians[known].rank(), aweights=rows[known])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    return int(np.sign(correlation)) if abs(correlation) > STEADY else 0

"""How an output is distributed along the range of an input."""

from typing import Any

import numpy as np

from locust_model.parameters import Floats

QUANTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
#: A bin with fewer rows has no quantiles.
ENOUGH_ROWS = 20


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

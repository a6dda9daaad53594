"""PAWN, as `SALib.analyze.pawn` has it, without the p-values that take most of its time."""

import numpy as np

from locust_model.parameters import Floats

SLICES = 10


def pawn(inputs: Floats, y: Floats) -> Floats:
    """Return each input's (column's) median Kolmogorov-Smirnov distance over its slices.

    The distance is between the distribution of `y` within a slice, and that of all of it.
    """
    order = np.argsort(y)
    ends = np.flatnonzero(np.append(np.diff(y[order]), 1))  # of each run of equal values
    medians = []
    for x in inputs[order].T:
        edges = np.quantile(x, np.arange(SLICES + 1) * (1 / SLICES))[:, None]
        below = np.cumsum((edges[:-1] <= x) & (x < edges[1:]), axis=1)[:, ends]
        below = below[below[:, -1] > 0]
        medians.append(np.median(np.abs(below / below[:, -1:] - (ends + 1) / len(y)).max(axis=1)))
    return np.array(medians)

"""The first-order index Var(E[Y | X])/Var(Y), from any sample of X and Y.

It is the share of Y's variance that knowing X would remove. Unlike Saltelli's design, it needs no
independent inputs, and X may be any quantity. E[Y | X] is fitted as a broken line in the normal
scores of X, so no monotone transform of X changes the result.
"""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from locust_model.parameters import Floats
from pipeline.sensitivity.limits import Z_95


def first_order(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the index of x for each column of y, and half its 95% confidence interval.

    The index is the fit's adjusted R², so it is unbiased where x tells nothing, and can then be a
    little below 0. Its error is by the delta method. A constant column has NaN for both.
    """
    count, basis = len(x), _broken_lines(x)
    deviations = (y - y.mean(axis=0)) / np.where(np.ptp(y, axis=0) > 0, y.std(axis=0), np.nan)
    residuals = deviations - basis @ (basis.T @ deviations)
    terms = basis.shape[1]
    squares = residuals**2 * (count - 1) / (count - terms)
    left = squares.mean(axis=0)
    influence = squares - left * deviations**2
    return 1 - left, Z_95 * influence.std(axis=0) / math.sqrt(count)


def _broken_lines(x: Floats) -> Floats:
    """Return an orthonormal basis, by columns, of lines with √n pieces of equally many points."""
    scores = ndtri(rankdata(x) / (len(x) + 1))
    knots = np.unique(np.quantile(scores, np.linspace(0, 1, math.isqrt(len(x)) + 1)))
    hats = np.column_stack([np.interp(scores, knots, row) for row in np.eye(len(knots))])
    basis, sizes, _ = np.linalg.svd(hats, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-9 * sizes[0]])

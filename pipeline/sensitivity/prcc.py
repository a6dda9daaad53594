"""Partial rank correlation coefficients (PRCC), and whether a response is monotone.

The PRCC of an input is the correlation of its ranks with the output's, once both are freed of their
linear dependence on the other inputs' ranks. With P the inverse of the covariance matrix of all the
ranks, it is −P_xy / √(P_xx P_yy). See Marino et al. (2008), J. Theor. Biol.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from locust_model.parameters import Floats

#: The interval is that of a jackknife, which leaves out each of this many groups of rows in turn.
GROUPS = 20
#: A response is followed through this many bins of its input, each with the same number of rows.
BINS = 10
#: It isn't monotone if it both rises and falls by this many standard errors, and by this share of
#: its whole swing. The second passes over turns that are real, but too slight to mislead.
SIGNIFICANT, TELLING = 4.0, 0.1


class Correlations(NamedTuple):
    """One value for each input."""

    prcc: Floats
    prcc_conf: Floats
    """Half the 95% confidence interval."""
    monotone: NDArray[np.bool_]


def prcc(inputs: Floats, y: Floats) -> Correlations:
    """Return the PRCC of each input (column) with `y`, from independent rows.

    They are NaN if there are too few rows, or if the output has a single value.
    """
    rows, count = inputs.shape
    if rows < 2 * max(GROUPS, count + 2) or not np.ptp(y):
        return Correlations(np.full(count, np.nan), np.full(count, np.nan), np.ones(count, bool))
    levels = np.array([np.unique(x, return_inverse=True)[1] for x in (*inputs.T, y)])
    group = np.random.default_rng(0).permutation(rows) % GROUPS
    others = np.array([_partial(_ranks(levels[:, group != each])) for each in range(GROUPS)])
    error = np.sqrt((GROUPS - 1) * others.var(axis=0))
    ranks = _ranks(levels)
    return Correlations(
        _partial(ranks), special.stdtrit(GROUPS - 1, 0.975) * error, _monotone(ranks)
    )


def _ranks(levels: NDArray[Any]) -> Floats:
    """Return centred ranks, from each variable's (row's) places among its distinct values."""
    ranks = np.empty(levels.shape)
    for level, rank in zip(levels, ranks, strict=True):
        counts = np.bincount(level)
        rank[:] = ((np.cumsum(counts) - counts / 2) / len(level) - 0.5)[level]
    return ranks


def _residuals(ranks: Floats) -> tuple[Floats, Floats]:
    """Return the slope of the output's ranks on each input's, and what that fit leaves."""
    x, y = ranks[:-1], ranks[-1]
    slopes = np.linalg.solve(x @ x.T, x @ y)
    return slopes, y - slopes @ x


def _partial(ranks: Floats) -> Floats:
    """Return the partial correlations by the regression, which holds even for a perfect fit."""
    slopes, left = _residuals(ranks)
    own = slopes / np.sqrt(np.linalg.inv(ranks[:-1] @ ranks[:-1].T).diagonal())
    unexplained = max(left @ left, np.finfo(float).eps)
    return np.asarray(own / np.sqrt(own**2 + unexplained))


def _monotone(ranks: Floats) -> NDArray[np.bool_]:
    """Follow the output's mean rank along each input, with the others' trends taken out."""
    slopes, left = _residuals(ranks)
    error = left.std() * np.sqrt(2 * BINS / len(left))  # of the difference between two bins
    found = []
    for x, slope in zip(ranks, slopes, strict=False):
        bins = np.minimum(BINS * (x + 0.5), BINS - 1).astype(int)
        means = np.bincount(bins, left + slope * x) / np.bincount(bins)
        rise = (means - np.minimum.accumulate(means)).max()
        fall = (np.maximum.accumulate(means) - means).max()
        found.append(min(rise, fall) <= max(SIGNIFICANT * error, TELLING * np.ptp(means), 1e-9))
    return np.array(found)

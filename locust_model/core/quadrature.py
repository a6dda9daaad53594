"""Tabulated Gauss-Legendre rules on one panel, 0 < σ < 1.

Each matrix acts from the right on a function's values at the nodes.
"""

import numpy as np
from numpy.polynomial import laguerre, legendre

from locust_model.parameters import Floats

ORDER = 16

_roots, _weights = legendre.leggauss(ORDER)
NODES = (1 + _roots) / 2
WEIGHTS = _weights / 2

# Column j holds the Legendre series, in τ = 2σ − 1, of node j's Lagrange polynomial.
_LAGRANGE = (np.arange(ORDER) + 0.5)[:, None] * legendre.legvander(_roots, ORDER - 1).T * _weights
_INTEGRALS = legendre.legint(_LAGRANGE, lbnd=-1, scl=0.5)
_LAGUERRE = laguerre.laggauss(160)


def _powers(series: Floats) -> Floats:
    return np.array([legendre.leg2poly(column) for column in series.T])


def _log_weights(power: int) -> Floats:
    # With σ = exp(−t), node j's polynomial times σ is smooth in t and decays fast.
    t, weights = _LAGUERRE
    rate = 4.0  # crowds the points towards t = 0, where the polynomial oscillates
    weights = weights * np.exp(t * (1 - 1 / rate)) / rate
    t = t / rate
    values = legendre.legval(2 * np.exp(-t) - 1, _LAGRANGE)
    return np.asarray((values * weights * (-t) ** power).sum(axis=1))


#: To the integral from 0 to each node, and then to 1.
RUNNING_INTEGRAL = np.ascontiguousarray(legendre.legval([*_roots, 1.0], _INTEGRALS))
#: To the coefficients, in rising powers of τ, of the interpolant and of its integral from 0.
TO_POLYNOMIAL = np.pad(_powers(_LAGRANGE), ((0, 0), (0, 1)))
TO_INTEGRAL_POLYNOMIAL = _powers(_INTEGRALS)
#: Row k gives ∫ f(σ) lnᵏ(σ) dσ for a smooth f.
LOG_WEIGHTS = np.array([_log_weights(power) for power in range(4)])

#: Where a user's law is also evaluated, to see whether the nodes have resolved it.
PROBES = np.array([0.0, 1.0, 0.3, 0.5])
#: To the interpolant at the probes, and to its highest Legendre coefficients.
TO_PROBES = np.ascontiguousarray(legendre.legval(2 * PROBES - 1, _LAGRANGE))
TO_HIGHEST = np.ascontiguousarray(_LAGRANGE[-len(PROBES) :].T)

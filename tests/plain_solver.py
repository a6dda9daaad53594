"""The travelling wave in plain SciPy: the compiled solver's independent check and baseline.

It shares no method with it: roots by Brent, integrals by QUADPACK, and the profile by
integrating the ODE in space, outwards from the peak.
"""

from math import exp, expm1, log, sqrt

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

MARCHING_DENSITY = 20.0
BARE = 60.0  # beyond this u = ln(R⁺/R) the rates are constant
TAIL = 40.0  # follow the density down to exp(-TAIL) of its peak


def integral(f, end):
    """∫ f du from 0 to `end`."""
    near = min(end, BARE)
    tolerance = 1e-15 * min(near, 1) * max(abs(f(0)), abs(f(near)))
    value = quad(f, 0, near, epsabs=tolerance, epsrel=1e-13, limit=200, full_output=True)[0]
    return value + (end - near) * f(BARE)


def root(f, low, high):
    return brentq(f, low, high, xtol=1e-15 * (high - low) / 100, rtol=1e-15)


def solve_plainly(N, R_plus, v, alpha, beta, eta, theta, gamma, delta, lam):
    def k_sm(u):
        return eta + (alpha - eta) * exp(-gamma * R_plus * exp(-u))

    def k_ms(u):
        return beta - (theta - beta) * expm1(-delta * R_plus * exp(-u))

    def excess_mass(log_L):
        L = exp(log_L)
        return log(L * integral(k_sm, L) / integral(k_ms, L) / (N * lam / v))

    L = exp(root(excess_mass, -40, 30))
    s = N * lam / (v * L)
    c = v * s / (1 + s)

    def imbalance(at_peak, past_peak):
        """k_sm - s k_ms, which is 0 at the peak, as a difference that doesn't cancel."""
        R = R_plus * exp(-at_peak)
        eaten = -R * expm1(-past_peak)
        starting = (alpha - eta) * exp(-gamma * R) * expm1(gamma * eaten)
        return starting + s * (theta - beta) * exp(-delta * R) * expm1(delta * eaten)

    # The density is 0 at both ends, so the imbalance has mean 0.
    top = root(lambda top: integral(lambda u: imbalance(top, u - top), L), 0, min(L, BARE))
    peak = -(1 + s) / lam * integral(lambda u: imbalance(top, u - top), top)
    length = N / peak

    def ode(y, state):
        """y is the distance behind the peak in `length`s, and q the mass from the peak."""
        log_density, q = state[:2]
        q = min(max(q, -top / L), 1)  # trial steps may overshoot
        density = exp(min(log_density, 0))
        slope = -length / c * imbalance(top, L * q)
        return slope, density, density * y, density * y**2, density * y**3

    def marching(y, state):
        return state[0] - log(MARCHING_DENSITY / peak)

    def faded(y, state):
        return state[0] + TAIL

    faded.terminal = True
    moments, width = np.zeros(4), 0.0
    for side in (-1, 1):
        flank = solve_ivp(
            ode,
            (0, side * 1e3),
            np.zeros(5),
            method="DOP853",
            events=(marching, faded),
            rtol=1e-11,
            atol=[1e-12, 1e-13 * top / L, 1e-12, 1e-12, 1e-12],
        )
        moments += side * flank.y[1:, -1]
        width += side * flank.t_events[0].sum()

    mean, second, third = moments[1:] / moments[0]
    variance = second - mean**2
    return {
        "c": c,
        "log_depletion": L,
        "peak": peak,
        "W": length * width,
        "W_sigma": length * sqrt(variance),
        "skewness": (third - 3 * mean * variance - mean**3) / variance**1.5,
    }

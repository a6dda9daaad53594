"""The wave of any laws by SciPy's Runge-Kutta and Brent: the adaptive solver's independent check.

It follows the food against grazing time w for the speed, and then the density in space, outwards
from the peak.
"""

from math import exp, log, sqrt

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.plain_solver import MARCHING_DENSITY

#: Less than this share of the food is taken for none.
GONE = 1e-18
TAIL = 30.0


def follow(ode, span, state, food, atol, stop):
    """Integrate up to the event `stop[0]`. The first variable, R, stays 0 once it is gone."""

    def gone(_, y):
        return y[0] - GONE * food

    gone.terminal = stop[0].terminal = True
    options = {"method": "DOP853", "rtol": 1e-11, "dense_output": True}
    atol = [GONE * food / 100, *atol]
    first = solve_ivp(ode, span, state, events=[*stop, gone], atol=atol, **options)
    if not first.t_events[-1].size:
        return [first]

    def bare(t, y):
        return [0.0, *ode(t, [0.0, *y[1:]])[1:]]

    state = [0.0, *first.y[1:, -1]]
    return [
        first,
        solve_ivp(bare, (first.t[-1], span[1]), state, events=stop, atol=atol, **options),
    ]


def solve_laws_plainly(start, stop, intake, N, R_plus, v):
    scale = R_plus / intake(R_plus)

    def grazing(_, y):
        R = abs(y[0])
        return -scale * intake(R), start(R), stop(R)

    def whole(w, y):
        return scale * w * y[1] - N / v * y[2] if w else -1.0

    pieces = follow(grazing, (0, 1e9), [R_plus, 0, 0], R_plus, [1e-17] * 2, [whole])
    end, R_minus = pieces[-1].t[-1], pieces[-1].y[0, -1]

    def at(w):
        return pieces[-1 if w > pieces[0].t[-1] else 0].sol(w)

    s = N / (v * scale * end)
    c = v * s / (1 + s)
    top = brentq(lambda w: s * stop(abs(at(w)[0])) - start(abs(at(w)[0])), 0, end, xtol=1e-15)
    peak = (1 + s) * scale * (s * at(top)[2] - at(top)[1])
    length = N / peak

    def flank(y, state):
        R, density = min(abs(state[0]), R_plus), exp(min(state[1], 0))
        eaten = intake(R) * peak * density / (1 + s) / c
        slope = (s * stop(R) - start(R)) / c
        return -length * eaten, length * slope, *(density * y**k for k in range(4))

    def faded(_, state):
        return state[1] + TAIL

    def marching(_, state):
        return state[1] - log(MARCHING_DENSITY / peak)

    moments, width = np.zeros(4), 0.0
    for side in (-1, 1):
        state = [at(top)[0], *np.zeros(5)]
        parts = follow(flank, (0, side * 1e4), state, R_plus, [1e-12] * 5, [faded, marching])
        moments += side * parts[-1].y[2:, -1]
        width += side * sum(x.t_events[1].sum() for x in parts)
    mean, second, third = moments[1:] / moments[0]
    variance = second - mean**2
    return {
        "c": c,
        "R_minus": R_minus,
        "peak": peak,
        "W": length * width,
        "W_sigma": length * sqrt(variance),
        "skewness": (third - 3 * mean * variance - mean**3) / variance**1.5,
    }

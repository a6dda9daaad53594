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


def follow(ode, span, state, food, atol, stop, marks=()):
    """Integrate up to the event `stop[0]`. The first variable, R, stays 0 once it is gone.

    Runge-Kutta would step over a narrow feature too. So it starts afresh at each food in `marks`,
    and until then it sees no food beyond the next of them.
    """

    def reaching(level):
        def event(_, y):
            return y[0] - level

        event.terminal = True
        return event

    def between_marks(R):
        low = max((x * (1 + 1e-14) for x in marks if x < R), default=-np.inf)
        high = min((x * (1 - 1e-14) for x in marks if x > R), default=np.inf)
        return lambda t, y: ode(t, [min(max(y[0], low), high), *y[1:]])

    def bare(t, y):
        return [0.0, *ode(t, [0.0, *y[1:]])[1:]]

    stop[0].terminal = True
    options = {"method": "DOP853", "rtol": 1e-11, "dense_output": True}
    options["atol"] = [GONE * food / 100, *atol]
    levels, pieces, begin = [GONE * food, *marks], [], span[0]
    while True:
        events = [*stop, *map(reaching, levels)]
        slopes = between_marks(state[0]) if state[0] else bare
        pieces.append(last := solve_ivp(slopes, (begin, span[1]), state, events=events, **options))
        reached = [x for x, at in zip(levels, last.t_events[len(stop) :], strict=True) if at.size]
        if not reached:
            return pieces
        levels.remove(level := reached[0])
        beyond = level * (1 + 1e-14 * np.sign(level - state[0])) * (level != GONE * food)
        begin, state = last.t[-1], [beyond, *last.y[1:, -1]]


def solve_laws_plainly(start, stop, intake, N, R_plus, v, marks=()):
    scale = R_plus / intake(R_plus)

    def grazing(_, y):
        R = abs(y[0])
        return -scale * intake(R), start(R), stop(R)

    def whole(w, y):
        return scale * w * y[1] - N / v * y[2] if w else -1.0

    pieces = follow(grazing, (0, 1e9), [R_plus, 0, 0], R_plus, [1e-17] * 2, [whole], marks)
    end, R_minus = pieces[-1].t[-1], pieces[-1].y[0, -1]

    def at(w):
        return next(x for x in pieces if w <= x.t[-1]).sol(w)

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
        parts = follow(flank, (0, side * 1e4), state, R_plus, [1e-12] * 5, [faded, marching], marks)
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

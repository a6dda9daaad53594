"""The scales that decide how a wave must be simulated, and at what cost."""

from typing import NamedTuple

import numpy as np

from locust_model.parameters import Columns, Floats


class Scales(NamedTuple):
    """One value for each wave."""

    fastest_rate: Floats
    """The greatest switching rate (1/s) in the band."""
    crossing_time: Floats
    """Wσ/c: how long (s) the band takes to move by its own width."""
    mixing_time: Floats
    """Wσ²/D: how long (s) one locust's random walk takes to cross the band."""
    front_length: Floats
    """The decay length (m) of the density ahead of the peak."""
    stops_per_length: Floats
    """How many stops the whole band makes on each metre of ground."""
    candidate_rate: Floats
    """How many possible switches the agent-based model examines in a simulated second."""

    @property
    def settling_time(self) -> Floats:
        """The time (s) over which a band forgets its starting shape."""
        return np.maximum(self.crossing_time, self.mixing_time)


def wave_scales(wave: Columns) -> Scales:
    """Return the scales of waves, given their physical form, c, log_depletion and W_sigma.

    The middle locust stands on food R⁺ exp(−L/2). With its stopping rate k and
    s = c/(v − c), the telegrapher's equation gives it a diffusivity D = s v²/((1 + s)³ k).
    """
    N, v, c, W_sigma = wave["N"], wave["v"], wave["c"], wave["W_sigma"]
    alpha, beta, eta, theta = wave["alpha"], wave["beta"], wave["eta"], wave["theta"]
    middle = wave["R_plus"] * np.exp(-wave["log_depletion"] / 2)
    k_ms, k_ms_ahead = (
        beta - (theta - beta) * np.expm1(-wave["delta"] * R) for R in (middle, wave["R_plus"])
    )
    k_sm_ahead = eta + (alpha - eta) * np.exp(-wave["gamma"] * wave["R_plus"])
    s = c / (v - c)
    with np.errstate(divide="ignore"):
        front_length = 1 / np.abs(k_ms_ahead / (v - c) - k_sm_ahead / c)
    return Scales(
        fastest_rate=np.maximum(alpha, k_ms_ahead),
        crossing_time=W_sigma / c,
        mixing_time=W_sigma**2 * (1 + s) ** 3 * k_ms / (s * v**2),
        front_length=front_length,
        stops_per_length=N * k_ms / v,
        candidate_rate=N * (alpha + s * k_ms_ahead) / (1 + s),
    )

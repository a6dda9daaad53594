"""The locust hopper-band model of Bernoff et al. (2020)."""

from locust_model.parameters import Parameters
from locust_model.wave import Wave, solve_wave, solve_waves

__all__ = ["Parameters", "Wave", "solve_wave", "solve_waves"]

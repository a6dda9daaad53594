"""The locust hopper-band model of Bernoff et al. (2020), doi:10.1371/journal.pcbi.1007820."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from locust_model.source import remember

if TYPE_CHECKING:
    from locust_model.march import March, solve_march, solve_marches, solve_tracks
    from locust_model.model import Model
    from locust_model.parameters import Parameters
    from locust_model.simulation.agents import simulate_agents
    from locust_model.simulation.pde import simulate_pde
    from locust_model.simulation.run import Run
    from locust_model.wave import Wave, solve_wave, solve_waves

__all__ = [
    "March",
    "Model",
    "Parameters",
    "Run",
    "Wave",
    "simulate_agents",
    "simulate_pde",
    "solve_march",
    "solve_marches",
    "solve_tracks",
    "solve_wave",
    "solve_waves",
]

remember(Path(__file__).parent)

_MODULES = (
    *("parameters", "model", "wave", "march"),
    *("simulation.run", "simulation.agents", "simulation.pde"),
)


def __getattr__(name: str) -> object:
    # Imported on first use: code that needs only names and units shouldn't wait for Numba.
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

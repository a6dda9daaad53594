"""The Sobol study of the hopper-band model, and the `hopperband` command."""

from pathlib import Path

from locust_model.source import remember
from pipeline._moved import keep_released_paths

remember(Path(__file__).parent)
keep_released_paths()

"""The tables that figures draw from."""

from functools import cached_property

import numpy as np
import pandas as pd

from locust_model.parameters import EXAMPLE_RATIOS
from pipeline.config.design import Design
from pipeline.config.study import Figures
from pipeline.store.freshness import Freshness
from pipeline.store.results import Results

#: A cloud is a random twentieth of the design's first rows, which already fill the box evenly.
CLOUD_THINNING = 20
CLOUD_COLUMNS = (
    "log10_lambda",
    "log10_Delta",
    "R_minus_over_R_plus",
    "c_over_v",
    "peak",
    "skewness",
)


class Source:
    """A results folder, as the figures see it."""

    def __init__(self, results: Results, settings: Figures) -> None:
        self.results, self.settings = results, settings

    @cached_property
    def design(self) -> Design:
        """The stored design."""
        return self.results.read_design()

    @cached_property
    def example(self) -> dict[str, float]:
        """The inputs and observables of the paper's example."""
        return dict(EXAMPLE_RATIOS | self.results.waves().example)

    @cached_property
    def cloud(self) -> pd.DataFrame:
        """A seeded subsample of the rows, in random order so that no part is drawn on top."""
        rng, points = np.random.default_rng(self.settings.seed), self.settings.points
        pool = min(self.design.rows, CLOUD_THINNING * points)
        rows = np.sort(rng.choice(pool, min(pool, points), replace=False))
        frame = pd.DataFrame(self.results.waves().take(rows, CLOUD_COLUMNS))
        return frame.sample(frac=1, random_state=rng)

    def has(self, table: str) -> bool:
        """Return whether a table is there, and belongs with the others."""
        return Freshness(self.results).is_usable(f"{table}.parquet")

    def chosen(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of the outputs to draw."""
        return table

    def simulation(self, table: str) -> pd.DataFrame:
        """Return a table of `simulate`."""
        return self.results.read(f"simulations/{table}")

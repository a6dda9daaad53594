"""The subsample of a study's rows that the point clouds show."""

import numpy as np
import pandas as pd

from pipeline.config.study import Figures
from pipeline.store.waves import Waves

#: A cloud is a random twentieth of the design's first rows, which already fill the box evenly.
THINNING = 20
OBSERVABLES = ("R_minus_over_R_plus", "c_over_v", "peak", "skewness")


def subsample(waves: Waves, settings: Figures) -> pd.DataFrame:
    """Return seeded rows in random order, so that no part is drawn on top."""
    rng = np.random.default_rng(settings.seed)
    pool = min(waves.design.rows, THINNING * settings.points)
    rows = np.sort(rng.choice(pool, min(pool, settings.points), replace=False))
    columns = (*waves.design.model.key_inputs, *OBSERVABLES)
    frame = pd.DataFrame(waves.take(rows, columns), dtype="float32")
    return frame.sample(frac=1, random_state=rng, ignore_index=True)

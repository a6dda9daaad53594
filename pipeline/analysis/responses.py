"""Elasticities in a study's biological rows."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from locust_model.model import Model
from locust_model.parameters import Floats
from pipeline.config.design import Design
from pipeline.config.formulas import Extended
from pipeline.sensitivity.effects import QUANTILES
from pipeline.sensitivity.elasticity import STEP, elasticities

#: For settled waves: the most rows in all, and in one task.
ROWS, TASK_ROWS = 2**13, 2**13
#: Marches cost more, and their adaptive steps make them slightly rough, so the step is longer.
MARCHED_ROWS, MARCHED_TASK_ROWS, MARCHED_STEP = 256, 16, 0.05


def batches(points: pd.DataFrame, model: Model) -> list[pd.DataFrame]:
    """Cut the first rows into tasks. There is one even if there is no row."""
    most, size = (MARCHED_ROWS, MARCHED_TASK_ROWS) if model.field else (ROWS, TASK_ROWS)
    return [points[start : start + size] for start in range(0, min(len(points), most) or 1, size)]


def at_points(
    design: Design, points: pd.DataFrame, names: Sequence[str], formulas: Mapping[str, str]
) -> dict[str, Floats]:
    """Return each input's elasticities (rows by outputs). This runs on a worker."""

    def model(varied: Mapping[str, Floats]) -> Floats:
        bands = Extended(design.model.solve({**design.inputs, **varied}), formulas)
        return np.column_stack([bands[name] for name in names])

    step = MARCHED_STEP if design.model.field else STEP
    return elasticities(model, {name: points[name].to_numpy() for name in design.varied}, step)


def summarise(found: Sequence[dict[str, Floats]], names: Sequence[str]) -> pd.DataFrame:
    """Return the quantiles of each elasticity over the rows of all the tasks."""
    records = []
    for at, name in enumerate(names):
        for parameter in found[0]:
            each = pd.Series(np.concatenate([batch[parameter][:, at] for batch in found]))
            records.append(
                {"output": name, "parameter": parameter}
                | {key: each.quantile(level) for key, level in QUANTILES.items()}
                | {"defined_share": each.notna().mean()}
            )
    return pd.DataFrame(records)

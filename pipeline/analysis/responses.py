"""Elasticities in a study's biological rows."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from locust_model.model import Model
from locust_model.parameters import Floats
from pipeline.config.design import Design
from pipeline.config.formulas import WithFormulas
from pipeline.sensitivity.effects import QUANTILES
from pipeline.sensitivity.elasticity import elasticities

#: The most rows in all and in one task: where rows are cheap, and where they are costly.
CHEAP, COSTLY = (2**13, 2**13), (256, 16)


def batches(points: pd.DataFrame, model: Model) -> list[pd.DataFrame]:
    """Cut the first rows into tasks. There is one even if there is no row."""
    most, size = COSTLY if model.observation.is_costly else CHEAP
    return [points[start : start + size] for start in range(0, min(len(points), most) or 1, size)]


def at_points(
    design: Design, points: pd.DataFrame, names: Sequence[str], formulas: Mapping[str, str]
) -> dict[str, Floats]:
    """Return each input's elasticities (rows by outputs). This runs on a worker."""

    def model(varied: Mapping[str, Floats]) -> Floats:
        bands = WithFormulas(
            design.model.solve({**design.inputs, **varied}), formulas, design.model
        )
        return np.column_stack([bands[name] for name in names])

    step = design.model.observation.step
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

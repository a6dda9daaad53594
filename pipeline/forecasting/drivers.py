"""Which unknown drives a forecast, and how far measuring it would narrow that."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeline.fitting.planning import as_measured
from pipeline.sensitivity.given_data import first_order

OUTPUTS = ["arrival_time", "food_eaten"]
COLUMNS = {"output": str, "quantity": str, "S1": float, "S1_conf": float, "narrowing": float}
#: Each draw is measured in the imagination this many times.
REPEATS = 8
#: With fewer draws, the intervals of the indices don't hold.
LEAST_DRAWS = 100


def drivers(now: pd.DataFrame, later: pd.DataFrame, quantities: Iterable[str]) -> pd.DataFrame:
    """Return how the `OUTPUTS` of some draws `later` depend on each quantity as it is `now`.

    `narrowing` is 1 − √(E Var(output | result)/Var(output)) for the result of a further
    measurement, which is the same index with that result in place of the quantity.
    """
    rng, outputs, records = np.random.default_rng(0), later[OUTPUTS].to_numpy(), []
    for name in quantities if len(now) >= LEAST_DRAWS else ():
        values, errors = as_measured(name, now[name].to_numpy())
        if not (np.isfinite(values).all() and np.ptp(values) > 1e-9 * np.abs(values).max()):
            continue
        results = values + errors * rng.standard_normal((REPEATS, len(values)))
        told = np.mean([first_order(x, outputs)[0] for x in results], axis=0)
        index, conf = first_order(values, outputs)
        narrowing = 1 - np.sqrt(1 - np.clip(np.minimum(told, index), 0, 1))
        records += [
            [x, name, *row] for x, *row in zip(OUTPUTS, index, conf, narrowing, strict=True)
        ]
    table = pd.DataFrame(records, columns=list(COLUMNS)).astype(COLUMNS)
    return table.sort_values(["output", "S1"], ascending=[True, False], ignore_index=True)

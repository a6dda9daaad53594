"""The Sobol indices of having no value, which say what range to narrow."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.analysis.indices import ESTIMATES, Estimator
from pipeline.sensitivity.transforms import NoIndicesError
from pipeline.store.waves import Waves

COLUMNS = {
    **dict.fromkeys(("output", "parameter"), "string"),
    **dict.fromkeys(ESTIMATES, "float64"),
    **{"converged": "bool", "cause": "string", "rows": "int64", "p05": "float64", "p95": "float64"},
}
#: The inputs' percentiles are over at most this many of the rows.
MOST_ROWS = 10_000


def of_rows(
    waves: Waves, name: str, lacks: NDArray[np.bool_], estimator: Estimator
) -> pd.DataFrame:
    """Return the indices of lacking a value, and each input's percentiles in the rows that do."""
    rows = np.flatnonzero(lacks)
    inputs = pd.DataFrame(waves.take(rows[:MOST_ROWS], list(waves.design.varied)))
    table = estimator.of_indicator(name, lacks, NoIndicesError("too few rows to tell", ""))
    table["rows"] = len(rows)
    ends = {"p05": inputs.quantile(0.05), "p95": inputs.quantile(0.95)}
    return table.assign(**{key: table["parameter"].map(x) for key, x in ends.items()})


def gathered(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join outputs' rows. There may be none."""
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return table.reindex(columns=list(COLUMNS)).astype(COLUMNS)

"""The Sobol indices of an output that a user makes up."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from locust_model.formulas import Formula
from pipeline import console
from pipeline.analysis.indices import Estimator, read_values, refuse_failed_rows
from pipeline.api import rows
from pipeline.config.formulas import spelled_out
from pipeline.config.outputs import Output, as_formulas, outputs_of
from pipeline.config.study import Analysis
from pipeline.errors import as_input_error
from pipeline.sensitivity.transforms import NoIndicesError, not_finite, values_of
from pipeline.sensitivity.verdicts import doubts
from pipeline.store.waves import Waves


def sobol(
    waves: Waves,
    asked: str | rows.Function,
    name: str | None,
    columns: Sequence[str] | None,
    formulas: Mapping[str, str],
    settings: Analysis,
) -> pd.DataFrame:
    """Return the judged indices of a formula, an output or a function."""
    name = name or (asked if isinstance(asked, str) else getattr(asked, "__name__", "function"))
    output = outputs_of(formulas).get(asked) if isinstance(asked, str) else None
    tamer = output.tamer if output else "its logarithm or its rank"
    with as_input_error(f"the formula {asked!r:.60}"):
        if output:
            settings.check_caps([output.name])
        elif not callable(asked):
            texts = {**formulas, **as_formulas(formulas, settings.caps)}
            asked = spelled_out(asked, texts) if isinstance(asked, str) else asked
            Formula(asked, [*waves.design.model.columns, *texts])
    refuse_failed_rows(waves)

    estimator = Estimator(waves.design, settings)
    try:
        if callable(asked):
            y = rows.values(waves, asked, columns, formulas)
            if (bad := np.flatnonzero(~np.isfinite(y))).size:
                raise not_finite({"the function gives NaN or infinity": bad.size}, bad[0])
        else:
            y = read_values(waves, output.observable if output else asked, formulas)
        y = values_of(
            output or Output(name, "none"), y.reshape(-1, waves.design.block), settings.caps
        )
    except NoIndicesError as error:
        judged = estimator.without_indices(error)
    else:
        judged = estimator.judge(y, tamer)
    table = estimator.table(name, judged.final, **judged.verdict)
    for doubt in doubts(table).values():
        console.warn(f"{name}: {doubt}")
    return table

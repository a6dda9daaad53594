"""Outputs that a user makes up: their Sobol indices."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from locust_model.language.formulas import Formula
from pipeline import console
from pipeline.analysis.indices import Estimator, read_values, refuse_failed_rows
from pipeline.api import rows
from pipeline.config.formulas import spelled_out
from pipeline.config.outputs import Output, as_formulas, outputs_of
from pipeline.config.study import Analysis
from pipeline.errors import as_input_error
from pipeline.sensitivity.transforms import NoIndicesError, not_finite, values_of
from pipeline.sensitivity.verdicts import doubts, grouped_doubts
from pipeline.stages.analyze import Analyst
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
    output = Output(name, "none") if callable(asked) else resolve(asked, waves, formulas, settings)
    is_named = isinstance(asked, str) and output.name == asked and asked.isidentifier()
    tamer = output.tamer if is_named else "its logarithm or its rank"
    refuse_failed_rows(waves)

    estimator = Estimator(waves.design, settings)
    try:
        if callable(asked):
            y = rows.values(waves, asked, columns, formulas)
            if (bad := np.flatnonzero(~np.isfinite(y))).size:
                raise not_finite({"the function gives NaN or infinity": bad.size}, bad[0])
        else:
            y = read_values(waves, output.observable, formulas)
        y = values_of(output, y.reshape(-1, waves.design.block), settings.caps)
    except NoIndicesError as error:
        judged = estimator.without_indices(error)
    else:
        judged = estimator.judge(y, tamer)
    table = estimator.table(name, judged.final, **judged.verdict)
    for doubt in doubts(table).values():
        console.warn(f"{name}: {doubt}")
    return table


def resolve(asked: str, waves: Waves, formulas: Mapping[str, str], settings: Analysis) -> Output:
    """Return the output that a name stands for. A formula's whole text is its own observable."""
    model = waves.design.model
    with as_input_error(f"the formula {asked!r:.60}"):
        if isinstance(asked, str) and (output := outputs_of(formulas).get(asked)):
            settings.check_caps([output.name])
            return output
        texts = {**formulas, **as_formulas(formulas, settings.caps)}
        whole = spelled_out(asked, texts) if isinstance(asked, str) else asked
        Formula(whole, [*model.columns, *model.scales, *texts])
    return Output(whole, "none")


def analysed(
    waves: Waves, asked: Sequence[str], formulas: Mapping[str, str], settings: Analysis
) -> dict[str, pd.DataFrame]:
    """Return the rows that `analyze` would write for these outputs or formulas, by table."""
    outputs = {name: resolve(name, waves, formulas, settings) for name in asked}
    refuse_failed_rows(waves)
    analyst = Analyst(waves, settings, dict(formulas))
    found = {name: analyst.tables(output) for name, output in outputs.items()}
    tables = {
        table: pd.concat(
            [found[name][table].assign(output=name) for name in found], ignore_index=True
        )
        for table in found[asked[0]]
    }
    if doubted := grouped_doubts(tables["indices"]):
        console.warn("\n".join(doubted))
    return tables

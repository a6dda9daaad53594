"""Outputs that a user makes up: their Sobol indices, and handing them to SALib."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from SALib import ProblemSpec

from locust_model.formulas import Formula
from pipeline import console
from pipeline.analysis.indices import Estimator, read_values, refuse_failed_rows
from pipeline.api import rows
from pipeline.config.design import Distribution
from pipeline.config.formulas import spelled_out
from pipeline.config.outputs import Output, as_formulas, outputs_of
from pipeline.config.study import Analysis
from pipeline.errors import InputError, as_input_error
from pipeline.sensitivity.transforms import NoIndicesError, not_finite, values_of
from pipeline.sensitivity.verdicts import doubts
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
    for name, doubt in doubts(tables["indices"]).items():
        console.warn(f"{name}: {doubt}")
    return tables


def problem_spec(
    waves: Waves,
    asked: Sequence[str],
    formulas: Mapping[str, str],
    settings: Analysis,
    *,
    independent: bool,
) -> ProblemSpec:
    """Return the design and these outputs as SALib's `ProblemSpec`."""
    design, outputs = waves.design, [resolve(x, waves, formulas, settings) for x in asked]
    refuse_failed_rows(waves)
    kept = waves.independent_rows() if independent else slice(None)
    results = []
    for name, output in zip(asked, outputs, strict=True):
        try:
            y = read_values(waves, output.observable, formulas).reshape(-1, design.block)
            results.append(values_of(output, y, settings.caps).ravel()[kept])
        except NoIndicesError as error:
            raise InputError(f"{name}: {error}") from None
    dists, bounds = zip(*map(_in_salibs_terms, design.varied.values()), strict=True)
    problem = {"names": list(design.varied), "bounds": list(bounds), "outputs": list(asked)}
    problem |= {"dists": list(dists)} if set(dists) != {"unif"} else {}
    problem |= {"groups": list(design.factor_of.values())} if design.sampling.groups else {}
    spec = ProblemSpec(problem)
    spec.set_samples(np.column_stack([waves.column(name)[kept] for name in design.varied]))
    return spec.set_results(np.column_stack(results) if results[1:] else results[0])


def _in_salibs_terms(x: Distribution) -> tuple[str, list[float]]:
    low, high = x.bounds
    if x.mode is not None:
        return "triang", [low, high, (x.mode - low) / (high - low)]
    if x.mean is not None and x.sd is not None:
        return "truncnorm", [low, high, x.mean, x.sd]
    return "unif" if x.distribution == "uniform" else "logunif", [low, high]

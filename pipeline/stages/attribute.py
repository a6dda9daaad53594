"""Say which inputs make a band biological, which matter among such bands, and which way."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from locust_model.parameters import Floats
from pipeline import attribution, console
from pipeline.analyst import Estimator
from pipeline.config.formulas import Extended, columns_behind
from pipeline.config.outputs import Output, output_of
from pipeline.config.study import Analysis, Settings
from pipeline.context import Context
from pipeline.sampling import SOLVE_SECONDS, quantile
from pipeline.sensitivity import effects
from pipeline.sensitivity.doubts import doubts, leaders
from pipeline.sensitivity.shapley import SetTooSmallError, Walks
from pipeline.sensitivity.transforms import NoIndicesError, is_constant, transformed_quantiles
from pipeline.store.results import Results
from pipeline.store.waves import Waves

#: The name of the output that is 1 in a biological row, and 0 in any other.
MEMBERSHIP = "biological"
#: Each bin of an effect curve holds the same share of its input's distribution.
BINS = 20
#: The curves take at most this many rows of the box, and twice as many of the set.
CURVE_ROWS = 2**16


def run(context: Context) -> None:
    """Write `shapley`, `membership` and `effects`."""
    results, settings = context.results, context.settings
    stored, provenance = context.begin("attribute")
    waves = stored.waves
    rows = results.read("biological", ["row"])["row"].to_numpy()
    made = Settings.model_validate(results.provenance("biological")["settings"])
    selection = attribution.Selection(made.biology, made.formulas)

    shapley = _shapley(context, waves, selection, len(rows))
    outputs = list(
        map(output_of, dict.fromkeys([*settings.attribute.outputs, *settings.analysis.outputs]))
    )
    with ThreadPoolExecutor(1) as beside:
        judging = beside.submit(_membership, waves, rows, settings.analysis)
        curves, membership = (
            pd.concat(_effects(waves, results, outputs, settings)),
            judging.result(),
        )

    provenance |= {"seed": settings.attribute.seed}
    results.write("membership", membership, provenance)
    results.write("effects", curves, provenance)
    results.write("shapley", shapley, provenance | {"summary": leaders(shapley, "shapley")})

    if cut := shapley["cut_walks"].max():
        console.say(f"attribute: {cut:,} walks ran out of tries; the intervals allow for that")
    doubted = doubts(shapley) | doubts(membership)
    for doubt in dict.fromkeys(doubted.values()):
        console.warn(f"{', '.join(name for name in doubted if doubted[name] == doubt)}: {doubt}")


def _shapley(
    context: Context, waves: Waves, selection: attribution.Selection, rows: int
) -> pd.DataFrame:
    design, settings = waves.design, context.settings.attribute
    outputs = [output_of(name) for name in settings.outputs]
    names = columns_behind((x.observable for x in outputs), context.settings.formulas)

    def walks() -> Walks | NoIndicesError:
        tasks = [
            (design, selection, names, rows / design.rows, *task)
            for task in attribution.tasks(settings.walks, settings.seed)
        ]
        try:
            attribution.check_size(rows, design)
            solves = attribution.TRIES_PER_WALK * settings.walks * design.rows / rows
            pool = context.workers.for_job(SOLVE_SECONDS * solves)
            taken = dict(pool.map(attribution.take_walks, tasks, "attribute"))
        except SetTooSmallError as error:
            return NoIndicesError(f"tiny set: {error}", attribution.NARROW)
        except NoIndicesError as error:
            return error
        return Walks(*map(np.concatenate, zip(*map(taken.get, sorted(taken)), strict=True)))

    frames, taken = [], walks()
    for output in outputs:
        columns = attribution.judged(output, taken, names, context.settings)
        frames.append(pd.DataFrame({"output": output.name, "parameter": design.factors} | columns))
    return pd.concat(frames, ignore_index=True)


def _membership(waves: Waves, rows: np.ndarray, settings: Analysis) -> pd.DataFrame:
    y = np.zeros((waves.design.sampling.base_samples, waves.design.block))
    y.flat[rows] = 1
    estimator = Estimator(waves.design, settings)
    if is_constant(y):
        cause = f"constant: {'every' if y[0, 0] else 'no'} independent row is biological"
        judged = estimator.without_indices(NoIndicesError(cause, "change `biology.ranges`"))
    else:
        judged = estimator.judge(y, "a larger design")
    return estimator.table(MEMBERSHIP, judged.final, **judged.verdict)


def _effects(
    waves: Waves, results: Results, outputs: list[Output], settings: Settings
) -> Iterator[pd.DataFrame]:
    """Yield each output's curve against each input.

    Every biological row serves, independent or not: each by itself is a fair draw of the set.
    """
    inputs, names = waves.design.varied, list(dict.fromkeys(x.observable for x in outputs))
    columns = columns_behind([*inputs, *names], settings.formulas)
    box = pd.DataFrame(waves.take(waves.independent_rows(CURVE_ROWS), columns)).dropna()
    tables = {"box": box, "inside": results.head("biological", columns, 2 * CURVE_ROWS)}
    for scope, table in tables.items():
        tables[scope] = table.assign(**{x: Extended(table, settings.formulas)[x] for x in names})
    edges = {name: quantile(x, np.linspace(0, 1, BINS + 1)) for name, x in inputs.items()}
    found = {
        (scope, name): effects.binned(table[name].to_numpy(), table[names].to_numpy(), edges[name])
        for scope, table in tables.items()
        for name in inputs
    }
    for output in outputs:
        at, everywhere = names.index(output.observable), tables["box"][output.observable].to_numpy()
        for name in inputs:
            curve: dict[str, Floats] = {"low": edges[name][:-1], "high": edges[name][1:]}
            for scope in tables:
                for key, values in found[scope, name].items():
                    curve[f"{scope}_{key}"] = (
                        transformed_quantiles(
                            output, values[:, at], everywhere, settings.analysis.caps
                        )
                        if key in effects.QUANTILES
                        else values[:, at]
                    )
            yield pd.DataFrame({"output": output.name, "parameter": name} | curve)

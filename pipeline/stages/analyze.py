"""Estimate each output's Sobol indices, judge them, and get a second opinion."""

import warnings
from collections import Counter
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from SALib.analyze import pawn

from locust_model.parameters import Floats
from pipeline import console
from pipeline.config.design import MAX_BASE_SAMPLES
from pipeline.config.outputs import OUTPUTS, Output
from pipeline.config.study import Analysis
from pipeline.context import Context
from pipeline.errors import InputError
from pipeline.sensitivity.diagnostics import diagnose, prefix_sizes, span, top_share
from pipeline.sensitivity.doubts import doubts
from pipeline.sensitivity.sobol import Indices, resample_counts, sobol_indices
from pipeline.sensitivity.transforms import NoIndicesError, is_constant, transformed
from pipeline.store.files import write_text
from pipeline.store.waves import Waves

ESTIMATES = ("S1", "S1_conf", "ST", "ST_conf")
#: PAWN compares distributions, which this many independent rows resolve to about 0.02.
PAWN_ROWS = 2**14
#: The observables that are never 0, and so always have a logarithm.
POSITIVE = ("c", "c_over_v", "log_depletion", "peak", "W_sigma")


def run(context: Context) -> None:
    """Write `indices`, `interactions`, `convergence` and `pawn`."""
    results, settings = context.results, context.settings.analysis
    stored, provenance = context.begin("analyze", checksums=True)
    waves = stored.waves
    _refuse_failed_rows(waves)
    analyst = Analyst(waves, settings)
    by_output = []
    with console.progress("analyze", len(settings.outputs)) as advance:
        for name in settings.outputs:
            by_output.append(analyst.tables(OUTPUTS[name]))
            advance()
    tables = {
        table: pd.concat([frames[table] for frames in by_output], ignore_index=True)
        for table in by_output[0]
    }

    indices = tables.pop("indices")
    for table, frame in tables.items():
        results.write(table, frame, provenance)
    write_text(results.root / "indices.csv", _as_csv(indices))
    results.write("indices", indices, provenance | {"summary": _summary(indices)})

    for name, doubt in doubts(indices).items():
        console.warn(f"{name}: {doubt}")


class Analyst:
    """Analyses outputs one at a time, sharing the resamples and the inputs among them."""

    def __init__(self, waves: Waves, settings: Analysis) -> None:
        self._waves, self._settings, self._design = waves, settings, waves.design
        sampling = self._design.sampling
        self._factors = self._design.factors
        self._pairs = list(combinations(self._factors, 2)) if sampling.second_order else []
        self._counts = {
            size: resample_counts(size, settings.resamples, sampling.seed)
            for size in prefix_sizes(sampling.base_samples)
        }
        self._problem = {"num_vars": len(self._design.varied), "names": list(self._design.varied)}
        self._pawn_rows = waves.independent_rows(PAWN_ROWS)
        inputs = waves.take(self._pawn_rows, list(self._design.varied))
        self._pawn_inputs = np.column_stack(list(inputs.values()))

    def tables(self, output: Output) -> dict[str, pd.DataFrame]:
        """Return one output's rows of each table. Without indices, they hold NaN and the cause."""
        blocks = self._design.sampling.base_samples
        try:
            y = self._values(output)
        except NoIndicesError as error:
            each, pairs = np.full(len(self._factors), np.nan), np.full(len(self._pairs), np.nan)
            by_size = {blocks: Indices(each, each, each, each, pairs, pairs)}
            distances = np.full(len(self._design.varied), np.nan)
            judged = {
                "converged": False,
                "drift": np.nan,
                "top_share": np.nan,
                "cause": str(error),
                "remedy": error.remedy,
            }
        else:
            by_size, distances = self._on_prefixes(y), self._pawn(y)
            judged = vars(
                diagnose(
                    by_size,
                    top_share(y),
                    tolerance=self._settings.tolerance,
                    tamer=_tamer(output),
                    span=span(y),
                    most_blocks=MAX_BASE_SAMPLES,
                )
            )

        final = by_size[blocks]
        named = {"output": output.name, "parameter": self._factors}
        interactions = pd.DataFrame(
            self._pairs, columns=["parameter_1", "parameter_2"], dtype="string"
        )
        interactions.insert(0, "output", pd.Series(output.name, interactions.index, dtype="string"))
        return {
            "indices": pd.DataFrame(named | _estimates(final) | judged),
            "interactions": interactions.assign(S2=final.S2, S2_conf=final.S2_conf),
            "convergence": pd.concat(
                pd.DataFrame(named | {"base_samples": size} | _estimates(indices))
                for size, indices in by_size.items()
            ),
            "pawn": self._beside(output, distances, final.ST),
        }

    def _beside(self, output: Output, distances: Floats, ST: Floats) -> pd.DataFrame:
        """Set each input's PAWN beside its ST. A group's ST isn't that of any of its members."""
        table = pd.DataFrame(
            {"output": output.name, "parameter": list(self._design.varied), "pawn": distances}
        )
        table["ST"] = table["parameter"].map(dict(zip(self._factors, ST, strict=True)))
        for name in ("pawn", "ST"):
            table[f"{name}_rank"] = table[name].rank(ascending=False, method="min")
        if self._factors != list(self._design.varied):  # groups don't rank among single inputs
            table["ST_rank"] = np.nan
        return table

    def _values(self, output: Output) -> Floats:
        return transformed(
            self._waves.column(output.observable).reshape(-1, self._design.block),
            output.transform,
            cap=self._settings.caps[output.observable] if output.transform == "cap" else None,
            scale=1.0 if output.observable == "skewness" else 0.0,  # it may be near 0
        )

    def _on_prefixes(self, y: Floats) -> dict[int, Indices]:
        return {
            size: sobol_indices(
                y[:size],
                factors=len(self._factors),
                counts=counts,
                pairs=bool(self._pairs) and size == len(y),
            )
            for size, counts in self._counts.items()
            if size == len(y) or not is_constant(y[:size])
        }

    def _pawn(self, y: Floats) -> Floats:
        values = y.ravel()[self._pawn_rows]
        order = np.argsort(values, kind="stable")  # SALib's many sorts then find little to do
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # about p-values, which aren't used
            found = pawn.analyze(self._problem, self._pawn_inputs[order], values[order])
        return np.asarray(found["median"])


def _estimates(indices: Indices) -> dict[str, Floats]:
    return {name: getattr(indices, name) for name in ESTIMATES}


def _tamer(output: Output) -> str:
    """Name a transform that would tame the output's tail."""
    takes_log = output.observable in POSITIVE and output.transform != "log10"
    return Output(output.observable, "log10" if takes_log else "rank").name


def _refuse_failed_rows(waves: Waves) -> None:
    """One NaN would silently turn every one of SALib's indices into 0."""
    if not waves.failed_rows:
        return
    counts: Counter[str] = Counter()
    first: dict[str, int] = {}
    for table in waves.scan(["row", "status"]):
        for reason, rows in table.to_pandas().query("status != 'ok'").groupby("status")["row"]:
            counts[reason] += len(rows)
            first.setdefault(reason, rows.iloc[0])
    lines = "".join(f"\n  {n:,} rows, first row {first[why]:,}: {why}" for why, n in counts.items())
    raise InputError(f"Sobol indices need every row, and some failed:{lines}\nNarrow the `inputs`")


def _as_csv(indices: pd.DataFrame) -> str:
    """Round off the digits that depend on the processor, so that a diff shows real changes."""
    return indices.to_csv(index=False, lineterminator="\n", float_format="{:z.6f}".format)


def _summary(indices: pd.DataFrame) -> dict[str, Any]:
    summary = {}
    for name, rows in indices.groupby("output", sort=False):
        summary[str(name)] = {"converged": bool(rows["converged"].all())}
        if rows["ST"].notna().all():
            leader = rows.sort_values("ST").iloc[-1]
            summary[str(name)] |= {"leader": leader.parameter, "leader_ST": round(leader.ST, 4)}
    return summary

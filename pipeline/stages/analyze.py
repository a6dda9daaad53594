"""Estimate each output's Sobol indices, judge them, and get a second opinion."""

from itertools import combinations

import numpy as np
import pandas as pd

from locust_model.parameters import Floats
from pipeline import console
from pipeline.analysis.indices import ESTIMATES, Estimator, read_values, refuse_failed_rows
from pipeline.analysis.subsample import subsample
from pipeline.cluster.threads import Threads
from pipeline.config.outputs import Output, output_of
from pipeline.config.study import Analysis, Figures
from pipeline.sensitivity.pawn import pawn
from pipeline.sensitivity.transforms import NoIndicesError, values_of
from pipeline.sensitivity.verdicts import doubts, leaders
from pipeline.stages.context import Context
from pipeline.store.files import write_text
from pipeline.store.waves import Waves

CONVERGENCE = ["output", "parameter", "base_samples", *ESTIMATES]
#: Outputs are analysed side by side while they hold this many rows in all: about a gigabyte.
THREAD_ROWS = 40_000_000
#: PAWN compares distributions, which this many independent rows resolve to about 0.02.
PAWN_ROWS = 2**14


def run(context: Context) -> None:
    """Write `indices`, `interactions`, `convergence` and `pawn`, and the figures' `cloud`."""
    results, settings = context.results, context.settings.analysis
    stored, provenance = context.begin("analyze", checksums=True)
    waves = stored.waves
    refuse_failed_rows(waves)
    analyst = Analyst(waves, settings, context.settings.formulas)
    threads = min(context.workers.local_count, THREAD_ROWS // waves.design.rows) or 1
    tasks = [(output_of(name),) for name in settings.outputs]
    found = dict(Threads(threads).map(analyst.tables, tasks, "analyze"))
    by_output = [found[index] for index in sorted(found)]
    tables = {
        table: pd.concat([frames[table] for frames in by_output], ignore_index=True)
        for table in by_output[0]
    }

    indices = tables.pop("indices")
    for table, frame in tables.items():
        results.write(table, frame, provenance)
    results.write("cloud", subsample(waves, Figures()), provenance | {"example": waves.example})
    write_text(results.root / "indices.csv", _as_csv(indices))
    results.write("indices", indices, provenance | {"summary": leaders(indices, "ST")})

    for name, doubt in doubts(indices).items():
        console.warn(f"{name}: {doubt}")


class Analyst:
    """Makes each output's rows of the stage's tables."""

    def __init__(
        self, waves: Waves, settings: Analysis, formulas: dict[str, str] | None = None
    ) -> None:
        self._formulas = formulas or {}
        self._waves, self._settings, self._design = waves, settings, waves.design
        self._estimator = Estimator(self._design, settings, in_full=True)
        self._factors = self._design.factors
        self._pairs = list(combinations(self._factors, 2)) * self._design.sampling.second_order
        self._pawn_rows = waves.independent_rows(PAWN_ROWS)
        inputs = waves.take(self._pawn_rows, list(self._design.varied))
        self._pawn_inputs = np.column_stack(list(inputs.values()))

    def tables(self, output: Output) -> dict[str, pd.DataFrame]:
        """Return one output's rows of each table. Without indices, they hold NaN and the cause."""
        estimator = self._estimator
        try:
            y = read_values(self._waves, output.observable, self._formulas)
            y = values_of(output, y.reshape(-1, self._design.block), self._settings.caps)
        except NoIndicesError as error:
            judged = estimator.without_indices(error)
            distances = np.full(len(self._design.varied), np.nan)
        else:
            judged = estimator.judge(y, output.tamer)
            distances = pawn(self._pawn_inputs, y.ravel()[self._pawn_rows])

        final = judged.final
        interactions = pd.DataFrame(
            self._pairs, columns=["parameter_1", "parameter_2"], dtype="string"
        )
        interactions.insert(0, "output", pd.Series(output.name, interactions.index, dtype="string"))
        return {
            "indices": estimator.table(output.name, final, **judged.verdict),
            "interactions": interactions.assign(S2=final.S2, S2_conf=final.S2_conf),
            "convergence": pd.concat(
                estimator.table(output.name, indices, base_samples=size)[CONVERGENCE]
                for size, indices in judged.by_size.items()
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


def _as_csv(indices: pd.DataFrame) -> str:
    """Round off the digits that depend on the processor, so that a diff shows real changes."""
    return indices.to_csv(index=False, lineterminator="\n", float_format="{:z.6f}".format)

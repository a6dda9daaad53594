"""The judged Sobol indices of any output of a design."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from locust_model.language.formulas import Formula
from locust_model.parameters import Floats
from pipeline.config.design import MAX_BASE_SAMPLES, Design
from pipeline.config.formulas import WithFormulas, stored_columns
from pipeline.config.study import Analysis
from pipeline.errors import InputError
from pipeline.sensitivity.diagnostics import DRIFT_FROM, diagnose, prefix_sizes, span, top_share
from pipeline.sensitivity.sobol import Indices, resample_counts, sobol_indices
from pipeline.sensitivity.transforms import NoIndicesError, is_constant, not_finite
from pipeline.store.waves import Waves

ESTIMATES = ("S1", "S1_conf", "ST", "ST_conf")
#: A prefix whose resamples take more bytes than this has them drawn again for each output.
KEPT_COUNTS = 30_000_000


class Judged(NamedTuple):
    """One output's indices."""

    by_size: dict[int, Indices]
    """On prefixes of the design, by their number of blocks."""
    verdict: dict[str, Any]

    @property
    def final(self) -> Indices:
        """On the whole design."""
        return self.by_size[max(self.by_size)]


class Estimator:
    """Judges outputs one at a time, and shares the resamples among them."""

    def __init__(self, design: Design, settings: Analysis, *, in_full: bool = False) -> None:
        """With `in_full`, add S2, and the prefixes that the verdict doesn't need."""
        self._factors, self._tolerance = design.factors, settings.tolerance
        self._blocks = blocks = design.sampling.base_samples
        self._has_pairs = in_full and design.sampling.second_order and len(self._factors) > 1
        self._sizes = [x for x in prefix_sizes(blocks) if in_full or x >= DRIFT_FROM * blocks]
        self._draw = partial(
            resample_counts, resamples=settings.resamples, seed=design.sampling.seed
        )
        kept = (x for x in self._sizes if x == blocks or x * settings.resamples <= KEPT_COUNTS)
        self._counts = {size: self._draw(size) for size in kept}

    def judge(self, y: Floats, tamer: str) -> Judged:
        """Judge values of shape (blocks, rows in a block). For `tamer`, see `diagnose`."""
        by_size = {
            size: sobol_indices(
                y[:size],
                factors=len(self._factors),
                counts=self._counts[size] if size in self._counts else self._draw(size),
                pairs=self._has_pairs and size == len(y),
            )
            for size in self._sizes
            if size == len(y) or not is_constant(y[:size])
        }
        diagnosis = diagnose(
            by_size,
            top_share(y),
            tolerance=self._tolerance,
            tamer=tamer,
            span=span(y),
            most_blocks=MAX_BASE_SAMPLES,
        )
        return Judged(by_size, vars(diagnosis))

    def without_indices(self, error: NoIndicesError) -> Judged:
        """Return NaN for every index, and the cause."""
        count = len(self._factors)
        each = np.full(count, np.nan)
        pairs = np.full(self._has_pairs * count * (count - 1) // 2, np.nan)
        verdict = {"converged": False, "drift": np.nan, "top_share": np.nan}
        verdict |= {"cause": str(error), "remedy": error.remedy}  # type: ignore[dict-item]
        return Judged({self._blocks: Indices(each, each, each, each, pairs, pairs)}, verdict)

    def table(self, output: str, indices: Indices, **more: Any) -> pd.DataFrame:
        """Return S1 and ST by factor, and then any further columns."""
        estimates = {name: getattr(indices, name) for name in ESTIMATES}
        return pd.DataFrame({"output": output, "parameter": self._factors} | estimates | more)


def read_values(waves: Waves, name: str, formulas: Mapping[str, str]) -> Floats:
    """Return a column, a named formula or a formula's text in every row. It must be finite."""
    model = waves.design.model
    if name in model.columns:
        values = waves.column(name)
        if (endless := np.flatnonzero(np.isinf(values))).size:  # as where the food runs out
            raise not_finite({f"{name} is infinite": endless.size}, int(endless[0]))
        return values
    formula = Formula(formulas.get(name, name), [*model.columns, *model.scales, *formulas])
    values, faults = np.empty(waves.design.rows), Counter[str]()
    tables = waves.scan(stored_columns(formula.columns, formulas, model))
    for part, table in zip(waves.parts, tables, strict=True):
        values[part.start : part.stop] = found = formula(WithFormulas(table, formulas, model))
        if not np.isfinite(found).all():
            faults += formula.faults(WithFormulas(table, formulas, model))
    if faults:
        raise not_finite(faults, int(np.argmin(np.isfinite(values))))
    return values


def refuse_failed_rows(waves: Waves) -> None:
    """Refuse such a study: one NaN would silently turn every one of SALib's indices into 0."""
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

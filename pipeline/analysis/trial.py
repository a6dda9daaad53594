"""Try a user's own model on a few rows of the box, before any work depends on it."""

import pandas as pd
from scipy.stats import qmc

from pipeline.analysis.quantiles import quantile
from pipeline.config.design import Design

ROWS = 2**12


def try_rows(design: Design) -> None:
    """Refuse a box in which some rows have no result: Sobol indices need every row."""
    model = design.model
    model.refuse_density("has no useful settled wave")
    points = qmc.Sobol(len(design.varied), rng=design.sampling.seed).random(ROWS)
    varied = {
        name: quantile(x, u) for (name, x), u in zip(design.varied.items(), points.T, strict=True)
    }
    rows = pd.DataFrame(model.solve(design.inputs | varied))
    if (failed := rows[rows["status"] != "ok"]).empty:
        return
    causes = "".join(f"\n  {n:,} rows: {why}" for why, n in failed["status"].value_counts().items())
    first = failed[failed["status"] == failed["status"].mode()[0]].iloc[0]
    example = ", ".join(f"{name} = {first[name]:.6g}" for name in design.inputs)
    raise ValueError(
        f"in a trial of {len(rows):,} rows of the box, {100 * len(failed) / len(rows):.3g}% have "
        f"no wave, and Sobol indices need every row.{causes}\n"
        f"One example is {example}.\nNarrow the `inputs`, or change the laws"
    )

"""What rows without a value cost the indices, and which range to narrow."""

import pandas as pd

from pipeline.config.design import Design
from pipeline.config.outputs import symbol
from pipeline.sensitivity.limits import FAILED, LOST_BLOCKS
from pipeline.values.wording import listed, span

#: Name the factors whose total index of failing is at least this share of the largest.
BLAMED, MOST_NAMED = 0.5, 3
#: Fewer rows than this may all be of one block.
FEWEST_ROWS = 20


def about_losses(indices: pd.DataFrame, failures: pd.DataFrame, design: Design) -> list[str]:
    """Return a few sentences for the failed rows, and for each output with gaps of its own."""
    lost, found = indices.groupby("output")["lost_share"].max(), []
    for name, rows in failures.groupby("output", sort=False):
        count, is_all = rows["rows"].iloc[0], name == FAILED
        lack = design.model.observation.failing if is_all else f"have no finite {symbol(str(name))}"
        share = lost[lost > 0].min() if is_all else lost[name]
        text = f"Of the {design.rows:,} rows, {count:,} {lack}."
        if share > 0:
            text += (
                f" So {'the' if is_all else 'its'} Sobol indices leave out "
                f"{blocks_lost(share, design)}, and describe only the rest."
            )
        if share > LOST_BLOCKS:
            text += f" That is over {LOST_BLOCKS:.0%}, so none of them counts as converged."
        found.append(text + _to_narrow(rows))
    return found


def blocks_lost(share: float, design: Design) -> str:
    """Say how many of a design's blocks a share is."""
    blocks = design.sampling.base_samples
    return f"{round(share * blocks):,} of the {blocks:,} blocks of rows ({100 * share:.2g}%)"


def _to_narrow(rows: pd.DataFrame) -> str:
    is_clear = (rows["ST"] >= BLAMED * rows["ST"].max()) & (rows["ST"] > rows["ST_conf"])
    blamed = rows[is_clear].nlargest(MOST_NAMED, "ST")
    if blamed.empty or rows["rows"].iloc[0] < FEWEST_ROWS:
        return " They are too few to say which input is to blame."
    names = (
        f"{symbol(x['parameter'])} (total index {x['ST']:.2f} ± {x['ST_conf']:.2f}"
        + ("" if pd.isna(x["p05"]) else f"; 90% of them have {span(x['p05'], x['p95'])}")
        + ")"
        for x in blamed.to_dict("records")
    )
    return f" Whether a row is one of them depends most on {listed(names)}."

"""Regional sensitivity: how the inputs of selected rows differ from those of the rest."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc, kolmogi

from locust_model.parameters import Columns, Floats

BINS = 24
#: The narrowed range runs between these quantiles.
QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
#: The 5% critical value of the two-sample Kolmogorov-Smirnov distance is this × √(1/m + 1/n).
KS_CRITICAL = float(kolmogi(0.05))
#: A set presses on an end of a range if this share of all rows holds this many times its due.
END, CROWDING = 0.05, 3
#: That must not be luck, at this level.
SIGNIFICANCE = 1e-3
SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


def pressed_end(values: Floats, low: float, high: float) -> tuple[str, float]:
    """Return `low`, `high` or nothing, and the share of independent values at the fuller end.

    `low` and `high` are the `END` quantiles of the distribution that the values were chosen from.
    """
    counts = {"low": int((values <= low).sum()), "high": int((values >= high).sum())}
    end = max(counts, key=counts.__getitem__)
    share = counts[end] / max(len(values), 1)
    is_real = bdtrc(counts[end] - 1, len(values), END) < SIGNIFICANCE
    return end if share > CROWDING * END and is_real else "", share


def compare(inputs: Columns, inside: NDArray[np.bool_]) -> pd.DataFrame:
    """Return, by input, the Kolmogorov-Smirnov distance and quantiles inside and outside.

    The rows must be independent. What an empty side leaves undefined is NaN.
    """
    records = []
    for name, values in inputs.items():
        # Sorted once, they are quick to compare and to cut.
        sides = {"inside": np.sort(values[inside]), "outside": np.sort(values[~inside])}
        record: dict[str, object] = {"parameter": name, "ks": np.nan, "ks_critical": np.nan}
        if all(side.size for side in sides.values()):
            record["ks"] = _distance(sides["inside"], sides["outside"])
            record["ks_critical"] = KS_CRITICAL * sum(1 / x.size for x in sides.values()) ** 0.5
        for label, side in sides.items():
            levels = np.quantile(side if side.size else [np.nan], list(QUANTILES.values()))
            record |= {
                f"{label}_{key}": level for key, level in zip(QUANTILES, levels, strict=True)
            }
            record[f"{label}_rows"] = side.size
        ends = np.quantile(values, [END, 1 - END])
        record["presses_on"], record["end_share"] = pressed_end(sides["inside"], *ends)
        records.append(record)
    return pd.DataFrame(records)


def _distance(few: Floats, many: Floats) -> float:
    """Return the greatest gap between the distribution functions of two sorted samples.

    It lies just before or after a step of the first, so only those are looked at. SciPy's
    `ks_2samp` looks at both samples' steps, and takes most of a stage's time.
    """
    gaps = (
        np.searchsorted(few, few, side) / len(few) - np.searchsorted(many, few, side) / len(many)
        for side in SIDES
    )
    return float(max(np.abs(x).max() for x in gaps))


def histograms(inputs: Columns, inside: NDArray[np.bool_]) -> pd.DataFrame:
    """Return, by input and bin, the share of the rows inside and of those outside."""
    frames = []
    for name, values in inputs.items():
        edges = np.histogram_bin_edges(values, BINS)
        shares = {
            label: np.histogram(values[side], edges)[0] / max(side.sum(), 1)
            for label, side in (("inside", inside), ("outside", ~inside))
        }
        frames.append(
            pd.DataFrame({"parameter": name, "low": edges[:-1], "high": edges[1:]} | shares)
        )
    return pd.concat(frames, ignore_index=True)


def representatives(inputs: Floats, along: Floats, count: int) -> list[int]:
    """Return up to `count` typical rows of `inputs` (rows by inputs), spread over `along`.

    The rows are cut into equal groups along that one input, and each group gives the row
    nearest its median, with every input measured by rank.
    """
    ranks = pd.DataFrame(inputs).rank().to_numpy()
    groups = np.array_split(np.argsort(along, kind="stable"), count)
    return [
        int(group[np.square(ranks[group] - np.median(ranks[group], axis=0)).sum(axis=1).argmin()])
        for group in groups
        if group.size
    ]

"""Figures of one fitted band."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from locust_model.quantities import MARCHING_DENSITY, RATIO_FORM
from pipeline.figures import style
from pipeline.fitting.results import Tables

CAPTIONS = {
    "priors": "Each input before the measurements and after them.",
    "pairs": "Draws over the inputs that the measurements changed most.",
    "profiles": "Profiles of some draws, with the measurements marked.",
}
BINS, PAIR_INPUTS, PAIR_POINTS = 24, 4, 2500
MODE_COLOURS = (style.BLUE, style.ORANGE)
#: A mark of a measurement reaches this many errors.
ERRORS = 2
MARK: dict[str, Any] = {"fmt": "sk", "ms": 3, "capsize": 3, "zorder": 3, "label": "measured"}


def priors(tables: Tables, band: str) -> Figure:
    """Draw each input's prior and posterior."""
    draws = tables.of("draws", band)
    names = [x for x in RATIO_FORM if np.ptp(draws[x]) or np.ptp(tables.prior[x])]
    figure, axes = style.panels(len(names), 5, 1.35, least=2)
    for ax, name in zip(axes, names, strict=True):
        _histograms(ax, draws[name], tables.prior[name])
        ax.set_xlabel(style.label(name))
    style.legend(figure)
    return figure


def pairs(tables: Tables, band: str) -> Figure:
    """Draw the draws over pairs of inputs, coloured by λ's mode."""
    draws, summary = tables.of("draws", band), tables.of("summary", band)
    inputs = summary[summary["quantity"].isin(RATIO_FORM)].sort_values(
        ["measured", "shift"], ascending=[True, False]
    )
    names = list(inputs["quantity"][: style.fitting(PAIR_INPUTS, least=3)])
    figure, axes = style.grid(
        len(names), len(names), (style.width() - 1.6) / len(names), sharex="col"
    )
    some = draws.sample(min(len(draws), PAIR_POINTS), random_state=0)
    for i, y in enumerate(names):
        for j, x in enumerate(names):
            ax = axes[i][j]
            if j > i:
                ax.remove()
                continue
            if i == j:
                _histograms(ax, draws[x], tables.prior[x])
            for _, colour, rows in _by_mode(some, summary) if j < i else ():
                ax.plot(
                    rows[x], rows[y], "o", ms=1.5, mew=0, color=colour, alpha=0.6, rasterized=True
                )
            ax.set(
                xlabel=style.label(x) * (i == len(names) - 1), ylabel=style.label(y) * (j == 0 < i)
            )
    modes = [
        Line2D([], [], ls="", marker="o", color=c, label=words)
        for words, c, _ in _by_mode(some, summary)
    ]
    figure.legend(handles=[*axes[0][0].get_legend_handles_labels()[0], *modes], loc="upper right")
    return figure


def profiles(tables: Tables, band: str, curves: pd.DataFrame) -> Figure:
    """Draw density and food along the band, and whatever was measured of them."""
    figure, (locusts, food) = style.panels(2, 2, 2.7, sharex=True)
    for words, colour, rows in _by_mode(curves, tables.of("summary", band)):
        for _, curve in rows.groupby("draw"):
            for ax, name in ((locusts, "density"), (food, "resource")):
                ax.plot(
                    curve["position"], curve[name], color=colour, lw=0.7, alpha=0.5, label=words
                )
    inside = curves[curves["density"] > 0.01 * curves.groupby("draw")["density"].transform("max")]
    ends = inside.groupby("draw")["position"]
    back, front = ends.min().quantile(0.1), ends.max().quantile(0.9)
    back, front = back - (front - back) / 10, front + (front - back) / 10
    top = float(curves.groupby("draw")["density"].max().quantile(0.95))

    marks = {"peak": (locusts, 0), "R_minus": (food, 0.95 * back), "R_plus": (food, 0.9 * front)}
    for x in (x.within(ERRORS) for x in tables.measurements[band]):
        middle, reach = (x.low + x.high) / 2, (x.high - x.low) / 2
        if x.name in marks:
            ax, at = marks[x.name]
            ax.errorbar(at, middle, reach, **MARK)
            top = max(top, x.high * (x.name == "peak"))
        elif x.name == "W":  # from the typical front, back by the measured width
            start = (
                curves[curves["density"] > MARCHING_DENSITY]
                .groupby("draw")["position"]
                .max()
                .median()
            )
            if np.isfinite(start):
                locusts.plot([start - middle, start], [0.04 * top] * 2, "k", lw=1, zorder=3)
                locusts.errorbar(start - middle, 0.04 * top, xerr=reach, **MARK)
                back = min(back, start - 1.05 * x.high)
    for ax, name in ((locusts, "density"), (food, "resource")):
        ax.set(
            xlabel=style.label("position", "from the peak"),
            ylabel=style.label(name),
            xlim=(back, front),
        )
    locusts.set_ylim(0, 1.08 * top)
    style.legend(figure)
    style.footnote(
        figure,
        [f"Whiskers are ranges, or {ERRORS} errors. W is marked back from the median front."],
    )
    return figure


def _histograms(ax: Axes, after: pd.Series, before: pd.Series) -> None:
    edges = np.histogram_bin_edges(pd.concat([before, after]), BINS)
    for values, look in (
        (before, {"fill": True, "color": "0.85", "label": "before"}),
        (after, {"color": style.GREEN, "lw": 1.3, "label": "after"}),
    ):
        ax.stairs(np.histogram(values, edges)[0] / len(values), edges, **look)  # type: ignore[arg-type]
    ax.set_yticks([])
    ax.locator_params(axis="x", nbins=3, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_formatter(
        lambda x, _: f"{x / 1000:g}k" if x >= 1000 else f"{x:g}".replace("-", "−")
    )


def _by_mode(rows: pd.DataFrame, summary: pd.DataFrame) -> list[tuple[str, Any, pd.DataFrame]]:
    """Return the words, colour and rows of each of λ's modes."""
    split = summary.set_index("quantity")["mode_split"]["log10_lambda"]
    if pd.isna(split):
        return [("draws", style.BLUE, rows)]
    sides = {"low": rows["log10_lambda"] <= split, "high": rows["log10_lambda"] > split}
    return [
        (f"{side} foraging rate", colour, rows[mask])
        for (side, mask), colour in zip(sides.items(), MODE_COLOURS, strict=True)
    ]

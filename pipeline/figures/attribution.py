"""Figures of what inputs do to biological bands, and of what they tell about them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.config.outputs import output_of, symbol
from pipeline.figures import style
from pipeline.figures.bars import SOBOL_BARS, Bars, bar_legend, by_output, paired_bars
from pipeline.figures.source import Source
from pipeline.sensitivity.elasticity import LOGARITHM

RANKINGS = {
    "ST": ("whole box: total index $S_T$", style.ORANGE),
    "shapley": ("biological set: Shapley effect", style.GREEN),
}
SCOPES: Bars = {"box": ("whole box", "0.45"), "inside": ("biological set", style.GREEN)}
#: Each output's curves are drawn against this many inputs: those with the largest effects.
LEADING = 3


def elasticities(source: Source) -> Figure | None:
    """Draw each output's elasticities. A transformed output stands for its observable."""
    observables = [output_of(name).observable for name in source.outputs or ()]
    table = Source(source.results, source.settings, observables).chosen(
        source.results.read("elasticities")
    )
    if table["p50"].isna().all():
        return None
    notes = [
        "An elasticity is the percentage by which the output changes when the input rises by 1% "
        "and the others are held. Bars are medians over the biological bands, and whiskers run "
        "from 10% to 90% of them."
    ]
    height = 2.2 * style.stretch(table["parameter"].nunique())
    figure, axes = style.panels(table["output"].nunique(), 3, height, least=2)
    for ax, (output, rows) in zip(axes, table.groupby("output", sort=False), strict=True):
        ax.set_title(style.symbol(str(output)))
        _elasticity_bars(ax, rows)
        if (share := rows["defined_share"].min()) < 1:
            notes.append(
                f"{symbol(str(output))} has none in the {100 * (1 - share):.3g}% of bands where "
                "it isn't positive."
            )
    style.footnote(figure, notes)
    return figure


def _elasticity_bars(ax: Axes, rows: pd.DataFrame) -> None:
    y = np.arange(len(rows))
    ax.barh(y, rows["p50"], 0.7, color=[style.RED if x < 0 else style.BLUE for x in rows["p50"]])
    ax.hlines(y, rows["p10"], rows["p90"], color="black", lw=0.7)
    ax.axvline(0, color="0.45", lw=0.5)
    labels = [
        style.symbol(name).replace(r"\log_{10}", "", name.startswith(LOGARITHM))
        for name in rows["parameter"]
    ]
    ax.set_yticks(y, labels)
    reach = 1.1 * np.nanmax([1, *rows["p10"].abs(), *rows["p90"].abs()])
    ax.set(xlabel="elasticity", xlim=(-reach, reach), ylim=(len(rows) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])


def rankings(source: Source) -> Figure | None:
    """Draw each output's total indices over the box beside its Shapley effects in the set."""
    table = source.chosen(source.results.read("shapley"))
    if table["shapley"].isna().all():
        return None
    box = source.results.read("indices") if source.has("indices") else table.iloc[:0]
    box = box.reindex(columns=["output", "parameter", "ST", "ST_conf", "converged"])
    both = table.merge(box, "left", ["output", "parameter"], suffixes=("", "_ST"))

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        paired_bars(ax, rows.sort_values("shapley", ascending=False), RANKINGS)
        ax.set_xlabel("share of variance")

    notes = [
        "These are different measures. Total indices count an interaction for each of its inputs, "
        "and may sum to over 1; Shapley effects share it out, and sum to 1. Compare their orders. "
        "A Shapley effect is what an input tells about the output, not what it does to it. "
        "Whiskers are 95% intervals, and hatching marks a doubt."
    ]
    if lacking := [name for name in table["output"].unique() if name not in set(box["output"])]:
        notes.append(
            f"For the box's indices of {', '.join(lacking)}, add that to analysis.outputs."
        )
    height = 2.5 * style.stretch(table["parameter"].nunique())
    figure = by_output(table, both, draw, height=height, notes=notes)
    bar_legend(figure, RANKINGS)
    return figure


def membership(source: Source) -> Figure | None:
    """Draw the Sobol indices of being biological."""
    table = source.results.read("membership")
    if table["ST"].isna().all():
        return None

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        paired_bars(ax, rows.sort_values("ST", ascending=False), SOBOL_BARS)
        ax.set_xlabel("Sobol index of being biological")

    height = 2.6 * style.stretch(len(table))
    figure = by_output(
        table, table, draw, height=height, notes=["Whiskers are 95% intervals."], share=0.6
    )
    bar_legend(figure, SOBOL_BARS)
    return figure


def effect_curves(source: Source) -> Figure | None:
    """Draw each output against the inputs that tell most about it within the set."""
    shapley, curves = source.chosen(source.results.read("shapley")), source.results.read("effects")
    shapley, factor_of = shapley.dropna(subset="shapley"), source.design.factor_of
    if shapley.empty:
        return None
    columns = min(style.fitting(LEADING, least=2), len(factor_of))
    figure, axes = style.grid(shapley["output"].nunique(), columns, 1.45, sharey="row")
    for row, (output, effects) in zip(axes, shapley.groupby("output", sort=False), strict=True):
        effect_of = effects.set_index("parameter")["shapley"]
        leading = sorted(factor_of, key=lambda name: -effect_of[factor_of[name]])[:columns]
        shown = curves[(curves["output"] == output) & curves["parameter"].isin(leading)]
        for ax, name in zip(row, leading, strict=True):
            _curves(ax, shown[shown["parameter"] == name])
            ax.set(xlabel=style.label(name), xlim=source.design.varied[name].bounds)
            ax.locator_params(axis="x", nbins=3)
        row[0].set_ylabel(style.label(str(output)))
        low, high = shown["inside_p10"].min(), shown["inside_p90"].max()
        if low < high:  # the box spans far more
            floor = 0 if shown["box_p10"].min() >= 0 else -np.inf
            row[0].set_ylim(max(low - (high - low) / 2, floor), high + (high - low) / 3)
    bar_legend(figure, SCOPES)
    note = (
        "Lines are medians, and bands run from 10% to 90%. The frames are those of the set. "
        "Within it, the other inputs shift too, so as to keep the band biological. A slope "
        "there is therefore an association, and not the input's own effect."
    )
    style.footnote(figure, [note])
    return figure


def _curves(ax: Axes, bins: pd.DataFrame) -> None:
    middle = (bins["low"] + bins["high"]) / 2
    for scope, (_, colour) in SCOPES.items():
        low, median, high = (bins[f"{scope}_{level}"] for level in ("p10", "p50", "p90"))
        ax.fill_between(middle, low, high, color=colour, alpha=0.2, lw=0)
        # An empty bin must leave a gap, which seaborn's line would bridge.
        ax.plot(middle, median, "-" if scope == "inside" else "--", color=colour)

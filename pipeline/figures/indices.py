"""Figures of the sensitivity indices. An index in doubt is marked in every one."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.config.outputs import output_of, quantity_of, symbol
from pipeline.figures import marks, style
from pipeline.figures.bars import SOBOL_BARS, bar_legend, by_output, paired_bars
from pipeline.figures.source import Source

PAPER_OUTPUTS = ("peak", "W_sigma_capped", "skewness", "R_minus_over_R_plus", "c_over_v")
#: An inert input's S2 and interval are both rounding error, so a dot needs this much too.
NEGLIGIBLE = 0.001


def paper_outputs(source: Source) -> Figure | None:
    """Draw the outputs of the paper's Fig 9, with the inputs' ranges."""
    return _bar_charts(source, lambda _: PAPER_OUTPUTS, ranges=not source.outputs)


def log_outputs(source: Source) -> Figure | None:
    """Draw the logarithmic outputs."""
    return _bar_charts(source, lambda names: list(filter(_is_log, names)))


def other_outputs(source: Source) -> Figure | None:
    """Draw the outputs that neither other chart has."""
    return _bar_charts(
        source, lambda names: [x for x in names if x not in PAPER_OUTPUTS and not _is_log(x)]
    )


def interactions(source: Source) -> Figure | None:
    """Draw S2 as a heat map for each output."""
    table, factors = source.chosen(source.results.read("interactions")), source.design.factors
    if table.empty:
        return None

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        S2, conf = (
            rows.pivot(index="parameter_2", columns="parameter_1", values=name).reindex(
                index=factors[1:], columns=factors[:-1]
            )
            for name in ("S2", "S2_conf")
        )
        reach = max(rows["S2"].abs().max(), 0.01)
        sns.heatmap(
            S2.rename(index=style.symbol, columns=style.symbol).rename_axis(index="", columns=""),
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
            xticklabels=True,
            yticklabels=True,
            cbar_kws={"aspect": 25, "pad": 0.01},
            ax=ax,
        )
        row, column = np.nonzero((S2.abs() > conf.clip(lower=NEGLIGIBLE)).to_numpy())
        marks.points(ax, column + 0.5, row + 0.5, 2.5, color="black", linewidth=0.4)
        ax.tick_params(length=0, labelsize=style.SMALL)
        ax.tick_params(axis="x", rotation=90)
        ax.tick_params(axis="y", rotation=0)

    stretch = style.stretch(len(factors))
    note = f"Colour is S₂. A dot marks a pair above {NEGLIGIBLE:g} whose 95% interval excludes 0."
    return by_output(
        source.results.read("indices"),
        table,
        draw,
        height=2.1 * stretch,
        notes=[note],
        least=1,
        columns=max(1, int(3 / stretch + 0.5)),
    )


def convergence(source: Source) -> Figure:
    """Draw ST and its interval against the number of base samples."""
    looks = {name: style.distinct(i) for i, name in enumerate(source.design.factors)}
    colours = {name: look["color"] for name, look in looks.items()}

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        for name, look in looks.items():
            line = rows[rows["parameter"] == name]
            n, ST, conf = line["base_samples"], line["ST"], line["ST_conf"]
            ax.fill_between(n, ST - conf, ST + conf, color=look["color"], alpha=0.15, lw=0)
        # A call to seaborn costs more than a line does, so each takes all with the same dashes.
        dashes = rows["parameter"].map(lambda name: looks[name]["ls"])
        for ls, some in rows.groupby(dashes):
            look = {"palette": colours, "ls": ls, "lw": 1, "marker": ".", "ms": 2, "mew": 0}
            marks.line(
                ax, some["base_samples"], some["ST"], hue=some["parameter"].to_numpy(), **look
            )
        ax.set_xscale("log", base=2)
        ax.set(xlabel="base samples", ylabel="$S_T$", ylim=(-0.05, 1.25))

    note = (
        "Bands are 95% intervals. Estimates above 1.25, which only noise can give, leave the frame."
    )
    table = source.chosen(source.results.read("convergence"))
    figure = by_output(source.results.read("indices"), table, draw, height=1.7, notes=[note])
    style.legend(figure, [Line2D([], [], label=style.symbol(x), **looks[x]) for x in looks])
    return figure


def second_opinion(source: Source) -> Figure:
    """Draw PAWN's distance beside ST, with the inputs in the order of ST, or of PAWN."""
    table = source.chosen(source.results.read("pawn"))
    grouped = not set(table["parameter"]) <= set(source.design.factors)

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        rows = rows.sort_values("pawn" if grouped else "ST")
        y = np.arange(len(rows))
        marks.points(ax, rows["ST"], y, 4.5, color=style.ORANGE, label=SOBOL_BARS["ST"][0])
        marks.points(
            ax, rows["pawn"], y, 3.5, color=style.GREEN, marker="D", label="PAWN (median distance)"
        )
        ax.set_yticks(y, map(style.symbol, rows["parameter"]))
        ax.grid(axis="y", lw=0.4)

    notes = ["The members of a group have no total index of their own."] if grouped else []
    height = 1.8 * style.stretch(table["parameter"].nunique())
    return by_output(
        source.results.read("indices"), table, draw, height=height, notes=notes, legend=True
    )


def _bar_charts(
    source: Source, usual: Callable[[list[str]], Sequence[str]], *, ranges: bool = False
) -> Figure | None:
    table = source.results.read("indices")
    table = source.chosen(table, usual(list(table["output"].unique())))
    if table.empty:
        return None

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        paired_bars(ax, rows, SOBOL_BARS)
        ax.set_xlabel("Sobol index")

    notes = ["Whiskers are 95% bootstrap intervals."]
    caps = source.results.provenance("indices")["settings"]["analysis"]["caps"]
    for output in map(output_of, table["output"].unique()):
        if output.transform == "cap":
            plain = quantity_of(output.observable)
            cap = f"{caps[output.observable]:g} {plain.unit if plain else ''}".strip()
            notes[0] += f" {output.name} is min({symbol(output.observable)}, {cap})."
    made = source.results.provenance("indices")["settings"].get("formulas", {})
    shown = {output_of(name).observable for name in table["output"]}
    notes += [f"{name} = {text}" for name, text in made.items() if name in shown]
    height = 2.5 * style.stretch(len(source.design.inputs if ranges else source.design.factors))
    figure = by_output(
        source.results.read("indices"), table, draw, height=height, notes=notes, spare=ranges
    )
    bar_legend(figure, SOBOL_BARS)
    if ranges:
        _list_ranges(figure.axes[-1], source)
    return figure


def _list_ranges(ax: Axes, source: Source) -> None:
    design = source.design
    ax.set_axis_off()
    ax.set_title(f"{design.rows:,} rows")
    for index, (name, x) in enumerate(design.inputs.items()):
        if name in design.varied:
            text = "{:g} to {:g}".format(*x.bounds).replace("-", "−")
            text += "" if x.distribution == "uniform" else f"\n{x.distribution}"
        else:
            text = f"{x:g}, fixed".replace("-", "−")
        # The names take the room that other panels give to their ticks' labels.
        for across, side, words in ((0.12, "right", style.label(name)), (0.2, "left", text)):
            y = 1 - (index + 0.6) / len(design.inputs)
            ax.text(across, y, words, ha=side, va="center", fontsize=style.SMALL, linespacing=0.9)


def _is_log(name: str) -> bool:
    return output_of(name).transform == "log10"

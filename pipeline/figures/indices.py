"""Figures of the sensitivity indices. An index in doubt is marked in every one."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.config.outputs import output_of, quantity_of, symbol
from pipeline.figures import style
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
        mesh = ax.pcolormesh(S2, cmap="RdBu_r", vmin=-reach, vmax=reach)
        ax.figure.colorbar(mesh, ax=ax, aspect=25, pad=0.01).ax.tick_params(labelsize=style.SMALL)
        row, column = np.nonzero((S2.abs() > conf.clip(lower=NEGLIGIBLE)).to_numpy())
        ax.plot(column + 0.5, row + 0.5, "o", ms=2.5, mfc="black", mec="white", mew=0.4)
        middles = np.arange(len(S2)) + 0.5
        ax.set_xticks(middles, map(style.symbol, S2.columns), rotation=90, fontsize=style.SMALL)
        ax.set_yticks(middles, map(style.symbol, S2.index), fontsize=style.SMALL)
        ax.tick_params(length=0)
        ax.invert_yaxis()

    note = f"Colour is S₂. A dot marks a pair above {NEGLIGIBLE:g} whose 95% interval excludes 0."
    return by_output(source.results.read("indices"), table, draw, height=2.1, notes=[note], least=1)


def convergence(source: Source) -> Figure:
    """Draw ST and its interval against the number of base samples."""
    factors = source.design.factors

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        for index, factor in enumerate(factors):
            line = rows[rows["parameter"] == factor]
            n, ST, conf, colour = (
                line["base_samples"],
                line["ST"],
                line["ST_conf"],
                style.PALETTE[index],
            )
            dashes = "-" if index % 2 else "--"
            ax.plot(n, ST, dashes, marker=".", ms=2, lw=1, color=colour, label=style.symbol(factor))
            ax.fill_between(n, ST - conf, ST + conf, color=colour, alpha=0.15, lw=0)
        ax.set_xscale("log", base=2)
        ax.set(xlabel="base samples", ylabel="$S_T$", ylim=(-0.05, 1.25))

    note = (
        "Bands are 95% intervals. Estimates above 1.25, which only noise can give, leave the frame."
    )
    table = source.chosen(source.results.read("convergence"))
    return by_output(
        source.results.read("indices"), table, draw, height=1.7, notes=[note], legend=True
    )


def second_opinion(source: Source) -> Figure:
    """Draw PAWN's distance beside ST, with the inputs in the order of ST, or of PAWN."""
    table = source.chosen(source.results.read("pawn"))
    grouped = not set(table["parameter"]) <= set(source.design.factors)

    def draw(ax: Axes, rows: pd.DataFrame) -> None:
        rows = rows.sort_values("pawn" if grouped else "ST")
        names = list(map(style.symbol, rows["parameter"]))
        ax.plot(rows["ST"], names, "o", ms=4, color=style.ORANGE, label=SOBOL_BARS["ST"][0])
        ax.plot(rows["pawn"], names, "D", ms=3, color=style.GREEN, label="PAWN (median distance)")
        ax.grid(axis="y", lw=0.4)

    notes = ["The members of a group have no total index of their own."] if grouped else []
    return by_output(
        source.results.read("indices"), table, draw, height=1.8, notes=notes, legend=True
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
    figure = by_output(
        source.results.read("indices"), table, draw, height=2.5, notes=notes, spare=ranges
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

"""A panel for each output, and bars with their intervals. Whatever is in doubt is marked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pipeline.config.outputs import symbol
from pipeline.figures import style
from pipeline.sensitivity.verdicts import doubts

#: By column, its words and colour.
Bars = Mapping[str, tuple[str, Any]]

SOBOL_BARS = {"S1": ("first order $S_1$", style.BLUE), "ST": ("total order $S_T$", style.ORANGE)}
BAR_HEIGHT = 0.4
DOUBT = "†"


def paired_bars(ax: Axes, rows: pd.DataFrame, bars: Bars) -> None:
    """Draw two bars for each factor. Seaborn's bars can't be given their intervals."""
    y = np.arange(len(rows))
    for offset, (column, (_, colour)) in zip((-0.5, 0.5), bars.items(), strict=True):
        verdicts = rows.get(f"converged_{column}", rows["converged"])
        ax.barh(
            y + offset * BAR_HEIGHT,
            rows[column].astype(float),
            BAR_HEIGHT,
            xerr=rows[f"{column}_conf"].astype(float),
            color=colour,
            linewidth=0,
            hatch=["" if converged else "/////" for converged in verdicts],
            error_kw={"lw": 0.7, "capsize": 1.3, "capthick": 0.7},
        )
    ax.set_yticks(y, map(style.symbol, rows["parameter"]))
    ax.locator_params(axis="x", nbins=3 if style.is_narrow() else 6, steps=[1, 2, 5, 10])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlim(min(ax.get_xlim()[0], 0), max(ax.get_xlim()[1], 1))


def bar_legend(figure: Figure, bars: Bars) -> None:
    """Name the bars above the panels."""
    style.legend(figure, [Patch(color=colour, label=words) for words, colour in bars.values()])


def by_output(
    judged: pd.DataFrame,
    table: pd.DataFrame,
    draw: Callable[[Axes, pd.DataFrame], None],
    *,
    height: float,
    notes: Sequence[str] = (),
    legend: bool = False,
    spare: bool = False,
    share: float = 1.0,
    least: int = 2,
    columns: int = 3,
) -> Figure:
    """Draw a panel for each output of a table, and note under them which are in doubt."""
    outputs, doubted, notes = list(table["output"].unique()), doubts(judged), list(notes)
    figure, axes = style.panels(len(outputs) + spare, columns, height, share=share, least=least)
    for ax, name in zip(axes, outputs, strict=False):
        ax.set_title(style.symbol(name) + (f" {DOUBT}" if name in doubted else ""))
        if judged[judged["output"] == name].filter(like="_conf").isna().all(axis=None):
            ax.text(0.5, 0.5, "no indices", ha="center", transform=ax.transAxes)
            ax.set_axis_off()
        else:
            draw(ax, table[table["output"] == name])
        if name in doubted:
            notes.append(f"{DOUBT} {symbol(name)}: {doubted[name]}")
    if legend:
        style.legend(figure)
    style.footnote(figure, notes)
    return figure

"""The parts that figures share: panels that fit a width, legends, notes and labels."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.config import outputs
from pipeline.figures.theme import PALETTE as PALETTE
from pipeline.figures.theme import StyledFigure, chosen_width
from pipeline.figures.theme import applied as applied
from pipeline.figures.theme import save as save

BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, PINK, GREY, YELLOW, SKY = PALETTE
#: Inches across a journal's page.
WIDTH = 7.2
#: Inches: the height of a line of small text, and the mean width of its letters.
LINE, LETTER = 0.13, 0.0535
#: Points: the least that journals accept.
SMALL = 7
#: The usual heights of panels leave room for this many labelled rows.
USUAL_ROWS = 10
#: Each half of the palette is easy to tell apart, so the dashes change after every half.
DASHES = ("-", "--", ":", "-.")

symbol = partial(outputs.symbol, latex=True)


def width() -> float:
    """Return the inches across the figures that are being drawn."""
    return chosen_width.get() or WIDTH


def is_narrow() -> bool:
    """Return whether two full panels won't fit side by side."""
    return fitting(2) < 2


def fitting(columns: int, least: int = 1) -> int:
    """Return how many panels fit side by side, of which `columns` fit across a page."""
    return min(columns, max(least, math.floor(columns * width() / WIDTH + 0.3)))


def stretch(rows: int) -> float:
    """Return how much taller than usual a panel must be to label this many rows."""
    return max(1, rows / USUAL_ROWS)


def distinct(index: int) -> dict[str, Any]:
    """Return the colour and dashes of one of many lines. The first twenty all differ."""
    half = index // (len(PALETTE) // 2)
    return {"color": PALETTE[index % len(PALETTE)], "ls": DASHES[half % len(DASHES)]}


def grid(
    rows: int, columns: int, height: float, *, share: float = 1.0, **shared: Any
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and its axes by rows, each of the given height in inches.

    Unless a width was asked for, the figure takes this `share` of a page's.
    """
    figure = StyledFigure(
        figsize=(chosen_width.get() or share * WIDTH, rows * height + 0.4), layout="constrained"
    )
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).tolist()


def panels(
    count: int, columns: int, height: float, *, least: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many axes, in as many of the `columns` as fit."""
    columns = min(fitting(columns, least), count)
    figure, rows = grid(math.ceil(count / columns), columns, height, **options)
    axes = [ax for row in rows for ax in row]
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def handles_of(figure: Figure) -> list[Artist]:
    """Return all that has a label in a figure's panels."""
    return [handle for ax in figure.axes for handle in ax.get_legend_handles_labels()[0]]


def named(handles: Sequence[Artist]) -> list[Artist]:
    """Return one handle for each label."""
    return list({handle.get_label(): handle for handle in handles}.values())


def legend(figure: Figure, handles: Sequence[Artist] | None = None, columns: int = 5) -> None:
    """Put a legend above the panels, in as many of the `columns` as fit."""
    handles = named(handles_of(figure) if handles is None else handles)
    for count in range(min(columns, len(handles)), 0, -1):
        drawn = figure.legend(handles=handles, loc="outside upper center", ncols=count)
        if count == 1 or drawn.get_window_extent().width < 0.98 * figure.bbox.width:
            extra_rows = math.ceil(len(handles) / count) - 1
            figure.set_figheight(figure.get_figheight() + LINE * extra_rows)
            return
        drawn.remove()


def letter(axes: list[Axes]) -> None:
    """Letter the panels, as the paper does."""
    for index, ax in enumerate(axes):
        ax.set_title(chr(ord("A") + index), loc="left", fontweight="bold")


def footnote(figure: Figure, notes: list[str]) -> None:
    """Write notes under the panels, and make room for them."""
    letters = int(0.97 * figure.get_figwidth() / LETTER)
    if lines := [line for note in notes for line in textwrap.wrap(note, letters)]:
        figure.set_figheight(figure.get_figheight() + LINE * len(lines))
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=SMALL, parse_math=False)


def label(name: str, words: str = "") -> str:
    """Return an axis label: any words, the symbol and the unit."""
    quantity = outputs.quantity_of(name)
    unit = quantity.unit if quantity else ""
    return " ".join(filter(None, (words, symbol(name), f"({unit})" if unit else "")))


def mark_example(ax: Axes, x: float, y: float) -> None:
    """Mark the paper's example."""
    ax.plot(
        x, y, "*", ms=11, mfc=RED, mec="white", mew=0.7, clip_on=False, zorder=5, label="example"
    )

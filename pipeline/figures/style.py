"""One look for every figure: a journal's width, colour-blind safe, symbols with units."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.config import outputs
from pipeline.store.files import replacing

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, PINK, GREY, YELLOW, SKY = PALETTE
#: Inches across a journal's page.
WIDTH = 7.2
#: Inches: the height of a line of small text, and the mean width of its letters.
LINE, LETTER = 0.13, 0.0535
_is_chosen = ContextVar("is_chosen", default=False)

#: No dates, so that a figure's bytes repeat.
METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": "hopperband"},
    "pdf": {"Creator": "hopperband", "CreationDate": None},
    "svg": {"Creator": "hopperband", "Date": None},
}
SETTINGS = {
    "figure.figsize": (WIDTH, 4),
    "font.size": 8,
    "axes.labelsize": 8.5,
    "axes.titlesize": 9,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


symbol = partial(outputs.symbol, latex=True)


@contextmanager
def applied() -> Iterator[None]:
    """Draw and save in the project's style, whatever the user's settings."""
    with matplotlib.style.context("default"):
        sns.set_theme("paper", "ticks", PALETTE, font="DejaVu Sans", rc=SETTINGS)
        yield


def width() -> float:
    """Return the inches across the figures that are being drawn."""
    return float(matplotlib.rcParams["figure.figsize"][0])


def fitting(columns: int, least: int = 1) -> int:
    """Return how many panels fit side by side, of which `columns` fit across a page."""
    return min(columns, max(least, math.floor(columns * width() / WIDTH + 0.3)))


def grid(
    rows: int, columns: int, height: float, *, share: float = 1.0, **shared: Any
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and its axes by rows, each of the given height in inches.

    Unless a width was asked for, the figure takes this `share` of a page's.
    """
    across = share * WIDTH if width() == WIDTH and not _is_chosen.get() else width()
    figure = Figure(figsize=(across, rows * height + 0.4), layout="constrained")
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


def legend(figure: Figure, handles: Sequence[Artist] | None = None, columns: int = 5) -> None:
    """Put a legend above the panels, in as many of the `columns` as fit."""
    if handles is None:
        handles = [handle for ax in figure.axes for handle in ax.get_legend_handles_labels()[0]]
    handles = list({handle.get_label(): handle for handle in handles}.values())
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
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=7, parse_math=False)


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


def save(figure: Figure, *paths: Path, dpi: int = 300) -> None:
    """Write a figure in the format of each path's suffix."""
    for path in paths:
        kind = path.suffix[1:].lower()
        with replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=dpi, metadata=METADATA[kind])
        figure.set_layout_engine(None)  # laying out once is enough, and it is slow

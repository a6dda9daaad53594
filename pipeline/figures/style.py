"""One look for every figure: a journal's width, colour-blind safe, symbols with units."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from locust_model.quantities import QUANTITIES
from pipeline.config import outputs
from pipeline.store.files import replacing

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, PINK, GREY, YELLOW, SKY = PALETTE
#: Inches across a journal's page.
WIDTH = 7.2

#: No dates, so that a figure's bytes repeat.
METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": "hopperband"},
    "pdf": {"Creator": "hopperband", "CreationDate": None},
    "svg": {"Creator": "hopperband", "Date": None},
}
SETTINGS = {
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


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many axes, in rows of the given height in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def letter(axes: list[Axes]) -> None:
    """Letter the panels, as the paper does."""
    for index, ax in enumerate(axes):
        ax.set_title(chr(ord("A") + index), loc="left", fontweight="bold")


def footnote(figure: Figure, notes: list[str]) -> None:
    """Write notes under the panels, and make room for them."""
    if lines := [line for note in notes for line in textwrap.wrap(note, 135)]:
        figure.set_figheight(figure.get_figheight() + 0.12 * len(lines))
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=7, parse_math=False)


def label(name: str, words: str = "") -> str:
    """Return an axis label: any words, the symbol and the unit."""
    unit = QUANTITIES[name].unit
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

"""Seaborn's theme for our figures, applied only while they are drawn, and how they are saved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import seaborn as sns
from matplotlib import font_manager, rc_context
from matplotlib.collections import Collection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from locust_model.spelling import UnknownNameError
from pipeline.errors import InputError
from pipeline.store.files import replacing

PALETTE = list(sns.color_palette("colorblind"))
FONT = "DejaVu Sans"
SETTINGS: dict[str, Any] = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper", font_scale=0.85),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 3),  # the panels are small
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # or each draw measures every axis again, to place the title
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "hatch.color": "white",
    # Text stays text, and journals refuse Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "hopperband",
}
#: By format, what signs a file as ours. There are no dates, so that a figure's bytes repeat.
SIGNED: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": "hopperband"}, "pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"Creator": "hopperband", "CreationDate": None}},
    "svg": {"metadata": {"Creator": "hopperband", "Date": None}},
    "eps": {"metadata": {"Creator": "hopperband"}},
    "tiff": {"pil_kwargs": {"software": "hopperband", "compression": "tiff_lzw"}},
}
#: Pixels to the inch in a notebook.
SCREEN_DPI = 130

#: The inches that were asked for, if any.
chosen_width: ContextVar[float | None] = ContextVar("chosen_width", default=None)


class StyledFigure(Figure):
    """A figure that keeps its look wherever it is drawn or saved. A notebook can show it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Where and how finely to save stays the user's choice.
        theirs = ("backend", "interactive", "savefig.")
        self._look: Any = {
            k: matplotlib.rcParams[k] for k in matplotlib.rcParams if not k.startswith(theirs)
        }

    def draw(self, renderer: Any) -> None:
        """Draw in the style."""
        with rc_context(self._look):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save in the style."""
        with rc_context(self._look):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return png(self, SCREEN_DPI)


@contextmanager
def applied(width: float | None = None, font: str | None = None) -> Iterator[None]:
    """Draw and save in the project's style, whatever the user's settings."""
    settings = SETTINGS | {"font.family": [FONT]}
    if font:
        check_font(font)
        faces = {"rm": "", "sf": "", "cal": "", "it": ":italic", "bf": ":bold"}
        name = font.replace("-", r"\-")
        settings |= {f"mathtext.{key}": name + face for key, face in faces.items()}
        settings |= {
            "font.family": [font, FONT],
            "mathtext.fontset": "custom",
            "mathtext.fallback": "stixsans",
        }
    token = chosen_width.set(width)
    try:
        with matplotlib.style.context(["default", settings]):
            yield
    finally:
        chosen_width.reset(token)


def check_font(font: str) -> None:
    """Refuse a font that Matplotlib would silently replace."""
    known = sorted(font_manager.get_font_names())
    if font.casefold() not in map(str.casefold, known):
        hint = str(UnknownNameError(font, known, "font")).partition("; ")[2]
        raise InputError(f"figures.font: {font!r} isn't installed here; {hint}")


def png(figure: Figure, dpi: float) -> bytes:
    """Return a figure as a picture."""
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=dpi)
    return data.getvalue()


def save(figure: Figure, *paths: Path, dpi: int = 300) -> None:
    """Write a figure in the format of each path's suffix."""
    if layout := figure.get_layout_engine():  # once, and without the draw that `savefig` adds
        figure.set_dpi(dpi)
        layout.execute(figure)
        figure.set_layout_engine(None)
    for path in sorted(paths, key=lambda path: path.suffix == ".eps"):
        kind = path.suffix[1:].lower()
        if kind == "eps":
            _make_opaque(figure)
        with replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=dpi, **SIGNED[kind])


def _make_opaque(figure: Figure) -> None:
    """Lighten what is translucent, which PostScript would draw at full strength."""
    for artist in figure.findobj(lambda artist: (artist.get_alpha() or 1) < 1):
        alpha = float(artist.get_alpha() or 1)
        artist.set_alpha(None)
        if isinstance(artist, Collection):
            artist.set_facecolor(1 - alpha * (1 - np.asarray(artist.get_facecolor())))
        elif isinstance(artist, Line2D):
            artist.set_color(tuple(1 - alpha * (1 - np.array(to_rgb(artist.get_color())))))

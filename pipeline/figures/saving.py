"""What each file format needs for a figure to be fit to send to a journal."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from fontTools import subset
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

#: By format, what signs a file as ours. There are no dates, so that a figure's bytes repeat.
SIGNED: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": "hopperband"}, "pil_kwargs": {"compress_level": 1}},
    "pdf": {"metadata": {"Creator": "hopperband", "CreationDate": None}},
    "svg": {"metadata": {"Creator": "hopperband", "Date": None}},
    "eps": {"metadata": {"Creator": "hopperband"}},
    "tiff": {"pil_kwargs": {"software": "hopperband", "compression": "tiff_lzw"}},
}
SHAPING_TABLES = ("GDEF", "GPOS", "GSUB", "MATH", "kern")
#: What we use of Matplotlib's PdfFile. The list of its fonts was renamed in Matplotlib 3.11.
PDF_HOOKS, FONT_LISTS = ("writeFonts", "writeObject", "fontObject"), ("_fontNames", "fontNames")
TRUE_TYPE: Any = {"pdf.fonttype": 42}


def format_of(file: Any, asked: str | None) -> str:
    """Return the format in which Matplotlib will save a file."""
    suffix = Path(file).suffix[1:] if isinstance(file, str | os.PathLike) else ""
    kind = (asked or suffix or matplotlib.rcParams["savefig.format"]).lower()
    return "tiff" if kind == "tif" else kind


def with_defaults(kind: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a format's options, under any that the user gave."""
    return {key: ours | (options.get(key) or {}) for key, ours in SIGNED.get(kind, {}).items()}


@contextmanager
def opaque(figure: Figure) -> Iterator[None]:
    """Lighten what is translucent, which PostScript would draw at full strength."""
    before: list[tuple[Any, dict[str, Any]]] = []
    for artist in figure.findobj(lambda artist: (artist.get_alpha() or 1) < 1):
        if isinstance(artist, Line2D | Collection | Patch):
            key = "color" if isinstance(artist, Line2D) else "facecolor"
            alpha, colours = artist.get_alpha() or 1, getattr(artist, f"get_{key}")()
            light = 1 - alpha * (1 - to_rgba_array(colours)[:, :3])
            before.append((artist, {key: colours, "alpha": alpha, "zorder": artist.get_zorder()}))
            # A band that is now opaque must lie behind whatever it used to let through.
            behind = artist.get_zorder() - (key == "facecolor") / 2
            artist.update({key: np.squeeze(light), "alpha": None, "zorder": behind})
    try:
        yield
    finally:
        for artist, properties in before:
            artist.update(properties)


def lean_fonts() -> AbstractContextManager[None]:
    """Embed fonts without their tables for shaping text, which take longest and serve no PDF."""
    if not (load := getattr(subset, "load_font", None)):
        return nullcontext()

    def load_lean(*arguments: Any, **options: Any) -> Any:
        font = load(*arguments, **options)
        for table in filter(font.has_key, SHAPING_TABLES):
            del font[table]
        return font

    return _swapped(subset, "load_font", load_lean)


@contextmanager
def own_fonts(pages: Any) -> Iterator[None]:
    """If this is a `PdfPages`, have it embed the fonts of our page as TrueType.

    It embeds its fonts when it is closed, in the type that is set then. Other pages were encoded
    for that type, so ours are listed apart from theirs. Matplotlib has no public way to do so,
    and if the private one is gone, our page gets fonts of the same type as theirs.
    """
    file = pages._ensure_file() if hasattr(pages, "_ensure_file") else None
    listing = next((name for name in FONT_LISTS if name in getattr(file, "__dict__", ())), None)
    if not (file and listing and all(hasattr(file, name) for name in PDF_HOOKS)):
        yield
        return
    if not isinstance(file.writeFonts, _BothTypes):
        file.writeFonts = _BothTypes(file, listing)
    with _swapped(file, listing, file.writeFonts.ours):
        yield


class _BothTypes:
    """Writes a PDF's fonts: the user's as they were set, and then ours."""

    def __init__(self, file: Any, listing: str) -> None:
        self._file, self._listing, self._write_fonts = file, listing, file.writeFonts
        self.ours: dict[Any, Any] = {}

    def __call__(self) -> None:
        file, write, fonts = self._file, self._file.writeObject, dict[Any, Any]()

        def gather(reference: Any, contents: Any) -> None:
            if reference is file.fontObject:
                fonts.update(contents)
            else:
                write(reference, contents)

        with _swapped(file, "writeObject", gather):
            self._write_fonts()
            with _swapped(file, self._listing, self.ours), matplotlib.rc_context(TRUE_TYPE):
                self._write_fonts()
        write(file.fontObject, fonts)


@contextmanager
def _swapped(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)

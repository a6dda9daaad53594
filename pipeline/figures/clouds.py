"""Point clouds against one key input, coloured by the other: the paper's Figs 10 and 11."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.figures import style
from pipeline.figures.source import Source

#: The paper's Fig 11B keeps peaks below this, in locusts/m².
PLAUSIBLE_PEAK = 10_000
#: Points are drawn in layers, each in runs of one colour. Seaborn's `scatterplot` colours them one
#: by one: for a panel of 220,000, saved as PNG and PDF, it took 8.3 s of CPU time against 1.6 s.
LAYERS, COLOURS = 8, 32


def food_and_speed(source: Source) -> Figure | None:
    """Draw R⁻/R⁺ and c/v."""
    if not _can_draw(source):
        return None
    cloud = source.cloud
    return _clouds(source, [(cloud, "R_minus_over_R_plus", ""), (cloud, "c_over_v", "")])


def skewness(source: Source) -> Figure | None:
    """Draw Σ for all rows, and for those with a plausible peak."""
    if not _can_draw(source):
        return None
    cloud = source.cloud
    plausible = cloud[cloud["peak"] < PLAUSIBLE_PEAK]
    title = f"peak < {PLAUSIBLE_PEAK:,}/m²"
    figure = _clouds(source, [(cloud, "skewness", "all rows"), (plausible, "skewness", title)])
    figure.axes[1].set(xlim=figure.axes[0].get_xlim(), ylim=figure.axes[0].get_ylim())
    return figure


def _can_draw(source: Source) -> bool:
    return source.has_cloud and source.cloud[source.model.key_inputs[0]].nunique() > 1


def _clouds(source: Source, plots: list[tuple[pd.DataFrame, str, str]]) -> Figure:
    figure, axes = style.panels(len(plots), 2, 2.7)
    across, shaded = source.design.model.key_inputs
    low, high = source.cloud[shaded].min(), source.cloud[shaded].max()
    margin = 0 if low < high else 0.5  # it may be fixed
    colours = ScalarMappable(
        Normalize(low - margin, high + margin),
        sns.color_palette("viridis", as_cmap=True).resampled(COLOURS),
    )
    for ax, (cloud, name, title) in zip(axes, plots, strict=True):
        _scatter(ax, cloud[[across, name, shaded]], colours)
        style.mark_example(ax, source.example[across], source.example[name])
        ax.set(xlabel=style.label(across), ylabel=style.label(name), title=title)
        ax.locator_params(axis="y", nbins=5)  # or the layout changes the ticks it made room for
    style.letter(axes)
    figure.colorbar(
        colours,
        ax=axes,
        label=style.label(shaded),
        pad=0.02,
        aspect=40 if style.is_narrow() else 20,
    )
    shown, rows = len(source.cloud), source.design.rows
    sample = f"A seeded sample of {shown:,} of the" if shown < rows else "All"
    style.footnote(figure, [f"{sample} {rows:,} rows. The star is the example."])
    return figure


def _scatter(ax: Axes, cloud: pd.DataFrame, colours: ScalarMappable) -> None:
    x, y, hue = cloud.to_numpy().T
    size = float(np.clip(300 / np.sqrt(len(cloud) + 1), 0.7, 3))
    shade = np.minimum(COLOURS * np.asarray(colours.norm(hue)), COLOURS - 1).astype(int)
    layer = np.arange(len(cloud)) % LAYERS
    # Each layer takes the colours in another order, so that none is always on top.
    turn = np.random.default_rng(0).random((LAYERS, COLOURS)).argsort()[layer, shade]
    run = layer * COLOURS + turn
    order = np.argsort(run, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(run[order])) + 1) if len(run) else ():
        look: dict[str, Any] = {"marker": "o", "ms": size, "mew": 0, "ls": "", "rasterized": True}
        line = Line2D(x[rows], y[rows], color=colours.cmap(shade[rows[0]]), in_layout=False, **look)
        ax.add_artist(line)  # which, unlike `plot`, doesn't measure each run's extent
    ax.update_datalim(np.column_stack([x, y]))
    ax.autoscale_view()

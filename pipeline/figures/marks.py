"""Lines, points, histograms and contours, which seaborn draws on our axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

#: The shares of a cloud's smoothed density that its contours enclose.
ENCLOSED = (0.9, 0.5)
#: A density costs its points times the square of its grid, so both are kept small.
DENSITY_POINTS, DENSITY_GRID = 1000, 50


def line(ax: Axes, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
    """Join points in the order given, with nothing averaged. Missing ones are passed over."""
    sns.lineplot(
        x=np.asarray(x), y=np.asarray(y), estimator=None, sort=False, legend=False, ax=ax, **look
    )


def points(ax: Axes, x: ArrayLike, y: ArrayLike, size: float, **look: Any) -> None:
    """Draw a mark of this diameter, in points, at each place."""
    look = {"s": size**2, "linewidth": 0} | look
    sns.scatterplot(x=np.asarray(x), y=np.asarray(y), legend=False, ax=ax, **look)


def histogram(ax: Axes, edges: Sequence[float], heights: ArrayLike, **look: Any) -> None:
    """Draw bins that are already counted."""
    middles = (np.array(edges[:-1]) + edges[1:]) / 2
    weights = np.asarray(heights, float)
    sns.histplot(x=middles, weights=weights, bins=edges, element="step", alpha=1, ax=ax, **look)


def contours(ax: Axes, x: ArrayLike, y: ArrayLike, colour: Any) -> None:
    """Outline where shuffled points are densest. Points along one line have no outline."""
    sns.kdeplot(
        x=np.asarray(x)[:DENSITY_POINTS],
        y=np.asarray(y)[:DENSITY_POINTS],
        levels=[1 - share for share in ENCLOSED],
        gridsize=DENSITY_GRID,
        color=colour,
        linewidths=(0.7, 1.3),
        warn_singular=False,
        ax=ax,
    )

"""Figures of one fitted band."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from locust_model.quantities import FOOD, MARCHING_DENSITY
from pipeline.config.outputs import in_words
from pipeline.figures import marks, style
from pipeline.figures.distributions import Shares, histograms, pair_plot, short_number
from pipeline.fitting.results import Tables
from pipeline.fitting.summary import with_kinds

CAPTIONS = {
    "priors": "Each input before the measurements and after them.",
    "pairs": "Draws over the inputs that the measurements changed most.",
    "profiles": "Profiles of some draws, with the measurements marked.",
}
BINS, PAIR_INPUTS, PAIR_POINTS = 24, 4, 2500
#: A mark of a measurement reaches this many errors.
ERRORS = 2
MARK: dict[str, Any] = {"fmt": "sk", "ms": 3, "capsize": 3, "zorder": 3, "label": "measured"}


def priors(tables: Tables, band: str) -> Figure:
    """Draw each input's prior and posterior."""
    draws = tables.of("draws", band)
    names = [x for x in _inputs(tables) if np.ptp(draws[x]) or np.ptp(tables.prior[x])]
    figure, axes = style.panels(len(names), 5, 1.35, least=2)
    for ax, name in zip(axes, names, strict=True):
        _histograms(ax, draws[name], tables.prior[name])
        ax.set(xlabel=style.label(name), yticks=[])
        ax.locator_params(axis="x", nbins=3, steps=[1, 2, 5, 10])
        ax.xaxis.set_major_formatter(short_number)
    style.legend(figure)
    return figure


def pairs(tables: Tables, band: str) -> Figure:
    """Draw the draws over pairs of inputs, with the density contours of each mode."""
    draws, summary = tables.of("draws", band), tables.of("summary", band)
    varied = [name for name in _inputs(tables) if np.ptp(draws[name])]
    inputs = summary[summary["quantity"].isin(varied or _inputs(tables))].sort_values(
        ["measured", "shift"], ascending=[True, False]
    )
    names = list(inputs["quantity"][: style.fitting(PAIR_INPUTS, least=3)])
    modes = _modes(tables, band)

    def draw_one(ax: Axes, name: str) -> None:
        _histograms(ax, draws[name], tables.prior[name])

    def draw_pair(ax: Axes, x: str, y: str) -> None:
        for _, colour, is_in in modes:
            rows = draws[is_in].sample(frac=min(1, PAIR_POINTS / len(draws)), random_state=0)
            marks.points(ax, rows[x], rows[y], 1.2, color=colour, alpha=0.25, rasterized=True)
            marks.contours(ax, rows[x], rows[y], colour)

    edges = {name: _edges(draws[name], tables.prior[name]) for name in names}
    figure = pair_plot(
        {name: (each[0], each[-1]) for name, each in edges.items()},
        draw_one,
        draw_pair,
        [Line2D([], [], color=colour, label=words) for words, colour, _ in modes],
    )
    shares = " and ".join(f"{share:.0%}" for share in sorted(marks.ENCLOSED))
    whose = "each mode's" if len(modes) > 1 else "the draws'"
    style.footnote(figure, [f"Contours enclose {shares} of {whose} smoothed density."])
    return figure


def profiles(tables: Tables, band: str, curves: pd.DataFrame) -> Figure:
    """Draw density and food along the band, and whatever was measured of them."""
    figure, (locusts, food) = style.panels(2, 2, 2.7, sharex=True)
    for words, colour, is_in in _modes(tables, band):
        rows = curves[is_in[curves["row"]]]
        look = {"color": colour, "lw": 0.7, "alpha": 0.5, "label": words}
        for ax, name in ((locusts, "density"), (food, "resource")):
            marks.line(ax, rows["position"], rows[name], units=rows["draw"].to_numpy(), **look)
    inside = curves[curves["density"] > 0.01 * curves.groupby("draw")["density"].transform("max")]
    ends = inside.groupby("draw")["position"]
    back, front = ends.min().quantile(0.1), ends.max().quantile(0.9)
    back, front = back - (front - back) / 10, front + (front - back) / 10
    top = float(curves.groupby("draw")["density"].max().quantile(0.95))

    places = {"peak": (locusts, 0), "R_minus": (food, 0.95 * back), FOOD: (food, 0.9 * front)}
    for x in (x.within(ERRORS) for x in tables.measurements[band]):
        middle, reach = (x.low + x.high) / 2, (x.high - x.low) / 2
        if x.name in places:
            ax, at = places[x.name]
            ax.errorbar(at, middle, reach, **MARK)
            top = max(top, x.high * (x.name == "peak"))
        elif x.name == "W":  # from the typical front, back by the measured width
            start = (
                curves[curves["density"] > MARCHING_DENSITY]
                .groupby("draw")["position"]
                .max()
                .median()
            )
            if np.isfinite(start):
                locusts.plot([start - middle, start], [0.04 * top] * 2, "k", lw=1, zorder=3)
                locusts.errorbar(start - middle, 0.04 * top, xerr=reach, **MARK)
                back = min(back, start - 1.05 * x.high)
    for ax, name in ((locusts, "density"), (food, "resource")):
        ax.set(
            xlabel=style.label("position", "from the peak"),
            ylabel=style.label(name),
            xlim=(back, front),
        )
    locusts.set_ylim(0, 1.08 * top)
    style.legend(figure)
    style.footnote(
        figure,
        [f"Whiskers are ranges, or {ERRORS} errors. W is marked back from the median front."],
    )
    return figure


def _inputs(tables: Tables) -> list[str]:
    """Return the columns of the draws that are the model's inputs."""
    return [name for name in tables.draws if name in tables.inputs]


def _edges(after: pd.Series, before: pd.Series) -> list[float]:
    return list(np.histogram_bin_edges(pd.concat([before, after]), BINS))


def _histograms(ax: Axes, after: pd.Series, before: pd.Series) -> None:
    edges = _edges(after, before)
    prior, posterior = (np.histogram(x, edges)[0] / len(x) for x in (before, after))
    histograms(ax, edges, Shares(prior, "before"), Shares(posterior, "after"), style.GREEN)


def _modes(tables: Tables, band: str) -> list[tuple[str, Any, NDArray[np.bool_]]]:
    """Return the words, the colour and a mask of the draws for each kind of band that fits."""
    draws = tables.of("draws", band)
    summary = with_kinds(tables.of("summary", band), draws).set_index("quantity")
    if not (name := summary["kinds_by"].iloc[0]):
        return [("draws", style.BLUE, np.ones(len(draws), bool))]
    is_low = (draws[name] <= summary["mode_split"][name]).to_numpy()
    words = in_words(name).replace("$", r"\$")  # a user's meaning stays text
    return [(f"low {words}", style.BLUE, is_low), (f"high {words}", style.ORANGE, ~is_low)]

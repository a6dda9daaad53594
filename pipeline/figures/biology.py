"""Figures of where the biological sets lie."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from locust_model.parameters import EXAMPLE_RATIOS
from locust_model.quantities import MARCHING_DENSITY
from pipeline.figures import style
from pipeline.figures.source import Source

#: The pair plot shows this many inputs, and at most this many points.
PAIR_INPUTS, PAIR_POINTS = 5, 5000


def marginals(source: Source) -> Figure | None:
    """Draw each input's distribution inside the biological set and outside it."""
    regional = source.results.read("regional")
    if not regional["inside_rows"].any():
        return None
    histograms = source.results.read("regional_histograms")
    figure, axes = style.panels(len(regional), 4, 1.5, least=2)
    for ax, row in zip(axes, regional.to_dict("records"), strict=True):
        name = row["parameter"]
        _histograms(ax, histograms[histograms["parameter"] == name])
        ax.axvspan(
            row["inside_p05"], row["inside_p95"], 0, 0.04, color="black", label="5% to 95% inside"
        )
        ax.set_xlim(source.design.varied[name].bounds)
        ax.axvline(EXAMPLE_RATIOS[name], color=style.RED, ls=":", label="example")
        ax.set(
            xlabel=style.label(name),
            title="" if pd.isna(row["ks"]) else f"KS distance {row['ks']:.2f}",
        )
        ax.locator_params(axis="x", nbins=2)
    for ax in axes[:: style.fitting(4, least=2)]:
        ax.set_ylabel("share of rows")
    style.legend(figure)
    return figure


def pairs(source: Source) -> Figure | None:
    """Draw the independent biological rows over pairs of the most constrained inputs."""
    regional = source.results.read("regional")
    names = list(
        regional.sort_values("ks", ascending=False)["parameter"][
            : style.fitting(PAIR_INPUTS, least=3)
        ]
    )
    if len(names) < 2 or not regional["inside_rows"].any():
        return None
    design, histograms = source.design, source.results.read("regional_histograms")
    rows = source.results.read("biological", ["row", *names])
    rows = rows[(rows["row"] % design.block).isin([0, design.block - 1])]
    rows = rows.sample(min(len(rows), PAIR_POINTS), random_state=source.settings.seed)
    size = 1.2 if len(rows) > PAIR_POINTS / 10 else 3

    count = len(names)
    figure, rows_of_axes = style.grid(count, count, (style.width() - 1) / count)
    axes = [ax for row in rows_of_axes for ax in row]
    for index, ax in enumerate(axes):
        i, j = divmod(index, count)
        y, x = names[i], names[j]
        if j > i:
            ax.remove()
            continue
        if i == j:
            _histograms(ax, histograms[histograms["parameter"] == x])
            ax.set_yticks([])
        else:
            ax.plot(
                rows[x], rows[y], "o", ms=size, mew=0, color=style.BLUE, alpha=0.6, rasterized=True
            )
            ax.set(ylim=design.varied[y].bounds, ylabel=style.label(y) if j == 0 else "")
            ax.tick_params(labelleft=j == 0)
            if all(
                design.varied[n].bounds[0] <= EXAMPLE_RATIOS[n] <= design.varied[n].bounds[1]
                for n in (x, y)
            ):
                style.mark_example(ax, EXAMPLE_RATIOS[x], EXAMPLE_RATIOS[y])
        ax.set(xlim=design.varied[x].bounds, xlabel=style.label(x) if i == count - 1 else "")
        ax.tick_params(labelbottom=i == count - 1)
        ax.locator_params(axis="x", nbins=2, min_n_ticks=1)
    handles = {
        handle.get_label(): handle for ax in axes for handle in ax.get_legend_handles_labels()[0]
    }
    figure.legend(handles=list(handles.values()), loc="upper right")
    return figure


def representative_profiles(source: Source) -> Figure | None:
    """Draw the density and food of each representative set."""
    profiles = source.results.read("representative_profiles")
    if profiles.empty:
        return None
    shape = {"width_ratios": (2, 1, 1)} if style.fitting(3) == 3 else {}
    figure, axes = style.panels(3, 3, 2.4 if shape else 1.9, least=1, **shape)
    fronts = []
    for row, profile in profiles.groupby("row", sort=False):
        density = profile["density"]
        x = profile["position"] - profile["position"].iloc[density.argmax()]
        band = density > min(MARCHING_DENSITY, density.max()) / 4
        axes[0].plot(x[band], density[band], label=f"row {row}")
        axes[1].plot(x, density)
        axes[2].plot(x, profile["resource"])
        fronts.append(x[band].max())
    axes[0].axhline(MARCHING_DENSITY, color=style.GREY, ls=":", label="marching density")
    axes[0].legend(loc="upper left")
    for ax, name in zip(axes, ("density", "density", "resource"), strict=True):
        ax.set(xlabel=style.label("position", "from the peak"), ylabel=style.label(name))
    for ax in axes[1:]:
        ax.set(xlim=(-max(fronts), max(fronts)), title="the front")
    style.letter(axes)
    return figure


def _histograms(ax: Axes, bins: pd.DataFrame) -> None:
    edges = [*bins["low"], bins["high"].iloc[-1]]
    ax.stairs(bins["outside"], edges, fill=True, color="0.85", label="outside")
    ax.stairs(bins["inside"], edges, color=style.BLUE, lw=1.3, label="biological")

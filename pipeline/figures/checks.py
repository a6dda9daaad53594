"""The parity plot of the spot checks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pipeline.checks.tolerances import ABSOLUTE, AGREES, DIFFERS, TOLERANCES, UNSETTLED
from pipeline.figures import style
from pipeline.figures.source import Source

MARKS: dict[str, dict[str, Any]] = {
    AGREES: {"fmt": "o", "ms": 3, "color": style.BLUE},
    UNSETTLED: {"fmt": "s", "ms": 4, "color": style.ORANGE, "mfc": "none"},
    DIFFERS: {"fmt": "X", "ms": 9, "color": style.RED},
}


def parity(source: Source) -> Figure:
    """Draw each simulated observable against the solver's."""
    checks = source.results.read("spot_checks")
    figure, axes = style.panels(len(TOLERANCES) + 1, 3, 2.2)
    for ax, (name, tolerance) in zip(axes, TOLERANCES.items(), strict=False):
        ends = np.array([checks[name].min(), checks[name].max()])
        if name in ABSOLUTE:
            ends += [-tolerance, tolerance]
            ax.set_title(f"{style.label(name)} ± {tolerance:g}")
        else:
            ends *= [0.5, 2]
            ax.set(xscale="log", yscale="log", title=f"{style.label(name)} ± {tolerance:.0%}")
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_minor_formatter(NullFormatter())
        allowed = tolerance * (1 if name in ABSOLUTE else ends)
        ax.fill_between(ends, ends - allowed, ends + allowed, color="0.8", lw=0, label="tolerance")
        for verdict, marks in MARKS.items():
            rows = checks[checks["verdict"] == verdict]
            simulated, error = rows[f"{name}_simulated"], rows[f"{name}_se"]
            ax.errorbar(
                rows[name], simulated, 2 * error, lw=0.8, label=f"{verdict} ({len(rows)})", **marks
            )
        ax.set(xlabel="solver", ylabel="agents")
    axes[-1].set_axis_off()
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center", fontsize=9)
    if len(differing := checks.loc[checks["verdict"] == DIFFERS, "row"]):
        listed = ", ".join(map(str, differing[:8]))
        figure.suptitle(f"{len(differing)} DIFFER: rows {listed}", color=style.RED, weight="bold")
    style.footnote(figure, ["Whiskers are two standard errors; most are smaller than their marks."])
    return figure

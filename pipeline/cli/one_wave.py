"""`hopperband wave`: solve, print and plot one wave."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from locust_model import Parameters, solve_wave
from locust_model.parameters import EXAMPLE_RATIOS
from locust_model.quantities import OBSERVABLES, PARAMETERS, RATIO_FORM, RATIOS
from pipeline import console
from pipeline.config.load import read_parameters
from pipeline.errors import InputError
from pipeline.values.plausibility import far_outside

PLOT_SUFFIXES = (".png", ".pdf", ".svg")

#: The ratios that a physical parameter would overrule.
CLASHES = {
    "alpha": ("eta_over_alpha", "log10_Delta"),
    "eta": ("eta_over_alpha", "log10_Delta"),
    "theta": ("theta_over_beta", "log10_Delta"),
    "lam": ("log10_lambda",),
}


def wave(assignments: Sequence[str], plot: Path | None) -> None:
    """Print the parameters and observables of the example, with some parameters changed."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_SUFFIXES)}")
    changes = read_parameters(assignments)
    try:
        solved = solve_wave(_changed_example(changes))
    except ValueError as error:
        raise InputError(f"--set: {error}") from None

    for notice in filter(None, map(far_outside, changes, changes.values())):
        console.warn(notice)
    for source, quantities in ((solved.parameters, PARAMETERS), (solved, OBSERVABLES)):
        for name, quantity in quantities.items():
            value = getattr(source, name)
            click.echo(f"{name:<20} {value:<16.10g} {quantity.unit:<5} {quantity.meaning}")
    if plot:
        import pandas as pd  # these are slow to import

        from pipeline.figures import profiles, style

        with style.applied():
            style.save(profiles.one_wave(pd.DataFrame(solved.profile())), plot)


def _changed_example(changes: dict[str, float]) -> Parameters:
    """Change the example in the ratio form, unless α, η or θ is named."""
    for name, overruled in CLASHES.items():
        for ratio in overruled:
            if name in changes and ratio in changes:
                raise ValueError(f"{name} and {ratio} belong to different forms; set only one")
    is_physical = changes.keys() & {"alpha", "eta", "theta"}
    ratio_names = RATIOS if is_physical else RATIO_FORM
    ratios = {name: value for name, value in changes.items() if name in ratio_names}
    physical = {name: value for name, value in changes.items() if name not in ratios}
    return replace(Parameters.from_ratios(**EXAMPLE_RATIOS | ratios), **physical)

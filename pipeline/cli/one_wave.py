"""`hopperband wave`: solve, print and plot one wave."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from locust_model.model import PAPER, Model
from pipeline import console
from pipeline.config.load import read_parameters
from pipeline.errors import InputError
from pipeline.values.plausibility import far_outside

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def wave(assignments: Sequence[str], plot: Path | None, model: Model = PAPER) -> None:
    """Print the parameters and observables of the example, with some parameters changed."""
    check_plot(plot)
    changes = read_parameters(assignments)
    try:
        solved = model.wave(model.example_with(changes))
    except ValueError as error:
        raise InputError(f"{'--set' if changes else 'the example'}: {error}") from None

    for notice in filter(None, map(far_outside, changes, changes.values())):
        console.warn(notice)
    show(vars(solved.parameters) | vars(solved), model)
    if plot:
        import pandas as pd  # these are slow to import

        from pipeline.figures import profiles, style

        with style.applied():
            style.save(profiles.one_wave(pd.DataFrame(solved.profile())), plot)


def check_plot(plot: Path | None) -> None:
    """Refuse a picture that couldn't be written."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_SUFFIXES)}")


def show(band: Mapping[Any, Any], model: Model) -> None:
    """Print one band's parameters and observables."""
    for name in (*model.physical_form, *model.observables):
        quantity = model.quantities[name]
        click.echo(f"{name:<20} {band[name]:<16.10g} {quantity.unit:<5} {quantity.meaning}")

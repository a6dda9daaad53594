"""`hopperband wave`: solve, print and plot one wave."""

from collections.abc import Sequence
from pathlib import Path

import click

from locust_model.model import PAPER, Model
from locust_model.wave import NO_DENSITY
from pipeline import console
from pipeline.config.load import read_parameters
from pipeline.errors import InputError, as_input_error
from pipeline.values.plausibility import far_outside

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def wave(assignments: Sequence[str], plot: Path | None, model: Model = PAPER) -> None:
    """Print the parameters and observables of the example, with some parameters changed."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_SUFFIXES)}")
    with as_input_error("model"):
        model.refuse_density(NO_DENSITY)
    changes = read_parameters(assignments)
    try:
        solved = model.wave(model.example_with(changes))
    except ValueError as error:
        raise InputError(f"{'--set' if changes else 'the example'}: {error}") from None

    for notice in filter(None, map(far_outside, changes, changes.values())):
        console.warn(notice)
    for source, names in ((solved.parameters, model.physical_form), (solved, model.observables)):
        for name in names:
            value, quantity = getattr(source, name), model.quantities[name]
            click.echo(f"{name:<20} {value:<16.10g} {quantity.unit:<5} {quantity.meaning}")
    if plot:
        import pandas as pd  # these are slow to import

        from pipeline.figures import profiles, style

        with style.applied():
            style.save(profiles.one_wave(pd.DataFrame(solved.profile())), plot)

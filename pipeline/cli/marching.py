"""`hopperband march`: forecast the example, a table's bands or a fit's draws across a field."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from locust_model.core.statuses import OK
from locust_model.field import ENTRY, FORM, HUMP
from locust_model.language.formulas import WORD, Formula
from locust_model.language.spelling import check_names
from locust_model.model import Model
from locust_model.observation import Marching
from locust_model.quantities import FOOD, TRACKED
from pipeline import console
from pipeline.api.forecasting import FILES, Forecast
from pipeline.cli import one_wave, table_of_waves
from pipeline.cli.settings import for_table, say_what_is_fixed
from pipeline.config.formulas import WithFormulas
from pipeline.config.load import Layer, read_parameters, validate
from pipeline.config.study import Settings
from pipeline.errors import InputError, RunError, as_input_error
from pipeline.fitting import stored
from pipeline.fitting.results import STORED, Tables
from pipeline.forecasting import words
from pipeline.forecasting.crossing import at_far_end, cross
from pipeline.forecasting.outlook import Scenario, field_of
from pipeline.report.model_words import entry_in_words
from pipeline.store import guard, models
from pipeline.store.results import Results
from pipeline.tables.writing import check_destination, write_table
from pipeline.values import glossary
from pipeline.values.plausibility import far_outside
from pipeline.values.wording import listed

#: A table's first bands are described in words.
DESCRIBED = 10


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command's options."""

    out: Path | None
    plot: Path | None
    save: Path | None
    encoding: str | None
    fill: bool
    draws: int
    band: str | None


def march(
    source: Path | None, layers: list[Layer], assignments: Sequence[str], options: Options
) -> None:
    """March the bands of a table or of a fit's folder, or else the example."""
    fit = _fit_in(source) if source else None
    _check_options(options, fit)
    tables = stored.read(fit.root) if fit else None
    if fit and tables:
        settings = validate(models.under_layers(tables.model.settled, fit.root, layers))
    else:
        settings = for_table(source, layers)
    if not isinstance(marching := settings.model.observation, Marching):
        raise InputError(f"a march needs --field, or model.field in the settings: {FORM}")

    with glossary.in_terms_of(model := settings.model):
        names = [x.partition("=")[0].strip() for x in assignments]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"--set: {twice[0]} is given twice")
        formulas = {x: _change(x, model) for x in assignments if _is_formula(x)}
        given = read_parameters([x for x in assignments if x not in formulas])
        if FOOD in names and not marching.uses_usual_food:
            console.warn(f"--set {FOOD} has no effect: neither the field nor a law uses it")
        for text in formulas:
            console.say(f"{text} changes that parameter alone; the others are held.")
        changes = dict(formulas.values())
        if fit and tables:
            with as_input_error("--set"):
                check_names(given, model.physical_form, "physical parameter")
            say_what_is_fixed(settings, names, tables.settings)
            scenario = Scenario(
                model=model,
                seed=settings.fit.seed,
                restarts=_restarts(tables.model, model, layers),
                factors=models.hold_against(tables.model, model, fit.root),
                given=given,
                changes=changes,
            )
            _of_fit(tables, scenario, settings, options)
            return
        entry = entry_in_words(marching.field, model)
        console.say(f"{words.about_field(marching.field, model)} A band enters it as {entry}.")
        observe = partial(at_far_end, model=model, changes=changes)
        if source:
            band = _of_table(source, settings, given, observe, options)
        else:
            say_what_is_fixed(settings, names)
            band = _of_example(settings, given, observe, options.out)
        if options.plot:
            _plot(band, model, options.plot)


def _check_options(options: Options, fit: Results | None) -> None:
    one_wave.check_plot(options.plot)
    if options.out:
        check_destination(options.out)
    if fit and options.out and options.out.resolve() in (fit.path(x).resolve() for x in STORED):
        raise InputError(f"--out {options.out} is a part of the fit; choose another name")
    if options.band and not fit:
        raise InputError("--band chooses among the bands of a fit; give a fit's folder")
    if options.save and not fit:
        raise InputError("--save keeps the forecast of a fit; give a fit's folder, or use --out")
    if options.save:
        guard.check_files_are_ours(options.save / name for name in FILES)


def _restarts(fitted: Model, model: Model, layers: list[Layer]) -> bool:
    """Return whether the user asked for another entry. A file may still have that of the fit."""
    if any(getattr(model, key) not in (None, getattr(fitted, key)) for key in ENTRY):
        return True
    sections = [(x.source.startswith("--"), x.values.get("model") or {}) for x in layers]
    was_hump = field_of(fitted).entering == HUMP
    return any(
        any(map(section.get, ENTRY))
        if is_option
        else section.get("entering") == HUMP and not was_hump
        for is_option, section in sections
    )


def _fit_in(source: Path) -> Results | None:
    """Return the fit that a path names, by its folder or its table of draws."""
    fit = Results(source if source.is_dir() else source.parent)
    is_fit = fit.path(STORED[-1]).exists()
    if source.is_dir() and not is_fit:
        raise InputError(f"{source} is a folder that holds no finished fit")
    return fit if is_fit and source in (fit.root, fit.path("draws")) else None


def _is_formula(assignment: str) -> bool:
    """Tell `N=0.4*N` from `v=4 cm/s`."""
    name, _, text = assignment.partition("=")
    return name.strip() in WORD.findall(text)


def _change(assignment: str, model: Model) -> tuple[str, Formula]:
    name, _, text = map(str.strip, assignment.partition("="))
    with as_input_error(f"--set {assignment}"):
        check_names([name], model.physical_form, "physical parameter")
        model.laws.refuse_idle(text)
        formula = Formula(text, model.physical_form)
    if formula.columns != [name]:  # alone, it is in its own unit on both sides
        model.laws.warn_of_unconverted(text, f"--set {assignment}")
    return name, formula


def _of_example(
    settings: Settings, given: dict[str, float], observe: Any, out: Path | None
) -> dict[Any, Any]:
    with as_input_error("--set"):
        example = {name: np.array([x]) for name, x in settings.model.example_with(given).items()}
    moved = {
        x
        for x in settings.model.physical_form
        if not np.isclose(example[x], settings.model.example[x], atol=0)
    }
    if followed := [x for x in example if x in moved - given.keys()]:
        console.say(f"The example keeps its other ratios, so this also changes {listed(followed)}.")
    bands = pd.DataFrame(example | observe(example))
    if (band := bands.iloc[0])["status"] != OK:
        raise InputError(f"{'--set' if given else 'the example'}: {band['status']}")
    for notice in filter(None, map(far_outside, given, given.values())):
        console.warn(notice)
    one_wave.show(band.to_dict(), settings.model)
    click.echo(f"\n{_about(band.to_dict(), settings.model)}\n{_closing(settings.model)}")
    if out:
        _write(bands, settings, out)
    return band.to_dict()


def _of_table(
    path: Path, settings: Settings, given: dict[str, float], observe: Any, options: Options
) -> dict[Any, Any]:
    """March a table's bands, and return the first that crosses."""
    bands = table_of_waves.solve(
        *(path, options.out, options.encoding, settings.biology),
        formulas=settings.formulas,
        fill=options.fill,
        given=given,
        model=settings.model,
        observe=observe,
    )
    if not (marched := bands[bands["status"] == OK][:DESCRIBED].to_dict("records")):
        raise RunError("no band could be marched")
    for band in marched:
        console.say(f"{band['place']}: {_about(band, settings.model)}")
    console.say(_closing(settings.model))
    if options.plot and len(marched) > 1:
        console.say(f"The plot is of {marched[0]['place']}")
    return marched[0]


def _about(band: dict[Any, Any], model: Model) -> str:
    """Describe one band's crossing, and then each stretch."""
    lines = [textwrap.fill(words.about_one(band), 100)]
    if words.lists_stretches(model):
        crossing = cross(field_of(model), {name: [band[name]] for name in model.physical_form})
        for text in words.about_stretches(crossing.of(np.array([True]))):
            lines.append(textwrap.fill(text, 100, initial_indent="  - ", subsequent_indent="    "))
    return "\n".join(lines)


def _closing(model: Model) -> str:
    return textwrap.fill(f"{words.TERMS} " * words.lists_stretches(model) + words.DAYS, 100)


def _of_fit(tables: Tables, scenario: Scenario, settings: Settings, options: Options) -> None:
    with as_input_error("--band"):
        check_names([options.band] if options.band else [], list(tables.bands["band"]), "band")
    forecast = Forecast(tables, scenario, options.band, options.draws)
    click.echo(repr(forecast))
    if options.out:
        _write(forecast.draws, settings, options.out)
    if not len(marched := forecast.draws.query(f"status == {OK!r}")["band"].unique()):
        raise RunError("no band could be marched")
    if (options.plot or options.save) and len(marched) > 1:
        console.say(f"The figure is of {marched[0]}; --band chooses another")
    if options.save:
        forecast.save(options.save)
    if options.plot:
        from pipeline.figures import style

        style.save(forecast.figure(), options.plot)


def _write(bands: pd.DataFrame, settings: Settings, out: Path) -> None:
    model = settings.model
    known = model.complete({name: bands[name].to_numpy() for name in model.physical_form})
    everything = WithFormulas(known | dict(bands.items()), settings.formulas, model)
    units = {name: x.unit for name, x in TRACKED.items() if x.unit and name in bands}
    bands = bands.assign(**{name: everything[name] for name in settings.formulas})
    write_table(bands, out, {"settings": {"model": model.as_settings()}, "units": units})


def _plot(band: dict[Any, Any], model: Model, path: Path) -> None:
    from pipeline.figures import forecast as figure  # Matplotlib is slow to import
    from pipeline.figures import style

    with style.applied():
        style.save(figure.crossing(model.march(band)), path)

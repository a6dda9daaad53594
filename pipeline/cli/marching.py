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

from locust_model.field import FORM
from locust_model.language.formulas import WORD, Formula
from locust_model.language.spelling import check_names
from locust_model.model import Model
from locust_model.observation import Marching
from locust_model.parameters import Table
from locust_model.quantities import FOOD, MARCHING_HOURS
from locust_model.wave import OK
from pipeline import console
from pipeline.analysis import forecast
from pipeline.analysis.sampling import SOLVE_SECONDS
from pipeline.cli import one_wave, table_of_waves
from pipeline.cli.settings import for_table, say_what_is_fixed
from pipeline.cluster.workers import LONG_WAIT
from pipeline.config.formulas import WithFormulas
from pipeline.config.load import Layer, read_parameters, validate
from pipeline.config.study import Settings
from pipeline.errors import InputError, RunError, as_input_error
from pipeline.fitting.results import STORED
from pipeline.report.model_words import field_in_words
from pipeline.store import models
from pipeline.store.results import Results
from pipeline.tables.writing import check_destination, write_table
from pipeline.values import glossary
from pipeline.values.plausibility import far_outside
from pipeline.values.wording import duration, listed

#: A table's first bands are described in words, and so many of a fit's draws are plotted.
DESCRIBED, PLOTTED = 10, 20
DAYS = "The days assume {} to {} hours of marching in each.".format(*MARCHING_HOURS)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command's options."""

    out: Path | None
    plot: Path | None
    encoding: str | None
    fill: bool
    draws: int
    band: str | None


def march(
    source: Path | None, layers: list[Layer], assignments: Sequence[str], options: Options
) -> None:
    """March the bands of a table or of a fit's folder, or else the example."""
    one_wave.check_plot(options.plot)
    if options.out:
        check_destination(options.out)
    fit = _fit_in(source) if source else None
    if fit and options.out and options.out.resolve() in (fit.path(x).resolve() for x in STORED):
        raise InputError(f"--out {options.out} is a part of the fit; choose another name")
    if options.band and not fit:
        raise InputError("--band chooses among the bands of a fit; give a fit's folder")
    if fit:
        settings = validate(models.under_layers(_model_of(fit), fit.root, layers))
    else:
        settings = for_table(source, layers)
    if not isinstance(marching := settings.model.observation, Marching):
        raise InputError(f"a march needs --field, or model.field in the settings: {FORM}")

    with glossary.in_terms_of(model := settings.model):
        names = [x.partition("=")[0].strip() for x in assignments]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"--set: {twice[0]} is given twice")
        changes = {x: _change(x, model) for x in assignments if _is_formula(x)}
        given = read_parameters([x for x in assignments if x not in changes])
        console.say(f"The field is {field_in_words(marching.field, model)}.")
        if FOOD in names and not marching.uses_usual_food:
            console.warn(f"--set {FOOD} has no effect: neither the field nor a law uses it")
        for text in changes:
            console.say(f"{text} changes that parameter alone; the other rates are held.")
        observe = partial(_observe, model=model, changes=dict(changes.values()))
        if fit:
            bands = _of_fit(fit, settings, given, observe, options)
        elif source:
            bands = _of_table(source, settings, given, observe, options)
        else:
            say_what_is_fixed(settings, names)
            bands = _of_example(settings, given, observe, options.out)
        if not (bands["status"] == OK).any():
            raise RunError("no band could be marched")
        if options.plot:
            _plot(bands[bands["status"] == OK], model, options.plot)


def _fit_in(source: Path) -> Results | None:
    """Return the fit that a path names, by its folder or its table of draws."""
    fit = Results(source if source.is_dir() else source.parent)
    is_fit = fit.path(STORED[-1]).exists()
    if source.is_dir() and not is_fit:
        raise InputError(f"{source} is a folder that holds no finished fit")
    return fit if is_fit and source in (fit.root, fit.path("draws")) else None


def _model_of(fit: Results) -> Model:
    return models.model_of(fit.provenance("draws"))


def _is_formula(assignment: str) -> bool:
    """Tell `N=0.4*N` from `v=4 cm/s`."""
    name, _, text = assignment.partition("=")
    return name.strip() in WORD.findall(text)


def _change(assignment: str, model: Model) -> tuple[str, Formula]:
    name, _, text = map(str.strip, assignment.partition("="))
    with as_input_error(f"--set {assignment}"):
        check_names([name], model.physical_form, "physical parameter")
        return name, Formula(text, model.physical_form)


def _observe(table: Table, model: Model, changes: dict[str, Formula]) -> dict[str, Any]:
    rows = np.size(table[model.physical_form[0]])
    if (seconds := SOLVE_SECONDS * model.observation.cost * rows) > LONG_WAIT:
        console.say(f"march: this will take about {duration(seconds)}; fewer rows take less")
    return forecast.forecast(table, model, changes)


def _of_example(
    settings: Settings, given: dict[str, float], observe: Any, out: Path | None
) -> pd.DataFrame:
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
    click.echo("\n" + textwrap.fill(f"{forecast.about_one(band.to_dict())} {DAYS}", 100))
    if out:
        _write(bands, settings, out)
    return bands


def _of_table(
    path: Path, settings: Settings, given: dict[str, float], observe: Any, options: Options
) -> pd.DataFrame:
    bands = table_of_waves.solve(
        *(path, options.out, options.encoding, settings.biology),
        formulas=settings.formulas,
        fill=options.fill,
        given=given,
        model=settings.model,
        observe=observe,
    )
    marched = bands[bands["status"] == OK]
    for band in marched[:DESCRIBED].to_dict("records"):
        console.say(f"{band['place']}: {forecast.about_one(band)}")
    console.say(DAYS)
    if options.plot and len(marched) > 1:
        console.say(f"The plot is of {marched['place'].iloc[0]}")
    return marched[:1]


def _of_fit(
    fit: Results, settings: Settings, given: dict[str, float], observe: Any, options: Options
) -> pd.DataFrame:
    """March a sample of each band's draws, and return those of the first band."""
    model, draws, verdicts = settings.model, fit.read("draws"), fit.read("bands").set_index("band")
    if draws.empty:
        raise InputError(f"no band of {fit.root} has draws; its bands.parquet says why")
    with as_input_error("--band"):
        check_names([options.band] if options.band else [], list(draws["band"].unique()), "band")
    with as_input_error("--set"):
        check_names(given, model.physical_form, "physical parameter")
    for name, factor in models.hold_against(_model_of(fit), model, fit.root).items():
        draws = draws.assign(**{name: draws[name] * factor} if name in draws else {})
    draws.attrs.clear()  # they are now in the terms of this model
    filled = {name: model.example[name] for name in model.physical_form if name not in draws}
    if unfitted := [f"{name} = {x:g}" for name, x in filled.items() if name not in given]:
        console.say(f"Filled in every draw, from the example: {', '.join(unfitted)}")

    frames = []
    for band in [options.band] if options.band else verdicts.index:
        verdict, reason = verdicts.loc[band, ["verdict", "reason"]]
        if verdict != "fits":
            console.warn(f"{band}: the fit is {verdict}. {reason}")
        if len(own := draws[draws["band"] == band]):
            sample = own.sample(min(options.draws, len(own)), random_state=settings.fit.seed)
            sample = sample.assign(**filled | given)[["band", *model.physical_form]]
            frames.append(sample.assign(**observe(sample)))
            text = f"{band}: {forecast.about_draws(frames[-1])}"
            click.echo(textwrap.fill(text, 100, subsequent_indent="  "))
    click.echo(f"Brackets hold 90% of {len(frames[0])} draws from the posterior. {DAYS}")
    if options.out:
        _write(pd.concat(frames, ignore_index=True), settings, options.out)
    shown = next((x for x in frames if (x["status"] == OK).any()), frames[0])
    if options.plot and len(frames) > 1:
        console.say(f"The plot is of {shown['band'].iloc[0]}; --band chooses another")
    return shown


def _write(bands: pd.DataFrame, settings: Settings, out: Path) -> None:
    model = settings.model
    known = model.complete({name: bands[name].to_numpy() for name in model.physical_form})
    everything = WithFormulas(known | dict(bands.items()), settings.formulas, model)
    units = {name: x.unit for name, x in model.observables.items() if x.unit}
    bands = bands.assign(**{name: everything[name] for name in settings.formulas})
    write_table(bands, out, {"settings": {"model": model.as_settings()}, "units": units})


def _plot(bands: pd.DataFrame, model: Model, path: Path) -> None:
    """Draw the most typical band, over some of the others."""
    from pipeline.figures import forecast as figure  # Matplotlib is slow to import
    from pipeline.figures import style

    ranks = bands[["arrival_time", "food_eaten", "peak"]].rank(pct=True)
    median = bands.iloc[(ranks - 0.5).abs().sum(axis=1).argmin()]
    rows = [median.to_dict(), *bands.drop(median.name)[:PLOTTED].to_dict("records")]
    with style.applied():
        style.save(figure.crossing([model.march(row) for row in rows]), path)

"""`hopperband fit`: from measured bands to the parameters that could make them."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from locust_model.observation import Settled
from pipeline import console
from pipeline.cluster.tasks import one_blas_thread
from pipeline.cluster.workers import Workers
from pipeline.config.load import for_settled_wave
from pipeline.config.study import Settings
from pipeline.errors import InputError, as_input_error
from pipeline.figures import style, theme
from pipeline.fitting import account, batch, figures, page, stored
from pipeline.fitting.reading import Measurable
from pipeline.fitting.results import STORED, Tables
from pipeline.store import guard, models
from pipeline.store.declarations import DESIGN, REPORT
from pipeline.store.files import write_text
from pipeline.store.results import Results
from pipeline.tables.layout import from_frame
from pipeline.tables.reading import read_sheet
from pipeline.values import glossary

if TYPE_CHECKING:
    from distributed import Client

#: The page has figures for this many bands, which take a few seconds each.
ILLUSTRATED, PAGE_DPI = 12, 170


def fit(
    table: Path | pd.DataFrame,
    settings: Settings,
    out: Path | None,
    *,
    encoding: str | None = None,
    client: "Client | None" = None,
) -> Tables:
    """Fit each band of a table, and write the results into `out` if it is given."""
    if isinstance(settings.model.observation, Settled):
        settings = for_settled_wave(settings, "a fit without model.field")
    elif settings.model.stations:
        console.say("model.stations is left out, because a band is fitted at the field's far end")
        settings = settings.model_copy(update={"model": replace(settings.model, stations=None)})
    with glossary.in_terms_of(settings.model):
        return _fit(table, settings, out, encoding, client)


def _fit(
    table: Path | pd.DataFrame,
    settings: Settings,
    out: Path | None,
    encoding: str | None,
    client: "Client | None",
) -> Tables:
    names = Measurable(settings.formulas, settings.inputs)
    with as_input_error(table if isinstance(table, Path) else "the table"):
        sheet = (
            read_sheet(table, encoding, names)
            if isinstance(table, Path)
            else from_frame(table, names)
        )
        bands = batch.read_bands(sheet, names)
    if bands.reading is not None:
        account.show(bands.reading)
    with ExitStack() as resources:
        if out:
            resources.enter_context(Results(out).locked())
            _check_folder(Results(out), table, settings)
        workers = Workers(settings.cluster, resources, client)
        if settings.model.observation.is_costly:
            workers.expect_many_jobs()
        workers.check_available()
        resources.enter_context(one_blas_thread())
        with console.stage("fit"):
            tables = batch.fit_all(bands, settings, workers)
        if out:
            _write(tables, Results(out))
    return tables


def draw(
    tables: Tables, band: str, kind: str, width: float | None = None, *, notes: bool = True
) -> Figure:
    """Return one of a band's figures."""
    with theme.applied(width, notes=notes), glossary.in_terms_of(tables.model):
        if kind == "profiles":
            curves = batch.profiles(tables.of("draws", band), tables.model)
            figure = figures.profiles(tables, band, curves)
        else:
            figure = {"priors": figures.priors, "pairs": figures.pairs}[kind](tables, band)
    return style.captioned(figure, figures.CAPTIONS[kind])


def _check_folder(results: Results, table: Path | pd.DataFrame, settings: Settings) -> None:
    if (results.root / DESIGN).exists():
        raise InputError(f"{results.root} holds a study; use another --out")
    paths = [*map(results.path, STORED), results.root / REPORT]
    if isinstance(table, Path) and any(x.exists() and x.samefile(table) for x in paths):
        raise InputError(f"{table} would be written over; use another --out")
    guard.check_format_versions(results)
    guard.check_files_are_ours(paths)
    before = models.model_in(results.path(STORED[-1]))
    if before and (keys := models.differences(before, settings.model)):
        console.warn(f"this replaces a fit of another model ({keys}) in {results.root}")


def _write(tables: Tables, results: Results) -> None:
    provenance = stored.write(tables, results)
    images, shown = {}, tables.draws["band"].unique()[:ILLUSTRATED]
    with console.progress("figures", len(shown)) as advance:
        for band in shown:
            images[band] = {x: theme.png(draw(tables, band, x), PAGE_DPI) for x in figures.CAPTIONS}
            advance()
    text = page.render(tables, tables.settings, images, figures.CAPTIONS, provenance)
    write_text(results.report_file, text)
    console.say(f"fit: open {results.report_file}")

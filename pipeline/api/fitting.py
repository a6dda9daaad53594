"""Fit measured bands from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure

from locust_model.choosing import attributes_of
from locust_model.language.numerals import unambiguous
from locust_model.language.spelling import check_names
from locust_model.model import Model
from pipeline import console
from pipeline.api.arguments import PathLike, as_path, expanded, layers_of, translated
from pipeline.config.load import validate
from pipeline.errors import InputError, as_input_error
from pipeline.fitting import running as command
from pipeline.fitting import stored
from pipeline.fitting.figures import CAPTIONS
from pipeline.fitting.results import Tables
from pipeline.fitting.words import IN_FULL, INTERVALS, as_text, doubts, findings
from pipeline.report.base import snippet

if TYPE_CHECKING:
    from distributed import Client


class Fit:
    """What `fit` found. Printing it gives the findings in words.

    Attributes
    ----------
    bands
        Each band's verdict and its reason, and then your own columns.
    draws
        Equally weighted posterior draws of the parameters and the observables, by band.
    summary
        By band and quantity: quantiles of the prior and the posterior, narrowing, bounds and modes.
    measure_next
        By band: how far a 10% measurement of each other quantity would narrow λ and Δ.
    reading
        How each column of your table was read: its quantity, unit, factor and kind of error. It
        is None in a fit that release 1.1 saved.
    model
        The `Model` that the bands were fitted under.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self.bands, self.draws, self.summary = tables.bands, tables.draws, tables.summary
        self.measure_next, self.reading = tables.measure_next, tables.reading
        self.model = tables.model
        self.draws.attrs |= attributes_of(self.model.as_settings())

    @classmethod
    def open(cls, folder: PathLike = "fit") -> "Fit":
        """Reopen a fit that was saved, with its words and figures."""
        with translated():
            return cls(stored.read(as_path(folder))[0])

    def __repr__(self) -> str:
        return as_text(self._tables)

    def _repr_html_(self) -> str:
        bands = self.bands[:IN_FULL].to_dict("records")
        parts = {
            f"{x['band']}: {x['verdict']}. {x['reason']}": findings(self._tables, x["band"])
            for x in bands
        }
        more = len(self.bands) - len(bands)
        remark = f"There are {more:,} more in `bands`. " * bool(more) + INTERVALS
        return snippet("Fitted bands", parts, remark=remark)

    def figure(
        self, kind: str, band: str | None = None, *, width: float | None = None, notes: bool = True
    ) -> Figure:
        """Draw a band's ``"priors"``, ``"pairs"`` or ``"profiles"``; by default the first's."""
        drawn = list(self.draws["band"].unique())
        if not drawn:
            raise InputError("no band has draws; `bands` says why")
        with as_input_error():
            check_names([kind], CAPTIONS, "figure")
            check_names([band or drawn[0]], drawn, "fitted band")
        return command.draw(self._tables, band or drawn[0], kind, width, notes=notes)


def fit(
    table: PathLike | pd.DataFrame | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | PathLike | None = None,
    model: Model | None = None,
    config: PathLike | None = None,
    cluster: PathLike | None = None,
    client: "Client | None" = None,
    encoding: str | None = None,
) -> Fit:
    """Find the parameters that could make each measured band, as `hopperband fit` does.

    Parameters
    ----------
    table
        A file or a DataFrame with one band to a row, or one band as a dict:
        ``{"c": "0.0033 ± 10%", "peak": "2000 ± 300", "W": (30, 50)}``. A pair is a range.
    out
        A folder for the tables and the page. By default nothing is written.
    settings, model, config, cluster, client
        As for `run`. The prior is ``inputs``.
    encoding
        A file's code page, if it isn't Unicode.

    Raises
    ------
    InputError
        If no band can be fitted as it is written, or a setting can't be used.
    """
    table, out = expanded(table), expanded(out)
    if isinstance(table, Mapping):
        table = pd.DataFrame([{name: _cell(value) for name, value in table.items()}])
    source = table if isinstance(table, pd.DataFrame) else Path(table)
    with translated():
        used = validate(layers_of(settings, config, cluster, model))
        tables = command.fit(
            source, used, Path(out) if out else None, encoding=encoding, client=client
        )
    for doubt in doubts(tables):
        console.warn(doubt)
    return Fit(tables)


def _cell(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        return value
    return " to ".join(x if isinstance(x, str) else unambiguous(x) for x in value)

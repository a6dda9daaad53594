"""Fit measured bands from Python."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure

from locust_model.choosing import attributes_of
from locust_model.field import FORM, Amount
from locust_model.language.numerals import unambiguous
from locust_model.language.spelling import check_names
from locust_model.model import Model
from pipeline import console
from pipeline.api.arguments import PathLike, as_path, expanded, layers_of, translated
from pipeline.api.forecasting import Forecast
from pipeline.config.load import validate
from pipeline.errors import InputError, as_input_error
from pipeline.fitting import running as command
from pipeline.fitting import stored
from pipeline.fitting.figures import CAPTIONS
from pipeline.fitting.results import Tables
from pipeline.fitting.words import IN_FULL, INTERVALS, as_text, by_band, doubts
from pipeline.forecasting.outlook import Scenario
from pipeline.report.base import snippet

if TYPE_CHECKING:
    from distributed import Client

#: Fewer draws than this give no 90% interval.
LEAST_DRAWS = 20


class Fit:
    """What `fit` found. Printing it gives the findings in words.

    Attributes
    ----------
    bands
        Each band's verdict and its reason, its evidence, and then your own columns.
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
    folder
        Where it is saved, if it is.
    """

    def __init__(self, tables: Tables, folder: Path | None = None) -> None:
        self._tables, self.folder = tables, folder
        self.bands, self.draws, self.summary = tables.bands, tables.draws, tables.summary
        self.measure_next, self.reading = tables.measure_next, tables.reading
        self.model = tables.model
        self.draws.attrs |= attributes_of(self.model.as_settings())

    @classmethod
    def open(cls, folder: PathLike = "fit") -> "Fit":
        """Reopen a fit that was saved, with its words and figures."""
        with translated():
            return cls(stored.read(as_path(folder)), as_path(folder))

    def __repr__(self) -> str:
        return as_text(self._tables)

    def _repr_html_(self) -> str:
        parts = by_band(self._tables, IN_FULL)
        more = len(self.bands) - len(parts)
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

    def forecast(
        self, field: Any, band: str | None = None, draws: int = 400, *, spread: Amount | None = None
    ) -> Forecast:
        """March each band on from where it was measured, across the field that lies ahead.

        Parameters
        ----------
        field
            As for `solve_marches`.
        band
            One band's name; by default all.
        draws
            How many of a band's posterior draws to march.
        spread
            If given, each draw starts afresh as a hump of this Wσ. Otherwise it goes on as its
            settled wave or, in a fit of marches, from its state at the end of the fit's field.
        """
        if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < LEAST_DRAWS:
            raise InputError(f"draws must be a whole number, at least {LEAST_DRAWS}, not {draws!r}")
        with as_input_error():
            if field is None:
                raise ValueError(f"a forecast needs a field: {FORM}")
            model = replace(self.model, field=field, spread=spread, stations=None, entering=None)
        scenario = Scenario(
            model=model, seed=self._tables.settings.fit.seed, restarts=spread is not None
        )
        return Forecast(self._tables, scenario, band, int(draws))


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
        As for `run`. The prior is ``inputs``. If the model has a field, each band is fitted as it
        is at that field's far end; otherwise as a settled wave.
    encoding
        A file's code page, if it isn't Unicode.

    Raises
    ------
    InputError
        If no band can be fitted as it is written, or a setting can't be used.
    """
    table, out = expanded(table), expanded(out)
    if isinstance(table, Mapping):
        table = pd.DataFrame([{name: _cell(name, value) for name, value in table.items()}])
    source = table if isinstance(table, pd.DataFrame) else Path(table)
    with translated():
        used = validate(layers_of(settings, config, cluster, model))
        tables = command.fit(
            source, used, Path(out) if out else None, encoding=encoding, client=client
        )
    for doubt in doubts(tables):
        console.warn(doubt)
    return Fit(tables, Path(out) if out else None)


def _cell(name: str, value: Any) -> Any:
    if not pd.api.types.is_list_like(value):
        return value
    if len(value) != 2:
        raise InputError(
            f"{name} has {len(value)} values, but a dict is one band, in which a pair is a range. "
            "Give several bands as a DataFrame"
        )
    return " to ".join(x if isinstance(x, str) else unambiguous(x) for x in value)

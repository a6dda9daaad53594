"""A results folder, from Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import pandas as pd

from locust_model.model import PAPER, Model
from locust_model.spelling import check_names
from pipeline import console
from pipeline.api import rows
from pipeline.api.arguments import PathLike, as_path
from pipeline.config.formulas import spelled_out
from pipeline.config.load import Layer, validate
from pipeline.config.study import Analysis
from pipeline.errors import InputError, as_input_error
from pipeline.store import formulas_used
from pipeline.store.declarations import STAGES, writer_of
from pipeline.store.freshness import Freshness
from pipeline.store.results import Results
from pipeline.store.states import NOT_RUN, STALE, states

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = {
    PurePath(path).stem: path
    for stage in STAGES.values()
    for path in stage.writes
    if path.endswith(".parquet")
}


class _Table:
    """An attribute that reads the table of its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, study: "Study | None", owner: type) -> pd.DataFrame:
        return self if study is None else study.table(self._name)  # type: ignore[return-value]


class Study:
    """A results folder. Nothing is read until it is asked for, and then it is read afresh.

    A table that is missing or stale raises an `InputError` that names the stage to run.

    Parameters
    ----------
    folder
        Where the results are.
    formulas
        Names for formulas, to use in `waves` and `sobol` beside those that the tables record.
    """

    indices = _Table()
    """Sobol indices over the whole box, with intervals and verdicts."""
    interactions = _Table()
    """Second-order indices."""
    convergence = _Table()
    """The indices as the design grows."""
    pawn = _Table()
    """A second opinion that uses no variance."""
    biological = _Table()
    """The rows that lie in the field ranges."""
    regional = _Table()
    """How each input differs inside that set and outside it."""
    regional_histograms = _Table()
    """The same, by bin."""
    representative = _Table()
    """Five typical rows that meet every range."""
    representative_profiles = _Table()
    """Their density and food along the band."""
    shapley = _Table()
    """Shapley effects within the biological set."""
    membership = _Table()
    """Sobol indices of being biological."""
    effects = _Table()
    """Each output's quantiles along each input, in the box and in the set."""
    elasticities = _Table()
    """What a 1% rise in each input does to each output of a biological band."""
    robustness = _Table()
    """The Shapley effects with each required field range left out in turn."""
    spot_checks = _Table()
    """The agent-based model against the solver; in a marched study, a finer mesh."""
    settling = _Table()
    """Biological bands after 50 m, 250 m and so on, until they match their settled waves."""

    def __init__(
        self, folder: PathLike = "results", *, formulas: Mapping[str, str] | None = None
    ) -> None:
        self.folder = as_path(folder).absolute()
        self._results, self._given = Results(self.folder), dict(formulas or {})

    def __repr__(self) -> str:
        try:
            return "\n  ".join([f"Study({str(self.folder)!r})", *self._summary()])
        except InputError as error:
            return f"<Study: {error}>"

    @property
    def model(self) -> Model:
        """The model that the rows were solved with."""
        return self._results.read_design().model if self._results.design_file.exists() else PAPER

    @property
    def status(self) -> pd.DataFrame:
        """By stage: whether it is fresh, and if not, why."""
        stored = Freshness(self._results)
        found = states(stored, formulas=self._formulas(stored))
        return pd.DataFrame(list(found.values()), pd.Index(found, name="stage"), ["state", "cause"])

    def table(self, name: str) -> pd.DataFrame:
        """Return any small table by its name, such as `level_curves` of the simulations."""
        with as_input_error():
            check_names([name], TABLES, "table")
        stored = Freshness(self._results)
        stored.require(TABLES[name])
        if cause := formulas_used.outdated(stored.record(TABLES[name]), self._formulas(stored)):
            console.warn(f"{name} was {cause}; run `{writer_of(TABLES[name])}` again")
        return self._results.read(TABLES[name].removesuffix(".parquet"))

    def waves(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        where: str | Callable[[pd.DataFrame], Any] | None = None,
        independent: bool = False,
    ) -> pd.DataFrame:
        """Return rows of the study.

        Parameters
        ----------
        columns
            Columns of ``waves/``, or names of formulas or outputs. All the columns by default.
        where
            A formula such as ``"c > 0.005 and W < 50"``, which may also name outputs, formulas
            and ``status``. The rows are then read part by part, and only the result is held.
            Or a function from a DataFrame to a mask, which is given all the rows at once.
        independent
            Whether to keep only the first and last row of each block, as statistics should. The
            others are mixtures of those two.
        """
        stored = Freshness(self._results)
        names = [columns] if isinstance(columns, str) else columns
        formulas, caps = self._formulas_to_query(stored), self._analysis(stored).caps
        return rows.select(stored.waves, names, where, formulas, independent=independent, caps=caps)

    def sobol(
        self,
        output: str | Callable[[pd.DataFrame], Any],
        *,
        name: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Return the Sobol indices of an output of your own, from the stored rows.

        Parameters
        ----------
        output
            A formula such as ``"c * (R_plus - R_minus) / N"``, an output's name such as
            ``"rank_W"``, or a function from a DataFrame of all the rows to one number for each.
        name
            For the ``output`` column.
        columns
            Those that a function reads. Naming them saves time and memory.

        Returns
        -------
        pandas.DataFrame
            With the columns of `indices`, and judged by the same settings. Any doubt is also
            printed. Where there are no indices they are NaN, and ``cause`` says why.
        """
        from pipeline.api.own_indices import sobol  # SALib is slow to import

        stored = Freshness(self._results)
        formulas, analysis = self._formulas_to_query(stored), self._analysis(stored)
        return sobol(stored.waves, output, name, columns, formulas, analysis)

    def figure(
        self,
        name: str,
        *,
        outputs: str | Sequence[str] | None = None,
        width: float | None = None,
        font: str | None = None,
        points: int | None = None,
    ) -> "Figure":
        """Draw a figure, to show, change or save.

        Parameters
        ----------
        name
            As in ``figures/``, such as ``"fig09_sobol_indices"``.
        outputs
            Which to show, in a figure with a panel for each.
        width
            In inches; 3.4 is a journal's column. The panels are laid out afresh for it.
        font
            An installed family.
        points
            How many, in a cloud.
        """
        from pipeline.figures.catalogue import draw  # and so is Matplotlib
        from pipeline.figures.source import Source

        given = {"width": width, "font": font} | ({"points": points} if points else {})
        settings = validate([Layer("", {"figures": given})]).figures
        chosen = [outputs] if isinstance(outputs, str) else outputs
        return draw(name, Source(self._results, settings, chosen))

    def _formulas(self, stored: Freshness) -> dict[str, str]:
        """Return the formulas that were given, and the latest of those that the tables record."""
        found = formulas_used.latest(stored)
        recorded = {name: text for name, text in found.items() if name not in self._given}
        with as_input_error("formulas"):
            given = {
                name: spelled_out(text, recorded) if isinstance(text, str) else text
                for name, text in self._given.items()
            }
        return found | validate([Layer("", {"formulas": given, "model": self.model})]).formulas

    def _formulas_to_query(self, stored: Freshness) -> dict[str, str]:
        """Return `_formulas`, and say how a name is read if the tables disagree on it."""
        formulas = self._formulas(stored)
        for name, texts in formulas_used.disagreements(formulas_used.records(stored)).items():
            if name not in self._given:
                console.warn(
                    f"formulas.{name} is {texts}. It is read as {formulas[name]}, which was "
                    "written last; for another, give it in Study(formulas=...)"
                )
        return formulas

    def _analysis(self, stored: Freshness) -> Analysis:
        made = (stored.record(TABLES["indices"]) or {}).get("settings", {}).get("analysis", {})
        return Analysis().model_copy(update=made)

    def _summary(self) -> list[str]:
        stored = Freshness(self._results)
        design, metrics = stored.design, stored.metrics()
        lines = [f"{design.rows:,} rows from {design.sampling.base_samples:,} base samples"]
        if inside := metrics.get("biological"):
            lines[0] += f"; {inside['rows']:,} ({inside['share']:.1%}) are biological"
        for table, scope, leads in (
            ("indices", "over the box", "has the largest total index for"),
            ("shapley", "within the set", "tells most about"),
        ):
            led: dict[str, list[str]] = {}
            for output, found in metrics.get(table, {}).items():
                led.setdefault(
                    f"{found['leader']} {leads}" if found["converged"] else "in doubt:", []
                ).append(output)
            lines += [f"{scope}, {key} {', '.join(outputs)}" for key, outputs in led.items()]
        by_stage = states(stored, formulas=self._formulas(stored))
        for state in (STALE, NOT_RUN):
            if names := [name for name in by_stage if by_stage[name][0] == state]:
                lines.append(f"{state}: {', '.join(names)}")
        return lines

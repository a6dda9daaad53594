"""Import paths of earlier releases, which keep working. Nothing in the project uses them.

A key of `MOVED` is a module, or `module:name` for one name that has left its module. A name that
only old programs need has its code at the end of this file.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

#: From the released path within `pipeline` to the present one, where a dot stands for `pipeline.`.
MOVED = {
    "analyst": ".analysis.indices",
    "api.calls": ".api.arguments",
    "api.questions": ".api.own_indices",
    "attribution": ".analysis.attribution",
    "checks": ".analysis.checks",
    "checks.choice": ".analysis.checks.choice",
    "checks.plan": ".analysis.checks.plan",
    "checks.tolerances": ".analysis.checks.tolerances",
    "checks.verdict": ".analysis.checks.verdict",
    "cli": ".cli.commands",
    "cloud": ".analysis.subsample",
    "commands": ".cli",
    "commands.fit": ".fitting.running",
    "commands.run": ".workflow.running",
    "commands.solve": ".cli.table_of_waves",
    "commands.status": ".cli.folder_status",
    "commands.wave": ".cli.one_wave",
    "context": ".stages.context",
    "declarations": ".store.declarations",
    "decoding": ".values.decoding",
    "dvc_file": ".workflow.dvc_file",
    "experiments": ".analysis.experiments",
    "figures.fitted": ".fitting.figures",
    "figures.look": ".figures.theme",
    "fits": ".fitting.batch",
    "fitting.cells": ".fitting.proposal",
    "report.fit_page": ".fitting.page",
    "report.fit_words": ".fitting.words",
    "sampling": ".analysis.sampling",
    "sensitivity.doubts": ".sensitivity.verdicts",
    "slips": ".values.plausibility",
    "spawning": ".cluster.spawning",
    "tables.measurements": ".fitting.reading",
    "tables.own": ".tables.passed_through",
    "units": ".values.units",
    "sampling:solved": "._moved:solved",
    "config.base:UnknownNameError": "locust_model.spelling:UnknownNameError",
    "config.design:check_is_logarithm": ".values.plausibility:check_is_logarithm",
    "config.formulas:COLUMNS": "locust_model.formulas:COLUMNS",
    "config.formulas:FUNCTIONS": "locust_model.formulas:FUNCTIONS",
    "slips:PAPER_RANGES": "locust_model.parameters:PAPER_RANGES",
    "units:plain_number": "locust_model.numerals:plain_number",
    "units:looks_like_unit": "locust_model.units:looks_like_unit",
    "units:is_unit": "._moved:is_unit",
    "units:is_written_value": "._moved:is_written_value",
    "figures.checks:parity": ".figures.checks:deviations",
    "report.findings:number": ".values.wording:number",
    "report.summary:about_drivers": "._moved:about_drivers",
    "sensitivity.effects:direction": "._moved:direction",
    "tables.headers:find_parameters": "._moved:find_parameters",
    "tables.headers:parameter_of": "._moved:parameter_of",
    "tables.headers:score": "._moved:score",
    "tables.sheet:best_header": "._moved:best_header",
    "cluster.threads:Threads": "._moved:Threads",
    "cluster.threads:one_blas_thread": ".cluster.tasks:one_blas_thread",
    "figures.drawing:draw_all": "._moved:draw_all",
}


def keep_released_paths() -> None:
    """Make Python's imports consult the table."""
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    """Finds each module that has moved, or that has lost a name."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "pipeline" or not any(key.partition(":")[0] == module for key in MOVED):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
            return spec
        is_package = any(key.startswith(f"{module}.") for key in MOVED)
        return ModuleSpec(name, _Loader(name, ""), is_package=is_package)


class _Loader(SourceFileLoader):
    """Runs a module's file if it still has one, and looks up the rest when it is asked for."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = partial(_look_up, self.name.removeprefix("pipeline."))

    def get_code(self, name: str) -> CodeType | None:
        if self.path:
            return super().get_code(name)
        home = _home(name.removeprefix("pipeline."))  # only `python -m` comes here
        return SourceFileLoader(home.__name__, str(home.__file__)).get_code(home.__name__)


def _home(module: str) -> ModuleType:
    return import_module(MOVED[module], "pipeline")


def _look_up(module: str, name: str) -> Any:
    if target := MOVED.get(f"{module}:{name}"):
        home, _, name = target.partition(":")
        return getattr(import_module(home, "pipeline"), name)
    if module in MOVED and name == "__all__":
        return [x for x in vars(_home(module)) if not x.startswith("_")]
    is_own = name.startswith("__") or f"{module}.{name}" in MOVED  # a submodule is imported
    if module in MOVED and not is_own:
        return getattr(_home(module), name)
    raise AttributeError(f"module 'pipeline.{module}' has no attribute {name!r}")


# The names that only old programs need. They import late, since every run loads this file.


class Threads:
    """Runs tasks in a plain loop."""

    def __init__(self, count: int) -> None:
        self._count = count

    def start(self) -> None:
        """Do nothing."""

    def size(self) -> int:
        """Return the count that was given."""
        return self._count

    def map(self, task: Any, arguments: Any, description: str) -> Iterable[tuple[int, Any]]:
        """Yield the index and result of each task."""
        from pipeline.cluster.loop import Loop

        return Loop().map(task, arguments, description)


def draw_all(names: Sequence[str], source: Any, processes: int) -> Iterable[str]:
    """Write the named figures in a plain loop, and yield each that had anything to show."""
    from pipeline.figures.catalogue import render

    return (name for name in names if render(name, source))


def is_unit(text: str) -> bool:
    """Return whether text is any unit that can be converted."""
    from locust_model.units import _factors, _quantity, _spellings

    return bool(text) and any(_quantity(_factors(x)) is not None for x in _spellings(text))


def is_written_value(text: str) -> bool:
    """Return whether text is a number or a range, with or without a unit."""
    from locust_model.numerals import numbers_in

    return bool(numbers_in(text))


def parameter_of(header: str) -> tuple[str | None, str | None]:
    """Return the parameter that a header names, if any, and the unit that it gives, if any."""
    from pipeline.tables.headers import OF_PARAMETERS

    return OF_PARAMETERS.meaning(header)


def score(cells: Iterable[str]) -> int:
    """Return how many different parameters a row names."""
    return len({parameter_of(cell)[0] for cell in cells} - {None})


def best_header(rows: Iterable[tuple[int, Sequence[Any]]], names: Any = None) -> tuple[int, int]:
    """Return the score and line of the first row that names the most quantities."""
    from pipeline.tables.sheet import cell_text

    count = names.score if names else score
    scores = ((count(map(cell_text, cells)), line) for line, cells in rows)
    return max(scores, key=lambda each: each[0], default=(0, 1))


def find_parameters(headers: Sequence[str]) -> dict[str, int]:
    """Return the column of each parameter that a complete form uses, if all are in our units."""
    from pipeline.tables.headers import OF_PARAMETERS
    from pipeline.tables.parameters import choose
    from pipeline.values.units import SAME

    columns = choose(headers, OF_PARAMETERS.find(headers, {}), (), fill=False).columns
    for name, column in columns.items():
        if column.to_ours != SAME:
            raise ValueError(f"the column {headers[column.position]!r} isn't in our unit of {name}")
    return {name: column.position for name, column in columns.items()}


def about_drivers(shapley: "pd.DataFrame", effects: "pd.DataFrame") -> list[Any]:
    """Say what tells most about each output. `effects` shows no cause, so it goes unused."""
    from pipeline.report.drivers import about_shapley

    return about_shapley(shapley, None)


def direction(medians: "pd.Series", rows: "pd.Series") -> int:
    """Return 1 if the medians of successive bins rise steadily, −1 if they fall, or else 0."""
    import numpy as np

    known, steady = medians.notna(), 0.8
    if medians[known].nunique() < 3:
        return 0
    covariance = np.cov(np.arange(known.sum()), medians[known].rank(), aweights=rows[known])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    return int(np.sign(correlation)) if abs(correlation) > steady else 0


def solved(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Return inputs, of which some may be fixed, with their physical form and their waves."""
    from locust_model.model import PAPER

    return PAPER.solve(inputs)

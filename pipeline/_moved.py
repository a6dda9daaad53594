"""Import paths of earlier releases, which keep working. Nothing in the project uses them.

A key of `MOVED` is a module, or `module:name` for one name that has left its module. A name that
only old programs need has its code in `_retired`.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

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
    "spawning": ".cluster.process",
    "tables.measurements": ".fitting.reading",
    "tables.own": ".tables.passed_through",
    "units": ".values.units",
    "sampling:solved": "._retired:solved",
    "config.base:UnknownNameError": "locust_model.language.spelling:UnknownNameError",
    "config.design:check_is_logarithm": ".values.plausibility:check_is_logarithm",
    "config.formulas:Extended": "._retired:Extended",
    "config.formulas:columns_behind": "._retired:columns_behind",
    "config.formulas:COLUMNS": "locust_model.language.formulas:COLUMNS",
    "config.formulas:FUNCTIONS": "locust_model.language.formulas:FUNCTIONS",
    "slips:PAPER_RANGES": "locust_model.parameters:PAPER_RANGES",
    "units:plain_number": "locust_model.language.numerals:plain_number",
    "units:looks_like_unit": "locust_model.language.units:looks_like_unit",
    "units:is_unit": "._retired:is_unit",
    "units:is_written_value": "._retired:is_written_value",
    "figures.checks:parity": ".figures.checks:deviations",
    "report.findings:number": ".values.wording:number",
    "report.summary:about_drivers": "._retired:about_drivers",
    "report.summary:about_the_box": ".report.screening:about_leaders",
    "sensitivity.effects:direction": "._retired:direction",
    "tables.headers:find_parameters": "._retired:find_parameters",
    "tables.headers:parameter_of": "._retired:parameter_of",
    "tables.headers:score": "._retired:score",
    "tables.sheet:best_header": "._retired:best_header",
    "cluster.threads:Threads": "._retired:Threads",
    "cluster.threads:one_blas_thread": ".cluster.tasks:one_blas_thread",
    "cluster.batch:start": "._retired:start",
    "cluster.batch:submit": "._retired:submit",
    "cluster.batch:Vigil": "._retired:Vigil",
    "cluster.batch:last_words": "._retired:last_words",
    "spawning:spawning": "._retired:spawning",
    "figures.drawing:draw_all": "._retired:draw_all",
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

"""What each stage reads and writes. Freshness, `status`, the metrics and dvc.yaml follow from it.

A stage's code isn't listed: it is whatever the stage's module imports, less the code that is named
here because it can't change a result.
"""

from importlib.metadata import version
from typing import NamedTuple

from locust_model.source import (
    edited,
    files_behind,
    imported_digests,
    libraries_behind,
    partial_digest,
    working_digest,
)
from pipeline.errors import RunError

DESIGN, WAVES, METRICS = "design.json", "waves", "metrics.json"
FIGURE_LIST, REPORT = "figures/figures.json", "report.html"
#: What the report writes beside its page.
LATEX, METHODS, WORKBOOK = FOR_PAPER = ("tables.tex", "methods.txt", "tables.xlsx")

#: Code that decides where a stage runs and what it says, but none of its results.
PLUMBING = (
    "locust_model/source.py",
    "pipeline/cluster/",
    "pipeline/console.py",
    "pipeline/errors.py",
    "pipeline/stages/context.py",
    "pipeline/store/declarations.py",
)
#: Code that only reads and checks settings. The values that it arrives at are tracked instead.
READERS = (
    "pipeline/config/base.py",
    "pipeline/config/cluster.py",
    *(f"pipeline/values/{name}.py" for name in ("decoding", "plausibility", "units")),
)
#: The settings' classes. These mostly read and check too, but their public methods compute:
#: the design's layout, and which rows are biological. So only a part of these files counts.
SETTINGS_CLASSES = ("pipeline/config/design.py", "pipeline/config/study.py")
#: The module that draws rows and solves them.
ROWS_MODULE = "pipeline.analysis.sampling"
#: A new version of one of these can change what a stage that imports it writes.
LIBRARIES = (
    *("numpy", "scipy", "numba", "SALib", "pandas"),
    *("matplotlib", "seaborn", "jinja2", "openpyxl"),
)


class Stage(NamedTuple):
    """One stage. Its paths are under the results folder."""

    writes: tuple[str, ...]
    """The first holds the stage's headline numbers, if it has any."""
    uses_workers: bool = False
    settings: tuple[str, ...] = ()
    """Sections of the settings. One may be absent from a study."""
    reads: tuple[str, ...] = ()
    """What it can't run without."""
    shows: tuple[str, ...] = ()
    """What it reads if that is there."""
    added: tuple[str, ...] = ()
    """Those of `writes` that an earlier release didn't write. The rest are usable without them."""


def _tables(*names: str, folder: str = "") -> tuple[str, ...]:
    return tuple(f"{folder}{name}.parquet" for name in names)


STAGES = {
    "sample": Stage(settings=("model", "sampling", "inputs"), writes=(DESIGN,)),
    "evaluate": Stage(reads=(DESIGN,), writes=(WAVES,), uses_workers=True),
    "analyze": Stage(
        settings=("analysis", "formulas"),
        reads=(DESIGN, WAVES),
        writes=(
            *_tables("indices", "interactions", "convergence", "pawn", "prcc", "cloud"),
            *_tables("along", "failures"),
            "indices.csv",
        ),
        added=_tables("prcc", "along", "failures"),
        uses_workers=True,
    ),
    "select": Stage(
        settings=("biology", "formulas"),
        reads=(DESIGN, WAVES),
        writes=_tables(
            *("biological", "regional", "regional_histograms"),
            *("representative", "representative_profiles"),
        ),
    ),
    "attribute": Stage(
        settings=("attribute", "analysis", "formulas"),
        reads=(DESIGN, WAVES, *_tables("biological")),
        writes=_tables("shapley", "membership", "effects", "elasticities", "robustness"),
        added=_tables("elasticities", "robustness"),
        uses_workers=True,
    ),
    "spot-check": Stage(
        settings=("spot_check",),
        reads=(DESIGN, WAVES, *_tables("biological")),
        writes=_tables("spot_checks", "settling"),
        added=_tables("settling"),
        uses_workers=True,
    ),
    "simulate": Stage(
        settings=("simulate", "model"),
        writes=_tables(
            *("rates", "level_curves", "level_points", "phase_orbit", "phase_field"),
            *("band_history", "band_snapshot", "band_profile", "band_summary"),
            *("spreading_history", "spreading_profiles"),
            *("exact_shapes", "shapes", "profile_shapes", "profiles"),
            folder="simulations/",
        ),
        uses_workers=True,
    ),
}
_COMPUTED = tuple(path for x in STAGES.values() for path in x.writes if not path.endswith(".csv"))
STAGES |= {
    "figures": Stage(settings=("figures",), shows=_COMPUTED, writes=(FIGURE_LIST,)),
    "report": Stage(
        reads=(DESIGN, FIGURE_LIST), shows=_COMPUTED, writes=(REPORT, *FOR_PAPER), added=FOR_PAPER
    ),
}


def writer_of(path: str) -> str:
    """Return the stage that writes a path."""
    return next(name for name, stage in STAGES.items() if path in stage.writes)


def module_of(stage: str) -> str:
    """Return the name of a stage's module."""
    return f"pipeline.stages.{stage.replace('-', '_')}"


def code_of(module: str) -> list[str]:
    """Name the source files that decide a module's results."""
    return files_behind(module, skipping=PLUMBING + READERS)


def code_digests(module: str) -> dict[str, str]:
    """Return, by file, a hash of the imported code that decides a module's results."""
    names = code_of(module)
    users = frozenset(x for x in names if x.endswith(".py") and x not in SETTINGS_CLASSES)
    in_part = {name: partial_digest(name, users) for name in names if name in SETTINGS_CLASSES}
    return imported_digests(names) | in_part


def made_with(stage: str) -> dict[str, str]:
    """Return a stage's `code_digests`, and the version of each library that its code imports."""
    module = module_of(stage)
    imported = libraries_behind(code_of(module))
    return code_digests(module) | {name: version(name) for name in LIBRARIES if name in imported}


def rows_digest() -> str:
    """Return a hash of the code that draws and solves rows, less all that only words or refuses."""
    return working_digest(ROWS_MODULE.replace(".", "/") + ".py", tuple(code_of(ROWS_MODULE)))


def check_unedited(module: str) -> None:
    """Refuse to go on if this process no longer runs what a module's files say."""
    if names := edited(code_of(module)):
        raise RunError(
            f"{', '.join(names)} changed while hopperband was running. Run it again; "
            "restart a notebook's kernel, or your own dask workers, first"
        )

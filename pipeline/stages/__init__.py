"""The stages. Each is a module with `run(context)`; they pass files, and never call each other."""

from typing import NamedTuple


class Stage(NamedTuple):
    """What a run must know of a stage before importing it."""

    writes: tuple[str, ...]
    """Files in the results folder, apart from those that the stage names itself."""
    uses_workers: bool = False


STAGES = {
    "sample": Stage(("design.json",)),
    "evaluate": Stage((), uses_workers=True),
    "analyze": Stage(
        (
            *("indices.parquet", "indices.csv", "interactions.parquet"),
            *("convergence.parquet", "pawn.parquet", "metrics.json"),
        )
    ),
    "select": Stage(
        (
            *("biological.parquet", "regional.parquet", "regional_histograms.parquet"),
            *("representative.parquet", "representative_profiles.parquet", "metrics.json"),
        )
    ),
    "spot-check": Stage(("spot_checks.parquet", "metrics.json"), uses_workers=True),
    "simulate": Stage((), uses_workers=True),
    "figures": Stage(("figures/figures.json",)),
    "report": Stage(("report.html", "metrics.json")),
}

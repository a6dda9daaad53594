"""`hopperband status`: say what a results folder holds, and check it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from pipeline.errors import InputError
from pipeline.store.guard import check_format_versions
from pipeline.store.parts import PART_NAME
from pipeline.store.results import HEADLINE_TABLES, LAST_SIMULATION, Results
from pipeline.store.waves import solver_id, take_inventory


def status(out: Path) -> bool:
    """Print the state of each stage's results, and return whether `waves/` is whole."""
    results = Results(out)
    check_format_versions(results)
    design = results.read_design()
    inventory = take_inventory(results.waves_folder, design, checksums=True)
    faults = inventory.faults()

    sampling = design.sampling
    _show("sample", f"{sampling.base_samples:,} base samples, seed {sampling.seed}")
    _show("", f"factors: {', '.join(design.factors)}")
    state = "incomplete" if faults else "whole"
    _show("evaluate", f"{state}: {inventory.rows:,} of {design.rows:,} rows pass their checksums")
    for fault in faults:
        _show("", fault)
    if inventory.failed_rows:
        _show("", f"{inventory.failed_rows:,} rows have no result; their `status` says why")
    if inventory.solver not in (None, solver_id()):
        _show("", "made by another version of the solver; `evaluate` would solve them again")
    for path in sorted(results.waves_folder.glob("[!._]*")):
        if not PART_NAME.fullmatch(path.name):
            _show("", f"{path.name} is not a part, and will upset pandas.read_parquet")

    for stage, (path, check) in _later_stages(results).items():
        try:
            if path.exists():
                check()
            _show(stage, "done" if path.exists() else "not run")
        except InputError as error:
            _show(stage, "waits for `evaluate`" if faults else str(error))
    return not faults


def _later_stages(results: Results) -> dict[str, tuple[Path, Callable[[], object]]]:
    """Return each stage's last file, and a check that refuses it if it is out of date."""

    def check_tables(stage: str) -> None:
        results.finished(stage, results.waves())

    def check_report() -> None:
        results.figures()
        if results.report_file.stat().st_mtime < results.figure_list.stat().st_mtime:
            raise InputError(f"{results.report_file} is older than the figures; run `report` again")

    return {
        **{
            name: (results.path(table), partial(check_tables, name))
            for name, table in HEADLINE_TABLES.items()
        },
        "simulate": (results.path(LAST_SIMULATION), partial(results.provenance, LAST_SIMULATION)),
        "figures": (results.figure_list, results.figures),
        "report": (results.report_file, check_report),
    }


def _show(stage: str, text: str) -> None:
    click.echo(f"{stage:<12}{text}")

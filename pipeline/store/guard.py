"""Checks, before any work, that a run will lose nothing and will fit on the disk."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.config.design import Design, design_differences
from pipeline.errors import InputError
from pipeline.store.files import read_provenance
from pipeline.store.parts import BYTES_PER_ROW, inspect, list_parts
from pipeline.store.results import Results
from pipeline.store.tracks import TRACKS

#: By suffix, what every such file of ours has near its start or end.
SIGNATURES = {".csv": b"output,parameter,S1", ".json": b'"format_version"'}
SIGNATURE = b"hopperband"
SIGNATURE_REACH = 100_000


def check_format_versions(results: Results) -> None:
    """Refuse a folder that a newer hopperband wrote, even to overwrite it."""
    for path in (results.design_file, results.metrics_file):
        with suppress(OSError, ValueError, KeyError, TypeError):
            results.read_json(path)
    for path in [*results.root.glob("*.parquet"), *results.waves_folder.glob("part-*.parquet")]:
        with suppress(ValueError):
            read_provenance(path)


def check_nothing_is_replaced(results: Results, design: Design) -> None:
    """Refuse a design that would replace finished rows, and not merely add to them."""
    changed, rows = "", 0
    if results.design_file.exists():
        changed = design_differences(results.read_design().row_settings(), design.row_settings())
    for part in list_parts(results.waves_folder):
        rows = max(rows, part.stop)
        with suppress(ValueError):  # a damaged part is no loss
            stored = inspect(part, checksum=False)["settings"]
            changed = changed or design_differences(stored, design.row_settings())
    if not changed and rows > design.rows:
        changed = "sampling.base_samples, which is larger there"
    if changed:
        raise InputError(
            f"{results.root} holds a study with other settings ({changed}). "
            "Give --overwrite to replace it, or --out to keep both"
        )


def check_files_are_ours(paths: Iterable[Path]) -> None:
    """Refuse to write over a file that has the name of a result but isn't one."""
    for path in paths:
        if not path.exists() or is_ours(path):
            continue
        raise InputError(
            f"{path} is in the way: hopperband didn't write it, or it is damaged. "
            "Move it, or use another --out"
        )


def check_free_disk(results: Results, design: Design) -> None:
    """Refuse a study that the disk can't hold."""
    stored = [*list_parts(results.waves_folder), *list_parts(results.waves_folder / TRACKS)]
    held = sum(part.path.stat().st_size for part in stored)
    size = design.rows * BYTES_PER_ROW * (1 + len(design.model.observation.stations))
    needed, free = size - held, shutil.disk_usage(results.root).free
    if needed > free:
        raise InputError(
            f"sampling.base_samples: {design.rows:,} rows need about {needed / 1e6:,.0f} MB more "
            f"in {results.root}, where {free / 1e6:,.0f} MB are free"
        )


def is_ours(path: Path) -> bool:
    """Return whether hopperband wrote a file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        ends = file.read(SIGNATURE_REACH)
        file.seek(max(path.stat().st_size - SIGNATURE_REACH, 0))
        ends += file.read()
    return not ends or SIGNATURES.get(path.suffix, SIGNATURE) in ends

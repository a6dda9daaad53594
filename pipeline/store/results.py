"""The results folder: where each file lives, who may write, and the small tables."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout

from pipeline.config.design import Design, fingerprint
from pipeline.errors import InputError
from pipeline.store import files
from pipeline.store.files import Provenance
from pipeline.store.waves import Waves

#: By stage, the table whose metadata holds its headline numbers.
HEADLINE_TABLES = {"analyze": "indices", "select": "biological", "spot-check": "spot_checks"}
#: `simulate` writes this table last.
LAST_SIMULATION = "simulations/profiles"


class Results:
    """One results folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.design_file = root / "design.json"
        self.waves_folder = root / "waves"
        self.figures_folder = root / "figures"
        self.figure_list = self.figures_folder / "figures.json"
        self.metrics_file = root / "metrics.json"
        self.report_file = root / "report.html"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system releases the lock however this process ends."""
        lock = FileLock(self.root / ".lock", blocking=False)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is using {self.root}; wait, or use another --out"
            ) from None
        except OSError as error:
            raise InputError(f"{self.root} can't hold results: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def write_design(self, design: Design) -> None:
        """Record the design that the other stages work from."""
        record = {"rows": design.rows, "factors": design.factors, "settings": design.as_settings()}
        files.write_json(self.design_file, files.stamp(record))

    def read_design(self) -> Design:
        """Return the stored design."""
        if not self.design_file.exists():
            raise InputError(f"{self.root} holds no study; run `sample` and `evaluate` first")
        try:
            return Design.model_validate(self.read_json(self.design_file)["settings"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.design_file} is damaged; run `sample` with --overwrite"
            ) from None

    def read_json(self, path: Path) -> Provenance:
        """Return one of our JSON files."""
        return files.check_format(json.loads(path.read_bytes()), path)

    def waves(self, *, checksums: bool = False) -> Waves:
        """Return the study's rows, or refuse if they are incomplete."""
        return Waves(self.waves_folder, self.read_design(), checksums=checksums)

    def path(self, table: str) -> Path:
        """Return a table's file."""
        return self.root / f"{table}.parquet"

    def write(self, table: str, frame: pd.DataFrame, provenance: Provenance) -> None:
        """Write a small table."""
        data = pa.Table.from_pandas(frame, preserve_index=False)
        files.write_parquet(
            self.path(table), [data], files.with_provenance(data.schema, provenance)
        )

    def read(self, table: str, columns: list[str] | None = None) -> pd.DataFrame:
        """Return a small table."""
        self.provenance(table)
        return pd.read_parquet(self.path(table), columns=columns)

    def provenance(self, table: str) -> Provenance:
        """Return a table's provenance."""
        try:
            return files.read_provenance(self.path(table))
        except ValueError:
            raise InputError(f"{self.path(table)} is missing or damaged; rerun its stage") from None

    def begin(self, stage: str) -> None:
        """Remove the table that a stage writes last, so that an interrupt leaves no mixture."""
        table = LAST_SIMULATION if stage == "simulate" else HEADLINE_TABLES[stage]
        self.path(table).unlink(missing_ok=True)

    def finished(self, stage: str, waves: Waves) -> Provenance | None:
        """Return the provenance of a stage's results, or None if it hasn't run.

        Results that are left over from another study are refused.
        """
        table = HEADLINE_TABLES[stage]
        if not self.path(table).exists():
            return None
        provenance = self.provenance(table)
        if provenance["study"] != waves.id:
            raise InputError(f"{self.path(table)} is from another study; run `{stage}` again")
        return provenance

    def finished_stages(self) -> dict[str, Provenance]:
        """Return the provenance of each stage that has results, all from one whole study."""
        found: dict[str, Provenance | None] = {}
        if self.path(LAST_SIMULATION).exists():
            found["simulate"] = self.provenance(LAST_SIMULATION)
        if self.design_file.exists() or not found:  # the simulations need no study
            waves = self.waves()
            found["evaluate"] = waves.provenance()
            found |= {stage: self.finished(stage, waves) for stage in HEADLINE_TABLES}
        return {stage: provenance for stage, provenance in found.items() if provenance}

    def figures(self) -> dict[str, Any]:
        """Return the list of figures, or refuse if they weren't drawn from the present tables."""
        try:
            drawn = self.read_json(self.figure_list)
        except (FileNotFoundError, ValueError):
            raise InputError(f"{self.figure_list} is missing or damaged; run `figures`") from None
        if drawn["sources"] != fingerprint(self.finished_stages()):
            raise InputError(f"{self.figures_folder} is older than the tables; run `figures` again")
        return dict(drawn["figures"])

    def write_metrics(self, waves: Waves) -> None:
        """Gather the headline numbers of the stages that have run on this study."""
        metrics: dict[str, Any] = {
            "format_version": files.FORMAT_VERSION,
            "waves": {"rows": waves.design.rows, "failed_rows": waves.failed_rows},
        }
        for stage, table in HEADLINE_TABLES.items():
            with suppress(InputError):
                if provenance := self.finished(stage, waves):
                    metrics[table] = provenance["summary"]
        files.write_json(self.metrics_file, metrics)

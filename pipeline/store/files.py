"""The file format: plain Parquet with provenance in its metadata, written atomically."""

import json
import platform
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from locust_model.quantities import QUANTITIES
from pipeline.errors import InputError

#: Raise this when an older hopperband could misread the results, and add a migration.
FORMAT_VERSION = 1
METADATA_KEY = b"hopperband"
LIBRARIES = ("hopperband", "numpy", "scipy", "numba", "SALib", "pandas", "pyarrow")

#: Columns such as `c_simulated` have the unit of the quantity that they begin with.
SUFFIXES = ("_simulated", "_se", "_spread")

Provenance = dict[str, Any]


@cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries behind the results."""
    return {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def stamp(provenance: Provenance) -> Provenance:
    """Add the format and library versions. There is no time, so reruns give the same bytes."""
    return {"format_version": FORMAT_VERSION, "versions": library_versions()} | provenance


def check_format(provenance: Provenance, path: Path) -> Provenance:
    """Return a file's provenance, unless a newer hopperband wrote it."""
    if provenance["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {provenance['format_version']}, and this hopperband "
            f"reads up to version {FORMAT_VERSION}. Upgrade hopperband, or use another --out"
        )
    return provenance


def with_provenance(schema: pa.Schema, provenance: Provenance) -> pa.Schema:
    """Return a schema that carries the provenance and its columns' units."""
    units = {
        name + suffix: quantity.unit
        for name, quantity in QUANTITIES.items()
        for suffix in ("", *SUFFIXES)
        if name + suffix in schema.names
    }
    record = stamp(provenance | {"units": units | provenance.get("units", {})})
    return schema.with_metadata({METADATA_KEY: json.dumps(record)})


def read_provenance(path: Path) -> Provenance:
    """Return a Parquet file's provenance. Raises ValueError if it has none that can be read."""
    try:
        return check_format(json.loads(pq.read_schema(path).metadata[METADATA_KEY]), path)
    except (pa.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(f"{path} has no readable provenance") from error


def write_parquet(path: Path, tables: Iterable[pa.Table], schema: pa.Schema) -> None:
    """Write tables, one after another, as one file."""
    with replacing(path) as scratch, pq.ParquetWriter(scratch, schema) as writer:
        for table in tables:
            writer.write_table(table)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, data: object) -> None:
    """Write strict JSON."""
    write_text(path, json.dumps(data, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write, which takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.partial")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)

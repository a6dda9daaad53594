"""A fit's folder: write its tables, and read them back."""

from pathlib import Path

import pandas as pd

from pipeline.config.design import fingerprint
from pipeline.config.load import Layer, validate
from pipeline.errors import InputError
from pipeline.fitting.batch import prior_draws
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.results import STORED, Tables
from pipeline.store.files import Provenance
from pipeline.store.freshness import is_one_run
from pipeline.store.results import Results
from pipeline.tables.writing import of_one_type

MEASUREMENTS = {"band": "string", "quantity": "string"} | dict.fromkeys(
    Measurement._fields[1:], "f8"
)
#: Not every release stored these.
ADDED = ("measurements", "reading", "prior")


def write(tables: Tables, results: Results) -> Provenance:
    """Write the tables, and return their provenance."""
    settings = tables.settings
    used = settings.sections(["model", "inputs", "biology", "fit"]) | {
        "formulas": settings.formulas
    }
    measured = fingerprint(repr(tables.measurements))
    provenance = {"settings": used, "seed": settings.fit.seed, "made_from": {"table": measured}}
    for path in (results.path(STORED[-1]), results.report_file):
        path.unlink(missing_ok=True)  # so that an interrupt leaves no mixture that looks whole
    records = [(band, *x) for band, measured in tables.measurements.items() for x in measured]
    measurements = pd.DataFrame(records, columns=list(MEASUREMENTS)).astype(MEASUREMENTS)
    for name in STORED:
        frame = measurements if name == "measurements" else getattr(tables, name)
        results.write(name, frame.apply(of_one_type), provenance)
    return provenance


def read(folder: Path) -> Tables:
    """Return a stored fit. A prior that it lacks is drawn again."""
    results = Results(folder)
    if not results.path(STORED[-1]).exists():
        raise InputError(f"{folder} holds no finished fit: it has no {STORED[-1]}.parquet")
    made = results.provenance(STORED[-1])
    settings = validate([Layer(str(results.path(STORED[-1])), made["settings"])])
    present = [name for name in STORED if name not in ADDED or results.path(name).exists()]
    if mixed := [name for name in present if not is_one_run(results.provenance(name), made)]:
        raise InputError(f"{folder}: {mixed[0]}.parquet is from another fit; fit the table again")
    frames = {name: results.read(name) for name in present}
    measurements: dict[str, list[Measurement]] = {band: [] for band in frames["bands"]["band"]}
    for band, *fields in frames.pop("measurements", pd.DataFrame()).itertuples(index=False):
        measurements[band].append(Measurement(*fields))
    if "prior" not in frames:
        frames["prior"] = prior_draws(settings)
    return Tables(measurements=measurements, settings=settings, **frames)

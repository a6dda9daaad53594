"""`hopperband solve` and `march`: add the observables to each row of a user's table."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locust_model.model import PAPER, Model
from locust_model.parameters import Floats
from locust_model.quantities import DELTA
from locust_model.wave import OK
from pipeline import console
from pipeline.config.formulas import WithFormulas
from pipeline.config.study import Biology
from pipeline.errors import InputError
from pipeline.store import models
from pipeline.tables import parameters
from pipeline.tables.headers import Column, case_notice, is_capital_delta, parameters_of
from pipeline.tables.numbers import Parsed, decimal_mark
from pipeline.tables.passed_through import own_columns
from pipeline.tables.reading import read_sheet
from pipeline.tables.sheet import Sheet
from pipeline.tables.writing import check_destination, write_table
from pipeline.values import plausibility
from pipeline.values.units import SAME

#: The summary quotes this many bad rows.
QUOTED = 5
#: Nobody measures these, so a table that has one was solved before.
OURS_ALONE = ("log_depletion", "c_over_v")
#: A spreadsheet may have rounded them by this share.
ROUNDING = 0.01


def solve(
    path: Path,
    out: Path | None,
    encoding: str | None,
    biology: Biology,
    *,
    formulas: Mapping[str, str] | None = None,
    fill: bool = False,
    given: Mapping[str, float] | None = None,
    model: Model = PAPER,
    observe: Callable[[dict[str, Floats]], dict[str, Any]] | None = None,
) -> pd.DataFrame:
    """Write the user's columns, the filled ones, the observables, `status` and `meets_*`.

    `observe` stands in for the model's, and may return changed parameters too. The result has
    each row's `place` in the file, its parameters in both forms, and what was observed.
    """
    given, names = dict(given or {}), parameters_of(model)
    units = {name: x.unit for name, x in model.observables.items() if x.unit}
    if out:
        check_destination(out)
        if out.exists() and out.samefile(path):
            raise InputError(f"--out {out} is the table itself; choose another name")
    sheet = read_sheet(path, encoding, names)
    if sheet.remark:
        console.say(sheet.remark)
    if stored := models.model_in(path):
        for name, factor in models.hold_against(stored, model, path).items():
            if name in sheet.headers:
                sheet.columns[sheet.headers.index(name)] *= factor
    if not sheet.lines:
        raise InputError(f"{path}: there are no rows under the header")
    if out:
        check_destination(out, len(sheet.lines))
    try:
        found = names.find(sheet.headers, sheet.units)
        choice = parameters.choose(sheet.headers, found, given, fill=fill, model=model)
        at = {name: column.position for name, column in choice.columns.items()}
        mark = decimal_mark((sheet.columns[i] for i in at.values()), sheet.decimal_mark)
        written = {
            name: parameters.read_column(name, sheet.columns[x.position], x, mark)
            for name, x in found.items()
        }
        parsed = {name: written[name] for name in choice.columns}
        values = parameters.assemble(choice, parsed, given, len(sheet.lines))
        if "delta" in at and DELTA not in found and is_capital_delta(sheet.headers[at["delta"]]):
            parameters.check_delta(sheet.headers[at["delta"]], values, model)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    values[choice.names[0]][list(sheet.faults)] = (
        np.nan
    )  # such a row's cells may be in the wrong columns

    solved = (observe or model.observe)({name: values[name] for name in choice.names})
    status = solved["status"]
    for name, column in reversed(parsed.items()):
        for row, fault in column.faults.items():
            status[row] = f"{sheet.headers[at[name]]} {fault}"
    for row, fault in sheet.faults.items():
        status[row] = fault
    failed = np.flatnonzero(status != OK).tolist()
    for row in failed:
        status[row] = f"{sheet.place} {sheet.lines[row]}: {status[row]}"

    added = {name: values[name] for name in (*given, *choice.filled)} | solved
    known = model.complete(values) | solved
    if is_changed := bool(solved.keys() & set(model.physical_form)):
        known = model.complete({name: known[name] for name in model.physical_form}) | solved
    if is_changed or given:
        added |= parameters.outdated(found, written, known, status == OK)
    everything = WithFormulas(known, formulas or {}, model)
    added |= {name: everything[name] for name in formulas or ()}
    added |= {f"meets_{name}": meets for name, meets in biology.meets(everything).items()}
    for name, x in found.items():
        sheet.columns[x.position] = _as_numbers(sheet.columns[x.position], written[name])
    frame = pd.DataFrame(own_columns(sheet, found, added, mark) | added)
    write_table(
        frame,
        out,
        {
            "settings": {"biology": biology.model_dump(), "model": model.as_settings()},
            "units": units,
        },
    )

    _say_what_was_used(choice, given, found.keys() - at.keys(), model)
    console.say("Results: " + ", ".join(f"{name} in {unit}" for name, unit in units.items()))
    _say_what_was_kept(sheet, found)
    if not (stored or observe or given):
        _warn_of_lost_laws(frame, path)
    _warn_of_slips(sheet, {name: values[name] for name in (*at, *given)}, status == OK)
    console.say(f"{path}: solved {len(status) - len(failed):,} of {len(status):,} rows")
    for row in failed[:QUOTED]:
        console.warn(status[row])
    if len(failed) > QUOTED:
        console.warn(f"{len(failed) - QUOTED:,} more rows failed; their `status` says why")
    return pd.DataFrame(known | {"place": [f"{sheet.place} {line}" for line in sheet.lines]})


def _say_what_was_used(
    choice: parameters.Choice, given: dict[str, float], unused: set[str], model: Model
) -> None:
    for source, values in (
        ("--set", given),
        ("the paper's example" if model.is_papers else "the example", choice.filled),
    ):
        if values:
            listed = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
            console.say(f"Filled in every row, from {source}: {listed}")
    if given and unused:
        console.say(f"Not used: the table's {', '.join(sorted(unused))}")
    if converted := [
        f"{name} from {x.unit}" for name, x in choice.columns.items() if x.to_ours != SAME
    ]:
        console.say(f"Converted {', '.join(converted)}")


def _say_what_was_kept(sheet: Sheet, found: Mapping[str, Column]) -> None:
    read = {column.position: name for name, column in found.items()}
    if kept := [x for i, x in enumerate(sheet.headers) if x and i not in read]:
        console.say(f"Passed through, and not read as parameters: {', '.join(kept)}")
    for notice in filter(None, (case_notice(sheet.headers[i], name) for i, name in read.items())):
        console.say(notice)


def _warn_of_lost_laws(frame: pd.DataFrame, path: Path) -> None:
    """Point out rows that hopperband once solved, and that now come out otherwise."""
    for name in (x for x in OURS_ALONE if f"{x}_given" in frame):
        before = pd.to_numeric(frame[f"{name}_given"], errors="coerce")
        if count := (np.abs(before / frame[name] - 1) > ROUNDING).sum():
            console.warn(
                f"{path} already has a {name}, which differs from the new one in {count:,} of its "
                "rows. Unless you changed them, it was made under another model: give its --config"
            )
            return


def _warn_of_slips(sheet: Sheet, values: dict[str, Floats], solved: Floats) -> None:
    for name in [name for name in values if name != DELTA]:
        if (rows := np.flatnonzero(plausibility.is_far(name, values[name]) & solved)).size:
            more = f" and {rows.size - 1:,} more" if rows.size > 1 else ""
            notice = plausibility.far_outside(name, values[name][rows[0]])
            console.warn(f"{sheet.place} {sheet.lines[rows[0]]}{more}: {notice}")


def _as_numbers(cells: pd.Series, parsed: Parsed) -> pd.Series:
    """Return a parameter's column as numbers, keeping any text that wasn't one."""
    if cells.dtype.kind in "iuf":
        return cells
    numbers: pd.Series = pd.Series(parsed.values)
    rows = [row for row in parsed.faults if pd.notna(cells[row]) and str(cells[row]).strip()]
    if rows:
        return numbers.astype(object).mask(numbers.index.isin(rows), cells[rows].astype(object))
    return numbers

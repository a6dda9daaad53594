"""`hopperband solve`: add the observables to each row of a user's table."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from locust_model.parameters import Floats
from locust_model.wave import OK, solve_waves
from pipeline import console
from pipeline.config.study import Biology
from pipeline.errors import InputError
from pipeline.tables import headers
from pipeline.tables.numbers import Parsed, decimal_mark, numbers_or_text, parse
from pipeline.tables.reading import read_sheet
from pipeline.tables.sheet import Sheet
from pipeline.tables.writing import check_destination, write_table

#: The summary quotes this many bad rows.
QUOTED = 5
#: A column that is this close to α/β − η/θ in every row is Δ, whatever it is called.
DELTA_TOLERANCE = 0.05


def solve(path: Path, out: Path | None, encoding: str | None, biology: Biology) -> None:
    """Write the user's columns, the observables, `status` and `meets_*`."""
    if out:
        check_destination(out)
        if out.exists() and out.samefile(path):
            raise InputError(f"--out {out} is the table itself; choose another name")
    sheet = read_sheet(path, encoding)
    if not sheet.lines:
        raise InputError(f"{path}: there are no rows under the header")
    if out:
        check_destination(out, len(sheet.lines))
    try:
        found = headers.find_parameters(sheet.headers)
        mark = decimal_mark((sheet.columns[i] for i in found.values()), sheet.decimal_mark)
        parsed = {name: parse(sheet.columns[i], mark) for name, i in found.items()}
        parameters = _parameters(sheet, parsed)
        _check_delta(sheet.headers[found["delta"]], parameters, has_capital=headers.DELTA in found)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None

    solved = solve_waves(parameters)
    status = solved["status"]
    for name, column in reversed(parsed.items()):
        for row, fault in column.faults.items():
            status[row] = f"{sheet.headers[found[name]]} {fault}"
    for row, fault in sheet.faults.items():
        status[row] = fault
    failed = np.flatnonzero(status != OK).tolist()
    for row in failed:
        status[row] = f"{sheet.place} {sheet.lines[row]}: {status[row]}"

    added = solved | {f"meets_{name}": meets for name, meets in biology.meets(solved).items()}
    for name, column in parsed.items():
        sheet.columns[found[name]] = _as_numbers(sheet.columns[found[name]], column)
    if sheet.is_text:
        for i in set(range(len(sheet.columns))) - set(found.values()):
            sheet.columns[i] = numbers_or_text(sheet.columns[i], mark)
    frame = pd.DataFrame(_own_columns(sheet, added) | added)
    write_table(frame, out, {"settings": {"biology": biology.model_dump()}})

    console.say(f"{path}: solved {len(status) - len(failed):,} of {len(status):,} rows")
    for row in failed[:QUOTED]:
        console.warn(status[row])
    if len(failed) > QUOTED:
        console.warn(f"{len(failed) - QUOTED:,} more rows failed; their `status` says why")


def _parameters(sheet: Sheet, parsed: dict[str, Parsed]) -> dict[str, Floats]:
    values = {name: column.values.copy() for name, column in parsed.items()}
    values["N"][list(sheet.faults)] = np.nan  # such a row's cells may be in the wrong columns
    for logarithm, plain in headers.LOGARITHMS.items():
        if "eta_over_alpha" in values and logarithm not in values:
            for row in np.flatnonzero(values[plain] <= 0):
                parsed[plain].faults[int(row)] = "must be positive"
            values[logarithm] = np.log10(np.where(values[plain] > 0, values[plain], np.nan))
    return values


def _check_delta(header: str, p: dict[str, Floats], *, has_capital: bool) -> None:
    """Let the values say whether a lone `Delta` is δ with a capital, or really Δ."""
    if has_capital or not headers.is_capital_delta(header):
        return
    with np.errstate(all="ignore"):
        Delta = (
            p["alpha"] / p["beta"] - p["eta"] / p["theta"]
            if "alpha" in p
            else 10 ** p["log10_Delta"]
        )
        mismatch = np.abs(p["delta"] / Delta - 1)
    mismatch = mismatch[np.isfinite(mismatch)]
    if mismatch.size and mismatch.max() < DELTA_TOLERANCE:
        raise ValueError(
            f"the column {header!r} holds Δ = α/β − η/θ, so δ is missing; add a column `delta`"
        )
    console.say(f"{header!r} is read as δ, which the table needs; its values aren't those of Δ")


def _as_numbers(cells: pd.Series, parsed: Parsed) -> pd.Series:
    """Return a parameter's column as numbers, keeping any text that wasn't one."""
    if cells.dtype.kind in "iuf":
        return cells
    numbers: pd.Series = pd.Series(parsed.values)
    rows = [row for row in parsed.faults if pd.notna(cells[row]) and str(cells[row]).strip()]
    if rows:
        return numbers.astype(object).mask(numbers.index.isin(rows), cells[rows].astype(object))
    return numbers


def _own_columns(sheet: Sheet, reserved: Collection[str]) -> dict[str, pd.Series]:
    """Give each of the user's columns a name of its own. Unnamed ones that say nothing go."""
    own: dict[str, pd.Series] = {}
    for index, (name, column) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        if name in ("", "Unnamed: 0", "...1"):  # row names, from R or pandas
            text = column.astype("string").fillna("").str.strip()
            counts = (np.arange(first, first + len(text)).astype(str) for first in (0, 1))
            if (text == "").all() or any((text == count).all() for count in counts):
                continue
            name = name or f"column_{index + 1}"
        while name in own or name in reserved:
            name += "_given"
        own[name] = column
    return own

"""Read a table of measured bands: `2000 ± 300`, `2000 +/- 15%`, `0.04 to 0.06` or `3-7`."""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from locust_model.parameters import EXAMPLE_RATIOS, read_parameters
from locust_model.quantities import MARCHING_HOURS, OBSERVABLES, PARAMETERS, RATIO_FORM, RATIOS
from pipeline import console, slips
from pipeline.config.study import FIELD_RANGES
from pipeline.fitting.measurement import LOGARITHM_OF, Measurement
from pipeline.tables.headers import ERROR_WORD, HIGH_WORD, Column, Vocabulary, is_capital_delta
from pipeline.tables.numbers import decimal_mark, parse
from pipeline.tables.sheet import Sheet, cell_text
from pipeline.units import SAME, Conversion, conversion, plain_number

#: A column of errors is named after its quantity, with one of these.
ERROR_SUFFIXES = ("_sd", "_se", "_err", "_error", "_std", "_stdev", "_sem")
#: An observable this many times the field's greatest gets a notice.
FIELD_SLIP = 20
MISSING = re.compile(r"|-+|n/?a|nan|#n/a|none|null|\?", re.IGNORECASE)
EXPONENT = r"[eE][+-]?\d+"
_NUMBER = r"[+-]?(?:\d+(?:[.,' ’]\d+)*[.,]?|[.,]\d+)(?:[eE][+-]?\d+)?"
_CELL = re.compile(
    rf"(?P<first>{_NUMBER})\s*(?:(?:(?P<pm>±|\+\s*/?\s*-)|to|-|\.\.\.?)\s*(?P<second>{_NUMBER}))?"
    r"\s*(?P<unit>%|(?:[^\W\d]|/|1/)[^±]*)?"
)


class Row(NamedTuple):
    """One band."""

    measurements: list[Measurement]
    fault: str
    """Why it can't be fitted, if it can't."""


class Measurable(Vocabulary):
    """The inputs, observables and formulas, and their errors."""

    has_errors = True

    def __init__(self, formulas: Iterable[str]) -> None:
        self.quantities = [*PARAMETERS, *RATIOS, *OBSERVABLES, *formulas]
        errors = [name + suffix for name in self.quantities for suffix in ERROR_SUFFIXES]
        hint = "Name a column for each measurement, such as c, peak, W or N, and its error c_sd"
        super().__init__([*self.quantities, *errors], hint)

    def conversion(self, name: str, unit: str) -> Conversion:
        """Convert an error as its quantity, unless it is a percentage of that."""
        if name in (*self.quantities, *LOGARITHM_OF):
            return super().conversion(name, unit)
        return SAME if unit == "%" else Conversion(conversion(name.rpartition("_")[0], unit).scale)


def read_rows(sheet: Sheet, names: Measurable) -> tuple[list[Row], dict[str, Column]]:
    """Return each row's measurements in our units, and the columns that were read.

    Raises
    ------
    ValueError
        If the header can't be used.
    """
    for header in sheet.headers:
        if (end := re.fullmatch(rf"(.+?)[\s_.]+(?:{HIGH_WORD})", header)) and names.meaning(end[1])[
            0
        ]:
            raise ValueError(f"{header!r}: write a range in one column, {end[1]}, as `3 to 7`")
    found = names.find(sheet.headers, sheet.units)
    values, errors = _paired(sheet, found, names)
    cells = {name: list(map(_text, sheet.columns[x.position])) for name, x in found.items()}
    pieces = {piece for column in cells.values() for cell in column for piece in _numbers(cell)}
    numbers = _parsed(sorted(pieces), sheet.decimal_mark if sheet.is_text else ".")

    rows = []
    for row, line in enumerate(sheet.lines):
        measurements, faults = [], [sheet.faults[row]] if row in sheet.faults else []
        for name, column in values.items():
            error = (cells[errors[name]][row], found[errors[name]]) if name in errors else None
            try:
                if x := _measurement(name, cells[name][row], column, error, numbers):
                    measurements.append(x)
            except ValueError as fault:
                faults.append(f"{sheet.headers[column.position]}: {fault}")
        if len({x.input for x in measurements}) < len(measurements):
            faults.append("an input is given both as itself and as its logarithm")
        if not faults and not measurements:
            faults.append("nothing was measured")
        rows.append(Row(measurements, f"{sheet.place} {line}: {faults[0]}" if faults else ""))
        for x in measurements:
            if notice := _slip(x):
                console.warn(f"{sheet.place} {line}: {notice}")
    return rows, found


def _slip(x: Measurement) -> str:
    """Return a notice for a value that is likely in another unit."""
    if x.name in PARAMETERS | RATIOS:
        return slips.far_outside(x.name, x.high)
    most = FIELD_RANGES.get(x.name, (0, np.inf))[1]
    if x.low > FIELD_SLIP * most and OBSERVABLES[x.name].unit:
        return f"{x} is {x.low / most:,.0f} times the most seen in the field: is its unit right?"
    return ""


def _paired(
    sheet: Sheet, found: dict[str, Column], names: Measurable
) -> tuple[dict[str, Column], dict[str, str]]:
    """Return the columns of values, and the name of each one's column of errors."""
    values = {name: x for name, x in found.items() if name in (*names.quantities, *LOGARITHM_OF)}
    errors: dict[str, str] = {}
    for name in found.keys() - values.keys():
        quantity = name.rpartition("_")[0]
        if quantity not in values or quantity in errors:
            raise ValueError(f"{name} needs a column {quantity}, and must be its only error")
        errors[quantity] = name
    if not values:
        raise ValueError(f"no column is a measurement. {names.expected}")
    if "delta" in values and "Delta" not in values:
        header = sheet.headers[values["delta"].position]
        if is_capital_delta(header):
            raise ValueError(f"{header!r} could mean δ or Δ: call it delta or log10_Delta")
    for name in values.keys() & {"c", "v"}:
        if re.search(r"(?<![a-z])(d|days?)(?![a-z])", values[name].unit or "", re.IGNORECASE):
            console.warn(
                "{} is converted with a day of 24 hours, but hoppers march for only {} to {}. "
                "The model's speed is that while marching".format(name, *MARCHING_HOURS)
            )
    read = {x.position for x in found.values()}
    for position, column in enumerate(sheet.columns):
        has_spread = any(_numbers(_text(x))[1:] and "-" not in _text(x) for x in column)
        if position not in read and (has_spread or ERROR_WORD.search(sheet.headers[position])):
            console.warn(
                f"the column {sheet.headers[position]!r} is kept, but not fitted. {names.expected}"
            )
    return values, errors


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return f"the date {cell:%Y-%m-%d}"  # what a spreadsheet makes of 3-7
    text = re.sub(r"\)\s*[x×*·]\s*(?=10)", ")1×", cell_text(cell))
    shared = rf"\(\s*([\d.,+-]+)\s*(±|\+/-|to|-)\s*([\d.,]+)\s*\)\s*1?({EXPONENT})"
    return re.sub(shared, r"\1\4 \2 \3\4", plain_number(text)).strip()


def _numbers(cell: str) -> list[str]:
    match = _CELL.fullmatch(cell)
    return list(filter(None, match.group("first", "second"))) if match else []


def _parsed(pieces: list[str], default: str | None) -> dict[str, float | str]:
    """Return each number's value, or what is wrong with it."""
    column = pd.Series(pieces, dtype="string")
    values, faults = parse(column, decimal_mark([column], default))
    return {piece: faults.get(i, float(values[i])) for i, piece in enumerate(pieces)}


def _measurement(
    name: str,
    cell: str,
    column: Column,
    error: tuple[str, Column] | None,
    numbers: Mapping[str, float | str],
) -> Measurement | None:
    """Read one cell, and the cell of its error if it has one."""
    error = None if error and MISSING.fullmatch(error[0]) else error
    if MISSING.fullmatch(cell):
        if error:
            raise ValueError("it has an error, but no value")
        return None
    match, first, second = _read(cell, numbers)
    if second is None and not error and LOGARITHM_OF.get(name, name) not in RATIO_FORM:
        raise ValueError(
            f"{cell} needs its error: write `{cell} ± <error>`, `{cell} ± <share>%` or "
            f"`<low> to <high>`, or add a column {name}_sd"
        )
    _check_exponents(match, first, second)
    is_share = bool(match["pm"]) and match["unit"] == "%"
    to_ours = column.to_ours if is_share or not match["unit"] else conversion(name, match["unit"])
    if error and second is not None:
        raise ValueError(f"{cell!r} already has a spread, so its column of errors must be empty")

    if error:
        match, spread, extra = _read(error[0].removeprefix("±").strip(), numbers)
        if extra is not None:
            raise ValueError(f"its error {error[0]!r} must be one number")
        unit = match["unit"] or error[1].unit
        is_share = unit == "%"
        scale = conversion(name, unit).scale if unit and not is_share else to_ours.scale
    elif match["pm"] and second is not None:
        spread, scale = second, to_ours.scale
    else:
        return _checked(
            Measurement(name, to_ours(first), to_ours(first if second is None else second)),
            second is None,
        )
    if is_share and name.startswith("log10_"):
        raise ValueError("a percentage of a logarithm is ambiguous; give its error as a number")
    value = to_ours(first)
    spread = abs(value) * spread / 100 if is_share else spread * scale
    if not spread > 0:
        raise ValueError("its error must be above 0")
    return _checked(Measurement(name, value, value, spread), False)


def _read(
    cell: str, numbers: Mapping[str, float | str]
) -> tuple[re.Match[str], float, float | None]:
    if not (match := _CELL.fullmatch(cell)):
        raise ValueError(f"{cell!r} is none of `2000 ± 300`, `2000 ± 15%`, `3 to 7` or a number")
    found = []
    for piece in filter(None, match.group("first", "second")):
        value = numbers[piece] if piece in numbers else _parsed([piece], None)[piece]
        if isinstance(value, str) or not np.isfinite(value):
            raise ValueError(f"it {value if isinstance(value, str) else 'must be finite'}")
        found.append(value)
    return match, found[0], found[1] if found[1:] else None


def _check_exponents(match: re.Match[str], first: float, second: float | None) -> None:
    """Refuse `3.3 ± 0.3 × 10⁻³`, whose power may be meant for both numbers."""
    power = re.search(EXPONENT, match["second"] or "")
    if second and first and power and int(power[0][1:]) and not re.search(EXPONENT, match["first"]):
        ratio = abs(second / first / float(f"1{power[0]}"))
        if (0.01 < ratio < 1) if match["pm"] else (1 < ratio < 100):
            raise ValueError(f"in {match[0]!r}, give each number its own power of ten, or neither")


def _checked(x: Measurement, is_bare: bool) -> Measurement:
    if not is_bare and not x.error and not x.low < x.high:
        raise ValueError(f"a range must rise, and {x.low:g} to {x.high:g} doesn't")
    if x.name in LOGARITHM_OF and x.low <= 0:
        raise ValueError(f"it must be positive; for its logarithm, name the column {x.input}")
    if x.name in RATIO_FORM:
        slips.check_is_logarithm(x.high * (x.name == "log10_lambda"))
        middle = (x.low + x.high) / 2
        for reason, applies in read_parameters(EXAMPLE_RATIOS | {x.name: middle})[1]:
            if applies.any():
                raise ValueError(reason)
    return x

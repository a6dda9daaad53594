"""Read columns of numbers, whichever decimal mark and thousands separator they use."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from locust_model.parameters import Floats

#: Each decimal mark, and the thousands separator that goes with it.
MARKS = ((".", ","), (",", "."))
#: Spaces and apostrophes that separate thousands.
GAP = "[ \u00a0\u202f\u2009'’]"
#: Typeset minus signs, and the full-width forms of East Asian keyboards.
TO_ASCII = str.maketrans("−–０１２３４５６７８９．，＋－", "--0123456789.,+-")
EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
#: By decimal mark, every way to write a number with it.
PATTERNS = {
    mark: (
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{other}]|{GAP})[0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+){EXPONENT}"
    )
    for mark, other in MARKS
}


class Parsed(NamedTuple):
    """One column."""

    values: Floats
    """NaN where there is a fault."""
    faults: dict[int, str]
    """By row."""


def parse_columns(columns: Mapping[str, pd.Series], default_mark: str | None) -> dict[str, Parsed]:
    """Parse the columns of one table together.

    A cell such as 7,000 fits either decimal mark. It takes the mark that the table's other
    cells use, or else `default_mark` if none of them has one. Otherwise it is a fault.
    """
    texts = {name: _text_cells(column) for name, column in columns.items()}
    fits = {
        name: {mark: text.str.fullmatch(pattern) for mark, pattern in PATTERNS.items()}
        for name, text in texts.items()
    }
    # Spreadsheets often leave 2.5e-5 as it was typed, so such cells speak last.
    used = _marks_used(texts, fits, exponents=False) or _marks_used(texts, fits, exponents=True)
    settled = used[0] if len(used) == 1 else None if used else default_mark
    return {name: _parse(columns[name], texts[name], fits[name], settled) for name in columns}


def _marks_used(
    texts: dict[str, pd.Series], fits: dict[str, dict[str, pd.Series]], *, exponents: bool
) -> list[str]:
    """Return the decimal marks that some cell can't be read without."""
    return [
        mark
        for mark, other in MARKS
        if any(
            (fit[mark] & ~fit[other] & (texts[name].str.contains("[eE]") == exponents)).any()
            for name, fit in fits.items()
        )
    ]


def _text_cells(column: pd.Series) -> pd.Series:
    """Return the cells that don't already hold numbers, as trimmed text."""
    if column.dtype.kind in "iuf":
        column = column[column.isna()]
    elif column.dtype == object:
        column = column[[type(cell) not in (int, float) or cell != cell for cell in column]]
    text = column.astype(pd.StringDtype("pyarrow")).fillna("")
    unusual = text[text.str.contains("[^ -~]")]
    text[unusual.index] = unusual.str.translate(TO_ASCII)
    return text.str.strip()


def _parse(
    column: pd.Series, text: pd.Series, fits: dict[str, pd.Series], settled: str | None
) -> Parsed:
    values = np.full(len(column), np.nan)
    numeric = column.drop(text.index)
    values[numeric.index] = numeric.to_numpy(float)

    either = fits["."] & fits[","] & text.str.contains("[.,]")
    for mark, other in MARKS:
        cells = text[fits[mark] & (~either | (mark == settled))]
        if mark == ",":
            cells = cells[cells.str.contains("[.,]")]  # whole numbers are already done
        plain = cells.str.replace(f"[{other}]|{GAP}", "", regex=True).str.replace(mark, ".")
        values[cells.index] = plain.astype("float64[pyarrow]").to_numpy(float)

    faults = {}
    unread = text[np.isnan(values[text.index])]
    for row, cell in zip(unread.index, unread, strict=True):
        if not cell:
            faults[row] = "is empty"
        elif either[row]:
            faults[row] = f"is ambiguous: {cell!r} may have decimals or thousands; write it plainly"
        else:
            faults[row] = f"is not a number: {cell!r}"
    return Parsed(values, faults)

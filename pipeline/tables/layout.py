"""Where a table's names and units stand: across the top, or down one side."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from openpyxl.utils import get_column_letter

from pipeline import console
from pipeline.tables.headers import ERROR_WORD, HIGH_WORD, LOW_WORD, Vocabulary
from pipeline.tables.sheet import HEADER_REACH, Row, Sheet, best_header, cell_text, gather
from pipeline.units import NO_UNIT, is_unit, looks_like_unit

#: The names are looked for in this many columns.
SIDE_REACH = 5
#: Units are looked for in these rows under the header.
UNIT_ROWS = (0, 1, 2, -1)
UNIT_HEADING = re.compile(r"units?|dimensions?", re.IGNORECASE)
NUMERIC = re.compile(r"[+\-−–]?[.,]?\d")


class Layout(NamedTuple):
    """Where the names stand."""

    score: int
    """How many quantities they name."""
    line: int
    """The table's first, counted from 1."""
    side: int | None = None
    """The column of the names, in a table with one quantity to a row."""


def find_layout(top: Sequence[Sequence[Any]], names: Vocabulary) -> Layout:
    """Return the first row, or else the column, that names the most quantities."""
    rows = [list(map(cell_text, cells)) for cells in top]
    best = Layout(*best_header(enumerate(rows, 1), names))
    # Below a first line, a name with numbers beside it is more likely a row of values.
    wins_ties = best.line > 1 and any(map(NUMERIC.match, rows[best.line - 1]))
    for side in range(SIDE_REACH):
        # A title fills only one cell.
        cells = [row[side] if row[side:] and sum(map(bool, row)) > 1 else "" for row in rows]
        if (score := names.score(cells)) + wins_ties > best.score and best.side is None:
            first = next(line for line, row in enumerate(rows, 1) if sum(map(bool, row)) > 1)
            best = Layout(score, first, side)
    return best


def lay_out(rows: Iterable[Row], layout: Layout, names: Vocabulary, *, is_text: bool) -> Sheet:
    """Return the table with one quantity to a column, and its units set apart."""
    if layout.side is None:
        place = "line" if is_text else "row"
        return _without_units(gather(rows, layout.score, layout.line, place, names.expected), names)
    filled = (row for row in rows if row[0] >= layout.line and any(map(cell_text, row[1])))
    return _turned(list(filled), layout.side, names, is_text=is_text)


def from_frame(frame: pd.DataFrame, names: Vocabulary) -> Sheet:
    """Return the table of a DataFrame."""
    is_labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    frame = frame.reset_index(drop=not is_labelled)
    top = [list(frame.columns), *frame.head(HEADER_REACH).to_numpy(object).tolist()]
    if (layout := find_layout(top, names)).side is not None:
        return lay_out(enumerate(top, 1), layout, names, is_text=False)
    columns = [column for _, column in frame.items()]
    sheet = Sheet(list(map(str, frame.columns)), columns, range(1, len(frame) + 1), "row")
    return _without_units(sheet, names)


def _without_units(sheet: Sheet, names: Vocabulary) -> Sheet:
    """Move a row of units out of the rows."""
    named = [i for i, header in enumerate(sheet.headers) if names.meaning(header)[0]]
    count = len(sheet.lines)
    for row in dict.fromkeys(i % count for i in UNIT_ROWS if -count <= i < count):
        cells = [cell_text(column.iloc[row]) for column in sheet.columns]
        if _are_units([cells[i] for i in named]):
            if row in sheet.faults:  # its cells may be under the wrong names
                raise ValueError(f"the units in line {sheet.lines[row]}: {sheet.faults[row]}")
            sheet.units = {i: _unbracketed(cell) for i, cell in enumerate(cells) if cell}
            sheet.drop(row)
            break
    return sheet


def _turned(rows: list[Row], side: int, names: Vocabulary, *, is_text: bool) -> Sheet:
    """Make a row of each column of values."""
    columns = list(itertools.zip_longest(*(cells for _, cells in rows)))
    headers = list(map(cell_text, columns[side]))
    named = [i for i, header in enumerate(headers) if names.meaning(header)[0]]
    has_heading = named[0] > 0
    # An unquoted 7,000 would move the cells after it into other sets.
    if is_text and has_heading:
        for line, cells in rows:
            if any(cells[len(rows[0][1]) :]):
                raise ValueError(f"line {line} has more cells than the first")

    units: dict[int, str] = {}
    kept: dict[int, Sequence[Any]] = {}
    for position, column in enumerate(columns):
        cells = [cell_text(column[i]) for i in named]
        heading = cell_text(column[0]) if has_heading else ""
        if position == side or not any(cells):
            continue
        if UNIT_HEADING.fullmatch(heading) or (not units and _are_units(cells)):
            units = {i: _unbracketed(cell_text(column[i])) for i in range(has_heading, len(rows))}
        elif (position > side or side == len(columns) - 1) and any(
            NUMERIC.match(cell) for cell in cells
        ):
            _add_set(kept, position, column, named if names.has_errors else [], heading)
        else:
            console.say(f"column {get_column_letter(position + 1)} has no values, and is left out")

    if has_heading and re.fullmatch(r"|param\w*|quantity|symbol|variable", headers[0].casefold()):
        headers[0] = "name"  # it heads the names below it, and not the sets beside it
    frame = pd.DataFrame(list(kept.values()), columns=range(len(rows)), dtype=object)
    if is_text:
        frame = frame.astype("string[pyarrow]").apply(lambda column: column.str.strip())
    values = [column for _, column in frame.items()]
    return Sheet(headers, values, [i + 1 for i in kept], "column", is_text=is_text, units=units)


def _add_set(
    sets: dict[int, Sequence[Any]],
    position: int,
    column: Sequence[Any],
    spread: list[int],
    heading: str,
) -> None:
    """Add a column of values. One of errors or upper ends joins the last, in the rows `spread`."""
    last = max(sets, default=None)
    if last is not None and ERROR_WORD.search(heading):
        sign, suffix = "±", "%" * ("%" in heading)
    elif (
        last is not None
        and spread
        and re.fullmatch(f"({LOW_WORD}) ({HIGH_WORD})", f"{sets[last][0]} {heading}", re.IGNORECASE)
    ):
        sign, suffix = "to", ""
    else:
        sets[position] = column
        return
    sets[last] = [
        f"{cell_text(cell)} {sign} {more.removesuffix(suffix)}{suffix}"
        if row in spread and more
        else cell
        for row, (cell, more) in enumerate(zip(sets[last], map(cell_text, column), strict=True))
    ]


def _are_units(cells: Sequence[str]) -> bool:
    """Return whether cells, one for each named quantity, hold units and no value."""
    filled = [cell for cell in map(_unbracketed, cells) if not re.fullmatch(NO_UNIT, cell)]
    if any(NUMERIC.match(cell) and not re.match(r"1\s*/", cell) for cell in filled):
        # A scaled unit, such as `10^-5 m2/s`, must be refused and not taken for a bad row.
        return sum(map(looks_like_unit, filled)) > len(filled) / 2
    return any(map(looks_like_unit, filled)) or (bool(filled) and all(map(is_unit, filled)))


def _unbracketed(cell: str) -> str:
    return cell[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell

"""A table's cells, and how rows of them become a header and columns."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from locust_model.quantities import PHYSICAL_FORM
from pipeline.tables import headers

#: The header is looked for in this many lines, and must name this many parameters.
HEADER_REACH, HEADER_SCORE = 100, 3
#: Rows are gathered this many at a time, since lists of Python strings are bulky.
BATCH = 50_000

Row = tuple[int, Sequence[Any]]


@dataclass
class Sheet:
    """A table's cells, before any is interpreted."""

    headers: list[str]
    columns: list[pd.Series]
    lines: Sequence[int]
    """Where each row stands in the file, counted from 1."""
    place: str = "line"
    """What such a position is called."""
    faults: dict[int, str] = field(default_factory=dict)
    """By row."""
    decimal_mark: str | None = None
    """The mark to assume if no cell shows one."""

    @property
    def is_text(self) -> bool:
        """Whether the cells came from a text file, and so have no types."""
        return self.place == "line"


def best_header(rows: Iterable[Row]) -> tuple[int, int]:
    """Return the score and line of the first row that names the most parameters."""
    scores = ((headers.score(list(map(_text, cells))), line) for line, cells in rows)
    return max(scores, key=lambda each: each[0], default=(0, 1))


def gather(rows: Iterable[Row], score: int, header_line: int, place: str) -> Sheet:
    """Collect the rows under the header into columns."""
    if score < HEADER_SCORE:
        raise ValueError(
            f"no header in the first {HEADER_REACH} {place}s. "
            f"Name the columns {', '.join(PHYSICAL_FORM)}, or use the ratio form"
        )
    filled = (row for row in rows if row[0] >= header_line and any(map(_text, row[1])))
    names = list(map(_text, next(filled)[1]))
    batch = list(itertools.islice(filled, BATCH))
    is_text = place == "line"
    if is_text and _has_row_names(names, [cells for _, cells in batch]):
        names.insert(0, "")

    width, faults = len(names), {}
    named = max(index for index, name in enumerate(names) if name) + 1
    dtype = "string[pyarrow]" if is_text else "object"
    frames, lines = [pd.DataFrame(columns=range(width), dtype=dtype)], list[int]()
    while batch:
        for line, cells in batch:
            # In a text file, a lost or extra delimiter moves the cells after it.
            if is_text and (len(cells) < named or any(map(_text, cells[width:]))):
                faults[len(lines)] = f"it has {len(cells)} cells and the header has {width}"
            lines.append(line)
        by_column = itertools.zip_longest(*(cells for _, cells in batch))
        frames.append(pd.DataFrame(dict(enumerate(by_column)), dtype=dtype))
        batch = list(itertools.islice(filled, BATCH))
    columns = [column for _, column in pd.concat(frames, ignore_index=True).items()]
    if is_text:
        columns = [column.str.strip() for column in columns]
    return Sheet(names + [""] * (len(columns) - width), columns, lines, place, faults)


def _has_row_names(names: list[str], rows: list[Sequence[str]]) -> bool:
    """Return whether every row starts with a name that has no header, as R's write.table does.

    An unquoted 7,000 in every row also adds a cell, but leaves three digits in the next.
    """
    if not rows or not all(len(cells) == len(names) + 1 and _text(cells[-1]) for cells in rows):
        return False
    firsts = [cells[0] for cells in rows]
    if firsts == [str(number + 1) for number in range(len(rows))]:
        return True
    is_split = all(
        any(a.isdecimal() and b.isdecimal() and len(b) == 3 for a, b in itertools.pairwise(cells))
        for cells in rows
    )
    return len(set(firsts)) == len(firsts) and not is_split


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()

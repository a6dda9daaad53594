"""Find the header and the rows of a CSV, TSV, xlsx or Parquet file."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import ParseError

import openpyxl
import pandas as pd
import pyarrow as pa

from locust_model.quantities import PHYSICAL_FORM
from pipeline import console
from pipeline.decoding import decode, unicode_encoding
from pipeline.errors import InputError
from pipeline.tables import headers

if TYPE_CHECKING:
    from _csv import Reader

#: The header is looked for in this many lines, and must name this many parameters.
HEADER_REACH, HEADER_SCORE = 100, 3
DELIMITERS = ",;\t| "
#: Western, unless the header's Greek letters need one of the others.
CODE_PAGES = ("cp1252", "cp1253", "cp932", "gb18030", "latin-1")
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


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """Read a table. Its format is told from its content, since names often mislead."""
    data = path.read_bytes()
    try:
        if data.startswith(b"PAR1"):
            return _read_parquet(data)
        if data.startswith(b"PK\x03\x04"):
            return _read_workbook(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV")
        if data.startswith(b"\x1f\x8b"):
            raise ValueError("this file is compressed; unpack it first")
        return _read_text(_decoded(path, data, encoding))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_parquet(data: bytes) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="pyarrow")
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    is_labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    frame = frame.reset_index(drop=not is_labelled)
    columns = [column for _, column in frame.items()]
    return Sheet(list(map(str, frame.columns)), columns, range(1, len(frame) + 1), "row")


def _read_workbook(data: bytes) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which don't matter here
            with closing(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            ) as book:
                return _read_best_sheet(book)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise ValueError("this is no xlsx workbook, or it is damaged") from None


def _read_best_sheet(book: Any) -> Sheet:
    scores = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        top = itertools.islice(sheet.values, HEADER_REACH)
        scores[sheet.title] = _best_header(enumerate(top, 1))
    title = max(scores, key=lambda title: scores[title][0])
    if sum(score >= HEADER_SCORE for score, _ in scores.values()) > 1:
        console.warn(f"several sheets hold parameters; only {title!r} is read")
    return _gather(enumerate(book[title].values, 1), *scores[title], place="row")


def _decoded(path: Path, data: bytes, encoding: str | None) -> str:
    if encoding := encoding or unicode_encoding(data):
        return decode(path, data, encoding)
    texts = {}
    for page in CODE_PAGES:
        try:
            texts[page] = decode(path, data, page)
        except InputError:
            continue
    page = max(texts, key=lambda page: _best_delimiter(texts[page])[0])
    console.warn(
        f"{path} isn't Unicode, and is read as {page}. If its text looks wrong, give --encoding"
    )
    return texts[page]


def _read_text(text: str) -> Sheet:
    score, line, delimiter = _best_delimiter(text)
    # The lines above the header are skipped unparsed: a title may hold a stray quote.
    body = text.split("\n", line - 1)[-1]
    sheet = _gather(_records(body, delimiter, line), score, line, place="line")
    sheet.decimal_mark = "." if delimiter == "," else None
    return sheet


def _best_delimiter(text: str) -> tuple[int, int, str]:
    """Return the header's score and line, and the delimiter that reveals it."""
    top = [line[:10_000] for line in text.split("\n", HEADER_REACH)[:HEADER_REACH]]
    found = []
    for delimiter in DELIMITERS:
        # With the next line too, since a quoted header may hold a line break.
        rows = (
            next(_reader(f"{a}\n{b}", delimiter), []) for a, b in itertools.pairwise([*top, ""])
        )
        found.append((*_best_header(enumerate(rows, 1)), delimiter))
    return max(found, key=lambda each: each[0])


def _reader(text: str, delimiter: str) -> "Reader":
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _records(text: str, delimiter: str, first_line: int) -> Iterator[Row]:
    reader, line = _reader(text, delimiter), first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if following > line + 1 and any(_holds_a_row(cell, delimiter) for cell in cells):
                raise csv.Error
            yield line, cells
            line = following
    except csv.Error:
        raise ValueError(f"line {line}: a quote is never closed") from None


def _holds_a_row(cell: str, delimiter: str) -> bool:
    """Tell a row that an unclosed quote has swallowed from a note of several lines."""
    return any(
        sum(any(map(str.isdigit, part)) for part in line.split(delimiter)) >= len(PHYSICAL_FORM)
        for line in cell.split("\n")[1:]
    )


def _best_header(rows: Iterable[Row]) -> tuple[int, int]:
    """Return the score and line of the first row that names the most parameters."""
    scores = ((headers.score(list(map(_text, cells))), line) for line, cells in rows)
    return max(scores, key=lambda each: each[0], default=(0, 1))


def _gather(rows: Iterable[Row], score: int, header_line: int, place: str) -> Sheet:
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

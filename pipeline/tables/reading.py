"""Tell a table's format, and read Parquet files and workbooks."""

import io
import itertools
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl
import pandas as pd
import pyarrow as pa

from locust_model.numerals import unambiguous
from pipeline import console
from pipeline.errors import InputError
from pipeline.tables.delimited import read_text
from pipeline.tables.headers import OF_PARAMETERS, Vocabulary
from pipeline.tables.layout import find_layout, from_frame, lay_out
from pipeline.tables.sheet import HEADER_REACH, Sheet


def read_sheet(path: Path, encoding: str | None, names: Vocabulary = OF_PARAMETERS) -> Sheet:
    """Read a table. Its format is told from its content, since names often mislead."""
    data = path.read_bytes()
    try:
        if data.startswith(b"PAR1"):
            return _read_parquet(data, names)
        if data.startswith(b"PK\x03\x04"):
            return _read_workbook(data, names)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV")
        if data.startswith(b"\x1f\x8b"):
            raise ValueError("this file is compressed; unpack it first")
        return read_text(path, data, encoding, names)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_parquet(data: bytes, names: Vocabulary) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="pyarrow")
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    return from_frame(frame, names)


def _read_workbook(data: bytes, names: Vocabulary) -> Sheet:
    def opened(*, data_only: bool) -> closing[Any]:
        return closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=data_only))

    try:
        # The warnings are about styles, which don't matter here.
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            opened(data_only=True) as book,
            opened(data_only=False) as as_typed,
        ):
            return _read_best_sheet(book, as_typed, names)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise ValueError("this is no xlsx workbook, or it is damaged") from None


def _read_best_sheet(book: Any, as_typed: Any, names: Vocabulary) -> Sheet:
    for sheet in (*book.worksheets, *as_typed.worksheets):
        sheet.reset_dimensions()  # some programs record a wrong size
    tops = {x.title: list(itertools.islice(x.values, HEADER_REACH)) for x in book.worksheets}
    layouts = {title: find_layout(top, names) for title, top in tops.items()}
    title = max(layouts, key=lambda title: layouts[title].score)
    if sum(layout.score > 0 for layout in layouts.values()) > 1:
        console.warn(f"several sheets name quantities; only {title!r} is read")
    texts = [cell for row in tops[title] for cell in row if isinstance(cell, str)]
    in_percent = names.has_errors or any("%" in (x, names.meaning(x)[1]) for x in texts)
    rows = (
        [_as_shown(cell, typed, in_percent=in_percent) for cell, typed in zip(*pair, strict=True)]
        for pair in zip(book[title].rows, as_typed[title].values, strict=True)
    )
    return lay_out(enumerate(rows, 1), layouts[title], names, is_text=False)


def _as_shown(cell: Any, typed: Any, *, in_percent: bool) -> Any:
    """Return a cell's value, a percentage with its sign, or a formula that has no value yet."""
    if cell.value is None and cell.data_type == "n":
        return getattr(typed, "text", typed)
    if in_percent and isinstance(cell.value, int | float) and "%" in cell.number_format:
        is_scaled = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)  # and no mere label
        return f"{unambiguous(cell.value * (100 if is_scaled else 1))}%"
    return cell.value
